"""Loads the user's script as a module, here and in the processes that it spawns."""

from __future__ import annotations

import importlib.machinery
import importlib.util
import os
import sys
import types
from typing import Any

from replicarlo_channel import give_up
from replicarlo_errors import ADAPTER, describe, give_up_if_missing


def load(script: str, name: str) -> dict[str, Any]:
    """Gives the script's globals, among which is the function `name`."""
    stem = os.path.splitext(script)[0]
    usable = stem not in sys.modules and "." not in stem
    module = types.ModuleType(stem if usable else "replicarlo_model")
    module.__file__ = os.path.abspath(script)
    sys.modules[module.__name__] = module
    os.environ["REPLICARLO_MODULE"] = module.__name__
    # A spawned process needs the adapter's folder, to unpickle `rng`.
    sys.path[:] = [os.getcwd(), *(path for path in sys.path if path != ADAPTER), ADAPTER]
    sys.argv = [script]
    try:
        with open(script, "rb") as source:
            code = compile(source.read(), module.__file__, "exec", dont_inherit=True)
        exec(code, vars(module))
    except BaseException as error:
        give_up_if_missing(error, loading=True)
        give_up("experiment", f"{script} cannot be loaded; correct it:\n{describe(error)}")
    if not callable(vars(module).get(name)):
        give_up(
            "experiment",
            f"{script} has no function `{name}`; define `def {name}(rng, ...)`, or name another "
            "with `function` under [model]",
        )
    return vars(module)


class ScriptFinder:
    """Lets a spawned process import the script, whatever its file is called."""

    @staticmethod
    def find_spec(name: str, *_: Any) -> importlib.machinery.ModuleSpec | None:
        if name != os.environ.get("REPLICARLO_MODULE"):
            return None
        path = os.path.join(ADAPTER, "model", os.environ["REPLICARLO_SCRIPT"])
        loader = importlib.machinery.SourceFileLoader(name, path)
        return importlib.util.spec_from_file_location(name, path, loader=loader)
