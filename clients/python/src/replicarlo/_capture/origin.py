"""Tells the user's own code, which travels, from libraries, which workers import."""

from __future__ import annotations

import functools
import importlib.util
import os
import sys
import sysconfig
import types
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path


def is_library(name: str | None) -> bool:
    top = (name or "__main__").partition(".")[0]
    if top in (*sys.builtin_module_names, "replicarlo"):
        return True
    try:
        spec = None if top == "__main__" else importlib.util.find_spec(top)
    except ValueError:
        # It was made by hand, and not imported.
        return False
    if spec is None:
        return False
    place = next(iter(spec.submodule_search_locations or []), spec.origin)
    return place == "frozen" or (place is not None and is_installed(top, place))


@functools.cache
def is_installed(name: str, place: str) -> bool:
    path = Path(os.path.realpath(place))
    return (
        path.is_relative_to(os.path.realpath(sysconfig.get_path("stdlib")))
        or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
        # As `pip install --target` leaves it.
        or any(path.parent.glob(f"{name}-*.dist-info"))
        # Compiled code cannot travel, wherever it is.
        or any(file.name.endswith(tuple(EXTENSION_SUFFIXES)) for file in [path, *path.rglob("*")])
    )


class Addresses:
    """Finds the library's module and the attributes that lead to an object.

    That covers `scipy.stats.norm` and `random.gauss`, whose copies would hold the state of a global
    generator, and markers that are compared with `is`.
    """

    def __init__(self) -> None:
        self.names: dict[str, dict[int, str]] = {}

    def find(self, value: object) -> tuple[str, ...] | None:
        if isinstance(value, (type, types.FunctionType)):
            found: object = sys.modules.get(value.__module__)
            for part in value.__qualname__.split("."):
                found = getattr(found, part, None)
            if found is value and is_library(value.__module__):
                return (value.__module__, *value.__qualname__.split("."))
            return None
        # A method is found by its object. Some of NumPy's are of a type of their own.
        is_method = callable(value) and hasattr(type(value), "__self__")
        module = type(getattr(value, "__self__") if is_method else value).__module__  # noqa: B009
        if module not in self.names:
            is_searched = module != "builtins" and module in sys.modules and is_library(module)
            held = vars(sys.modules[module]) if is_searched else {}
            self.names[module] = {id(held[name]): name for name in sorted(held)}
        name = self.names[module].get(id(value))
        return (module, name) if name else None
