"""Recipes for the parts of functions and classes that `pickle` refuses, or would only name."""

from __future__ import annotations

import functools
import sys
import types
import typing
from typing import Any

from . import restore
from .code import fields_of
from .origin import is_library

CACHED_FUNCTION = type(functools.cache(len))


def recipe_of_wrapper(value: Any) -> Any:
    if isinstance(value, types.CodeType):
        return restore.code_from_fields, (sys.implementation.cache_tag, fields_of(value))
    if isinstance(value, types.CellType):
        return restore.cell, ()
    if isinstance(value, types.MappingProxyType):
        return restore.read_only, (dict(value),)
    if isinstance(value, (classmethod, staticmethod)):
        return type(value), (value.__func__,)
    if isinstance(value, property):
        return property, (value.fget, value.fset, value.fdel)
    if isinstance(value, functools.cached_property):
        return functools.cached_property, (value.func,)
    if isinstance(value, typing.TypeVar):
        return typing.TypeVar, (value.__name__,)
    if isinstance(value, CACHED_FUNCTION):
        if is_library(value.__module__):
            return NotImplemented
        return restore.decorated, (functools.lru_cache, value.cache_parameters(), value.__wrapped__)
    if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
        # Numba's own pickle holds a random id.
        options = {**value.targetoptions, "locals": value.locals}
        if not value._can_compile:
            options["signature_or_function"] = [each.args for each in value.nopython_signatures]
        return restore.decorated, (sys.modules["numba"].jit, options, value.py_func)
    return NotImplemented
