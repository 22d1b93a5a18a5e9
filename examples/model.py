"""One replicate of python.toml."""

import numpy as np


def simulate(rng: np.random.Generator, n: int, scale: float) -> dict[str, object]:
    """Draws only from `rng`. The other arguments are the keys of [parameters] and [grid]."""
    x = rng.exponential(scale, size=n)
    return {
        # A record gives bias, coverage and the like; a boolean a rate; a number its mean and sd.
        "mean": {"estimate": x.mean(), "se": x.std(ddof=1) / n**0.5, "df": n - 1, "truth": scale},
        "too_low": x.mean() < scale,
        "largest": x.max(),
    }
