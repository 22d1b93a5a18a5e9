"""Tells the worker which packages and outside files the model has used."""

from __future__ import annotations

import contextlib
import functools
import importlib
import os
import sys
from collections.abc import Iterator
from typing import Any

from replicarlo_channel import line
from replicarlo_errors import ADAPTER

MOST_OPENED = 10_000
STANDARD = os.path.dirname(os.__file__)
# What installers and site settings import into every interpreter.
INCIDENTAL = ("__", "_distutils_hack", "_virtualenv", "sitecustomize", "apport_python_hook")


def versions() -> str:
    found = [f"Python {sys.version.split()[0]}"]
    standard = getattr(sys, "stdlib_module_names", ())
    for name, module in sorted(sys.modules.items()):
        if "." not in name and not name.startswith("_") and name not in standard:
            version = getattr(module, "__dict__", {}).get("__version__")
            if isinstance(version, str):
                found.append(f"{name} {version}")
    return ", ".join(found)


def is_installed(path: str) -> bool:
    return "/site-packages/" in path or "/dist-packages/" in path


def is_within(path: str, *folders: str) -> bool:
    return any(path == folder or path.startswith(folder + os.sep) for folder in folders)


@functools.cache
def installed_by_hand(folder: str) -> set[str]:
    """The modules in a folder of packages that came from a path or a URL, and not from an index."""
    names = set()
    with contextlib.suppress(OSError):
        for entry in os.listdir(folder):
            if os.path.exists(os.path.join(folder, entry, "direct_url.json")):
                with open(os.path.join(folder, entry, "RECORD"), encoding="utf-8") as record:
                    names |= {row.split("/")[0].split(".")[0] for row in record}
    return names


class Environment:
    def __init__(self) -> None:
        self.modules_seen: set[str] = set()
        self.module_count = 0
        self.folders = {""}
        self.code: list[str] = []
        # For each absolute path, whether it has only been read. What the model writes is no input.
        self.opened: dict[str, bool] = {}
        self.paths_seen = 0
        sys.addaudithook(self.audit)

    def audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" and event != "ctypes.dlopen":
            return
        path = arguments[0]
        if isinstance(path, (str, bytes, os.PathLike)) and len(self.opened) < MOST_OPENED:
            with contextlib.suppress(OSError):
                path = os.path.abspath(os.fsdecode(path))
                writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
                if not is_installed(path) and not is_within(path, STANDARD, ADAPTER):
                    self.opened[path] = self.opened.get(path, True) and not writes

    def news(self) -> Iterator[str]:
        """A line for each module and file that is new since the last call."""
        if not self.modules_seen:
            yield line("@uses", "Python", sys.version.split()[0])
        if len(sys.modules) != self.module_count:
            self.module_count = len(sys.modules)
            for name in sorted(sys.modules.keys() - self.modules_seen):
                self.modules_seen.add(name)
                if name.rpartition(".")[0] in self.folders and not name.startswith(INCIDENTAL):
                    yield from self.module_line(name)
        if len(self.opened) != self.paths_seen:
            new, self.paths_seen = list(self.opened.items())[self.paths_seen :], len(self.opened)
            for path, only_read in new:
                if only_read and not path.endswith(".pyc") and not is_within(path, *self.code):
                    yield line("@reads", path)

    def module_line(self, name: str) -> Iterator[str]:
        # Asking a lazy module for an attribute would import it.
        try:
            module = object.__getattribute__(sys.modules.get(name), "__dict__")
        except AttributeError:
            return
        path, version = module.get("__file__"), module.get("__version__")
        if not isinstance(path, str):
            # It is built in, or a folder without __init__.py, whose modules count one by one.
            self.folders.add(name)
            return
        version = version if isinstance(version, str) else ""
        is_package = os.path.basename(path).startswith("__init__.")
        place = os.path.abspath(os.path.dirname(path) if is_package else path)
        if is_within(place, ADAPTER) or (is_within(place, STANDARD) and not is_installed(place)):
            return
        self.code.append(place)
        # A version from an index names one code. People change their own without a new version.
        if is_installed(place) and name not in installed_by_hand(os.path.dirname(place)):
            if version:
                yield line("@uses", name, version)
                return
            # Compiled helpers differ between CPUs, and belong to a package that has a version.
            if place.endswith(".so") or name != module.get("__name__"):
                return
        yield line("@uses", name, version, place)


def load_for_inspection(names: list[str]) -> None:
    """Imports modules that stored results came from, so that their versions here are known."""
    for name in names:
        with contextlib.suppress(BaseException):
            importlib.import_module(name)
