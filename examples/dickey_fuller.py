"""The Dickey-Fuller t statistic of a Gaussian random walk."""

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


def residuals(series: Vector, deterministic: str) -> Vector:
    """What is left of `series` after regressing it on the deterministic terms."""
    if deterministic == "none":
        return series
    centred: Vector = series - series.mean()
    if deterministic == "constant":
        return centred
    time = np.arange(len(series)) - (len(series) - 1) / 2
    return centred - time * float((time * centred).sum() / (time * time).sum())


def simulate(rng: np.random.Generator, observations: int, deterministic: str) -> dict[str, float]:
    steps = rng.standard_normal(observations)
    change = residuals(steps, deterministic)
    level = residuals(steps.cumsum() - steps, deterministic)
    regressors = {"none": 1, "constant": 2, "trend": 3}[deterministic]
    # Plain sums, since the bits of a BLAS dot product depend on the CPU.
    spread = (level * level).sum()
    slope = (level * change).sum() / spread
    variance = ((change - slope * level) ** 2).sum() / (observations - regressors)
    return {"t": slope / np.sqrt(variance / spread)}
