"""Turns what a user's Python function returns into named columns and the texts of their numbers."""

from __future__ import annotations

import dataclasses
import functools
import numbers
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

FIELDS = ("estimate", "se", "df", "lower", "upper", "truth")


class UnusableError(Exception):
    """The function returned something that is not a set of outcomes."""


def flag(value: object) -> str:
    return "true" if value else "false"


# The commonest types, which need no further look.
WRITERS: dict[type, Callable[[Any], str]] = {
    float: float.hex,
    np.float64: float.hex,
    int: str,
    np.int64: str,
    bool: flag,
    np.bool_: flag,
    type(None): lambda _: "NA",
}
UNLABELLED = {*WRITERS, tuple, list, np.ndarray}


def scalar(value: Any) -> str | None:
    """The text of a number, a boolean or a missing value; None for anything else."""
    writer = WRITERS.get(type(value))
    if writer:
        return writer(value)
    if value is np.ma.masked or type(value).__name__ == "NAType":
        return "NA"
    if isinstance(value, numbers.Number) and not isinstance(value, np.timedelta64):
        is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
        return None if is_complex else float(value).hex()  # type: ignore[arg-type]
    if getattr(value, "ndim", None) == 0 and not isinstance(value, np.generic):
        return scalar(np.asanyarray(value)[()])
    return None


def labelled(value: Any) -> Iterable[tuple[Any, Any]] | None:
    """The named parts of a mapping, Series, named tuple, data class or one-row data frame."""
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return zip(value._fields, value)
    if dataclasses.is_dataclass(value):
        return [(field.name, getattr(value, field.name)) for field in dataclasses.fields(value)]
    if hasattr(value, "iloc") and value.ndim == 2 and len(value) == 1:
        return [(name, column.iloc[0]) for name, column in value.items()]
    if hasattr(value, "iloc") and value.ndim == 1 and type(value.index).__name__ != "RangeIndex":
        return list(value.items())
    return None


def elements(outcome: object, value: Any) -> Iterator[tuple[str, str]]:
    """Each number of a scalar or a vector, with the suffix that it adds to the outcome's name."""
    text = scalar(value)
    if text is not None:
        yield "", text
        return
    parts: Iterable[tuple[Any, Any]]
    if isinstance(value, (list, tuple, range)):
        parts = labelled(value) or enumerate(value)
    elif getattr(value, "ndim", None) == 1:
        parts = labelled(value) or enumerate(np.asanyarray(value).tolist())
    else:
        raise unusable(outcome, value)
    for label, part in parts:
        text = scalar(part)
        if text is None:
            raise unusable(f"{outcome}[{label}]", part)
        yield f"[{label}]", text


def unusable(outcome: object, value: object) -> UnusableError:
    dimensions = getattr(value, "ndim", 0)
    kind = type(value).__name__ + (f" with {dimensions} dimensions" if dimensions else "")
    return UnusableError(
        f"the outcome `{outcome}` has the type {kind}; give a number, a boolean, a vector, "
        "or a dict with `estimate`"
    )


def record(outcome: object, fields: Mapping[Any, Any]) -> Iterator[tuple[str, str, str]]:
    """The name, field and text of each number. A scalar field serves a whole vector estimate."""
    unknown = [field for field in fields if field not in FIELDS]
    if unknown or "estimate" not in fields:
        fault = f"has the field `{unknown[0]}`" if unknown else "has no `estimate`"
        raise UnusableError(
            f"the outcome `{outcome}` is a {type(fields).__name__} that {fault}; give `estimate` "
            f"with any of {', '.join(FIELDS[1:])}"
        )
    estimates = list(elements(outcome, fields["estimate"]))
    suffixes = [suffix for suffix, _ in estimates]
    for field, value in fields.items():
        if field == "df" and value is None:
            continue
        parts = list(elements(f"{outcome}.{field}", value))
        if len(parts) == 1:
            parts *= len(estimates)
        elif len(parts) != len(estimates):
            raise UnusableError(f"`{field}` and `estimate` of `{outcome}` differ in length")
        if sorted(suffix for suffix, _ in parts) != sorted(suffixes):
            parts = [(suffix, text) for suffix, (_, text) in zip(suffixes, parts)]
        for suffix, text in parts:
            yield f"{outcome}{suffix}", field, text


def flatten(result: Any) -> tuple[list[Any], list[str]]:
    """The columns, each an outcome's name and a field in turn, and the text of each number."""
    if result is None:
        raise UnusableError("the function returned None; return a number or a dict of outcomes")
    columns: list[Any] = []
    texts = []
    outcomes: Iterable[tuple[Any, Any]] | None = None
    if type(result) is dict:
        outcomes = result.items()
    elif type(result) not in UNLABELLED:
        outcomes = labelled(result)
    for name, value in [("value", result)] if outcomes is None else outcomes:
        writer = WRITERS.get(type(value))
        if writer:
            columns += name, "estimate"
            texts.append(writer(value))
        elif type(value) is dict and is_simple_record(value):
            for field, part in value.items():
                columns += name, field
                texts.append(WRITERS[type(part)](part))
        elif (vector := simple_vector(value)) is not None:
            columns += numbered(name, len(vector))
            texts += vector
        elif isinstance(value, Mapping):
            for outcome, field, text in record(name, value):
                columns += outcome, field
                texts.append(text)
        else:
            for suffix, text in elements(name, value):
                columns += f"{name}{suffix}", "estimate"
                texts.append(text)
    return columns, texts


def is_simple_record(fields: dict[Any, Any]) -> bool:
    for field, value in fields.items():
        if field not in FIELDS or value is None or type(value) not in WRITERS:
            return False
    return "estimate" in fields


def simple_vector(value: Any) -> list[str] | None:
    """The texts of an unlabelled vector of the commonest types; None for anything else."""
    if type(value) is np.ndarray and value.ndim == 1:
        value = value.tolist()
    elif type(value) is not tuple and type(value) is not list:
        return None
    try:
        return [WRITERS[type(part)](part) for part in value]
    except KeyError:
        return None


@functools.lru_cache(maxsize=256, typed=True)
def numbered(name: object, length: int) -> list[str]:
    """The columns of an unlabelled vector."""
    return [word for place in range(length) for word in (f"{name}[{place}]", "estimate")]
