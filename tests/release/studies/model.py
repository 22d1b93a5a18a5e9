"""Uses only PCG64's own words and exact arithmetic, so that no library's version matters."""

import os
import time
import warnings


def simulate(rng, n, scale):
    time.sleep(float(os.environ.get("PAUSE_SECONDS", 0)))
    words = [int(word) >> 44 for word in rng.bit_generator.random_raw(n)]
    if words[0] % 11 == 0:
        raise ValueError("a multiple of 11")
    if words[1] % 7 == 0:
        warnings.warn("a multiple of 7", stacklevel=1)
    mean = {"estimate": scale * sum(words) / n / 2**20, "se": 0.25, "df": n, "truth": scale / 2}
    return {"mean": mean, "even": words[0] % 2 == 0, "first": words[:2]}
