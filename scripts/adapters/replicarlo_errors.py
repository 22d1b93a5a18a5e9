"""What an exception means: where it came from, and whether this machine is to blame."""

from __future__ import annotations

import errno
import os
import sys
import traceback
from collections.abc import Iterator

from replicarlo_channel import LONGEST_TEXT, give_up

ADAPTER = os.path.dirname(os.path.abspath(__file__))
EXHAUSTED = {errno.ENOMEM, errno.EMFILE, errno.ENFILE, errno.EAGAIN, errno.ENOSPC}


def summary(error: BaseException) -> str:
    try:
        text = str(error)
    except Exception:
        text = ""
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def describe(error: BaseException) -> str:
    """The end of the traceback, without the adapter's frames."""
    frames = error.__traceback__
    while frames and os.path.dirname(frames.tb_frame.f_code.co_filename) == ADAPTER:
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames))
    return text[-LONGEST_TEXT // 2 :] + advice_on_files(error)


def advice_on_files(error: BaseException) -> str:
    if not isinstance(error, FileNotFoundError):
        return ""
    # NumPy gives no `filename`.
    path = str(error.filename or str(error).removesuffix(" not found."))
    path = path.removeprefix(os.getcwd() + os.sep)
    if os.path.isabs(path):
        return ""
    return (
        f"There is no `{path}` where the model runs, in a folder of its own. If the model reads "
        f'it, add files = ["{path}"] under [model]'
    )


def causes(error: BaseException, implicit: bool) -> Iterator[BaseException]:
    """The error and those that it was raised from, or also, if `implicit`, while handling."""
    seen: list[BaseException] = []
    cause: BaseException | None = error
    while cause is not None and not any(cause is earlier for earlier in seen):
        yield cause
        seen.append(cause)
        cause = cause.__cause__ or (cause.__context__ if implicit else None)


def is_exhaustion(error: BaseException) -> bool:
    """Whether the interpreter has run out of something, which a fresh one may have enough of."""
    return any(
        isinstance(cause, MemoryError)
        or (isinstance(cause, OSError) and cause.errno in EXHAUSTED)
        or (isinstance(cause, RuntimeError) and "can't start new thread" in summary(cause))
        for cause in causes(error, implicit=True)
    )


def give_up_if_missing(error: BaseException, loading: bool = False) -> None:
    """Declines the run if the error comes of a package that this machine lacks."""
    # A replicate may do without a package, and then fail for a reason of its own.
    implicit = loading or isinstance(error, (ImportError, SystemExit))
    lack = ImportError if loading else ModuleNotFoundError
    for cause in causes(error, implicit):
        if isinstance(cause, lack):
            give_up(
                "worker",
                f"{summary(cause)}; install it for {sys.executable}, choose another Python with "
                f"--python, or list a module of your own under `files`\n{describe(error)}",
            )
