"""A replicate's generators, and the streams that it derives from them."""

from __future__ import annotations

import functools
import random
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835
MASK = 2**128 - 1
# Jumps this long are taken to be meant to clear the other replicates, and are left as they are.
LONG_JUMP = 100_000


def setting(state: int, increment: int) -> Any:
    words = {"state": state, "inc": increment}
    return {"bit_generator": "PCG64", "state": words, "has_uint32": 0, "uinteger": 0}


@functools.lru_cache(maxsize=1)
def jump(increment: int) -> tuple[int, int]:
    """The factor and the term that take one stream's state to the next's."""
    bits = np.random.PCG64()

    def jumped(state: int) -> int:
        bits.state = setting(state, increment)
        return bits.advance(JUMP).state["state"]["state"]

    return jumped(1) - jumped(0), jumped(0)


class PCG64(np.random.PCG64):
    """Keeps `jumped` off the streams of other replicates, which are one jump apart.

    A short jump from a replicate's stream starts from an unrelated generator instead. NumPy checks
    a state against its class's name, so this has the name of its base.
    """

    # The increment of the replicates' streams. A copy in another process is told when unpickled.
    shared: ClassVar[int | None] = None
    # The jumps made from those streams since the adapter last looked, and whom to tell of one.
    jumps: ClassVar[set[int]] = set()
    on_jump: ClassVar[Callable[[], None]] = staticmethod(lambda: None)

    def jumped(self, jumps: int = 1) -> Any:
        words = self.state["state"]
        if jumps == 0 or words["inc"] != PCG64.shared:
            return super().jumped(jumps)
        PCG64.jumps.add(int(jumps))
        PCG64.on_jump()
        if abs(jumps) >= LONG_JUMP:
            return super().jumped(jumps)
        # The second word sets it apart from what `rng.spawn` gives.
        return np.random.PCG64([words["state"], JUMP]).jumped(jumps)

    def __reduce__(self) -> Any:
        return restored, (PCG64.shared, self.state, self._seed_seq)  # type: ignore[attr-defined]


def restored(shared: int | None, state: Any, seeds: Any) -> PCG64:
    PCG64.shared = shared
    bits = PCG64(seeds)
    bits.state = state
    return bits


def overlapping_jump(replicate: int) -> int | None:
    """A long jump of this replicate's that gives a stream which an earlier replicate has too."""
    long = sorted({0, *(jumps for jumps in PCG64.jumps if abs(jumps) >= LONG_JUMP)})
    PCG64.jumps.clear()
    return next((far for near, far in zip(long, long[1:]) if far - near <= replicate), None)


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
    """Seeds the `random` module when a replicate first uses it, as seeding takes microseconds.

    Some libraries, such as networkx, take the module's generator from `random._inst` and may keep
    it. Once one has, `exposed` is set, and the adapter calls `seed_now` before every replicate.
    """

    def __init__(self) -> None:
        self.pending: int | None = None
        self.exposed = False
        self.generator: random.Random = vars(random).pop("_inst")
        vars(random)["__getattr__"] = self.expose
        for name, method in list(vars(random).items()):
            if getattr(method, "__self__", None) is self.generator:
                setattr(random, name, self.seeding(method))

    def seed_now(self) -> None:
        if self.pending is not None:
            self.generator.seed(self.pending)
            self.pending = None

    def expose(self, name: str) -> random.Random:
        if name != "_inst":
            raise AttributeError(f"module 'random' has no attribute {name!r}")
        vars(random)["_inst"], self.exposed = self.generator, True
        self.seed_now()
        return self.generator

    def seeding(self, method: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(method)
        def seeded(*arguments: Any, **keywords: Any) -> Any:
            if self.pending is not None:
                self.seed_now()
            return method(*arguments, **keywords)

        seeded.__module__, seeded.__qualname__ = "random", method.__name__
        return seeded
