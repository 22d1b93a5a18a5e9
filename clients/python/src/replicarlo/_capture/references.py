"""What a function refers to."""

from __future__ import annotations

import contextlib
import importlib.util
import re
import sys
import types
from collections.abc import Iterator
from typing import Any

from . import restore
from .code import imports, words
from .origin import is_library


def global_names(function: types.FunctionType) -> set[str]:
    namespace, steps = function.__globals__, list(restore.instructions(function.__code__))
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    # statsmodels looks up the functions of a formula such as "y ~ np.log(x)" in its caller.
    for formula in (text for text in words(function.__code__) if "~" in text):
        names.update(re.findall(r"(?<![\w.])(\w+)[\w.]*\(", formula))
    if any(module.startswith(".") for module, _ in imports(function.__code__)):
        names.add("__package__")
    return names & namespace.keys()


def contents(cells: dict[str, Any]) -> Iterator[tuple[str, object]]:
    for name, cell in cells.items():
        # A variable of the enclosing function may have no value yet.
        with contextlib.suppress(ValueError):
            yield name, cell.cell_contents


def own_imports(function: types.FunctionType) -> Iterator[types.ModuleType]:
    """The user's modules that `function` imports when it runs."""
    for written, names in imports(function.__code__):
        try:
            name = importlib.util.resolve_name(written, function.__globals__.get("__package__"))
            top = name.partition(".")[0]
            # A library is not imported here, since that can take seconds.
            if is_library(top):
                continue
            __import__(name, fromlist=names)
        except ImportError:
            continue
        yield sys.modules[top]
        yield sys.modules[name]
