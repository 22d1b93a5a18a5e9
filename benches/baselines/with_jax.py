"""JAX: one replicate mapped over a batch and compiled, in double precision."""

import sys
from collections.abc import Callable
from itertools import count

import jax
import jax.numpy as jnp
import numpy as np
import studies
from jax.scipy.linalg import cho_solve, solve_triangular
from protocol import Batch, Checks, serve
from studies import Array, Regression

jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call]


def compiled(
    replicate: Callable[[jax.Array], jax.Array], size: int, checks: Callable[[Array], Checks]
) -> Batch:
    """`checks` gets the mean and the mean square of each of `replicate`'s outcomes."""

    @jax.jit
    def moments(seed: int) -> jax.Array:
        rows = jax.vmap(replicate)(jax.random.split(jax.random.key(seed), size))
        return jnp.stack([rows.mean(axis=0), jnp.square(rows).mean(axis=0)])

    seeds = count()
    return size, lambda: checks(np.asarray(moments(next(seeds))))


def regression(study: Regression, size: int) -> Batch:
    x, weights = study.x, study.ols_weights

    def replicate(key: jax.Array) -> jax.Array:
        errors = jax.random.normal(key, (study.m, len(x))) @ study.root.T
        ybar = study.mean + errors.mean(axis=0)
        root = jnp.linalg.cholesky(jnp.cov(errors, rowvar=False))
        white = solve_triangular(root, jnp.column_stack([x, ybar]), lower=True)
        products = white[:, :-1].T @ white
        egls = cho_solve((jnp.linalg.cholesky(products[:, :-1]), True), products[:, -1])
        return jnp.concatenate([weights @ ybar, egls])

    return compiled(replicate, size, studies.slope_checks)


def extremes(size: int) -> Batch:
    def replicate(key: jax.Array) -> jax.Array:
        sample = jax.random.normal(key, (studies.EXTREMES_N,))
        return jnp.stack([sample.min(), sample.max()])

    return compiled(replicate, size, lambda mean: {"min mean": mean[0, 0], "max mean": mean[0, 1]})


def bootstrap(size: int) -> Batch:
    n = studies.BOOTSTRAP_N

    def replicate(key: jax.Array) -> jax.Array:
        sample_key, index_key = jax.random.split(key)
        uniforms = jax.random.uniform(index_key, (studies.RESAMPLES, n), jnp.float32)
        resamples = jax.random.normal(sample_key, (n,))[(uniforms * n).astype(jnp.int32)]
        lower, upper = jnp.quantile(resamples.mean(axis=1), jnp.array(studies.BOOTSTRAP_TAILS))
        return jnp.stack([(lower <= 0) & (upper >= 0), upper - lower])

    def checks(moments: Array) -> Checks:
        return {"percentile coverage": moments[0, 0], "percentile width": moments[0, 1]}

    return compiled(replicate, size, checks)


if __name__ == "__main__":
    match work := sys.argv[1]:
        case "extremes":
            serve(extremes(32))
        case "bootstrap":
            serve(bootstrap(8))
        case _:
            sizes = {"case1": 4096, "case2": 256, "case3": 64}
            serve(regression(studies.timing_case(work), sizes[work]))
