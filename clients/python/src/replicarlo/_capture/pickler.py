"""A pickler that takes the user's functions and classes along, and whose output is repeatable."""

from __future__ import annotations

import enum
import io
import pickle
import re
import sys
import types
from dataclasses import dataclass
from typing import Any

from .._errors import CaptureError
from . import restore
from .code import source_of, words
from .origin import Addresses, is_library
from .references import contents, global_names, own_imports
from .wrappers import recipe_of_wrapper

# What `__reduce__` returns: a function, its arguments, and perhaps a state and what sets it.
Recipe = tuple[Any, ...]

PROTOCOL = 4
# Python makes these for a class, and the last differs when the class moves within its file.
MADE_BY_PYTHON = {"__dict__", "__weakref__", "_abc_impl", "__annotate_func__", "__firstlineno__"}


@dataclass
class Named:
    """A value, with the name to give it if it cannot be captured."""

    name: str
    value: object


@dataclass
class Part:
    """What a function may use of one of the user's modules."""

    module: types.ModuleType
    names: set[str]


def named(values: dict[str, Any]) -> dict[str, Named]:
    return {name: Named(name, value) for name, value in values.items()}


def with_state(make: Any, arguments: tuple[Any, ...], fill: Any, state: object) -> Recipe:
    return make, arguments, state, None, None, fill


# Only the pickler written in Python lets sets and the memo be overridden.
class Pickler(pickle._Pickler):
    def __init__(self) -> None:
        self.output = io.BytesIO()
        super().__init__(self.output, PROTOCOL)
        self.sources: dict[str, str] = {}
        self.trail: list[str] = []
        self.addresses = Addresses()
        self.namespaces: dict[int, str] = {}
        self.parts: dict[tuple[str, frozenset[str]], Part] = {}

    def dumps(self, value: object) -> bytes:
        try:
            self.dump(value)
        except Exception as error:
            user = " -> ".join(self.trail[:-1])
            raise CaptureError(
                f"cannot capture `{self.trail[-1]}`{user and f', which {user} uses'}: {error}; "
                "make it inside the function, or keep only the data that you need from it"
            ) from None
        return self.output.getvalue()

    def memoize(self, value: object) -> None:
        # Whether two equal values of these types are one object is an accident of the session.
        if type(value) not in (str, bytes, tuple, frozenset):
            super().memoize(value)  # type: ignore[misc]

    def save(self, value: Any, save_persistent_id: bool = True) -> None:
        if type(value) is Named:
            self.trail.append(value.name)
            self.save(value.value)
            self.trail.pop()
        else:
            super().save(value, save_persistent_id)  # type: ignore[misc]

    def reducer_override(self, value: Any) -> Any:
        if type(value) in (str, bytes, int, float, bool, tuple, list, dict, type(None)):
            return NotImplemented
        if isinstance(value, (set, frozenset)) and not hasattr(value, "__dict__"):
            return type(value), (sorted(value, key=rank),)
        if isinstance(value, Part):
            return self.module(value.module, value.names)
        if isinstance(value, types.ModuleType):
            return self.module(value, None)
        if isinstance(value, type) and value.__module__ == "builtins":
            return NotImplemented
        if place := self.addresses.find(value):
            # `pickle` writes a function or a class as its address by itself.
            is_global = isinstance(value, (type, types.FunctionType))
            return NotImplemented if is_global else (restore.library, place)
        if isinstance(value, types.FunctionType):
            return self.function(value)
        if isinstance(value, type) and not is_library(value.__module__):
            return self.cls(value)
        return recipe_of_wrapper(value)

    def home(self, namespace: dict[str, Any]) -> str:
        """The name of the module that stands for `namespace`, which `exec` may have made."""
        if id(namespace) not in self.namespaces:
            name = namespace.get("__name__", "__main__").replace("__main__", "replicarlo_main")
            while name in self.namespaces.values():
                name += "_"
            self.namespaces[id(namespace)] = name
        return self.namespaces[id(namespace)]

    def part(self, value: object, names: set[str]) -> object:
        if not isinstance(value, types.ModuleType) or not names.isdisjoint(["getattr", "vars"]):
            return value
        return self.parts.setdefault((value.__name__, frozenset(names)), Part(value, names))

    def module(self, module: types.ModuleType, names: set[str] | None) -> Recipe:
        if is_library(module.__name__):
            return restore.library, (module.__name__,)
        used = {
            name: value if names is None else self.part(value, names)
            for name, value in sorted(vars(module).items(), key=lambda entry: entry[0])
            if (not name.startswith("__") if names is None else name in names)
        }
        home = self.home(vars(module))
        return with_state(restore.own_module, (home,), restore.set_attributes, named(used))

    def function(self, function: types.FunctionType) -> Recipe:
        code, namespace = function.__code__, function.__globals__
        module = sys.modules.get(namespace.get("__name__", ""))
        in_library = module and vars(module) is namespace and is_library(module.__name__)
        home = module if in_library else Made(restore.own_module, self.home(namespace))
        cells = dict(zip(code.co_freevars, function.__closure__ or ()))
        dotted, names = restore.dotted_names(code), words(code)
        # A module that is passed on may be used in any way.
        whole = {first for first, *rest in dotted if not rest}

        def needed(values: dict[str, Any]) -> dict[str, Named]:
            return named({k: v if k in whole else self.part(v, names) for k, v in values.items()})

        used = [] if in_library else sorted(global_names(function) - {"__name__", "__builtins__"})
        attributes = ("__name__", "__qualname__", "__defaults__", "__kwdefaults__")
        state = {
            "globals": needed({name: namespace[name] for name in used}),
            "closure": needed(dict(contents(cells))),
            "imports": [self.part(module, names) for module in own_imports(function)],
            "attributes": {
                **{
                    name: Named(f"{function.__name__}.{name}", getattr(function, name))
                    for name in attributes
                },
                **named(vars(function)),
            },
        }
        return with_state(
            restore.function, (self.code(code), home, cells), restore.fill_function, state
        )

    def code(self, code: types.CodeType) -> object:
        source = source_of(code)
        if source is None:
            return code
        stem = "captured/" + code.co_name.strip("<>")
        path, count = f"{stem}.py", 1
        while self.sources.setdefault(path, source) != source:
            count += 1
            path = f"{stem}-{count}.py"
        return Made(restore.code_from_source, path, code.co_freevars)

    def cls(self, cls: type) -> Recipe:
        body = {"__module__": cls.__module__, "__qualname__": cls.__qualname__}
        attributes = {
            name: value
            for name, value in vars(cls).items()
            if name not in MADE_BY_PYTHON and not isinstance(value, types.MemberDescriptorType)
        }
        if issubclass(cls, enum.Enum):
            body.update({name: member.value for name, member in cls.__members__.items()})
            kinds = (types.FunctionType, property, classmethod, staticmethod)
            attributes = {
                name: value
                for name, value in attributes.items()
                if isinstance(value, kinds) and not re.fullmatch("__new__|_[^_].*_", name)
            }
        elif "__slots__" in attributes:
            body["__slots__"] = attributes.pop("__slots__")
        bases = vars(cls).get("__orig_bases__", ())
        bases = bases if bases and all(map(is_class_or_alias, bases)) else cls.__bases__
        arguments = (type(cls), cls.__name__, bases, body)
        return with_state(restore.new_class, arguments, restore.fill_class, named(attributes))


class Made:
    """Stands for what `function(*arguments)` will give in the worker."""

    def __init__(self, function: Any, *arguments: object) -> None:
        self.recipe = function, arguments

    def __reduce__(self) -> Recipe:
        return self.recipe


def rank(member: object) -> bytes:
    """Orders a set, whose own order depends on the process."""
    is_simple = type(member) in (str, int, float)
    return repr(member).encode() if is_simple else Pickler().dumps(Named("a set's member", member))


def is_class_or_alias(base: object) -> bool:
    """`Generic[T]` must be named as a base in that form, but `NamedTuple` must not."""
    return isinstance(base, type) or hasattr(base, "__origin__")
