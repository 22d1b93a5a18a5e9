"""Takes a second without using a core, so that a small machine can run many threads."""

import os
import time


def simulate(rng: object) -> dict[str, int]:
    time.sleep(1)
    return {"interpreter": os.getpid()}
