"""With `batch`, a value has an element or a row for each replicate, unless it never varies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from replicarlo_channel import encoded
from replicarlo_outcomes import split
from replicarlo_reader import FIELDS, Place, Reader, is_frame
from replicarlo_values import Elements, UnusableError, elements, level, quoted, scalar, unusable

DOUBLE = np.dtype("<f8")
NUMBERS, FLAGS = ["numbers"], ["flags"]


class BatchReader(Reader):
    """Each value that it finds is an array for the whole batch, or the text of a constant."""

    tuples_are_tests = True

    def __init__(self, alpha: float, size: int) -> None:
        super().__init__(alpha)
        self.size = size
        self.elements = self.batch_elements

    def flatten(self, result: Any) -> tuple[list[Any], list[Any]]:
        """The columns and their values. The reader would take a tenth of a small batch's time, so
        a dict of plain arrays, and of records of them, is read here."""
        if type(result) is not dict:
            return split(self.result(result))
        columns: list[Any] = []
        values = []
        for name, value in result.items():
            is_record = type(value) is dict and ("estimate" in value or "p" in value)
            for field, part in value.items() if is_record else [("estimate", value)]:
                found = self.plain(part, is_record)
                if found is None or field not in FIELDS:
                    return split(self.result(result))
                columns += name, field
                values.append(found)
        return columns, values

    def plain(self, value: Any, is_field: bool) -> Any:
        """What `batch_elements` finds in a value of the commonest types; None for any other."""
        if type(value) is np.ndarray and value.shape == (self.size,):
            if value.dtype == DOUBLE:
                return NUMBERS, value.tobytes()
            if value.dtype == bool and not is_field:
                return FLAGS, value.astype(DOUBLE).tobytes()
        return scalar(value) if type(value) in (float, int) else None

    def is_tidy(self, value: Any, at: Place) -> bool:
        return False

    def parts(self, value: Any) -> dict[Any, Any] | None:
        if is_frame(value):
            return dict(value.items())
        return None if hasattr(value, "iloc") else super().parts(value)

    def batch_elements(self, name: str, value: Any, is_field: bool = False) -> Elements:
        if (found := self.plain(value, is_field)) is not None:
            return Elements([found])
        if scalar(value) or level(value):
            return elements(name, value, is_field)
        if is_frame(value) or (is_field and isinstance(value, Mapping)):
            columns = [self.batch_elements(f"{name}[{k}]", v, is_field) for k, v in value.items()]
            return Elements([one.values[0] for one in columns], [str(k) for k in value], True)
        try:
            array = np.asanyarray(value)
        except ValueError:
            raise unusable(name, value) from None
        if array.ndim not in (1, 2):
            raise unusable(name, value)
        if len(array) != self.size:
            if is_field and array.ndim == 1:
                return elements(name, value, is_field)
            raise UnusableError(
                f"the outcome `{name}` has {len(array)} {'rows' if array.ndim == 2 else 'values'} "
                f"in a batch of {self.size}; give it one for each replicate, `size` in all"
            )
        if array.ndim == 1:
            return Elements([column(name, array, is_field)])
        labels = [str(position) for position in range(array.shape[1])]
        return Elements([column(name, part, is_field) for part in array.T], labels)


def column(name: str, array: Any, is_field: bool) -> tuple[list[str], bytes]:
    """The words that describe a value that varies, and its numbers."""
    words = FLAGS if array.dtype.kind == "b" and not is_field else NUMBERS
    if array.dtype.kind in "OU":
        parts = array.tolist()
        texts = dict.fromkeys(part for part in parts if isinstance(part, str))
        if texts and not is_field:
            codes = {text: code for code, text in enumerate(texts)}
            words = [f"texts {len(texts)}", *map(quoted, texts)]
            array = np.array([codes.get(part, np.nan) for part in parts])
        elif all(scalar(part) for part in parts):
            spelt = [scalar(part) for part in parts]
            words = FLAGS if {*spelt} <= {"true", "false", "NA"} and not is_field else words
            array = np.array([np.nan if s == "NA" else float(p) for s, p in zip(spelt, parts)])
    if array.dtype.kind not in "biuf":
        raise unusable(name, array[0])
    return words, np.ma.filled(array.astype(DOUBLE, copy=False), np.nan).tobytes()


def block(batch: int, values: list[Any]) -> bytes:
    """The reply that carries a whole batch."""
    words = [word for value in values for word in ([value] if type(value) is str else value[0])]
    numbers = b"".join(value[1] for value in values if type(value) is not str)
    head = "\t".join(["@block", str(batch), str(len(numbers)), *words])
    return encoded(head) + numbers
