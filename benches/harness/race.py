"""One work done by replicarlo and by its baselines in turn, with their results compared."""

import json
import math
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from .product import BenchmarkError, Timing, on_cores
from .tools import BASELINES

OURS = "replicarlo"
# Beyond this many standard errors, two programs are not estimating the same thing.
AGREEMENT_LIMIT = 4


def baseline_environment() -> dict[str, str]:
    """One thread a process, and OpenBLAS free to choose its best kernels."""
    pinned = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
    kept = {name: value for name, value in os.environ.items() if name not in pinned}
    pools = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
    return kept | dict.fromkeys(pools, "1") | {"JAX_PLATFORMS": "cpu"}


@dataclass
class Race:
    """Microseconds per replicate in each program's turns; the largest gap between results; and
    replicarlo's peak memory."""

    turns: dict[str, list[float]] = field(default_factory=dict)
    gap: float = 0.0
    peak_bytes: int = 0

    def record(self, name: str, seconds: float, replicates: int) -> None:
        self.turns.setdefault(name, []).append(seconds / replicates * 1e6)

    @property
    def micros(self) -> dict[str, float]:
        """Each program's best turn."""
        return {name: min(turns) for name, turns in self.turns.items()}

    def typical(self, name: str) -> float:
        return median(self.turns[name])

    def gains(self, name: str) -> list[float]:
        """replicarlo's speed against a baseline's, in each round. A slow spell falls on both."""
        return [its / own for its, own in zip(self.turns[name], self.turns[OURS], strict=True)]

    def compare(self, name: str, answers: list[Any], ours: Any) -> None:
        """Both estimate one mean, so replicarlo's standard error gives the baseline's too."""
        measures = {f"{row['outcome']} {row['measure']}": row for row in ours["results"]}
        count = sum(answer["replicates"] for answer in answers)
        for check in answers[0]["checks"]:
            value = sum(a["checks"][check] * a["replicates"] for a in answers) / count
            row = measures[check]
            gap = abs(value - row["value"]) / (row["mcse"] * math.sqrt(1 + row["count"] / count))
            if not gap <= AGREEMENT_LIMIT:
                raise BenchmarkError(f"{check} is {value} in {name} but {row['value']} here.")
            self.gap = max(self.gap, gap)


def ask(baseline: "subprocess.Popen[str]", seconds: float) -> Any:
    assert baseline.stdin and baseline.stdout
    print(seconds, file=baseline.stdin, flush=True)
    if not (line := baseline.stdout.readline()):
        raise BenchmarkError(f"The baseline {baseline.args!r} stopped.")
    return json.loads(line)


def race(
    ours: Callable[[], Timing],
    baselines: dict[str, list[str]],
    *,
    cores: int,
    rounds: range,
    seconds: float,
) -> Race:
    """Takes turns, so that a slow spell of the machine does not fall on one program alone."""
    result = Race()
    answers: dict[str, list[Any]] = {name: [] for name in baselines}
    with ExitStack() as stack:
        processes = {}
        for _ in rounds:
            for name, command in baselines.items():
                print(f"  {name}", end="", file=sys.stderr, flush=True)
                if name not in processes:
                    processes[name] = stack.enter_context(start([*on_cores(cores), *command]))
                answers[name].append(answer := ask(processes[name], seconds))
                result.record(name, answer["seconds"], answer["replicates"])
            timing = ours()
            document = timing.json()
            result.record(OURS, timing.seconds, document["replicates"])
            result.peak_bytes = max(result.peak_bytes, timing.peak_bytes)
        print(file=sys.stderr)
    for name in baselines:
        result.compare(name, answers[name], document)
    return result


def start(command: list[str]) -> "subprocess.Popen[str]":
    pipe, environment = subprocess.PIPE, baseline_environment()
    return subprocess.Popen(
        command, cwd=BASELINES, env=environment, stdin=pipe, stdout=pipe, text=True
    )
