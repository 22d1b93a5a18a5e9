"""How time and memory grow with a data file's size, its cells, and the cells of a run."""

import random
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from . import tools
from .markdown import figure, megabytes, verdict
from .product import BenchmarkError, Product, Timing

Rows = Iterator[list[str]]

BOOTSTRAP = """replicates = 10
seed = 1
[model]
kind = "bootstrap"
data = "{data}"
column = "x0"
resamples = 99
[grid]
n = {sizes}
"""
REGRESSION = """replicates = 16
seed = 1
[model]
kind = "regression"
factors = 3
replications = 25
tests = ["rao"]
[grid]
sd = {deviations}
"""


def write_data(path: Path, rows: int, columns: int) -> str:
    """Numbers of 7.8 bytes each, with their separators. Returns the file's size, to be printed."""
    draw = random.Random(1)
    with path.open("w") as file:
        print(*(f"x{column}" for column in range(columns)), sep=",", file=file)
        for _ in range(rows):
            print(*(f"{draw.uniform(0, 50):.4f}" for _ in range(columns)), sep=",", file=file)
    return megabytes(path.stat().st_size)


def write_bootstrap(data: Path, cells: int) -> Path:
    path = data.with_name(f"{data.stem}-{cells}.toml")
    path.write_text(BOOTSTRAP.format(data=data.name, sizes=[*range(20, 20 + cells)]))
    return path


def results(product: Product, experiment: Path, *options: str) -> Timing:
    return product.time("results", experiment, "--store", product.store, *options)


def one_file_many_cells(product: Product) -> Rows:
    data = product.scratch / "shared.csv"
    size = write_data(data, round(product.scaled(385_000)), 1)

    def seconds(cells: int) -> list[float]:
        experiment = write_bootstrap(data, cells)
        turns = [
            (product.run(experiment, 10, threads=2).seconds, results(product, experiment).seconds)
            for _ in product.rounds(3)
        ]
        return [min(times) for times in zip(*turns, strict=True)]

    for command, one, many in zip(("run", "results"), seconds(1), seconds(36), strict=True):
        yield [
            f"`{command}` with a CSV of {size}, 36 cells against 1",
            f"{figure(many / one)}x ({figure(many)} s against {figure(one)} s)",
            verdict("at most 2x", many <= 2 * one),
        ]


def large_file(product: Product) -> Rows:
    # The header counts towards the limit of 5 million cells.
    numbers = round(product.scaled(4_999_990))
    for columns, shape in ((1, "one column"), (10, "ten columns")):
        data = product.scratch / "large.csv"
        size = write_data(data, numbers // columns, columns)
        timing = product.run(write_bootstrap(data, 1), 10, threads=2)
        yield [
            f"`run` with a CSV of {size}: {numbers:,} numbers in {shape}",
            f"{megabytes(timing.peak_bytes)} of memory, {figure(timing.seconds)} s",
            verdict("under 250 MB", timing.peak_bytes < 250e6),
        ]


def one_figure_of_many_cells(product: Product) -> Rows:
    cells = round(product.scaled(100_000))
    experiment = product.scratch / "cells.toml"
    experiment.write_text(REGRESSION.format(deviations=[*range(1, cells + 1)]))
    chosen = ("--outcome", "rao", "--measure", "rate")

    def timed(build: Product) -> Timing:
        build.run(experiment, 16, *chosen, threads=2)
        timings = [results(build, experiment, *chosen, "--format", "csv") for _ in build.rounds(2)]
        if any(timing.stdout.count(b",rao,rate,") != cells for timing in timings):
            raise BenchmarkError("`results` did not give one figure for each cell.")
        return min(timings, key=lambda timing: timing.seconds)

    before, now = timed(replace(product, binary=tools.first_release())), timed(product)
    gain = before.seconds / now.seconds
    yield [
        f"`results --outcome rao --measure rate` of {cells:,} regression cells",
        f"{megabytes(now.peak_bytes)} of memory, {figure(now.seconds)} s: "
        f"{figure(gain)}x the first release's speed",
        verdict("under 300 MB, and 4x", now.peak_bytes < 300e6 and gain >= 4),
    ]


PARTS = (one_file_many_cells, large_file, one_figure_of_many_cells)
