"""Turns a call's arguments into an experiment's folder."""

from __future__ import annotations

import functools
import inspect
import os
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import _toml
from ._capture import SCRIPT, capture
from ._errors import ExperimentError

Function = Callable[..., Any]

# These may be given as arguments of their own, as well as in `model`.
MODEL_KEYS = ("batch", "file", "files", "kind", "reproducible", "timeout")


def write(folder: Path, function: Function | None, keys: dict[str, Any]) -> Path:
    """Gives the path of the experiment file."""
    keys = dict(keys)
    model = {**keys.pop("model", {}), **{key: keys.pop(key) for key in MODEL_KEYS if key in keys}}
    model = _toml.plain(model, "model")
    if isinstance(model.get("files"), str):
        model["files"] = [model["files"]]
    if hasattr(keys.get("cells"), "columns"):
        keys["cells"] = keys["cells"].to_dict("records")
    model = bring_files(folder, model)
    if function is not None:
        model = add_script(folder, function, model, keys)
    elif "data" in keys or "methods" in keys:
        model = {"kind": "formula", **model}
    elif not model:
        raise ExperimentError("give a function, an experiment's path, `data` or `model`")
    name = getattr(getattr(function, "func", function), "__name__", "")
    experiment = {"name": name if name.isidentifier() else "study", "model": model}
    for key, value in keys.items():
        experiment[key] = _toml.plain(value, key)
    # A grid of a built-in model may vary its data file.
    for key in ("cells", "grid"):
        if key in experiment and (function is None or isinstance(experiment[key], str)):
            experiment[key] = bring_files(folder, experiment[key])
    path = folder / "experiment.toml"
    path.write_text(_toml.document(experiment), encoding="utf-8")
    return path


def bring_files(folder: Path, value: Any, key: str = "") -> Any:
    """Copies what `value` names from the working directory, since paths are the experiment's."""
    if isinstance(value, dict):
        return {key: bring_files(folder, item, key) for key, item in value.items()}
    if isinstance(value, list):
        return [bring_files(folder, item, key) for item in value]
    exists = os.path.exists if key == "files" else os.path.isfile
    if not isinstance(value, str) or key == "kind" or not exists(value):
        return value
    if os.path.isabs(value) or ".." in Path(value).parts:
        return os.path.abspath(value)
    (folder / value).parent.mkdir(parents=True, exist_ok=True)
    if os.path.isdir(value):
        shutil.copytree(value, folder / value, dirs_exist_ok=True)
    else:
        shutil.copyfile(value, folder / value)
    return value


def add_script(
    folder: Path, function: Function, model: dict[str, Any], keys: dict[str, Any]
) -> dict[str, Any]:
    """Gives the [model] section, and leaves names in `keys` where there were functions."""
    parameters = keys.get("parameters", {})
    objects = {name: value for name, value in parameters.items() if not _toml.is_plain(value)}
    if objects:
        keys["parameters"] = {name: parameters[name] for name in parameters if name not in objects}
    functions: dict[str, Function] = {}
    unused = set(objects)

    def named(function: Function, otherwise: str) -> str:
        name = getattr(function, "__name__", "")
        name = name if name.isidentifier() else otherwise
        while name in functions:
            name += "_"
        # An array or a data frame must reach the function as it is, so it travels with it.
        taken = {key: objects[key] for key in accepted(function, list(objects))}
        unused.difference_update(taken)
        functions[name] = functools.partial(function, **taken) if taken else function
        return name

    def method(name: str, given: Any) -> Any:
        if isinstance(given, Mapping) and callable(given.get("function")):
            options = {key: value for key, value in given.items() if key != "function"}
            bound = {
                key: options.pop(key) for key in list(options) if not _toml.is_plain(given[key])
            }
            fit = functools.partial(given["function"], **bound) if bound else given["function"]
            return {"function": named(fit, "method"), **options}
        if not callable(given):
            raise ExperimentError(
                f"methods[{name!r}] is not a function; methods can be expressions only when the "
                "data are too, with `data` in place of the function"
            )
        return named(given, "method")

    simulate = named(function, "simulate")
    if "methods" in keys:
        methods = keys["methods"]
        if not isinstance(methods, Mapping):
            raise ExperimentError("give `methods` as a dict, such as {'ols': fit_ols}")
        keys["methods"] = {name: method(name, given) for name, given in methods.items()}
    if unused:
        raise ExperimentError(f"no function takes the parameter `{min(unused)}`; leave it out")
    captured = capture(functions)
    for name, content in captured.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    files = sorted({name.split("/")[0] for name in captured} - {SCRIPT})
    files += model.get("files", [])
    return {"kind": "python", "script": SCRIPT, "function": simulate, **model, "files": files}


def accepted(function: Function, names: list[str]) -> list[str]:
    """Those of `names` that `function` takes and has not been given already."""
    if not names:
        return []
    try:
        arguments = inspect.signature(function).parameters
    except ValueError:
        return []
    takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values())
    # The first argument is `rng` or the data, whatever it is called.
    given = [*list(arguments)[:1], *getattr(function, "keywords", {})]
    return [name for name in names if (takes_any or name in arguments) and name not in given]
