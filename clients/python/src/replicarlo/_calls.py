"""`run`, `submit` and `load`."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Union

from ._errors import ExperimentError
from ._program import call, warn
from ._progress import Progress
from ._study import VIEW_FLAGS, Study
from ._submission import Submission

Location = Union[str, os.PathLike[str]]
Experiment = Union[Callable[..., Any], Location, None]

# The flags that are not arguments in their own right: of any run, and of a local one.
RUN_FLAGS = ("portion", "accept_changes", "recompute")
LOCAL_FLAGS = ("python", "rscript", "shard")


def run(
    experiment: Experiment = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    store: Location | None = None,
    threads: int | None = None,
    access: Location | None = None,
    progress: bool | None = None,
    **keys: Any,
) -> Study:
    """Runs a study and returns its results. The same call resumes it, and reuses what is stored.

    Args:
        experiment: A function `simulate(rng, ...)` that computes one replicate, or the path of an
            experiment file. Leave it out for a formula model or a built-in one.
        replicates: Replicates in each cell.
        seed: The seed, from which every replicate's stream follows.
        store: The folder that keeps the results; by default `.replicarlo`.
        threads: How many replicates to compute at once; by default one for each CPU.
        access: A coordinator's `client.access`, to run on its workers instead of here.
        progress: False hides the progress. True shows it at once even in a log.
        **keys: The experiment's other keys and sections: `grid`, `cells` (a data frame),
            `parameters`, `methods` (functions, or expressions along with `data`), `truth`,
            `summary`, `stop`, `alpha`, `name`, `model`, `files`, `batch`, `timeout`. Also the
            command's other flags, such as `python`, `outcome`, `measure` and `recompute`.

    Raises:
        ExperimentError: The experiment is at fault, or its function cannot be captured.
        ReplicarloError: The run failed.
    """
    view, options = take(keys, *VIEW_FLAGS), take(keys, *RUN_FLAGS)
    environment = {}
    if access is not None or keys.get("coordinator"):
        place = remote(access, keys, store=store, threads=threads, **take(keys, *LOCAL_FLAGS))
        command, options["wait"] = "submit", True
    else:
        command, place = "run", local(store)
        options.update(take(keys, *LOCAL_FLAGS), threads=threads)
        if "python" not in options and "REPLICARLO_PYTHON" not in os.environ:
            environment = own_interpreter()
    keys = {"replicates": replicates, "seed": seed, **keys}
    with written(experiment, keys) as (path, overrides), Progress(progress) as bar:
        options.update({**place, **view, **overrides, "format": "json"})
        answer = call(command, path, options, bar.show, environment)
    return Study(answer, place, view)


def submit(
    experiment: Experiment = None, *, access: Location | None = None, **keys: Any
) -> Submission:
    """Queues a study on a coordinator, and returns at once. The arguments are those of `run`."""
    view, options = take(keys, *VIEW_FLAGS), take(keys, *RUN_FLAGS)
    place = remote(access, keys, **take(keys, "store", "threads", *LOCAL_FLAGS))
    with written(experiment, keys) as (path, overrides):
        answer = call("submit", path, {**place, **options, **overrides})
    warn(answer.warnings)
    return Submission(answer.events["run"]["id"], place, view)


def load(
    run: Location | Study | Submission,
    *,
    store: Location | None = None,
    access: Location | None = None,
    **view: Any,
) -> Study:
    """Opens a stored run, finished or not, and computes no replicate.

    Args:
        run: Its id or name, its experiment file, or what `run` or `submit` returned.
        store: The folder that holds it; by default `.replicarlo`.
        access: A coordinator's `client.access`, to ask that instead.
        **view: `outcome`, `measure` and `cell` choose among the figures. `measure`, `alphas` and
            `reference` ask for more.
    """
    if isinstance(run, (Study, Submission)) and store is None and access is None:
        place = dict(run._place)
    elif access is not None or (store is None and "REPLICARLO_ACCESS" in os.environ):
        place = remote(access, view, store=store)
    else:
        place = local(store)
    subject = run.id if isinstance(run, (Study, Submission)) else os.fspath(run)
    return Study(call("results", subject, {**place, **view, "format": "json"}), place, view)


def take(keys: dict[str, Any], *names: str) -> dict[str, Any]:
    taken = {name: keys.pop(name, None) for name in names}
    return {name: value for name, value in taken.items() if value is not None}


def local(store: Location | None) -> dict[str, object]:
    """Paths are absolute, so that a study outlives a change of directory."""
    return {"store": os.path.abspath(store or os.environ.get("REPLICARLO_STORE", ".replicarlo"))}


def remote(access: Location | None, keys: dict[str, Any], **unwanted: object) -> dict[str, object]:
    for name in take(unwanted, *unwanted):
        raise ExperimentError(f"`{name}` is for a run on this machine; leave it out, or `access`")
    access = access or os.environ.get("REPLICARLO_ACCESS")
    return {"access": access and os.path.abspath(access), **take(keys, "coordinator")}


def own_interpreter() -> dict[str, str]:
    """The variables that give scripts this Python, and the libraries that it can import."""
    main = getattr(sys.modules["__main__"], "__file__", None) or "."
    # What a function uses from these two folders travels with it.
    beside = {os.getcwd(), os.path.dirname(os.path.abspath(main))}
    paths = [path for path in map(os.path.abspath, sys.path) if path not in beside]
    return {"REPLICARLO_PYTHON": sys.executable, "PYTHONPATH": os.pathsep.join(paths)}


@contextmanager
def written(experiment: Experiment, keys: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """The path of the experiment file, and the flags that override it."""
    keys = take(keys, *keys)
    if isinstance(experiment, (str, os.PathLike)):
        overrides = take(keys, "replicates", "seed")
        for name in keys:
            raise ExperimentError(f"`{name}` cannot override a file; write it in {experiment}")
        yield os.fspath(experiment), overrides
    elif experiment is None or callable(experiment):
        from ._experiment import write

        with tempfile.TemporaryDirectory(prefix="replicarlo-") as folder:
            try:
                yield str(write(Path(folder), experiment, keys)), {}
            except ExperimentError as error:
                # The folder is gone by the time that anybody reads of it.
                error.args = (str(error).replace(folder + os.sep, ""),)
                raise
    else:
        raise ExperimentError(
            f"the first argument is of type {type(experiment).__name__}; give a function, without "
            "calling it, or the path of an experiment file"
        )
