"""How time, memory and the store grow with threads, workers, replicates and cells."""

import socket
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from . import growth
from .markdown import figure, megabytes, table, verdict
from .product import BenchmarkError, Product, Timing
from .tools import EXPERIMENTS

CASE1, CASE2, ROWS = (EXPERIMENTS / f"{name}.toml" for name in ("case1", "case2", "rows"))
MEMORY_LIMIT_BYTES = 200_000_000
Rows = Iterator[list[str]]


def fastest(product: Product, *runs: Callable[[], Timing]) -> list[Timing]:
    """Each run's better turn of two."""
    turns = [[run() for run in runs] for _ in product.rounds(2)]
    return [min(timings, key=lambda t: t.seconds) for timings in zip(*turns, strict=True)]


def check_digests(one: Timing, other: Timing) -> None:
    if one.json()["digest"] != other.json()["digest"]:
        raise BenchmarkError("Two runs of one experiment gave different digests.")


def wait_until(what: str, ready: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 30
    while not ready():
        if time.monotonic() > deadline:
            raise BenchmarkError(f"Gave up waiting for {what}.")
        time.sleep(0.05)


def on_two_workers(product: Product, replicates: int) -> Timing:
    """The coordinator, both workers and the client share the two cores."""
    store = product.scratch / "coordinator"
    client, worker = store / "client.access", store / "worker.access"
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"

    def workers() -> int:
        return len(product.time("status", "--access", client, "--format", "json").json()["workers"])

    with ExitStack() as stack:
        stack.enter_context(
            product.background("coordinator", "--listen", address, "--store", store)
        )
        wait_until("the coordinator", lambda: client.exists() and worker.exists())
        for _ in range(2):
            stack.enter_context(product.background("worker", "--access", worker, "--threads", 1))
        wait_until("two workers", lambda: workers() == 2)
        options = ["--replicates", str(replicates), "--wait", "--format", "json"]
        return product.time("submit", CASE2, "--access", client, *options)


def parallel(product: Product) -> Rows:
    count = product.replicates_for(4, CASE2)
    one, two = fastest(
        product, lambda: product.run(CASE2, count), lambda: product.run(CASE2, count, threads=2)
    )
    check_digests(one, two)
    gain = one.seconds / two.seconds
    yield [
        "Two threads against one, case 2",
        f"{figure(gain)}x ({figure(two.seconds)} s against {figure(one.seconds)} s)",
        verdict("at least 1.85x", gain >= 1.85),
    ]
    long_count = round(count * product.scaled(20) / two.seconds)
    local, remote = product.run(CASE2, long_count, threads=2), on_two_workers(product, long_count)
    check_digests(local, remote)
    share = local.seconds / remote.seconds
    yield [
        "Two one-thread workers over TLS against `run --threads 2`",
        f"{share:.1%} ({figure(remote.seconds)} s against {figure(local.seconds)} s)",
        verdict("at least 95%", share >= 0.95),
    ]


def start_up(product: Product) -> Rows:
    median = statistics.median(product.run(CASE1, 100, threads=2).seconds for _ in range(11))
    met = median < 0.1
    yield ["Case 1 with L = 100", f"{figure(median * 1e3)} ms", verdict("under 100 ms", met)]


def tenfold(title: str, small: Timing, large: Timing) -> list[str]:
    growth = large.seconds / small.seconds
    times = f"{figure(growth)}x ({figure(small.seconds)} s to {figure(large.seconds)} s)"
    return [title, times, verdict("at most 11x", growth <= 11)]


def more_replicates(product: Product) -> Rows:
    count = product.replicates_for(0.5, CASE1)
    store_bytes = {}

    def run(replicates: int) -> Timing:
        timing = product.run(CASE1, replicates)
        store_bytes[replicates] = sum(file.stat().st_size for file in product.store.rglob("*"))
        return timing

    small, large = fastest(product, lambda: run(count), lambda: run(10 * count))
    yield tenfold(f"Ten times the replicates of case 1, to {10 * count:,}", small, large)
    for title, before, after in (
        ("Peak memory of those runs", small.peak_bytes, large.peak_bytes),
        ("Their stores", store_bytes[count], store_bytes[10 * count]),
    ):
        sizes = f"{megabytes(before)} to {megabytes(after)}"
        yield [title, sizes, verdict("grows under 2 MB", after - before < 2e6)]


def extended(product: Product, experiment: Path, name: str, section: str) -> Path:
    path = product.scratch / f"{name}.toml"
    path.write_text(f"{experiment.read_text()}\n{section}\n")
    return path


def more_cells(product: Product) -> Rows:
    def with_cells(cells: int) -> Callable[[], Timing]:
        grid = extended(product, CASE1, f"cells{cells}", f"[grid]\nsd = {[*range(1, cells + 1)]}")
        return lambda: product.run(grid, 1000)

    cells = round(product.scaled(10_000))
    small, large = fastest(product, with_cells(cells // 10), with_cells(cells))
    yield tenfold(f"Ten times the cells, to {cells:,} with L = 1,000", small, large)


def bounded(title: str, timing: Timing) -> list[str]:
    cost = f"{megabytes(timing.peak_bytes)} of memory, {figure(timing.seconds)} s"
    return [title, cost, verdict("under 200 MB", timing.peak_bytes < MEMORY_LIMIT_BYTES)]


def many_rows(product: Product) -> Rows:
    count = round(product.scaled(50_000_000))
    quantiles = extended(product, ROWS, "quantiles", "[summary]\nquantiles = [0.05, 0.5, 0.95]")
    yield bounded(f"Quantiles of {count:,} replicates", product.run(quantiles, count, threads=2))
    count = round(product.scaled(20_000_000))
    product.run(ROWS, count, threads=2)
    timing = product.time(
        "results", "rows", "--store", product.store, "--measure", "mae,median_bias"
    )
    yield bounded(f"`mae` and `median_bias` of {count:,} kept rows", timing)
    for name in ("CSV", "Parquet"):
        output = product.scratch / f"rows.{name.lower()}"
        timing = product.time("export", "rows", "--store", product.store, "--output", output)
        output.unlink()
        yield bounded(f"Export of {count:,} rows as {name}", timing)


def report(product: Product) -> None:
    print("## Scaling\n")
    parts = (parallel, start_up, more_replicates, more_cells, many_rows, *growth.PARTS)
    table(["What", "Measured", "Target"], (row for part in parts for row in part(product)))
