"""How one cell's replicates are computed and read, given its parameters and the study's keys."""

from __future__ import annotations

import functools
import inspect
import json
from collections.abc import Callable
from typing import Any

from replicarlo_batches import BatchReader
from replicarlo_channel import give_up
from replicarlo_methods import Guards, Method, Methods
from replicarlo_outcomes import flatten, split
from replicarlo_reader import Reader


class Cell:
    """`study` has `alpha`, the `size` of a batch or None, the `methods`, and as `spare` the
    parameters that [truth] names. Parameters are kept as JSON."""

    def __init__(
        self,
        script: dict[str, Any],
        name: str,
        study: dict[str, Any],
        parameters: dict[str, str],
        guards: Guards,
    ) -> None:
        size, alpha = study["size"], study["alpha"]
        self.is_batched = size is not None
        reader = BatchReader(alpha, size) if self.is_batched else Reader(alpha)
        if self.is_batched:
            parameters = {**parameters, "size": json.dumps(size)}
        methods = [
            Method(method, method_function(script, method, function), own, parameters)
            for method, function, own in study["methods"]
        ]
        spare = set(study["spare"]).union(*(method.listed for method in methods))
        self.parameters = accepted(script[name], name, parameters, spare)
        self.methods = Methods(script[name], methods, reader, guards)
        self.function: Callable[..., Any] = script[name]
        self.flatten: Callable[[Any], tuple[list[Any], list[Any]]] = split
        if methods:
            self.function = self.methods
        elif isinstance(reader, BatchReader):
            self.flatten = reader.flatten
        else:
            self.flatten = functools.partial(flatten, reader)


def method_function(script: dict[str, Any], method: str, name: str) -> Callable[..., Any]:
    function: Callable[..., Any] | None = script.get(name)
    if not callable(function):
        give_up(
            "experiment",
            f"the script has no function `{name}`, which [methods] names for `{method}`; define "
            f"`def {name}(data)`, or correct the name",
        )
    return function


def accepted(
    function: Callable[..., Any], name: str, parameters: dict[str, str], spare: set[str]
) -> dict[str, str]:
    """The parameters for the model's function: all but the `spare` ones that it does not take."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):
        return parameters
    own = inspect.signature(function).parameters
    if all(parameter.kind != parameter.VAR_KEYWORD for parameter in own.values()):
        parameters = {k: text for k, text in parameters.items() if k in own or k not in spare}
    try:
        signature.bind(None, **parameters)
    except TypeError as error:
        given = ", ".join(["rng", *parameters])
        give_up(
            "experiment",
            f"`{name}{signature}` cannot be called with ({given}): {error}; its first argument is "
            "the generator, and the rest are the keys of [parameters] and [grid]",
        )
    return parameters
