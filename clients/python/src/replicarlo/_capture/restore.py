"""Rebuilds the functions that the `replicarlo` package captured.

A copy of this file travels with each of them, so that workers need not have the package.
"""

from __future__ import annotations

import ast
import contextlib
import dis
import functools
import importlib
import os
import pickle
import sys
import types
from collections.abc import Iterator
from typing import Any

modules: dict[str, types.ModuleType] = {}


class Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        is_here = module == "replicarlo._capture.restore"
        return globals()[name] if is_here else super().find_class(module, name)


def load(path: str) -> Any:
    with open(path, "rb") as file:
        return Unpickler(file).load()


def library(name: str, *attributes: str) -> Any:
    return functools.reduce(getattr, attributes, importlib.import_module(name))


def own_module(name: str) -> types.ModuleType:
    """Stands for a module of the user's, and holds only what was captured of it."""
    if name not in modules:
        module = modules[name] = types.ModuleType(name)
        module.__path__ = []
        sys.modules.setdefault(name, module)
        parent, _, child = name.rpartition(".")
        if parent:
            vars(own_module(parent)).setdefault(child, module)
    return modules[name]


def set_attributes(target: object, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(target, name, value)


def compiled(source: str, path: str, free: tuple[str, ...]) -> types.CodeType:
    """The code of the `def` or `lambda` in `source`. Its defaults are not evaluated."""
    outer: Any = ast.parse(f"def outer({', '.join(free)}): pass")
    outer.body[0].body = ast.parse(source, path).body
    code: types.CodeType = compile(outer, path, "exec", dont_inherit=True)
    for _ in range(2):
        # Any other code among the constants belongs to a default, which comes first.
        code = [inner for inner in code.co_consts if isinstance(inner, types.CodeType)][-1]
    # A function with type parameters has one more scope around it.
    if code.co_name.startswith("<generic parameters"):
        code = [inner for inner in code.co_consts if isinstance(inner, types.CodeType)][-1]
    return code


def code_from_source(path: str, free: tuple[str, ...]) -> types.CodeType:
    with open(path, encoding="utf-8") as file:
        return compiled(file.read(), os.path.abspath(path), free)


def code_from_fields(version: str, fields: dict[str, Any]) -> types.CodeType:
    if version != sys.implementation.cache_tag:
        # It makes this worker decline the run, which others may still take.
        raise ImportError(
            f"`{fields['co_name']}` was captured without its source, so it needs {version}, and "
            f"this is {sys.implementation.cache_tag}"
        )
    return (lambda: None).__code__.replace(**fields)


def cell() -> Any:
    return types.CellType()


def function(code: types.CodeType, home: types.ModuleType, cells: dict[str, Any]) -> Any:
    closure = tuple(cells[name] for name in code.co_freevars)
    vars(home).setdefault("__builtins__", sys.modules["builtins"])
    return types.FunctionType(code, vars(home), None, None, closure)


def fill_function(function: Any, state: dict[str, Any]) -> None:
    """Comes after `function`, since what a function refers to may refer back to it."""
    function.__globals__.update(state["globals"])
    for name, value in state["closure"].items():
        function.__closure__[function.__code__.co_freevars.index(name)].cell_contents = value
    set_attributes(function, state["attributes"])
    # The user may have written `import scipy.stats` for `scipy.stats.norm`.
    for first, *rest in dotted_names(function.__code__):
        found = state["closure"].get(first, state["globals"].get(first))
        for name in rest:
            if not isinstance(found, types.ModuleType):
                break
            if name not in vars(found):
                with contextlib.suppress(ImportError):
                    importlib.import_module(f"{found.__name__}.{name}")
            found = vars(found).get(name)


def instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Those of `code`, then those of the functions inside it."""
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from instructions(inner)


def dotted_names(code: types.CodeType) -> list[list[str]]:
    """Each use of a variable from outside, with the attributes that are read from it in turn."""
    names: list[list[str]] = []
    current: list[str] = []
    for step in instructions(code):
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            current.append(step.argval)
        elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"):
            current = [step.argval]
            names.append(current)
        else:
            current = []
    return names


def new_class(meta: Any, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> type:
    def fill(namespace: dict[str, Any]) -> None:
        # One at a time, as an enumeration's namespace requires.
        for key, value in body.items():
            namespace[key] = value

    return types.new_class(name, bases, {"metaclass": meta}, fill)


def fill_class(cls: type, attributes: dict[str, Any]) -> None:
    set_attributes(cls, attributes)
    for name, value in attributes.items():
        if isinstance(value, functools.cached_property):
            value.__set_name__(cls, name)


def read_only(mapping: dict[Any, Any]) -> Any:
    return types.MappingProxyType(mapping)


def decorated(decorator: Any, options: dict[str, Any], function: Any) -> Any:
    return decorator(**options)(function)
