"""A two-sample t test on 30 normals each, for a whole batch of replicates."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr


def simulate(rng: np.random.Generator, size: int) -> dict[str, dict[str, NDArray[np.float64]]]:
    a, b = rng.normal(size=(2, size, 30))
    se = np.sqrt((a.var(axis=1, ddof=1) + b.var(axis=1, ddof=1)) / 30)
    return {"t": {"p": 2 * stdtr(58, -np.abs(a.mean(axis=1) - b.mean(axis=1)) / se)}}
