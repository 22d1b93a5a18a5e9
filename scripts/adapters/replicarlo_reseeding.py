"""Finds draws that do not vary from one replicate to the next.

Seeding a global generator is honest with a seed that was itself drawn, or when the generator is
put back afterwards. It is not when replicates end up drawing from the same seed.
"""

from __future__ import annotations

import functools
import os
import random
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

SEEDS_REMEMBERED = 1_000


class Seeding(NamedTuple):
    seed: Any
    caller: str


class GlobalGenerator:
    """Watches the `seed` of one module: `random` or `numpy.random`."""

    def __init__(
        self, module: Any, restorer: str, unmoved: Callable[[Any], bool], tell: Callable[[], None]
    ) -> None:
        self.name = f"{module.__name__}.seed()"
        self.unmoved = unmoved
        self.last: Seeding | None = None
        # The replicate that each recent seed came in, and how many seeds came again.
        self.replicates: dict[str, int] = {}
        self.seedings = self.repeats = 0
        seed, restore = module.seed, getattr(module, restorer)

        @functools.wraps(seed)
        def watched_seed(*arguments: Any, **keywords: Any) -> None:
            seed(*arguments, **keywords)
            given = next(iter([*arguments, *keywords.values()]), None)
            code = sys._getframe(1).f_code
            caller = f"{code.co_name}() of {os.path.basename(code.co_filename)}"
            self.last = None if given is None else Seeding(given, caller)
            tell()

        @functools.wraps(restore)
        def watched_restore(*arguments: Any, **keywords: Any) -> None:
            restore(*arguments, **keywords)
            self.last = None

        for name, watched in [("seed", watched_seed), (restorer, watched_restore)]:
            # Pickle finds a function by these.
            watched.__module__, watched.__qualname__ = module.__name__, name
            setattr(module, name, watched)

    def judge(self, replicate: int) -> str | None:
        """The call that makes draws repeat, if the replicate that has just ended shows one."""
        last, self.last = self.last, None
        if last is None:
            return None
        if self.seedings >= SEEDS_REMEMBERED:
            self.replicates.clear()
            self.seedings = self.repeats = 0
        key = repr(last.seed)
        earlier, self.replicates[key] = self.replicates.get(key), replicate
        # Cells share their streams, so one replicate rightly draws the same seed in each.
        if earlier == replicate:
            return None
        self.seedings += 1
        self.repeats += earlier is not None
        if earlier is None or self.repeats < max(2, self.seedings / 10) or self.unmoved(last.seed):
            return None
        return f"{self.name} in {last.caller}"


def numpy_unmoved(_seed: Any = None) -> bool:
    """Whether NumPy's global generator seems not to have drawn since it was seeded."""
    state: Any = np.random.get_state(legacy=False)
    # Seeding puts the position at the end of 624 words, which it fills by this recurrence.
    first, second = map(int, state["state"].get("key", [0, 0])[:2])
    seeded = (1812433253 * (first ^ first >> 30) + 1) % 2**32 == second
    return state["state"].get("pos") == 624 and seeded


def random_unmoved(seed: Any) -> bool:
    return random.getstate() == random.Random(seed).getstate()


class Reseeding:
    """`tell` is called whenever the model seeds a global generator."""

    def __init__(self, tell: Callable[[], None]) -> None:
        self.generators = [
            GlobalGenerator(np.random, "set_state", numpy_unmoved, tell),
            GlobalGenerator(random, "setstate", random_unmoved, tell),
        ]
        self.last_end: tuple[int, int] | None = None

    def judge(self, replicate: int) -> str | None:
        """To be called after the model's function, or a method, if it has seeded anything."""
        calls = [generator.judge(replicate) for generator in self.generators]
        return next(filter(None, calls), None)

    def forget(self) -> None:
        for generator in self.generators:
            generator.last = None

    def ends_as_before(self, replicate: int, state: int) -> bool:
        """Whether a batch's last replicate left `rng` where another batch's did."""
        last, self.last_end = self.last_end, (replicate, state)
        return last is not None and last[0] != replicate and last[1] == state
