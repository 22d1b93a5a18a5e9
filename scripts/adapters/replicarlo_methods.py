"""With [methods], the model's function gives the data, and each method analyses a copy of them."""

from __future__ import annotations

import copy
import inspect
import json
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import numpy as np
from replicarlo_channel import give_up
from replicarlo_reader import Column, Reader, remark
from replicarlo_state import Settled
from replicarlo_streams import PCG64, Spawner, setting
from replicarlo_values import UnusableError


class Guards(Protocol):
    """What the runner does around a call of the user's code."""

    warned: dict[str, None]

    def seed_globals(self, state: int) -> None: ...
    def end_part(self, replicate: int) -> None: ...
    def method_failure(self, error: BaseException, before: Settled) -> str: ...


def listed(function: Callable[..., Any]) -> set[str]:
    """The names of a function's arguments after the first."""
    try:
        parameters = list(inspect.signature(function).parameters.values())[1:]
    except (TypeError, ValueError):
        return set()
    return {p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


class Method:
    """One entry of [methods], in one cell. Arguments are kept as JSON, so that each call gets
    lists and dicts of its own."""

    def __init__(
        self, name: str, function: Callable[..., Any], own: dict[str, str], cell: dict[str, str]
    ) -> None:
        self.name, self.function, self.listed = name, function, listed(function)
        texts = {**{key: text for key, text in cell.items() if key in self.listed}, **own}
        self.mutable = {key: text for key, text in texts.items() if text[0] in "[{"}
        self.arguments = {key: json.loads(text) for key, text in texts.items()}
        self.spawner = Spawner()
        self.rng = np.random.Generator(PCG64(self.spawner))  # type: ignore[arg-type]
        if "rng" in self.listed:
            self.arguments["rng"] = self.rng
        try:
            signature = inspect.signature(function)
        except (TypeError, ValueError):
            return
        try:
            signature.bind(None, **self.arguments)
        except TypeError as error:
            give_up(
                "experiment",
                f"the method `{name}` cannot be called: {error}; its first argument is the data, "
                "and the rest are `rng`, its keys under [methods] or parameters",
            )

    def __call__(self, data: Any, state: int, increment: int) -> Any:
        if "rng" in self.listed:
            self.spawner.state, self.spawner.spawned = state, 0
            self.rng.bit_generator.state = setting(state, increment)
        fresh = {key: json.loads(text) for key, text in self.mutable.items()}
        return self.function(data, **{**self.arguments, **fresh})


class Methods:
    """Computes a replicate's columns from the model's function and the methods."""

    def __init__(
        self, generate: Callable[..., Any], methods: list[Method], reader: Reader, guards: Guards
    ) -> None:
        self.generate, self.methods, self.reader, self.guards = generate, methods, reader, guards
        self.calls: Iterator[tuple[int, list[int]]] = iter(())

    def set_seeds(self, first: int, words: list[int]) -> None:
        """`words` has a state and an increment for each method of each call from `first` on."""
        width = 2 * len(self.methods)
        self.calls = enumerate(
            (words[at : at + width] for at in range(0, len(words), width)), first
        )

    def __call__(self, rng: Any, /, **parameters: Any) -> list[Column]:
        replicate, words = next(self.calls)
        data, guards = self.generate(rng, **parameters), self.guards
        guards.end_part(replicate)
        warned = guards.warned
        columns: list[Column] = []
        try:
            for method, state, increment in zip(self.methods, words[::2], words[1::2]):
                own, guards.warned = copied(data), {}
                guards.seed_globals(state)
                before = Settled()
                try:
                    columns += list(self.reader.method(method.name, method(own, state, increment)))
                except BaseException as error:
                    message = guards.method_failure(error, before)
                    columns.append(remark(method.name, "error", message))
                columns += [remark(method.name, "warning", text) for text in guards.warned]
                guards.end_part(replicate)
        finally:
            guards.warned = warned
        return columns


def copied(data: Any) -> Any:
    try:
        return copy.deepcopy(data)
    except TypeError as error:
        raise UnusableError(
            f"each method gets a copy of the data, and these cannot be copied ({error}); return "
            "arrays, lists or data frames"
        ) from None
