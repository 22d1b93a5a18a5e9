"""Times the real `replicarlo` command, from its start to its exit."""

import json
import os
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

Argument = str | int | Path


class BenchmarkError(Exception):
    """A program failed, or two programs did not do the same job."""


def on_cores(count: int) -> list[str]:
    """A command prefix that keeps a program and all its threads on `count` cores."""
    allowed = sorted(os.sched_getaffinity(0))
    if len(allowed) < count:
        raise BenchmarkError(f"This needs {count} cores.")
    return ["taskset", "--cpu-list", ",".join(map(str, allowed[-count:]))]


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_bytes: int
    stdout: bytes

    def json(self) -> Any:
        return json.loads(self.stdout)


class MemoryWatch(threading.Thread):
    """Follows a process's peak resident size. `wait4` would count this interpreter's in it."""

    def __init__(self, pid: int) -> None:
        super().__init__(daemon=True)
        self.status = Path(f"/proc/{pid}/status")
        self.peak_bytes = 0

    def run(self) -> None:
        # The file, or its line, goes when the process does.
        with suppress(OSError, IndexError):
            while True:
                self.peak_bytes = 1024 * int(self.status.read_text().split("VmHWM:")[1].split()[0])
                time.sleep(0.02)


@dataclass(frozen=True)
class Product:
    binary: Path
    scratch: Path
    quick: bool

    def scaled(self, amount: float) -> float:
        """A duration or a count, cut down for a smoke run."""
        return amount / 50 if self.quick else amount

    def rounds(self, count: int) -> range:
        return range(1 if self.quick else count)

    def command(self, *arguments: Argument, cores: int) -> list[str]:
        return [*on_cores(cores), str(self.binary), *map(str, arguments)]

    def time(self, *arguments: Argument, cores: int = 2) -> Timing:
        command = self.command(*arguments, cores=cores)
        with tempfile.TemporaryFile() as stdout:
            start = time.perf_counter()
            with subprocess.Popen(command, stdout=stdout, stderr=subprocess.PIPE) as process:
                memory = MemoryWatch(process.pid)
                memory.start()
                stderr = process.communicate()[1].decode(errors="replace")
            seconds = time.perf_counter() - start
            if process.returncode != 0:
                raise BenchmarkError(f"`{' '.join(command)}` said: {stderr[-2000:]}")
            stdout.seek(0)
            return Timing(seconds, memory.peak_bytes, stdout.read())

    @contextmanager
    def background(self, *arguments: Argument) -> Iterator[None]:
        command = self.command(*arguments, cores=2)
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        try:
            yield
        finally:
            process.kill()
            process.wait()

    @property
    def store(self) -> Path:
        """The store of the latest run."""
        return self.scratch / "store"

    def run(
        self, experiment: Path, replicates: int, *options: Argument, threads: int = 1
    ) -> Timing:
        """Runs into an empty store, on one core for one thread and on two for more."""
        shutil.rmtree(self.store, ignore_errors=True)
        size: list[Argument] = ["--replicates", replicates, "--threads", threads]
        output: list[Argument] = ["--store", self.store, "--format", "json"]
        return self.time("run", experiment, *size, *output, *options, cores=min(threads, 2))

    def run_apart(self, experiment: Path, replicates: int) -> float:
        """The seconds that two commands take side by side, each with half of the replicates."""
        commands = []
        for core in sorted(os.sched_getaffinity(0))[-2:]:
            shutil.rmtree(store := self.scratch / f"store-{core}", ignore_errors=True)
            options = ["--replicates", replicates // 2, "--threads", 1, "--store", store]
            commands.append(
                ["taskset", "--cpu-list", core, self.binary, "run", experiment, *options]
            )
        run = partial(subprocess.run, capture_output=True, check=True)
        start = time.perf_counter()
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(run, ([*map(str, command)] for command in commands)))
        return time.perf_counter() - start

    def replicates_for(
        self, seconds: float, experiment: Path, *options: Argument, threads: int = 1
    ) -> int:
        """About how many replicates take `seconds`."""

        def took(replicates: int) -> float:
            return self.run(experiment, replicates, *options, threads=threads).seconds

        fewest = replicates = 64
        start_up, enough = min(took(fewest), took(fewest)), 0.05 if self.quick else 0.25
        while True:
            work = took(replicates) - start_up
            # Measured again, so that one stall of the machine cannot end the search.
            if work >= enough and (work := min(work, took(replicates) - start_up)) >= enough:
                return max(fewest, round(replicates * self.scaled(seconds) / work))
            replicates *= 4
