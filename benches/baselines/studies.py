"""The settings of the files in ../experiments, as the Python baselines need them."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from protocol import Checks

Array = NDArray[np.floating[Any]]

EXTREMES_N = 4000
BOOTSTRAP_N = 200
RESAMPLES = 299
BOOTSTRAP_TAILS = (0.05, 0.95)


@dataclass(frozen=True)
class Regression:
    """Responses are `mean + root @ z`, and every true coefficient is 1."""

    x: Array
    mean: Array
    root: Array
    m: int

    @property
    def ols_weights(self) -> Array:
        return np.linalg.solve(self.x.T @ self.x, self.x.T)


def two_level(factors: int) -> list[Array]:
    run = np.arange(2**factors)
    return [2.0 * (run >> factor & 1) - 1 for factor in range(factors)]


def covariance_root(sd: Array, rho: float) -> Array:
    correlation = np.where(np.eye(len(sd)), 1.0, rho)
    return np.linalg.cholesky(np.outer(sd, sd) * correlation)


def timing_case(work: str) -> Regression:
    factors = two_level({"case1": 2, "case2": 4, "case3": 5, "n256": 8}[work])
    if work == "case3":
        factors.append(np.prod(factors, axis=0))
    ones = np.ones_like(factors[0])
    x = np.column_stack([ones, *factors, *(a * b for a, b in combinations(factors, 2))])
    return Regression(x, x.sum(axis=1), covariance_root(ones, 0.5), len(x) + 1)


def validation_cell() -> Regression:
    x = np.column_stack([np.ones(8), *two_level(3)])
    sd = np.array([1.0, 1, 1, 1, 2, 2, 4, 8])
    return Regression(x, x.sum(axis=1), covariance_root(sd, 0.9), 25)


def slope_checks(moments: Array) -> Checks:
    """`moments` holds the mean and the mean square of each estimate: OLS, then EGLS."""
    mse = moments[1] - 2 * moments[0] + 1
    return {"ols_A mse": mse[1], "egls_A mse": mse[len(mse) // 2 + 1]}
