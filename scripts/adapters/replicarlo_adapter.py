"""Runs a user's Python function for a Replicarlo worker.

It speaks the script protocol on descriptors 3 and 4, which leaves standard output to the user.
Instead of a line per replicate it gets `replicates FIRST COUNT STATE INCREMENT SALT`, and steps
from one stream to the next itself.
"""

from __future__ import annotations

import faulthandler
import functools
import inspect
import json
import os
import random
import sys
import traceback
import types
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835
MASK = 2**128 - 1
MOST_TRACEBACKS = 300
MOST_WARNINGS = 100
LONGEST_TEXT = 16_000

requests = os.fdopen(3, encoding="utf-8", newline="\n")
replies = os.fdopen(4, "wb")
os.set_inheritable(3, False)
os.set_inheritable(4, False)


def send(lines: str) -> None:
    replies.write(f"{lines}\n".encode("utf-8", "backslashreplace"))
    replies.flush()


def escape(field: str) -> str:
    return field[:LONGEST_TEXT].replace("\\", "\\\\").replace("\t", "\\t").replace("\n", "\\n")


def line(*fields: str) -> str:
    return "\t".join(map(escape, fields))


def give_up(fault: str, reason: str) -> NoReturn:
    sys.stdout.flush()
    send(line("@fatal", fault, reason))
    os._exit(1)


# Python puts this folder first already, unless PYTHONSAFEPATH is set. `load` replaces it.
if os.path.dirname(__file__) not in sys.path:
    sys.path.insert(0, os.path.dirname(__file__))
try:
    import numpy as np
    from numpy.random.bit_generator import ISpawnableSeedSequence
    from replicarlo_outcomes import UnusableError, flatten
except ImportError as error:
    give_up(
        "worker",
        f"{sys.executable} cannot import NumPy ({error}); run `{sys.executable} -m pip install "
        "numpy`, or choose another Python with --python",
    )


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
        words, global_random, seed_numpy = start["state"], self.global_random, np.random.seed
        answers: list[str] = []
        arguments = {name: json.loads(text) for name, text in self.parameters.items()}
        mutable = [name for name, value in arguments.items() if isinstance(value, (list, dict))]
        for replicate in range(first, first + count):
            words["state"] = spawner.state = global_random.pending = state
            spawner.spawned = 0
            bits.state = start
            seed_numpy((state ^ salt) & 0xFFFFFFFF)
            try:
                columns, texts = flatten(function(rng, **arguments))
                if columns != self.columns:
                    answers.append(self.announce(columns))
                answer = "\t".join([f"@row\t{replicate}", *texts])
            except BaseException as error:
                answer = line("@error", str(replicate), *self.report(error))
            if self.warned:
                answers += self.take_warnings()
            answers.append(answer)
            for name in mutable:
                arguments[name] = json.loads(self.parameters[name])
            state = (state * times + plus) & MASK
        # Writing between replicates would cost a third of a small one.
        send("\n".join(answers))

    def announce(self, columns: list[Any]) -> str:
        # By now the function has made its own imports.
        ready = line("@ready", versions()) + "\n" if self.columns is None else ""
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
            return [str(error)]
        self.tracebacks += 1
        detail = describe(error) if self.tracebacks <= MOST_TRACEBACKS else ""
        return [summary(error), detail]

    def take_warnings(self) -> list[str]:
        lines = [line("@warning", text) for text in self.warned]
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
