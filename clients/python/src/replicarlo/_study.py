"""A run's results."""

from __future__ import annotations

import functools
import io
import json
import os
import tempfile
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _frames
from ._errors import ReplicarloError
from ._program import Answer, call, warn

if TYPE_CHECKING:
    from pandas import DataFrame

# The flags that choose among a run's figures, or ask for more.
VIEW_FLAGS = ("outcome", "measure", "cell", "alphas", "reference")


class Study:
    """The results of a run, as `run` and `load` give them.

    Attributes:
        id: The run's id, for `load` and the command line.
        name: The run's name.
        digest: A hash of the merged statistics.
        complete: Whether every replicate has been computed.
        done: The replicates computed, over all cells.
        total: The replicates wanted.
        reused: The replicates that were stored before the call.
        json: All that `--format json` gives.
    """

    def __init__(self, answer: Answer, place: Mapping[str, object], view: Mapping[str, object]):
        self.json: dict[str, Any] = json.loads(answer.output)
        self.id: str = answer.events["run"]["id"]
        self.reused: int = answer.events["run"]["done"]
        self.name: str = self.json["name"]
        self.digest: str = self.json["digest"]
        self.complete: bool = self.json["complete"]
        self.done: int = self.json["done"]
        self.total: int = self.json["total"]
        self._forms = answer.events["results"]
        self._place, self._view = place, view
        warn([*answer.warnings, *self._remarks(answer.warnings)])

    @functools.cached_property
    def results(self) -> DataFrame:
        """A row for each figure: the grid's keys, outcome, measure, value, mcse and count."""
        file = io.StringIO(self._forms["csv"], newline="")
        frame = _frames.from_csv(file, "results", self._cells())
        return frame.astype({"value": float, "mcse": float})

    @property
    def failures(self) -> DataFrame:
        """Why replicates failed: a row for each message in each cell."""
        return self._messages("failures", "message", "count", "first_replicate")

    @property
    def warnings(self) -> DataFrame:
        """What replicates warned of: a row for each message in each cell."""
        return self._messages("warnings", "message", "count", "first_replicate")

    @property
    def notices(self) -> DataFrame:
        """What Replicarlo has to say about each cell."""
        return self._messages("notices", "message")

    def rows(self, *, layout: str | None = None, cell: str | None = None) -> DataFrame:
        """A row for each replicate, or with `layout="long"` for each of its methods and terms.

        `cell`, such as "n=50,rho=0", keeps only those cells.
        """
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "rows.csv")
            self._call("export", output=path, layout=layout, cell=cell or self._view.get("cell"))
            with path.open(encoding="utf-8", newline="") as file:
                return _frames.from_csv(file, (layout or "wide").lower(), self._cells())

    def report(self, path: str | os.PathLike[str], **view: object) -> Path:
        """Writes the HTML page with plots. `outcome`, `measure` and the like are as in `load`."""
        self._call("report", output=os.fspath(path), **{**self._view, **view})
        return Path(path)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Writes the experiment and its files. `replicarlo run` there gives the same digest."""
        self._call("save", output=os.fspath(folder), overwrite=overwrite)
        return Path(folder)

    def __repr__(self) -> str:
        return str(self._forms["table"]).rstrip()

    def _repr_html_(self) -> str | None:
        """The report, in a frame that keeps its styles from the notebook's."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "report.html")
            try:
                call("report", self.id, {"output": path, **self._place, **self._view})
            except ReplicarloError:
                # The store is out of reach. The notebook then shows the table.
                return None
            page = path.read_text(encoding="utf-8").replace("&", "&amp;").replace('"', "&quot;")
        style = "width: 100%; height: 48em; border: 0; resize: vertical"
        return f'<iframe sandbox title="Report" style="{style}" srcdoc="{page}"></iframe>'

    def _call(self, command: str, **options: object) -> None:
        warn(call(command, self.id, {**self._place, **options}).warnings)

    def _cells(self) -> Iterator[dict[str, Any]]:
        return (entry["cell"] for name in ("results", "failures") for entry in self.json[name])

    def _messages(self, name: str, *fields: str) -> DataFrame:
        return _frames.from_json(self.json[name], next(self._cells(), {}), *fields)

    def _remarks(self, said: list[str]) -> Iterator[str]:
        """What a reader of `results` alone would miss, unless the program has `said` it."""
        for notice in dict.fromkeys(entry["message"] for entry in self.json["notices"]):
            if not any(notice in message for message in said):
                yield notice
        counts: Counter[str] = Counter()
        for entry in self.json["warnings"]:
            counts[entry["message"]] += entry["count"]
        for commonest, count in counts.most_common(1):
            yield f"warned in {count:,} replicates: {commonest} (`.warnings` lists all warnings)"
