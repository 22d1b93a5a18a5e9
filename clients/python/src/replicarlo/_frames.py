"""The program's output as data frames. pandas is slow to import, so that waits until here."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Sequence
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

# The columns of text in each layout. A key or an outcome may have one of the other layouts' names.
TEXT_COLUMNS = {
    "results": ("outcome", "measure"),
    "long": ("method", "term", "error", "warning"),
    "wide": ("error",),
}
# CSV puts an apostrophe before a text that a spreadsheet would run.
GUARD = re.compile(r"^'(?=[\t\r]|\s*[=+@-])")


def from_csv(file: IO[str], layout: str, cells: Iterable[dict[str, Any]]) -> DataFrame:
    """`cells` tell which of the grid's columns are text, however much they look like numbers."""
    import pandas

    levels = {(key, isinstance(level, str)) for cell in cells for key, level in cell.items()}
    keys, text_keys = {key for key, _ in levels}, {key for key, is_text in levels if is_text}
    names = [GUARD.sub("", name) for name in next(csv.reader(file))]
    # Wide rows end in `warning` only if there were any.
    own = [*TEXT_COLUMNS[layout], *(name for name in names[-1:] if name == "warning")]
    texts = [
        name
        for name in names
        if name in own or (name if name in keys else name[len("grid.") :]) in text_keys
    ]
    # Before version 3.1, pandas loses a last bit at times unless it is asked not to.
    version = [int(part) for part in pandas.__version__.split(".")[:2]]
    exact: dict[str, Any] = {"float_precision": "round_trip"} if version < [3, 1] else {}
    frame: DataFrame = pandas.read_csv(
        file,
        names=names,
        dtype=dict.fromkeys(texts, str),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
        **exact,
    )
    for name in texts:
        guarded = [text for text in frame[name].dropna().unique() if GUARD.match(text)]
        if guarded:
            frame[name] = frame[name].replace({text: text[1:] for text in guarded})
    for name in frame.columns[frame.dtypes == "object"].difference(texts):
        if pandas.api.types.infer_dtype(frame[name]) == "boolean":
            frame[name] = frame[name].astype("boolean")
    return frame


def from_json(entries: Sequence[dict[str, Any]], keys: Iterable[str], *fields: str) -> DataFrame:
    """Failures, warnings or notices: the grid's keys, then `fields` and any others."""
    import pandas

    found = [field for entry in entries for field in entry if field != "cell"]
    columns = {
        field: [entry.get(field, math.nan) for entry in entries]
        for field in dict.fromkeys([*fields, *found])
    }
    levels = {
        f"grid.{key}" if key in columns else key: [entry["cell"][key] for entry in entries]
        for key in keys
    }
    return pandas.DataFrame({**levels, **columns})
