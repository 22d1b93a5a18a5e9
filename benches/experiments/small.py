"""The mean of 30 exponential draws, and its standard error."""

import numpy as np


def simulate(rng: np.random.Generator) -> tuple[float, float]:
    draws = rng.exponential(size=30)
    return draws.mean(), draws.std(ddof=1) / 30**0.5
