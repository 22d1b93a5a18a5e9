"""Progress: a bar in a notebook or on a terminal, and a line now and then elsewhere."""

from __future__ import annotations

import html
import shutil
import sys
import time
from typing import Any

from ._program import Event

BAR_WIDTH = 20
LOG_SECONDS = 10


class Progress:
    def __init__(self, wanted: bool | None) -> None:
        """With `None`, a short run shows nothing unless somebody is watching."""
        ipython: Any = sys.modules.get("IPython")
        self.in_notebook = hasattr(ipython and ipython.get_ipython(), "kernel")
        self.on_terminal = not self.in_notebook and bool(sys.stderr and sys.stderr.isatty())
        self.silent = wanted is False
        self.next_log = time.monotonic() + (0 if wanted else LOG_SECONDS)
        self.display: Any = None

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self.on_terminal and not self.silent:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def show(self, event: Event) -> None:
        if self.silent or event["event"] != "progress":
            return
        share, text = event["done"] / max(event["total"], 1), event["message"]
        line = f"{'█' * int(share * BAR_WIDTH):░<{BAR_WIDTH}} {int(share * 100):3}%  {text}"
        if self.in_notebook:
            bar = f'<progress value="{share}"></progress> {html.escape(text)}'
            self.update_display({"text/plain": line, "text/html": bar})
        elif self.on_terminal:
            line = line.splitlines()[0][: shutil.get_terminal_size().columns - 1]
            print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)
        elif time.monotonic() >= self.next_log:
            self.next_log = time.monotonic() + LOG_SECONDS
            print(f"replicarlo: {text}", file=sys.stderr, flush=True)

    def update_display(self, forms: dict[str, str]) -> None:
        if self.display is None:
            self.display = sys.modules["IPython.display"].display(forms, raw=True, display_id=True)
        else:
            self.display.update(forms, raw=True)
