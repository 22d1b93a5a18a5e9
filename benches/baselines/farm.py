"""../experiments/small.py under joblib on two processes, or in a bare loop on one."""

import runpy
import sys
from itertools import count, islice

import joblib
import numpy as np
from protocol import Checks, serve

SIZE = 20_000
simulate = runpy.run_path("../experiments/small.py")["simulate"]
indices = count()


def with_own_stream(index: int) -> object:
    return simulate(np.random.default_rng([1, index]))


def checks(rows: list[tuple[float, float]]) -> Checks:
    return {f"value[{i}] mean": sum(row[i] for row in rows) / len(rows) for i in range(2)}


def with_joblib(pool: joblib.Parallel) -> Checks:
    return checks(pool(joblib.delayed(with_own_stream)(i) for i in islice(indices, SIZE)))


if __name__ == "__main__":
    if sys.argv[1] == "loop":
        rng = np.random.default_rng(1)
        serve((SIZE, lambda: checks([simulate(rng) for _ in range(SIZE)])))
    else:
        with joblib.Parallel(n_jobs=2) as pool:
            serve((SIZE, lambda: with_joblib(pool)))
