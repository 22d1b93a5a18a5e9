"""Finding the `replicarlo` program, and running one of its commands."""

from __future__ import annotations

import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ._errors import ExperimentError, ReplicarloError, ReplicarloWarning

Event = dict[str, Any]

BAD_USAGE = 2
# The program hands in its work and exits within 5 seconds of a signal.
STOP_SECONDS = 10


@dataclass
class Answer:
    output: str
    # The last event of each kind.
    events: dict[str, Event]
    warnings: list[str]


def find() -> str:
    found = os.environ.get("REPLICARLO_BINARY") or installed() or shutil.which("replicarlo")
    if not found:
        raise ReplicarloError(
            "cannot find the program `replicarlo`; install this package from its wheel, or set "
            "REPLICARLO_BINARY to the program's path"
        )
    return found


@functools.cache
def installed() -> str | None:
    """The program from this package's wheel. In a notebook, its folder is seldom on PATH."""
    from importlib import metadata

    for wheel in metadata.distributions(name="replicarlo"):
        for file in wheel.files or []:
            if file.name == "replicarlo" and os.path.isfile(path := str(file.locate())):
                return os.path.normpath(path)
    return None


def flags(values: Mapping[str, object]) -> list[str]:
    """A list repeats its flag. With `=`, a value may begin with a hyphen."""
    words = []
    for name, given in values.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(given, bool):
            words += [flag] * given
        elif isinstance(given, Iterable) and not isinstance(given, str):
            words += [f"{flag}={value}" for value in given]
        elif given is not None:
            words.append(f"{flag}={given}")
    return words


def call(
    command: str,
    subject: str,
    options: Mapping[str, object],
    watch: Callable[[Event], None] = lambda event: None,
    environment: Mapping[str, str] | None = None,
) -> Answer:
    words = [find(), command, *flags(options), "--", subject]
    answer, complaint = Answer("", {}, []), []
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        try:
            # In a session of its own it gets one signal for an interrupt, from `stop`.
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.PIPE,
                env={**os.environ, **(environment or {}), "REPLICARLO_LOG_FORMAT": "json"},
                encoding="utf-8",
                errors="replace",
                start_new_session=True,
            )
        except OSError as error:
            raise ReplicarloError(f"cannot start {words[0]}: {error.strerror}") from None
        try:
            for line in process.stderr or []:
                if not line.startswith('{"event":'):
                    complaint.append(line)
                    continue
                event = json.loads(line)
                answer.events[event["event"]] = event
                if event["event"] == "warning":
                    answer.warnings.append(event["message"])
                watch(event)
            process.wait()
        finally:
            stop(process)
        output.seek(0)
        answer.output = output.read()
    if process.returncode:
        said = "".join(complaint).strip().removeprefix("error: ")
        kind = ExperimentError if process.returncode == BAD_USAGE else ReplicarloError
        raise kind(said or f"replicarlo ended with status {process.returncode}")
    return answer


def stop(process: subprocess.Popen[str]) -> None:
    """Lets the program store what it has finished, unless it is interrupted a second time."""
    try:
        process.terminate()
        if process.stderr:
            process.stderr.close()
        process.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        pass
    finally:
        process.kill()
        process.wait()


def warn(messages: Iterable[str]) -> None:
    """Each message once, attributed to the line that called this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys(messages):
        warnings.warn(message, ReplicarloWarning, stacklevel=level)
