"""Runs a user's Python function for a Replicarlo worker.

It speaks the script protocol on descriptors 3 and 4, which leaves standard output to the user.
Instead of a line per replicate it gets `replicates FIRST COUNT STATE INCREMENT SALT`, and steps
from one stream to the next itself.
"""

from __future__ import annotations

import dataclasses
import faulthandler
import functools
import inspect
import json
import numbers
import os
import random
import sys
import traceback
import types
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NoReturn

FIELDS = ("estimate", "se", "df", "lower", "upper", "truth")
JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835
MASK = 2**128 - 1
MOST_TRACEBACKS = 300
MOST_WARNINGS = 100
LONGEST_TEXT = 16_000

requests = os.fdopen(3, encoding="utf-8", newline="\n")
replies = os.fdopen(4, "wb")
os.set_inheritable(3, False)
os.set_inheritable(4, False)


def send(text: str) -> None:
    replies.write(text.encode("utf-8", "backslashreplace"))
    replies.flush()


def escape(field: str) -> str:
    return field[:LONGEST_TEXT].replace("\\", "\\\\").replace("\t", "\\t").replace("\n", "\\n")


def join(*fields: str) -> str:
    return "\t".join(fields) + "\n"


def line(*fields: str) -> str:
    return join(*map(escape, fields))


def give_up(fault: str, reason: str) -> NoReturn:
    sys.stdout.flush()
    send(line("@fatal", fault, reason))
    os._exit(1)


try:
    import numpy as np
    from numpy.random.bit_generator import ISpawnableSeedSequence
except ImportError as error:
    give_up(
        "worker",
        f"{sys.executable} cannot import NumPy ({error}); run `{sys.executable} -m pip install "
        "numpy`, or choose another Python with --python",
    )


# From a return value to columns.


class UnusableError(Exception):
    """The function returned something that is not a set of outcomes."""


def flag(value: object) -> str:
    return "true" if value else "false"


# The commonest types, which need no further look.
WRITERS: dict[type, Callable[[Any], str]] = {
    float: float.hex,
    np.float64: float.hex,
    int: str,
    np.int64: str,
    bool: flag,
    np.bool_: flag,
    type(None): lambda _: "NA",
}


def scalar(value: Any) -> str | None:
    """The text of a number, a boolean or a missing value; None for anything else."""
    writer = WRITERS.get(type(value))
    if writer:
        return writer(value)
    if value is np.ma.masked or type(value).__name__ == "NAType":
        return "NA"
    if isinstance(value, numbers.Number) and not isinstance(value, np.timedelta64):
        is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
        return None if is_complex else float(value).hex()  # type: ignore[arg-type]
    if getattr(value, "ndim", None) == 0 and not isinstance(value, np.generic):
        return scalar(np.asanyarray(value)[()])
    return None


def labelled(value: Any) -> Iterable[tuple[Any, Any]] | None:
    """The named parts of a mapping, Series, named tuple, data class or one-row data frame."""
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return zip(value._fields, value)
    if dataclasses.is_dataclass(value):
        return [(field.name, getattr(value, field.name)) for field in dataclasses.fields(value)]
    if hasattr(value, "iloc") and value.ndim == 2 and len(value) == 1:
        return [(name, column.iloc[0]) for name, column in value.items()]
    if hasattr(value, "iloc") and value.ndim == 1 and type(value.index).__name__ != "RangeIndex":
        return list(value.items())
    return None


def elements(outcome: object, value: Any) -> Iterator[tuple[str, str]]:
    """Each number of a scalar or a vector, with the suffix that it adds to the outcome's name."""
    text = scalar(value)
    if text is not None:
        yield "", text
        return
    parts: Iterable[tuple[Any, Any]]
    if isinstance(value, (list, tuple, range)):
        parts = labelled(value) or enumerate(value)
    elif getattr(value, "ndim", None) == 1:
        parts = labelled(value) or enumerate(np.asanyarray(value).tolist())
    else:
        raise unusable(outcome, value)
    for label, part in parts:
        text = scalar(part)
        if text is None:
            raise unusable(f"{outcome}[{label}]", part)
        yield f"[{label}]", text


def unusable(outcome: object, value: object) -> UnusableError:
    dimensions = getattr(value, "ndim", 0)
    kind = type(value).__name__ + (f" with {dimensions} dimensions" if dimensions else "")
    return UnusableError(
        f"the outcome `{outcome}` has the type {kind}; give a number, a boolean, a vector, "
        "or a dict with `estimate`"
    )


def record(outcome: object, fields: Mapping[Any, Any]) -> Iterator[tuple[str, str, str]]:
    """The name, field and text of each number. A scalar field serves a whole vector estimate."""
    unknown = [field for field in fields if field not in FIELDS]
    if unknown or "estimate" not in fields:
        fault = f"has the field `{unknown[0]}`" if unknown else "has no `estimate`"
        raise UnusableError(
            f"the outcome `{outcome}` is a {type(fields).__name__} that {fault}; give `estimate` "
            f"with any of {', '.join(FIELDS[1:])}"
        )
    estimates = list(elements(outcome, fields["estimate"]))
    suffixes = [suffix for suffix, _ in estimates]
    for field, value in fields.items():
        if field == "df" and value is None:
            continue
        parts = list(elements(f"{outcome}.{field}", value))
        if len(parts) == 1:
            parts *= len(estimates)
        elif len(parts) != len(estimates):
            raise UnusableError(f"`{field}` and `estimate` of `{outcome}` differ in length")
        if sorted(suffix for suffix, _ in parts) != sorted(suffixes):
            parts = [(suffix, text) for suffix, (_, text) in zip(suffixes, parts)]
        for suffix, text in parts:
            yield f"{outcome}{suffix}", field, text


def flatten(result: Any) -> tuple[list[Any], list[str]]:
    """The columns, each an outcome's name and a field in turn, and the text of each number."""
    if result is None:
        raise UnusableError("the function returned None; return a number or a dict of outcomes")
    columns: list[Any] = []
    texts = []
    outcomes = result.items() if type(result) is dict else labelled(result)
    for name, value in [("value", result)] if outcomes is None else outcomes:
        writer = WRITERS.get(type(value))
        if writer:
            columns += name, "estimate"
            texts.append(writer(value))
        elif type(value) is dict and is_simple(value):
            for field, part in value.items():
                columns += name, field
                texts.append(WRITERS[type(part)](part))
        elif isinstance(value, Mapping):
            for outcome, field, text in record(name, value):
                columns += outcome, field
                texts.append(text)
        else:
            for suffix, text in elements(name, value):
                columns += f"{name}{suffix}", "estimate"
                texts.append(text)
    return columns, texts


def is_simple(fields: dict[Any, Any]) -> bool:
    for field, value in fields.items():
        if field not in FIELDS or value is None or type(value) not in WRITERS:
            return False
    return "estimate" in fields


# Running replicates.


class Spawner(ISpawnableSeedSequence):
    """Makes `rng.spawn` follow from the stream. After `jumped`, NumPy's own would be unseeded."""

    def __init__(self) -> None:
        self.state = 0
        self.spawned = 0

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.random.SeedSequence(self.state).generate_state(n_words, dtype)

    def spawn(self, n_children: int) -> Any:
        parent = np.random.SeedSequence(self.state, n_children_spawned=self.spawned)
        self.spawned += n_children
        return parent.spawn(n_children)


class GlobalRandom:
    """Seeds the `random` module when a replicate first uses it, as seeding takes microseconds."""

    def __init__(self) -> None:
        self.pending: int | None = None
        self.generator: random.Random = vars(random)["_inst"]
        for name, method in list(vars(random).items()):
            if getattr(method, "__self__", None) is self.generator:
                setattr(random, name, self.seeding(method))

    def seeding(self, method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def seeded(*arguments: Any, **keywords: Any) -> Any:
            if self.pending is not None:
                self.generator.seed(self.pending)
                self.pending = None
            return method(*arguments, **keywords)

        seeded.__module__, seeded.__qualname__ = "random", method.__name__
        return seeded


@functools.lru_cache(maxsize=1)
def jump(increment: int) -> tuple[int, int]:
    """The factor and the term that take one stream's state to the next's."""
    bits = np.random.PCG64()

    def jumped(state: int) -> int:
        bits.state = setting(state, increment)
        return bits.advance(JUMP).state["state"]["state"]

    return jumped(1) - jumped(0), jumped(0)


def setting(state: int, increment: int) -> Any:
    words = {"state": state, "inc": increment}
    return {"bit_generator": "PCG64", "state": words, "has_uint32": 0, "uinteger": 0}


class Runner:
    def __init__(self, script: str, name: str) -> None:
        self.global_random = GlobalRandom()
        self.function = load(script, name)
        self.name = name
        self.process = os.getpid()
        self.spawner = Spawner()
        self.rng = np.random.Generator(np.random.PCG64(self.spawner))  # type: ignore[arg-type]
        self.parameters: dict[str, str] = {}
        self.columns: list[Any] | None = None
        self.warned: dict[str, None] = {}
        self.tracebacks = 0
        warnings.showwarning = self.note_warning

    def note_warning(
        self, message: Warning | str, category: type[Warning], *_: Any, **__: Any
    ) -> None:
        if len(self.warned) < MOST_WARNINGS:
            self.warned[f"{category.__name__}: {message}"] = None

    def set_cell(self, fields: list[str]) -> None:
        self.parameters = dict(zip(fields[::2], fields[1::2]))
        try:
            signature = inspect.signature(self.function, follow_wrapped=False)
        except (TypeError, ValueError):
            return
        try:
            signature.bind(None, **self.parameters)
        except TypeError as error:
            given = ", ".join(["rng", *self.parameters])
            give_up(
                "experiment",
                f"`{self.name}{signature}` cannot be called with ({given}): {error}; its first "
                "argument is the generator, and the rest are the keys of [parameters] and [grid]",
            )

    def run(self, first: int, count: int, state: int, increment: int, salt: int) -> None:
        rng, spawner, function = self.rng, self.spawner, self.function
        bits, start = rng.bit_generator, setting(state, increment)
        times, plus = jump(increment)
        seed_numpy = np.random.seed
        answers: list[str | tuple[str, int, list[str]]] = []
        arguments = {name: json.loads(text) for name, text in self.parameters.items()}
        mutable = [name for name, value in arguments.items() if isinstance(value, (list, dict))]
        for replicate in range(first, first + count):
            start["state"]["state"] = spawner.state = self.global_random.pending = state
            spawner.spawned = 0
            bits.state = start
            seed_numpy((state ^ salt) & 0xFFFFFFFF)
            try:
                columns, texts = flatten(function(rng, **arguments))
                if columns != self.columns:
                    answers.append(self.announce(columns))
                answer = "@row", replicate, texts
            except BaseException as error:
                answer = "@error", replicate, self.report(error)
            if self.warned:
                answers.append(self.take_warnings())
            answers.append(answer)
            for name in mutable:
                arguments[name] = json.loads(self.parameters[name])
            state = (state * times + plus) & MASK
        # Writing between replicates would cost a third of a small one.
        send("".join(a if isinstance(a, str) else join(a[0], str(a[1]), *a[2]) for a in answers))

    def announce(self, columns: list[Any]) -> str:
        # By now the function has made its own imports.
        ready = line("@ready", versions()) if self.columns is None else ""
        names = [f"{name}.{field}" for name, field in zip(columns[::2], columns[1::2])]
        self.columns = columns
        return ready + line("@columns", *names)

    def report(self, error: BaseException) -> list[str]:
        if os.getpid() != self.process:
            # A forked child must not answer for its parent.
            os._exit(
                error.code if isinstance(error, SystemExit) and isinstance(error.code, int) else 1
            )
        if isinstance(error, ModuleNotFoundError):
            give_up_on_import(error)
        if isinstance(error, UnusableError):
            return [escape(str(error))]
        self.tracebacks += 1
        detail = describe(error) if self.tracebacks <= MOST_TRACEBACKS else ""
        return [escape(summary(error)), escape(detail)]

    def take_warnings(self) -> str:
        lines = "".join(line("@warning", text) for text in self.warned)
        self.warned.clear()
        count_every_warning()
        return lines


def count_every_warning() -> None:
    """Leaves the user's filters first, and makes Python forget which warnings it has shown."""
    warnings.simplefilter("always", append=True)
    vars(warnings).get("onceregistry", {}).clear()


def summary(error: BaseException) -> str:
    try:
        text = str(error)
    except Exception:
        text = ""
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def describe(error: BaseException) -> str:
    """The end of the traceback, without this file's frames."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals is globals():
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames))[-LONGEST_TEXT // 2 :]


def give_up_on_import(error: ImportError) -> NoReturn:
    give_up(
        "worker",
        f"{summary(error)}; install it for {sys.executable}, choose another Python with --python, "
        f"or list a module of your own under `files`\n{describe(error)}",
    )


def versions() -> str:
    found = [f"Python {sys.version.split()[0]}"]
    standard = getattr(sys, "stdlib_module_names", ())
    for name, module in sorted(sys.modules.items()):
        if "." not in name and not name.startswith("_") and name not in standard:
            version = getattr(module, "__dict__", {}).get("__version__")
            if isinstance(version, str):
                found.append(f"{name} {version}")
    return ", ".join(found)


def load(script: str, name: str) -> Callable[..., Any]:
    stem = os.path.splitext(script)[0]
    module = types.ModuleType(stem if stem not in sys.modules else "replicarlo_model")
    module.__file__ = os.path.abspath(script)
    sys.modules[module.__name__] = module
    sys.path[0], sys.argv = os.getcwd(), [script]
    try:
        with open(script, "rb") as source:
            code = compile(source.read(), module.__file__, "exec", dont_inherit=True)
        exec(code, vars(module))
    except ImportError as error:
        give_up_on_import(error)
    except BaseException as error:
        give_up("experiment", f"{script} cannot be loaded; correct it:\n{describe(error)}")
    function: Callable[..., Any] | None = vars(module).get(name)
    if not callable(function):
        give_up(
            "experiment",
            f"{script} has no function `{name}`; define `def {name}(rng, ...)`, or name another "
            "with `function` under [model]",
        )
    return function


def main() -> None:
    faulthandler.enable()
    # Python shows these for a program's own code, which the script would be if run alone.
    stem = os.path.splitext(os.environ["REPLICARLO_SCRIPT"])[0]
    if stem.isidentifier():
        warnings.filterwarnings("always", category=DeprecationWarning, module=stem + "$")
    count_every_warning()
    runner = Runner(os.environ["REPLICARLO_SCRIPT"], os.environ["REPLICARLO_FUNCTION"])
    count_every_warning()
    send(line("@ready", versions()))
    for request in requests:
        word, *fields = request.rstrip("\n").split("\t")
        if word == "cell":
            runner.set_cell(fields)
        elif word == "replicates":
            runner.run(*map(int, fields))


if __name__ == "__main__":
    main()
