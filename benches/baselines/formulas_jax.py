"""JAX: one replicate of a formula study mapped over a batch and compiled, in double precision.

Each computes only what its checks need: one term's interval, and no p-value.
"""

import sys

import formula_studies as settings
import jax
import jax.numpy as jnp
from formula_studies import LOGIT_N, ROBUST_N, TERMS, WALK_N
from protocol import serve
from with_jax import compiled

# The number of steps, the coefficients, their covariance matrix, and the size of the last step.
Newton = tuple[int, jax.Array, jax.Array, jax.Array]


def robust(key: jax.Array) -> jax.Array:
    keys = jax.random.split(key, 3)
    x, other, z = jax.random.normal(keys[0], (3, ROBUST_N))
    w, d = x / 2 + other, jax.random.bernoulli(keys[1], 0.3, (ROBUST_N,))
    # Five squared normals are much quicker than the rejection loop of jax.random.t.
    t = z / jnp.sqrt(jnp.square(jax.random.normal(keys[2], (5, ROBUST_N))).mean(axis=0))
    y = 1 + settings.ROBUST_SLOPE * x - w + d + jnp.exp(x / 2) * t
    terms = jnp.stack([jnp.ones(ROBUST_N), x, w, d])
    inverse = jnp.linalg.inv(terms @ terms.T)
    influence = inverse @ terms
    beta = influence @ y
    residuals, leverages = y - beta @ terms, (influence * terms).sum(axis=0)
    classical = inverse[1, 1] * (residuals @ residuals) / (ROBUST_N - TERMS)
    hc3 = jnp.square(influence[1] * residuals / (1 - leverages)).sum()
    halves = settings.ROBUST_CRITICAL * jnp.sqrt(jnp.stack([classical, hc3]))
    return (jnp.abs(beta[1] - settings.ROBUST_SLOPE) <= halves).astype(float)


def logit(key: jax.Array) -> jax.Array:
    keys = jax.random.split(key, 3)
    x = jax.random.normal(keys[0], (LOGIT_N,))
    w = jax.random.uniform(keys[1], (LOGIT_N,), minval=-1)
    terms = jnp.stack([jnp.ones(LOGIT_N), x, w, jnp.arange(LOGIT_N) >= LOGIT_N // 2])
    truth = jnp.array([-1, 0.8, 0.5, settings.LOGIT_EFFECT])
    y = jax.random.bernoulli(keys[2], jax.nn.sigmoid(truth @ terms))

    def step(state: Newton) -> Newton:
        count, beta, _, _ = state
        chances = jax.nn.sigmoid(beta @ terms)
        covariance = jnp.linalg.inv((terms * (chances * (1 - chances))) @ terms.T)
        change = covariance @ (terms @ (y - chances))
        return count + 1, beta + change, covariance, jnp.abs(change).max()

    def goes_on(state: Newton) -> jax.Array:
        return (state[3] >= settings.LOGIT_STEP) & (state[0] < settings.LOGIT_MOST_STEPS)

    start = (0, jnp.zeros(TERMS), jnp.eye(TERMS), jnp.array(jnp.inf))
    _, beta, covariance, _ = jax.lax.while_loop(goes_on, step, start)
    miss = beta[3] - settings.LOGIT_EFFECT
    return jnp.stack([miss, jnp.abs(miss) <= settings.LOGIT_CRITICAL * jnp.sqrt(covariance[3, 3])])


def unit_root(key: jax.Array) -> jax.Array:
    shocks = jax.random.normal(key, (WALK_N + 1,))
    levels, changes = jnp.cumsum(shocks[:-1]), shocks[1:]
    levels, changes = levels - levels.mean(), changes - changes.mean()
    correlation = levels @ changes / jnp.sqrt((levels @ levels) * (changes @ changes))
    return jnp.stack([correlation * jnp.sqrt((WALK_N - 2) / (1 - correlation**2))])


if __name__ == "__main__":
    names = settings.CHECKS[work := sys.argv[1]]
    study = {"robust": robust, "logit": logit, "unit-root": unit_root}[work]
    serve(compiled(study, 256, lambda moments: dict(zip(names, moments[0], strict=True))))
