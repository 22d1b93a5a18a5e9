"""How a baseline talks to the harness. `protocol.R` and the Rust baseline do the same.

A baseline is started with the name of a work. It compiles and warms up, untimed, and then answers
each line of input, a number of seconds, by working that long and printing one line of JSON:
the `replicates` done, the `seconds` taken, and `checks`. Those are means over the replicates, named
"<outcome> <measure>", which the harness holds against replicarlo's.
"""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from math import isfinite
from statistics import fmean
from typing import Any

Checks = Mapping[str, Any]
# A batch's size, and the function that computes one.
Batch = tuple[int, Callable[[], Checks]]


def serve(batch: Batch) -> None:
    size, compute = batch
    compute()
    for line in sys.stdin:
        means: dict[str, list[float]] = defaultdict(list)
        batches, start = 0, time.perf_counter()
        while batches == 0 or time.perf_counter() - start < float(line):
            for name, mean in compute().items():
                means[name].append(float(mean))
            batches += 1
        seconds = time.perf_counter() - start
        # With m = n + 1, a rare S is singular to rounding and spoils its batch's mean.
        checks = {name: fmean(filter(isfinite, found)) for name, found in means.items()}
        answer = {"replicates": batches * size, "seconds": seconds, "checks": checks}
        print(json.dumps(answer), flush=True)
