"""The built-in models of the present build against those of the first release."""

from dataclasses import replace
from functools import partial
from statistics import median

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
    count = first.replicates_for(0.7, experiment)
    runs = [partial(product.run, experiment, count) for product in (first, present)]
    # A slow spell of the machine falls on both runs of a pair, and leaves their ratio.
    pairs = [[run() for run in runs] for _ in present.rounds(9)]
    check_digests(*pairs[0])
    before, now = (median(t.seconds for t in times) for times in zip(*pairs, strict=True))
    ratio = median(old.seconds / new.seconds for old, new in pairs)
    verdicts = [verdict(f"{target}x", ratio >= target) for target in TARGETS[work] or ()]
    micros = (figure(seconds / count * 1e6) for seconds in (before, now))
    return [work, *micros, f"**{figure(ratio)}x**", *(verdicts or ["", ""])]


def report(product: Product) -> None:
    first = replace(product, binary=tools.first_release())
    print(
        "## Against the first release\n\n"
        "Microseconds per replicate of the whole command `run --threads 1`, and their "
        "ratio, as medians of nine pairs of runs. Both builds gave the same digests. The targets "
        "are for AVX2.\n"
    )
    header = ["Work", "First release", "This build", "Ratio", "Must reach", "Aim"]
    table(header, (measure(product, first, work) for work in TARGETS))
