"""A run that a coordinator has queued."""

from __future__ import annotations

import json
import time
from collections.abc import Mapping
from typing import Any

from ._errors import ReplicarloError
from ._program import call
from ._progress import Progress
from ._study import Study

FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.05, 2.0


class Submission:
    """What `submit` returns. The run goes on whether or not this process does.

    Attributes:
        id: The run's id, for `load` and the command line.
    """

    def __init__(self, run_id: str, place: Mapping[str, object], view: Mapping[str, object]):
        self.id, self._place, self._view = run_id, place, view

    def status(self) -> dict[str, Any]:
        """The run's `state`, `done`, `total`, `reason` and so on, as `replicarlo status` gives."""
        answer = call("status", self.id, {**self._place, "format": "json"})
        return dict(json.loads(answer.output)["runs"][0])

    def load(self) -> Study:
        """The results so far."""
        answer = call("results", self.id, {**self._place, **self._view, "format": "json"})
        return Study(answer, self._place, self._view)

    def wait(self, *, progress: bool | None = None) -> Study:
        """The results, once the run is complete. An interrupt leaves the run going."""
        pause = FIRST_PAUSE_SECONDS
        with Progress(progress) as bar:
            while True:
                run = self.status()
                message = f"{run['done']:,} of {run['total']:,} {run['reason'] or ''}".rstrip()
                bar.show({**run, "event": "progress", "message": message})
                if run["state"] not in ("waiting", "running"):
                    break
                time.sleep(pause)
                pause = min(pause * 1.5, LONGEST_PAUSE_SECONDS)
        if run["state"] != "complete":
            raise ReplicarloError(f"run {self.id} is {run['state']}, at {message}")
        return self.load()

    def cancel(self) -> None:
        """Stops the run and keeps what is done. Submitting it again resumes it."""
        call("cancel", self.id, self._place)

    def __repr__(self) -> str:
        return f"<replicarlo.Submission {self.id}>"
