"""Writing an experiment as TOML, with its keys in the order given."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping
from typing import Any

from ._errors import ExperimentError


def plain(value: Any, place: str) -> Any:
    """In the types that TOML has. NumPy's and pandas' values become Python's."""
    if hasattr(value, "columns"):
        value = value.to_dict("list")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, (bool, int, float, str)):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{place}[{key!r}]") for key, item in value.items()}
    if isinstance(value, (list, tuple, range)):
        return [plain(item, f"{place}[{i}]") for i, item in enumerate(value)]
    raise ExperimentError(
        f"{place} is of type {type(value).__name__}, which an experiment cannot hold; give a "
        "number, a boolean, a text, or a list or dict of those"
    )


def is_plain(value: object) -> bool:
    """Whether a function would get the same from the experiment's text."""
    if type(value) is list:
        return all(map(is_plain, value))
    if type(value) is dict:
        return all(type(key) is str and is_plain(item) for key, item in value.items())
    return type(value) in (bool, int, float, str) or getattr(value, "shape", None) == ()


def document(experiment: Mapping[str, Any]) -> str:
    settings, sections = [], []
    for name, value in experiment.items():
        if isinstance(value, dict):
            sections += ["", f"[{key(name)}]", *entries(value)]
        elif isinstance(value, list) and value and all(isinstance(row, dict) for row in value):
            for row in value:
                sections += ["", f"[[{key(name)}]]", *entries(row)]
        else:
            settings += entries({name: value})
    return "\n".join([*settings, *sections, ""])


def entries(table: Mapping[str, Any]) -> list[str]:
    return [f"{key(name)} = {literal(value)}" for name, value in table.items()]


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else literal(name)


def literal(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(entries(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, float):
        return float.__repr__(value)
    # TOML's texts are JSON's, except that DEL must be escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
