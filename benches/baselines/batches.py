"""../experiments/batched.py in a bare loop over batches, with one generator."""

import runpy

import numpy as np
from protocol import serve

SIZE = 1000
simulate = runpy.run_path("../experiments/batched.py")["simulate"]

if __name__ == "__main__":
    rng = np.random.default_rng(1)
    serve((SIZE, lambda: {"t rate": np.mean(simulate(rng, SIZE)["t"]["p"] <= 0.05)}))
