"""Numbers, texts and vectors, as the script protocol spells them."""

from __future__ import annotations

import dataclasses
import enum
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from replicarlo_channel import escape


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


def quoted(text: str) -> str:
    return f'"{escape(text)}"'


def level(value: Any) -> str | None:
    """The text of a factor's level; None for anything else."""
    if isinstance(value, enum.Enum):
        return quoted(value.name)
    return quoted(value) if isinstance(value, str) else None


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
    if hasattr(value, "iloc") and value.ndim == 1 and not counts_from_zero(value.index):
        return list(value.items())
    return None


def counts_from_zero(index: Any) -> bool:
    """A selection from a Series may have a range for its index, and that range names it."""
    return type(index).__name__ == "RangeIndex" and list(index) == list(range(len(index)))


class Elements(NamedTuple):
    """The values of a scalar, which has no `labels`, or of a vector."""

    values: list[Any]
    labels: list[str] | None = None
    named: bool = False


def elements(name: str, value: Any, is_field: bool = False) -> Elements:
    """Only an outcome may be a text, and only a field a mapping."""

    def spelt(part: Any) -> str | None:
        return scalar(part) or (None if is_field else level(part))

    text = spelt(value)
    if text is not None:
        return Elements([text])
    is_vector = isinstance(value, (list, tuple, range)) or getattr(value, "ndim", None) == 1
    if not is_vector and not (is_field and isinstance(value, Mapping)):
        raise unusable(name, value)
    named = labelled(value)
    plain = (
        value if named or isinstance(value, (list, tuple, range)) else np.asanyarray(value).tolist()
    )
    found = Elements([], [], named is not None)
    labels = []
    for label, part in enumerate(plain) if named is None else named:
        text = spelt(part)
        if text is None:
            raise unusable(f"{name}[{label}]", part)
        labels.append(str(label))
        found.values.append(text)
    return found._replace(labels=labels)


def unusable(outcome: object, value: object) -> UnusableError:
    dimensions = getattr(value, "ndim", 0)
    kind = type(value).__name__ + (f" with {dimensions} dimensions" if dimensions else "")
    return UnusableError(
        f"the outcome `{outcome}` has the type {kind}; give a number, a boolean, a text, a vector, "
        "or a dict with `estimate` or `p`"
    )
