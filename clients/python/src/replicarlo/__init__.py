"""Monte Carlo studies that give the same bits on any number of workers.

    def simulate(rng, n):
        return {"largest": rng.normal(size=n).max()}

    study = replicarlo.run(simulate, replicates=10_000, seed=1, grid={"n": [10, 30]})
    study.results

The `replicarlo` program does all the checking and computing. This package writes its input and
reads its output.
"""

from pkgutil import extend_path

from ._calls import load, run, submit
from ._errors import CaptureError, ExperimentError, ReplicarloError, ReplicarloWarning
from ._study import Study
from ._submission import Submission

# Stubs generated from proto/ are `replicarlo.v1`, in a folder of the user's own.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "CaptureError",
    "ExperimentError",
    "ReplicarloError",
    "ReplicarloWarning",
    "Study",
    "Submission",
    "load",
    "run",
    "submit",
]
