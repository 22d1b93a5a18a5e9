"""Calls the user's function for each replicate of a batch, and answers for it."""

from __future__ import annotations

import json
import os
import sys
import warnings
from typing import Any

import numpy as np
from replicarlo_batches import block
from replicarlo_cell import Cell
from replicarlo_channel import encoded, give_up, line, send, send_bytes
from replicarlo_environment import Environment, versions
from replicarlo_errors import describe, give_up_if_missing, is_exhaustion, summary
from replicarlo_loading import load
from replicarlo_outcomes import column_words
from replicarlo_reseeding import Reseeding, numpy_unmoved
from replicarlo_state import Settled
from replicarlo_streams import MASK, PCG64, GlobalRandom, Spawner, jump, overlapping_jump, setting
from replicarlo_values import UnusableError

MOST_TRACEBACKS = 300
MOST_WARNINGS = 100


class Runner:
    def __init__(self, script: str, name: str, environment: Environment) -> None:
        self.global_random = GlobalRandom()
        self.seed_numpy = np.random.seed
        self.reseeding = Reseeding(self.note_event)
        PCG64.on_jump = self.note_event
        self.script = load(script, name)
        self.reseeding.forget()
        self.settled = Settled()
        self.environment = environment
        # Whether the replicate last begun has left anything to see to.
        self.eventful = False
        self.last_eventful = -1
        # What the user should know of this cell, with None once the worker has been told.
        self.notices: dict[str, str | None] = {}
        self.name = name
        self.process = os.getpid()
        self.spawner = Spawner()
        self.rng = np.random.Generator(PCG64(self.spawner))  # type: ignore[arg-type]
        self.study: dict[str, Any] = {}
        self.columns: list[Any] | None = None
        self.warned: dict[str, None] = {}
        self.tracebacks = 0
        warnings.showwarning = self.note_warning

    def note_event(self) -> None:
        self.eventful = True

    def note_warning(
        self, message: Warning | str, category: type[Warning], *_: Any, **__: Any
    ) -> None:
        self.eventful = True
        if len(self.warned) < MOST_WARNINGS:
            self.warned[f"{category.__name__}: {message}"] = None

    def set_cell(self, fields: list[str]) -> None:
        parameters = dict(zip(fields[::2], fields[1::2]))
        self.cell = Cell(self.script, self.name, self.study, parameters, self)
        self.notices.clear()

    def run(self, first: int, count: int, state: int, increment: int, salt: int) -> None:
        rng, spawner, function = self.rng, self.spawner, self.cell.function
        parameters, flatten, is_batched = (
            self.cell.parameters,
            self.cell.flatten,
            self.cell.is_batched,
        )
        bits, start = rng.bit_generator, setting(state, increment)
        times, plus = jump(increment)
        words, global_random, seed_numpy = start["state"], self.global_random, self.seed_numpy
        PCG64.shared = increment
        # Tracebacks are slow and so are rationed, but a request's first failure always has one.
        self.tracebacks = min(self.tracebacks, MOST_TRACEBACKS - 1)
        answers: list[Any] = []
        answer: str | bytes
        arguments = {name: json.loads(text) for name, text in parameters.items()}
        mutable = [name for name, value in arguments.items() if isinstance(value, (list, dict))]
        for replicate in range(first, first + count):
            words["state"] = spawner.state = global_random.pending = state
            spawner.spawned = 0
            bits.state = start
            seed_numpy((state ^ salt) & 0xFFFFFFFF)
            if global_random.exposed:
                global_random.seed_now()
            try:
                columns, texts = flatten(function(rng, **arguments))
                if columns != self.columns:
                    answers.append(self.announce(columns))
                if is_batched:
                    answer = block(replicate, texts)
                else:
                    answer = "\t".join([f"@row\t{replicate}", *texts])
            except BaseException as error:
                answer = line("@error", str(replicate), *self.report(error, self.settled))
            if self.eventful:
                answers += self.see_to_events(replicate)
            answers.append(answer)
            for name in mutable:
                arguments[name] = json.loads(parameters[name])
            state = (state * times + plus) & MASK
        self.judge_last_state(first + count - 1, words["state"])
        # Writing between replicates would cost a third of a small one. The worker stops reading at
        # the last row, so all else comes first.
        answers[:0] = [*self.environment.news(), *self.take_notices()]
        if is_batched:
            send_bytes(b"".join(a if isinstance(a, bytes) else encoded(a) for a in answers))
        else:
            send("\n".join(answers))

    def seed_globals(self, state: int) -> None:
        """Gives the global generators to a method."""
        self.global_random.pending = state
        self.seed_numpy(state & 0xFFFFFFFF)
        if self.global_random.exposed:
            self.global_random.seed_now()

    def end_part(self, replicate: int) -> None:
        """To be called after the model's function and after each method."""
        if self.eventful:
            self.judge_reseeding(replicate)
            count_every_warning()

    def method_failure(self, error: BaseException, before: Settled) -> str:
        if is_exhaustion(error):
            # This is the interpreter's failure and not the method's.
            raise error
        message, *detail = self.report(error, before)
        if detail and detail[0] and sys.__stderr__:
            print(detail[0], file=sys.__stderr__, flush=True)
        return message

    def see_to_events(self, replicate: int) -> list[str]:
        """Gives the lines of the replicate's warnings."""
        self.eventful, self.last_eventful = False, replicate
        self.judge_reseeding(replicate)
        if PCG64.jumps and (jumps := overlapping_jump(replicate)) is not None:
            give_up(
                "experiment",
                f"in replicate {replicate}, `jumped({jumps})` gives a stream that another "
                "replicate uses, since replicates are one jump apart; derive generators with "
                "`rng.spawn(n)` instead",
            )
        return self.take_warnings() if self.warned else []

    def judge_reseeding(self, replicate: int) -> None:
        if "reseeds" not in self.notices and (call := self.reseeding.judge(replicate)):
            self.notices["reseeds"] = call
        self.reseeding.forget()

    def judge_last_state(self, replicate: int, start: int) -> None:
        """Looks at where a batch's last replicate left `rng`, which costs the others nothing."""
        end = self.rng.bit_generator.state["state"]["state"]
        if end != start:
            if self.reseeding.ends_as_before(replicate, end):
                self.notices.setdefault("reseeds", "an assignment to rng.bit_generator.state")
        elif (
            self.last_eventful != replicate
            and self.global_random.pending is not None
            and not self.spawner.spawned
            and numpy_unmoved()
        ):
            self.notices.setdefault("unused", "")

    def take_notices(self) -> list[str]:
        lines = [line("@notice", k, text) for k, text in self.notices.items() if text is not None]
        self.notices = dict.fromkeys(self.notices)
        return lines

    def announce(self, columns: list[Any]) -> str:
        # By now the function has made its own imports.
        ready = line("@ready", versions()) + "\n" if self.columns is None else ""
        self.columns = columns
        return ready + line("@fields", *column_words(columns))

    def report(self, error: BaseException, before: Settled) -> list[str]:
        if os.getpid() != self.process:
            # A forked child must not answer for its parent.
            os._exit(
                error.code if isinstance(error, SystemExit) and isinstance(error.code, int) else 1
            )
        give_up_if_missing(error)
        before.restore()
        if isinstance(error, UnusableError):
            return [str(error)]
        self.tracebacks += 1
        detail = describe(error) if self.tracebacks <= MOST_TRACEBACKS else ""
        return [summary(error), detail, "exhausted" if is_exhaustion(error) else ""]

    def take_warnings(self) -> list[str]:
        lines = [line("@warning", text) for text in self.warned]
        self.warned.clear()
        count_every_warning()
        return lines


def count_every_warning() -> None:
    """Leaves the user's filters first, and makes Python forget which warnings it has shown."""
    warnings.simplefilter("always", append=True)
    vars(warnings).get("onceregistry", {}).clear()
