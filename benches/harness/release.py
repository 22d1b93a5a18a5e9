"""The built-in models of the present build against those of the first release."""

from dataclasses import replace
from functools import partial

from . import tools
from .markdown import figure, table, verdict
from .product import Product
from .scaling import check_digests

# The speed that each work must reach with AVX2 and the one aimed at, as multiples of the first
# release's. Work that has none should be no slower.
TARGETS = {
    "case1": (1.2, 1.4),
    "case2": (1.2, 1.4),
    "case3": (1.2, 1.4),
    "validation": (1.3, 2),
    "lognormal": (1.3, 2),
    "n256": (1.3, 2),
    "extremes": None,
    "bootstrap": None,
}


def measure(present: Product, first: Product, work: str) -> list[str]:
    experiment = tools.EXPERIMENTS / f"{work}.toml"
    count = first.replicates_for(1, experiment)
    runs = [partial(product.run, experiment, count) for product in (first, present)]
    # They take turns, so that a slow spell of the machine does not fall on one alone.
    turns = [[run() for run in runs] for _ in present.rounds(8)]
    check_digests(*turns[0])
    before, now = (min(t.seconds for t in times) for times in zip(*turns, strict=True))
    ratio = before / now
    verdicts = [verdict(f"{target}x", ratio >= target) for target in TARGETS[work] or ()]
    micros = (figure(seconds / count * 1e6) for seconds in (before, now))
    return [work, *micros, f"**{figure(ratio)}x**", *(verdicts or ["", ""])]


def report(product: Product) -> None:
    first = replace(product, binary=tools.first_release())
    print(
        "## Against the first release\n\n"
        "Microseconds per replicate of the whole command `run --threads 1`, the best of eight "
        "turns. Both builds gave the same digests. The targets are for AVX2.\n"
    )
    header = ["Work", "First release", "This build", "Ratio", "Must reach", "Aim"]
    table(header, (measure(product, first, work) for work in TARGETS))
