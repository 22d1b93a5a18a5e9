"""The built-in models on one core, against every baseline."""

import sys
from functools import partial

from . import machine, tools
from .markdown import figure, table, verdict
from .product import Product
from .race import OURS, race

PEERS = ("R", "JAX", "NumPy", "Numba", "Plain Rust")
# The speed that each work must reach and the one aimed at, as multiples of the fastest baseline.
TARGETS = {
    "case1": (3, 8),
    "case2": (8, 15),
    "case3": (12, 25),
    "extremes": (3, 6),
    "bootstrap": (2, 5),
    "validation": (15, 40),
    "n256": (1, None),
}
NUMPY_ONLY = ("validation", "n256")


def baselines(work: str) -> dict[str, list[str]]:
    numpy = {"NumPy": [tools.python(), "with_numpy.py", work]}
    if work in NUMPY_ONLY:
        return numpy
    return numpy | {
        "R": [tools.rscript(), "with_r.R", work],
        "JAX": [tools.python(), "with_jax.py", work],
        "Numba": [tools.python(), "with_numba.py", work],
        "Plain Rust": [tools.rust_baseline(), work],
    }


def measure(product: Product, work: str) -> list[str]:
    peers, experiment = baselines(work), tools.EXPERIMENTS / f"{work}.toml"
    print(f"{work}:", end="", file=sys.stderr)
    ours = partial(product.run, experiment, product.replicates_for(1.2, experiment))
    result = race(ours, peers, cores=1, rounds=product.rounds(3), seconds=product.scaled(0.4))
    micros = result.micros
    ratio = min(micros[peer] for peer in peers) / micros[OURS]
    must, aim = TARGETS[work]
    return [
        work,
        *(figure(micros[name]) if name in micros else "" for name in (*PEERS, OURS)),
        f"**{figure(ratio)}x**",
        verdict(f"{must}x", ratio >= must),
        verdict(f"{aim}x", ratio >= aim) if aim else "",
        f"{result.gap:.1f}",
    ]


def report(product: Product) -> None:
    rows = [measure(product, work) for work in TARGETS]
    print(
        "## One core\n\n"
        "Microseconds per replicate, the best of three turns. replicarlo's time is that of the "
        "whole command `run --threads 1`, start-up and store included; the baselines' leaves out "
        "start-up and compilation. The ratio is to the fastest baseline. The gap is the largest "
        "difference between a baseline's results and replicarlo's, in standard errors. "
        "In extremes, replicarlo draws every uniform but transforms only the pairs that could "
        "set a record.\n\n"
        f"Baselines: {machine.baseline_versions()}.\n"
    )
    table(["Work", *PEERS, OURS, "Ratio", "Must reach", "Aim", "Gap"], rows)
