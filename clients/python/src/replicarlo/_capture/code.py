"""A function's code: its source if that can be found and trusted, and otherwise its bytecode."""

from __future__ import annotations

import ast
import dis
import functools
import linecache
import textwrap
import types
import warnings
from collections.abc import Iterator
from typing import Any

from .restore import compiled, instructions

# The same source gives these or not, depending on what is compiled along with it.
INCIDENTAL = {"NOP", "PUSH_NULL", "PRECALL", "NOT_TAKEN"}
SIGNATURE = ("co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_varnames")
FIELDS = (
    *SIGNATURE,
    *("co_nlocals", "co_stacksize", "co_flags", "co_code", "co_consts", "co_names", "co_name"),
    *("co_freevars", "co_cellvars", "co_qualname", "co_exceptiontable"),
)


def source_of(code: types.CodeType) -> str | None:
    """A file may have been edited since, and a line may hold several lambdas, so a text counts
    only if it compiles to the same instructions."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for text in candidates(code):
            try:
                if meaning(compiled(text, "", code.co_freevars)) == meaning(code):
                    return text
            except SyntaxError:
                continue
    return None


def candidates(code: types.CodeType) -> Iterator[str]:
    lines = linecache.getlines(code.co_filename)
    text = "".join(lines)
    for node in definitions(text).get(code.co_firstlineno, []):
        if isinstance(node, ast.Lambda):
            yield f"({ast.get_source_segment(text, node)})\n"
        elif node.name == code.co_name:
            yield textwrap.dedent("".join(lines[node.lineno - 1 : node.end_lineno])).rstrip() + "\n"


@functools.lru_cache(maxsize=16)
def definitions(text: str) -> dict[int, list[Any]]:
    """By their first line, which is that of any decorator."""
    found: dict[int, list[Any]] = {}
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):
        return found
    for node in ast.walk(tree):
        if isinstance(node, (ast.FunctionDef, ast.Lambda)):
            first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
            found.setdefault(first, []).append(node)
    return found


def meaning(code: types.CodeType) -> list[object]:
    """What `code` does, whatever its place in a file."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    kept = [step for step in steps if step.opname not in INCIDENTAL]
    found: list[object] = [getattr(code, name) for name in SIGNATURE]
    for step in kept:
        value = step.argval
        if step.opcode in dis.hasjrel or step.opcode in dis.hasjabs:
            value = sum(other.offset < value for other in kept)
        elif isinstance(value, types.CodeType):
            value = meaning(value)
        elif isinstance(value, str) and "<locals>." in value:
            # Before Python 3.11, an inner function's qualified name is a constant.
            value = value.rpartition("<locals>.")[2]
        elif not isinstance(value, frozenset):
            # 1 and 1.0 are equal, but are not the same constant.
            value = repr(value)
        found.append((step.opname.replace("LOAD_METHOD", "LOAD_ATTR"), value))
    return found


def fields_of(code: types.CodeType) -> dict[str, Any]:
    """All but the file's name and the first line, which differ from one session to the next."""
    lines = "co_linetable" if hasattr(code, "co_linetable") else "co_lnotab"
    fields = {name: getattr(code, name) for name in (*FIELDS, lines) if hasattr(code, name)}
    return {**fields, "co_filename": f"<{code.co_name}>", "co_firstlineno": 1}


def imports(code: types.CodeType) -> Iterator[tuple[str, tuple[str, ...]]]:
    """The `import` statements inside `code`: a module as written, and the names taken from it."""
    before: list[Any] = [0, None]
    for step in instructions(code):
        if step.opname == "IMPORT_NAME":
            level, names = before
            yield "." * level + step.argval, names or ()
        before = [before[1], step.argval]


def words(code: types.CodeType) -> set[str]:
    """Every name and text in `code`."""
    return {step.argval for step in instructions(code) if isinstance(step.argval, str)}
