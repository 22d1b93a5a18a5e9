"""Recomputes a run's means and rates from its exports, in the current folder."""

import json
import math
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq


def unguarded(text):
    """CSV text without the apostrophe that keeps a spreadsheet from running it."""
    assert not text.startswith(("=", "+", "-", "@")), text
    return text.removeprefix("'")


results = json.loads(Path("results.json").read_text())
table = pq.read_table("rows.parquet")
metadata = table.schema.metadata
assert metadata[b"replicarlo.experiment"] == Path("e.toml").read_bytes()
assert metadata[b"replicarlo.seed"].decode() == str(results["seed"])
assert metadata[b"replicarlo.digest"].decode() == results["digest"]

rows = table.to_pandas()
assert len(rows) == results["done"]
assert rows["error"].count() == sum(failure["count"] for failure in results["failures"])

csv = pd.read_csv("rows.csv", float_precision="round_trip").rename(columns=unguarded)
assert list(csv.columns) == list(rows.columns)
for name in rows.columns:
    read = [unguarded(x) if isinstance(x, str) else x for x in csv[name].dropna()]
    assert csv[name].isna().equals(rows[name].isna()), name
    assert read == rows[name].dropna().tolist(), name
    if table.schema.field(name).type == pa.bool_():
        assert all(isinstance(x, bool) for x in read), name

tidy = pd.read_csv("results.csv", float_precision="round_trip")
assert tidy["value"].tolist() == [figure["value"] for figure in results["results"]]

figures = [f for f in results["results"] if f["measure"] in ("mean", "rate")]
for figure in figures:
    cell = rows
    for key, level in figure["cell"].items():
        cell = cell[cell[key] == level]
    values = cell[figure["outcome"]].dropna().astype(float)
    is_boolean = table.schema.field(figure["outcome"]).type == pa.bool_()
    assert is_boolean == (figure["measure"] == "rate"), figure
    assert len(values) == figure["count"], figure
    assert math.isclose(values.mean(), figure["value"], rel_tol=1e-12), figure
print(len(figures), "figures agree")
