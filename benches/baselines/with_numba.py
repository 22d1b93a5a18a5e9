"""Numba: loops that allocate nothing, with their sizes fixed at compile time and fastmath on."""

import sys
from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
import studies
from protocol import Batch, Checks, serve
from studies import BOOTSTRAP_N, BOOTSTRAP_TAILS, EXTREMES_N, RESAMPLES, Array, Regression

Function = TypeVar("Function", bound=Callable[..., object])
generator = np.random.Generator(np.random.SFC64(1))


def compiled(function: Function) -> Function:
    return cast(Function, numba.njit(fastmath=True, error_model="numpy", inline="always")(function))


@compiled
def dot(a: Array, i: int, b: Array, j: int, length: int) -> float:
    total = 0.0
    for k in range(length):
        total += a[i, k] * b[j, k]
    return total


@compiled
def factor(a: Array, order: int, rows: int) -> None:
    """Cholesky factor L of the first `order` rows. Each further row r becomes L^-1 r."""
    for j in range(order):
        a[j, j] = np.sqrt(a[j, j] - dot(a, j, a, j, j))
        inverse = 1.0 / a[j, j]
        for i in range(j + 1, rows):
            a[i, j] = (a[i, j] - dot(a, i, a, j, j)) * inverse


def regression(study: Regression, size: int) -> Batch:
    x, mean, root, m = study.x, study.mean, study.root, study.m
    weights = np.ascontiguousarray(study.ols_weights)
    n, q = x.shape

    @compiled
    def moments(rng: np.random.Generator) -> Array:
        errors, estimates, sums = np.empty((n, m)), np.empty(2 * q), np.zeros((2, 2 * q))
        # The rows of S, then of X', then ybar; and the normal equations above their right side.
        stacked, equations = np.empty((n + q + 1, n)), np.empty((q + 1, q))
        for _ in range(size):
            for i in range(n):
                for k in range(m):
                    errors[i, k] = rng.standard_normal()
            # From the last point up, so that the rows above are still independent normals.
            for i in range(n - 1, -1, -1):
                for k in range(m):
                    errors[i, k] *= root[i, i]
                for h in range(i):
                    for k in range(m):
                        errors[i, k] += root[i, h] * errors[h, k]
            for i in range(n):
                centre = 0.0
                for k in range(m):
                    centre += errors[i, k] / m
                for k in range(m):
                    errors[i, k] -= centre
                for h in range(i + 1):
                    stacked[i, h] = dot(errors, i, errors, h, m) / (m - 1)
                for j in range(q):
                    stacked[n + j, i] = x[i, j]
                stacked[n + q, i] = mean[i] + centre
            for j in range(q):
                estimates[j] = dot(weights, j, stacked, n + q, n)
            factor(stacked, n, n + q + 1)
            for j in range(q):
                for i in range(j, q + 1):
                    equations[i, j] = dot(stacked, n + i, stacked, n + j, n)
            factor(equations, q, q + 1)
            for j in range(q - 1, -1, -1):
                estimates[q + j] = equations[q, j] / equations[j, j]
                for h in range(j):
                    equations[q, h] -= equations[j, h] * estimates[q + j]
            for j in range(2 * q):
                sums[0, j] += estimates[j]
                sums[1, j] += estimates[j] ** 2
        return sums / size

    return size, lambda: studies.slope_checks(moments(generator))


@compiled
def extremes(rng: np.random.Generator, size: int) -> tuple[float, float]:
    minima = maxima = 0.0
    for _ in range(size):
        smallest = largest = rng.standard_normal()
        for _ in range(1, EXTREMES_N):
            draw = rng.standard_normal()
            smallest, largest = min(smallest, draw), max(largest, draw)
        minima += smallest
        maxima += largest
    return minima / size, maxima / size


@compiled
def bootstrap(rng: np.random.Generator, size: int) -> tuple[float, float]:
    means, covered, widths = np.empty(RESAMPLES), 0.0, 0.0
    for _ in range(size):
        sample = rng.standard_normal(BOOTSTRAP_N)
        for resample in range(RESAMPLES):
            total = 0.0
            for _ in range(BOOTSTRAP_N):
                total += sample[np.uint32(rng.random() * BOOTSTRAP_N)]
            means[resample] = total / BOOTSTRAP_N
        lower, upper = np.quantile(means, BOOTSTRAP_TAILS)
        covered += lower <= 0 <= upper
        widths += upper - lower
    return covered / size, widths / size


def pairs(loop: Callable[[np.random.Generator, int], tuple[float, float]], *names: str) -> Batch:
    size = 100

    def compute() -> Checks:
        return dict(zip(names, loop(generator, size), strict=True))

    return size, compute


if __name__ == "__main__":
    match work := sys.argv[1]:
        case "extremes":
            serve(pairs(extremes, "min mean", "max mean"))
        case "bootstrap":
            serve(pairs(bootstrap, "percentile coverage", "percentile width"))
        case _:
            sizes = {"case1": 20_000, "case2": 1000, "case3": 200}
            serve(regression(studies.timing_case(work), sizes[work]))
