"""The formula studies on one core against R, Numba and JAX, and how they grow."""

import re
import sys
from functools import partial
from itertools import pairwise
from operator import truediv
from pathlib import Path
from statistics import median

from . import machine, tools
from .markdown import figure, megabytes, table, verdict
from .product import BenchmarkError, Product
from .race import OURS, race
from .scaling import check_digests

STUDIES = ("welch", "robust", "instruments", "logit", "clusters", "unit-root", "survival")
# These are also written by hand for the compilers.
COMPILED = ("robust", "logit", "unit-root")
COMPILERS = {"JAX": "formulas_jax.py", "Numba": "formulas_numba.py"}
# The speed that a study must reach and the one aimed at, as multiples of the baseline's.
AGAINST_R = (200, 1000)
AGAINST_COMPILERS = (2, 5)
MEMORY_LIMIT_BYTES = 100_000_000
ROWS = (100, 1000, 10_000, 100_000)
# Enough that start-up is a small part of a run, at any size.
SECONDS = 1.5
# With fewer replicates, a coverage could come out as 1 and have no standard error.
FEWEST_REPLICATES = 2000
LARGEST_GROWTH = 13
SMALLEST_GAIN = 1.85


def judge(ratio: float, targets: tuple[int, int]) -> list[str]:
    verdicts = (verdict(f"{target:,}x", ratio >= target) for target in targets)
    return [f"**{figure(ratio)}x**", *verdicts]


def against_baselines(product: Product, study: str) -> list[str]:
    peers = {"R": [tools.rscript(), "formulas_r.R", study]}
    if study in COMPILED:
        peers |= {name: [tools.python(), script, study] for name, script in COMPILERS.items()}
    experiment = tools.EXAMPLES / f"{study}.toml"
    print(f"{study}:", end="", file=sys.stderr)
    count = max(FEWEST_REPLICATES, product.replicates_for(1.2, experiment))
    ours = partial(product.run, experiment, count)
    result = race(ours, peers, cores=1, rounds=product.rounds(5), seconds=product.scaled(1))
    micros = {name: figure(result.typical(name)) for name in result.turns}
    compiled = [median(result.gains(name)) for name in COMPILERS if name in peers]
    return [
        study,
        *(micros.get(name, "") for name in ("R", *COMPILERS, OURS)),
        *judge(median(result.gains("R")), AGAINST_R),
        *(judge(min(compiled), AGAINST_COMPILERS) if compiled else ["", "", ""]),
        verdict(megabytes(result.peak_bytes), result.peak_bytes < MEMORY_LIMIT_BYTES),
        f"{result.gap:.1f}",
    ]


def with_rows(product: Product, study: str, rows: int) -> Path:
    key, value = ("clusters", rows // 25) if study == "clusters" else ("n", rows)
    example = (tools.EXAMPLES / f"{study}.toml").read_text()
    text, found = re.subn(rf"^{key} = \d+$", f"{key} = {value}", example, flags=re.MULTILINE)
    if found != 1:
        raise BenchmarkError(f"The example {study} has no parameter {key}.")
    experiment = product.scratch / f"{study}-{rows}.toml"
    experiment.write_text(text)
    return experiment


def with_more_rows(product: Product, study: str) -> list[str]:
    experiments = [with_rows(product, study, rows) for rows in ROWS]
    rows_in_all = ROWS[0] * product.replicates_for(SECONDS, experiments[0])
    counts = [16 * max(1, round(rows_in_all / rows / 16)) for rows in ROWS]
    # The sizes take turns, so that a slow spell of the machine falls on neighbours alike.
    turns = [
        [product.run(e, n).seconds / n * 1e6 for e, n in zip(experiments, counts, strict=True)]
        for _ in product.rounds(5)
    ]
    sizes = list(zip(*turns, strict=True))
    steepest = max(median(map(truediv, more, fewer)) for fewer, more in pairwise(sizes))
    micros = (figure(median(times)) for times in sizes)
    return [*micros, verdict(f"{figure(steepest)}x", steepest <= LARGEST_GROWTH)]


def with_two_threads(product: Product, study: str) -> list[str]:
    experiment = tools.EXAMPLES / f"{study}.toml"
    count = product.replicates_for(2 * SECONDS, experiment)
    run = partial(product.run, experiment, count)
    turns = [
        (run(), run(threads=2), product.run_apart(experiment, count)) for _ in product.rounds(15)
    ]
    check_digests(*turns[0][:2])
    gain = median(one.seconds / two.seconds for one, two, _ in turns)
    limit = median(one.seconds / apart for one, _, apart in turns)
    return [verdict(f"{figure(gain)}x", gain >= SMALLEST_GAIN), f"{figure(limit)}x"]


def report(product: Product) -> None:
    rows = [against_baselines(product, study) for study in STUDIES]
    print(
        "## Formula studies on one core\n\n"
        "Microseconds per replicate, and their ratios, as medians of five turns. replicarlo's "
        "time is that of the whole command `run --threads 1`, with every term's interval and "
        "p-value. The baselines' leaves out start-up and compilation, and they compute one term's "
        f"interval. Memory must stay under {megabytes(MEMORY_LIMIT_BYTES)}. The gap is the largest "
        "difference between a baseline's results and replicarlo's, in standard errors.\n\n"
        f"Baselines: {machine.baseline_versions()}.\n"
    )
    targets = ["Must reach", "Aim"]
    ratios = ["Against R", *targets, "Against the faster compiler", *targets]
    table(["Study", "R", *COMPILERS, OURS, *ratios, "Memory", "Gap"], rows)


def report_growth(product: Product) -> None:
    print(
        "## Formula studies with more rows and threads\n\n"
        "Microseconds per replicate of the whole command. Times and ratios are medians of five "
        f"turns, or 15 for threads. Ten times the rows may take {LARGEST_GROWTH} times as "
        f"long, and two threads must give {SMALLEST_GAIN} times one. Two processes, each with half "
        "the replicates and a core of its own, show what the machine's second core is worth.\n"
    )
    sizes = [f"n = {rows:,}" for rows in ROWS]
    header = ["Study", *sizes, "Steepest step", "Two threads", "Two processes"]
    rows = ([s, *with_more_rows(product, s), *with_two_threads(product, s)] for s in STUDIES)
    table(header, rows)
