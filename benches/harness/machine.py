"""What the figures were measured on."""

import os
import platform
import subprocess
from pathlib import Path

from . import tools
from .race import baseline_environment

PYTHON_VERSIONS = """
import platform, numpy, threadpoolctl
from importlib.metadata import version
packages = [f"{name} {version(name)}" for name in ("NumPy", "Numba", "JAX", "joblib")]
kernels = {pool.get("architecture") for pool in threadpoolctl.threadpool_info()}
print(f"Python {platform.python_version()}", *packages, sep=", ", end=" ")
print("(BLAS kernels:", *kernels, end=")")
"""


def output(*command: str | Path) -> str:
    return subprocess.check_output(command, env=baseline_environment(), text=True).strip()


def report(binary: Path, quick: bool) -> None:
    lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
    cpu = {key.strip(): value.strip() for key, _, value in lines}
    flags = cpu.get("flags", cpu.get("Features", "")).split()
    vectors = ", ".join(flag for flag in ("avx2", "fma", "avx512f", "asimd") if flag in flags)
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    print("# Benchmark\n")
    if quick:
        print("A smoke run: its figures mean nothing.\n")
    print(
        f"{output(binary, '--version')} on {cpu.get('model name', platform.machine())} "
        f"({vectors or 'no AVX2'}), {len(os.sched_getaffinity(0))} cores, "
        f"{memory_gib:.0f} GiB, {platform.system()}. "
        f"SIMD level: {os.environ.get('REPLICARLO_SIMD') or 'the fastest'}.\n",
        flush=True,
    )


def baseline_versions() -> str:
    python = output(tools.python(), "-c", PYTHON_VERSIONS)
    r = output(tools.rscript(), "-e", "cat(format(getRversion()))")
    return f"{python}, R {r}, Rust {output('rustc', '--version').split()[1]}"
