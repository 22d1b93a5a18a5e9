"""Users' Python and R functions on two cores."""

import csv
import sys
from collections import Counter
from functools import partial
from statistics import median

from . import tools
from .markdown import figure, table, verdict
from .product import Product
from .race import OURS, race

SLEEPING_THREADS = 25


def small_function(
    product: Product, language: str, farm: list[str], peer: str, must: float
) -> list[str]:
    print(f"{language}:", end="", file=sys.stderr)
    experiment, python = tools.EXPERIMENTS / f"{language.lower()}.toml", tools.python()
    replicates = product.replicates_for(6, experiment, "--python", python, threads=2)
    ours = partial(product.run, experiment, replicates, "--python", python, threads=2)
    peers = {name: [*farm, name] for name in ("loop", peer)}
    micros = race(ours, peers, cores=2, rounds=product.rounds(2), seconds=product.scaled(1)).micros
    ratio = micros[peer] / micros[OURS]
    return [
        language,
        figure(micros["loop"] / 2),
        f"{peer} {figure(micros[peer])}",
        figure(micros[OURS]),
        f"**{figure(ratio)}x**",
        verdict(f"{must}x", ratio >= must),
    ]


def batched_function(product: Product) -> None:
    print("Batches:", end="", file=sys.stderr)
    experiment, python = tools.EXPERIMENTS / "batched.toml", tools.python()
    # Turns of like length, since the best of short ones would dodge the machine's slow spells.
    replicates, seconds = round(product.scaled(8_000_000)), product.scaled(25)
    ours = partial(product.run, experiment, replicates, "--python", python, threads=1)
    loop = {"loop": [python, "batches.py"]}
    result = race(ours, loop, cores=1, rounds=product.rounds(5), seconds=seconds)
    shares = result.gains("loop")
    share, each = median(shares), ", ".join(f"{share:.0%}" for share in shares)
    print(
        f"A NumPy t test with `batch = 1000` took {figure(result.typical(OURS))} µs a replicate on "
        f"one core, and {figure(result.typical('loop'))} µs in a bare loop over batches: "
        f"**{share:.0%}** of its speed, the median of {each}. "
        f"Must reach: {verdict('80%', share >= 0.8)}.\n"
    )


def slow_function(product: Product) -> None:
    experiment, rows = tools.EXPERIMENTS / "sleep.toml", product.scratch / "rows.csv"
    replicates, threads = (8, 4) if product.quick else (500, SLEEPING_THREADS)
    timing = product.run(experiment, replicates, "--python", tools.python(), threads=threads)
    product.time("export", "sleep", "--store", product.store, "--output", rows)
    with rows.open(newline="") as file:
        shares = Counter(row["interpreter"] for row in csv.DictReader(file)).values()
    print(
        f"{replicates} replicates that sleep for a second took {figure(timing.seconds)} s on "
        f"{threads} threads, where {replicates // threads} s is the limit. {len(shares)} "
        f"interpreters ran from {min(shares)} to {max(shares)} of them each.\n"
    )


def report(product: Product) -> None:
    rows = [
        small_function(product, "Python", [tools.python(), "farm.py"], "joblib", 1.8),
        small_function(product, "R", [tools.rscript(), "farm.R"], "future.apply", 1),
    ]
    print(
        "## Users' functions\n\n"
        "Microseconds per replicate of a small function on two cores, the best of two turns. "
        "replicarlo's time includes starting its interpreters and storing every row. The limit is "
        "half the time of a bare loop with one generator.\n"
    )
    table(["Language", "Limit", "Baseline", OURS, "Ratio", "Must reach"], rows)
    batched_function(product)
    slow_function(product)
