"""The lines that pass between the adapter and the worker, on descriptors 3 and 4."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from typing import NoReturn

REQUESTS, REPLIES = 3, 4
LONGEST_TEXT = 16_000


def keep_private() -> None:
    """Keeps the descriptors from the programs that the model starts."""
    os.set_inheritable(REQUESTS, False)
    os.set_inheritable(REPLIES, False)


def requests() -> Iterator[list[str]]:
    with os.fdopen(REQUESTS, encoding="utf-8", newline="\n") as lines:
        for request in lines:
            yield request.rstrip("\n").split("\t")


def encoded(lines: str) -> bytes:
    return f"{lines}\n".encode("utf-8", "backslashreplace")


def send(lines: str) -> None:
    send_bytes(encoded(lines))


def send_bytes(replies: bytes) -> None:
    unsent = memoryview(replies)
    while unsent:
        unsent = unsent[os.write(REPLIES, unsent) :]


def escape(field: str) -> str:
    return field[:LONGEST_TEXT].replace("\\", "\\\\").replace("\t", "\\t").replace("\n", "\\n")


def line(*fields: str) -> str:
    return "\t".join(map(escape, fields))


def give_up(fault: str, reason: str) -> NoReturn:
    if sys.__stdout__ and not sys.__stdout__.closed:
        sys.__stdout__.flush()
    send(line("@fatal", fault, reason))
    os._exit(1)
