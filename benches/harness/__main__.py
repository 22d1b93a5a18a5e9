"""Runs replicarlo beside its baselines and prints the results as Markdown. Needs Linux.

The Python baselines are installed in target/bench, unless REPLICARLO_BENCH_PYTHON names a Python
that has them. The first release is built there from git's history, unless
REPLICARLO_BENCH_FIRST_RELEASE names its binary. REPLICARLO_SIMD=avx2 measures that level.

A missed target is reported in the tables. The exit status is 1 only if a program fails or two
programs disagree about a result.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from . import formulas, kernels, machine, packages, release, scaling, scripts, tools
from .product import BenchmarkError, Product


def cargo_bench(title: str, *arguments: str) -> Callable[[Product], None]:
    def section(_: Product) -> None:
        command = ["cargo", "bench", "--quiet", *arguments]
        text = subprocess.check_output(command, cwd=tools.ROOT, text=True).strip("\n")
        is_markdown = "\n|" in text
        print(
            f"## {title}\n", text if is_markdown else f"```\n{text}\n```", "", sep="\n", flush=True
        )

    return section


SECTIONS = {
    "kernels": kernels.report,
    "formulas": formulas.report,
    "growth": formulas.report_growth,
    "release": release.report,
    "stages": cargo_bench("Stages of a replicate", "-p", "replicarlo-models", "--bench", "stages"),
    "scaling": scaling.report,
    "scripts": scripts.report,
    "packages": packages.report,
    "coordinator": cargo_bench("Coordinator", "--bench", "coordinator"),
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--binary", type=Path, help="measure this one (default: a release build)")
    parser.add_argument("--quick", action="store_true", help="a smoke run, too short to measure")
    options = parser.parse_args()
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")

    binary = options.binary.resolve() if options.binary else tools.release_binary()
    machine.report(binary, options.quick)
    failed = False
    for name in options.sections or SECTIONS:
        # Not the system's temporary folder, which is often in memory and would flatter the store.
        with tempfile.TemporaryDirectory(dir=tools.workshop()) as scratch:
            try:
                SECTIONS[name](Product(binary, Path(scratch), options.quick))
            except (BenchmarkError, subprocess.CalledProcessError) as error:
                print(f"\n**The section `{name}` failed.** {error}\n", flush=True)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
