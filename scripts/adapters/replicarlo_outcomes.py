"""Turns what a user's Python function returns into columns and the texts of their values."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from replicarlo_fits import is_fit
from replicarlo_reader import FIELDS, Column, Place, Reader, is_tidy
from replicarlo_values import WRITERS, labelled

UNLABELLED = {*WRITERS, tuple, list, np.ndarray}


def flatten(reader: Reader, result: Any) -> tuple[list[Any], list[str]]:
    """The columns, each an outcome and a field in turn, and the text of each value.

    The commonest shapes are read here, at a fraction of the reader's cost."""
    columns: list[Any] = []
    texts: list[str] = []
    outcomes: Iterable[tuple[Any, Any]] | None = None
    if type(result) is dict:
        outcomes = result.items()
    elif result is None or type(result) not in UNLABELLED:
        if result is None or isinstance(result, BaseException) or is_tidy(result) or is_fit(result):
            return split(reader.result(result))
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
        else:
            for place, field, text in reader.outcome(Place(str(name)), value):
                columns += place, field
                texts.append(text)
    return columns, texts


def split(found: Iterable[Column]) -> tuple[list[Any], list[Any]]:
    """Columns and values, as `flatten` gives them."""
    columns: list[Any] = []
    values = []
    for place, field, value in found:
        columns += place, field
        values.append(value)
    return columns, values


def column_words(columns: list[Any]) -> list[str]:
    """What follows `@fields`."""
    words: list[str] = []
    for place, field in zip(columns[::2], columns[1::2]):
        words += (*place, field) if isinstance(place, Place) else (str(place), "", "", field)
    return words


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
