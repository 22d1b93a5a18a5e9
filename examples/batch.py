"""`size` replicates of batch.toml at once. Each outcome has a value for every one of them."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import stdtr


def simulate(rng: np.random.Generator, size: int, n: int) -> dict[str, Any]:
    x = rng.exponential(size=(size, n))
    t = (x.mean(axis=1) - 1) / (x.std(axis=1, ddof=1) / n**0.5)
    return {"t_test": {"statistic": t, "p": 2 * stdtr(n - 1, -np.abs(t))}}
