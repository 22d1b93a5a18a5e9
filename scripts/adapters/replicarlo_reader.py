"""Files each part of a result under its outcome: records, vectors, tables and methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from replicarlo_errors import summary
from replicarlo_fits import fields_of_fit, fields_of_test, is_fit, is_test
from replicarlo_values import Elements, UnusableError, elements, labelled, quoted

FIELDS = ("estimate", "se", "df", "lower", "upper", "truth", "p", "statistic")
ALIASES = {
    "std.error": "se",
    "p.value": "p",
    "pvalue": "p",
    "conf.low": "lower",
    "conf.high": "upper",
}


def joined(*words: str) -> str:
    return "_".join(word for word in words if word)


def term_name(term: str) -> str:
    return "intercept" if term == "(Intercept)" else term


class Place(NamedTuple):
    """Where a value is filed: under the outcome `name`, which may declare a method and a term."""

    name: str
    method: str = ""
    term: str = ""

    def of_term(self, term: str) -> Place:
        term = term_name(term)
        return Place(joined(self.name, term), self.method or self.name, joined(self.term, term))

    def of_elements(self, found: Elements) -> list[Place]:
        if found.labels is None:
            return [self]
        if self.method and not self.term:
            return [self.of_term(label) for label in found.labels]
        return [
            Place(f"{self.name}[{label}]", self.method, self.term and f"{self.term}[{label}]")
            for label in found.labels
        ]


Column = tuple[Place, str, Any]


def remark(method: str, field: str, text: str) -> Column:
    """What `method` failed with or warned of."""
    return Place("", method), field, quoted(text)


def is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and value.ndim == 2


def is_tidy(value: Any, in_method: bool = False) -> bool:
    """Whether it is a data frame whose rows are named by a `method` or a `term` column. Outside a
    method, a column of numbers under such a name is an outcome if there is only one row."""
    keys = [value[key] for key in ("method", "term") if is_frame(value) and key in value.columns]
    return any(in_method or len(key) != 1 or key.dtype.kind not in "biuf" for key in keys)


def is_record(fields: Mapping[Any, Any]) -> bool:
    return any(ALIASES.get(field, field) in ("estimate", "p") for field in fields)


class Reader:
    """Reads results whose values are those of one replicate."""

    elements: Callable[..., Elements] = staticmethod(elements)
    # SciPy's older results are named tuples, which are vectors unless a method returns them.
    tuples_are_tests = False

    def __init__(self, alpha: float) -> None:
        self.alpha = alpha

    def is_tidy(self, value: Any, at: Place) -> bool:
        return is_tidy(value, bool(at.method))

    def parts(self, value: Any) -> dict[Any, Any] | None:
        """The named parts of a result; None if it is one outcome."""
        named = labelled(value)
        return None if named is None else dict(named)

    def result(self, result: Any) -> Iterator[Column]:
        if result is None:
            raise UnusableError("the function returned None; return a number or a dict of outcomes")
        if isinstance(result, BaseException):
            raise UnusableError(summary(result))
        if self.is_tidy(result, Place("")) or is_fit(result):
            yield from self.outcome(Place(""), result)
            return
        parts = None if is_test(result) else self.parts(result)
        for name, value in ({"value": result} if parts is None else parts).items():
            yield from self.outcome(Place(str(name)), value)

    def method(self, method: str, value: Any) -> Iterator[Column]:
        at = Place(method, method)
        if value is None:
            raise UnusableError("the method returned None; return a number, a dict or a fit")
        is_whole = self.is_tidy(value, at) or is_test(value) or is_fit(value)
        parts = None if is_whole else self.parts(value)
        if parts is None:
            yield from self.outcome(at, value)
        elif is_record(parts):
            yield from self.record(at, parts)
        else:
            for term, part in parts.items():
                yield from self.outcome(at.of_term(str(term)), part)

    def outcome(self, at: Place, value: Any) -> Iterator[Column]:
        if isinstance(value, BaseException):
            yield remark(at.method or at.name, "error", summary(value))
        elif self.is_tidy(value, at):
            yield from self.tidy(at, value)
        elif is_fit(value):
            yield from self.record(at, fields_of_fit(value), of_terms=True)
        elif is_test(value) and (
            at.method or self.tuples_are_tests or not isinstance(value, tuple)
        ):
            yield from self.record(at, fields_of_test(value, self.alpha))
        elif isinstance(value, Mapping):
            yield from self.record(at, value)
        else:
            found = self.elements(at.name, value)
            for place, part in zip(at.of_elements(found), found.values):
                yield place, "estimate", part

    def record(
        self, at: Place, fields: Mapping[Any, Any], of_terms: bool = False
    ) -> Iterator[Column]:
        field, lead = self.leading(at.name, fields)
        terms = [at.of_term(label) for label in lead.labels or []] if of_terms else None
        return self.fields(terms or at.of_elements(lead), at.name, fields, field, lead)

    def tidy(self, at: Place, table: Any) -> Iterator[Column]:
        def key(column: str) -> list[str]:
            if column not in table.columns:
                return [""] * len(table)
            if table[column].isna().any():
                raise UnusableError(f"the DataFrame's `{column}` has missing values; fill them in")
            return [str(word) for word in table[column]]

        places = [
            at.of_term(joined(method, term))
            if at.name
            else Place(joined(method, term), method, term)
            for method, term in zip(key("method"), map(term_name, key("term")))
        ]
        fields = {k: column.tolist() for k, column in table.items() if k not in ("method", "term")}
        name = at.name or (places[0].name if places else "")
        return self.fields(places, name, fields, *self.leading(name, fields))

    def leading(self, name: str, fields: Mapping[Any, Any]) -> tuple[str, Elements]:
        """`estimate` or else `p`, with its elements, which the other fields follow."""
        given = {ALIASES.get(field, field): value for field, value in fields.items()}
        unknown = [field for field in given if field not in FIELDS]
        if unknown or not is_record(given):
            fault = f"has the field `{unknown[0]}`" if unknown else "has no `estimate`"
            others = ", ".join(field for field in FIELDS if field not in ("estimate", "p"))
            raise UnusableError(
                f"the outcome `{name}` is a {type(fields).__name__} that {fault}; give `estimate` "
                f"or `p`, with any of {others}"
            )
        field = "estimate" if "estimate" in given else "p"
        return field, self.elements(name, given[field], is_field=isinstance(given[field], Mapping))

    def fields(
        self, places: list[Place], name: str, fields: Mapping[Any, Any], first: str, lead: Elements
    ) -> Iterator[Column]:
        for given, value in fields.items():
            field = ALIASES.get(given, given)
            if field == "df" and value is None:
                continue
            found = self.elements(f"{name}.{field}", value, is_field=True)
            positions = matched(name, field, found, first, lead)
            # Outcomes are ordered as first given, which may be by this field.
            for position, place in sorted(zip(positions, places), key=lambda pair: pair[0]):
                yield place, field, found.values[position]


def matched(name: str, field: str, found: Elements, first: str, lead: Elements) -> list[int]:
    """For each of the leading field's elements, the position of its own in another field: by name,
    by position, or the one that serves all. Names must not contradict the positions."""
    count, ours, theirs = len(lead.values), lead.labels or [], found.labels or []
    is_aligned = len(found.values) == count
    both_named = found.named and lead.named
    if ours and (both_named or sorted(ours) == sorted(theirs)):
        places = {label: position for position, label in enumerate(theirs)}
        shared = {at: places[label] for at, label in enumerate(ours) if label in places}
        if len(shared) == count:
            return list(shared.values())
        if shared and not (is_aligned and all(at == own for at, own in shared.items())):
            raise UnusableError(
                f"`{field}` of `{name}` has the names ({', '.join(theirs)}), but `{first}` has "
                f"({', '.join(ours)}); give them the same names"
            )
    if is_aligned:
        return list(range(count))
    if len(found.values) == 1:
        return [0] * count
    raise UnusableError(f"`{field}` and `{first}` of `{name}` differ in length")
