"""The functions of compare-python.toml.

`generate` gives one replicate's data, and each method analyses them. A method may return a number,
a dict of estimates, a SciPy test or a statsmodels fit.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Data = tuple[Array, Array]


def generate(rng: np.random.Generator, n: int, df: float, beta: float) -> Data:
    x = rng.normal(size=n)
    return np.column_stack([np.ones(n), x]), 1 + beta * x + rng.standard_t(df, size=n)


def by_term(design: Array, estimates: Array, variance: float) -> dict[str, Any]:
    errors = np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))
    return {
        term: {"estimate": estimate, "se": se, "df": len(design) - 2}
        for term, estimate, se in zip(["intercept", "x"], estimates, errors)
    }


def least_squares(design: Array, y: Array, weights: Array | float = 1.0) -> tuple[Array, Array]:
    weighted = design.T * weights
    estimates = np.linalg.solve(weighted @ design, weighted @ y).astype(float)
    return estimates, y - design @ estimates


def fit_ols(data: Data) -> dict[str, Any]:
    estimates, residuals = least_squares(*data)
    return by_term(data[0], estimates, float(residuals @ residuals) / (len(residuals) - 2))


def fit_huber(data: Data, k: float) -> dict[str, Any]:
    """Iteratively reweighted least squares, with Huber's estimate of the covariance."""
    estimates, residuals = least_squares(*data)
    for _ in range(20):
        bound = k * 1.4826 * np.median(np.abs(residuals))
        estimates, residuals = least_squares(*data, np.minimum(1, bound / np.abs(residuals)))
    clipped = np.clip(residuals, -bound, bound)
    variance = clipped @ clipped / (len(clipped) - 2) / np.mean(clipped == residuals) ** 2
    return by_term(data[0], estimates, variance)


def fit_trimmed(data: Data, share: float) -> dict[str, Any]:
    size = np.abs(least_squares(*data)[1])
    kept = size <= np.quantile(size, 1 - share)
    return fit_ols((data[0][kept], data[1][kept]))
