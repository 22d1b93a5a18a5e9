"""NumPy, on batches of replicates that fit in the cache, with its fastest generator."""

import sys

import numpy as np
import studies
from protocol import Batch, Checks, serve
from scipy import stats
from studies import Array, Regression

rng = np.random.Generator(np.random.SFC64(1))


def sample_moments(study: Regression, size: int) -> tuple[Array, Array]:
    """Each replicate's mean response, as a column, and estimated covariance."""
    n, m = len(study.x), study.m
    errors = (rng.standard_normal((size * m, n)) @ study.root.T).reshape(size, m, n)
    centre = np.full((1, m), 1 / m) @ errors
    errors -= centre
    return (study.mean + centre).mT, errors.mT @ errors / (m - 1)


def regression(study: Regression, size: int) -> Batch:
    x, weights = study.x, study.ols_weights

    def compute() -> Checks:
        ybar, s = sample_moments(study, size)
        weighted = np.linalg.solve(s, x[None]).mT
        egls = np.linalg.solve(weighted @ x, weighted @ ybar)
        estimates = np.hstack([ybar[..., 0] @ weights.T, egls[..., 0]])
        return studies.slope_checks(np.stack([estimates.mean(0), np.square(estimates).mean(0)]))

    return size, compute


def validation(study: Regression, size: int) -> Batch:
    """Cross-validation uses update formulas, as replicarlo does, and not n refits."""
    x, weights, m = study.x, study.ols_weights, study.m
    n, q = x.shape
    rao_df = m - 1 - n + q
    t_plain, t_rao = stats.t.isf(0.025, [m - 1, rao_df])
    t_bonferroni = stats.t.isf(0.025 / n, m - 1)
    f_limit = stats.f.isf(0.05, n - q, m - n + q)
    ols_residuals = np.eye(n) - x @ weights

    def diagonal(matrices: Array) -> Array:
        return matrices.diagonal(axis1=1, axis2=2)

    def variances(contrasts: Array, s: Array) -> Array:
        return np.asarray(np.einsum("...ij,...ij->...i", contrasts @ s, contrasts) / m)

    def compute() -> Checks:
        ybar, s = sample_moments(study, size)
        precision = np.linalg.inv(s)
        weighted = x.T @ precision
        egls_covariance = np.linalg.inv(weighted @ x)
        egls_weights = egls_covariance @ weighted
        hat = x @ egls_weights
        lack = precision - precision @ hat
        t2 = m * (ybar.mT @ lack @ ybar)[:, 0]
        egls, egls_variance = (egls_weights @ ybar)[..., 0], diagonal(egls_covariance) / m
        checks = {"rao rate": (t2 * (m - n + q) / ((n - q) * (m - 1)) > f_limit).mean()}
        for method, estimate, variance, t in (
            ("ols", ybar[..., 0] @ weights.T, variances(weights, s), t_plain),
            ("egls", egls, egls_variance, t_plain),
            ("egls_rao", egls, egls_variance * (m - 1 + t2) / rao_df, t_rao),
        ):
            checks[f"{method}_A coverage"] = (abs(estimate - 1) <= t * np.sqrt(variance)).mean(0)[1]
        egls_residuals = np.eye(n) - hat + (diagonal(hat) / diagonal(lack))[..., None] * lack
        for test, contrasts in (("cv_ols", ols_residuals), ("cv_egls", egls_residuals)):
            squares = np.square(contrasts @ ybar)[..., 0] / variances(contrasts, s)
            checks[f"{test} rate"] = (squares.max(axis=1) > t_bonferroni**2).mean()
        return checks

    return size, compute


def extremes(size: int) -> Batch:
    samples = np.empty((size, studies.EXTREMES_N))

    def compute() -> Checks:
        rng.standard_normal(out=samples)
        return {"min mean": samples.min(axis=1).mean(), "max mean": samples.max(axis=1).mean()}

    return size, compute


def bootstrap() -> Batch:
    n = studies.BOOTSTRAP_N
    average = np.full(n, 1 / n)

    def compute() -> Checks:
        indices = rng.integers(n, size=(studies.RESAMPLES, n))
        means = rng.standard_normal(n).take(indices) @ average
        lower, upper = np.quantile(means, studies.BOOTSTRAP_TAILS)
        return {"percentile coverage": lower <= 0 <= upper, "percentile width": upper - lower}

    return 1, compute


if __name__ == "__main__":
    match work := sys.argv[1]:
        case "validation":
            serve(validation(studies.validation_cell(), 512))
        case "extremes":
            serve(extremes(16))
        case "bootstrap":
            serve(bootstrap())
        case _:
            sizes = {"case1": 2048, "case2": 128, "case3": 32, "n256": 1}
            serve(regression(studies.timing_case(work), sizes[work]))
