"""Finds, builds or installs the programs that are measured, each when it is first needed."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from .product import BenchmarkError

BENCHES = Path(__file__).resolve().parent.parent
ROOT = BENCHES.parent
BASELINES = BENCHES / "baselines"
EXPERIMENTS = BENCHES / "experiments"
EXAMPLES = ROOT / "examples"
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
R_LIBRARIES = ["future.apply", "sandwich", "AER", "survival", "jsonlite", "processx"]
R_PACKAGES = ["r-base-core", *(f"r-cran-{name.lower()}" for name in R_LIBRARIES)]
FIRST_RELEASE = "a2f8a627e55f454c3182b0eb357bb2645246d2ce"


def prepare(*command: str | Path, **variables: str) -> None:
    """Runs a step whose output is no part of the report."""
    subprocess.run(command, cwd=ROOT, env=os.environ | variables, stdout=sys.stderr, check=True)


def workshop() -> Path:
    folder = TARGET / "bench"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def release_binary() -> Path:
    prepare("cargo", "build", "--release", "--bin", "replicarlo", "--target-dir", TARGET)
    return TARGET / "release" / "replicarlo"


def first_release() -> Path:
    """A release build of the first release's commit, which is made once and kept."""
    if given := os.environ.get("REPLICARLO_BENCH_FIRST_RELEASE"):
        return Path(given).resolve()
    folder = workshop() / "first-release"
    binary, archive = folder / "target" / "release" / "replicarlo", folder / "source.tar"
    if not binary.exists():
        folder.mkdir(exist_ok=True)
        prepare("git", "archive", "--output", archive, FIRST_RELEASE)
        prepare("tar", "--extract", "--file", archive, "--directory", folder)
        build = ["cargo", "build", "--release", "--locked", "--bin", "replicarlo"]
        prepare(*build, "--manifest-path", folder / "Cargo.toml", "--target-dir", folder / "target")
    return binary


@cache
def python() -> str:
    if "REPLICARLO_BENCH_PYTHON" in os.environ:
        return sys.executable
    interpreter = workshop() / "venv" / "bin" / "python"
    if not interpreter.with_name("pip").exists():
        prepare(sys.executable, "-m", "venv", workshop() / "venv")
    prepare(interpreter, "-m", "pip", "install", "--quiet", "-r", BASELINES / "requirements.txt")
    return str(interpreter)


@cache
def rscript() -> str:
    probe = ["Rscript", "-e", ";".join(f"library({name})" for name in R_LIBRARIES)]
    if shutil.which("Rscript") and subprocess.run(probe, capture_output=True).returncode == 0:
        return "Rscript"
    if os.geteuid() != 0 or not shutil.which("apt-get"):
        raise BenchmarkError(
            f"Install R, {', '.join(R_LIBRARIES)} (Debian: {' '.join(R_PACKAGES)})."
        )
    prepare("apt-get", "update")
    prepare("apt-get", "install", "--yes", "--no-install-recommends", *R_PACKAGES)
    return "Rscript"


@cache
def rust_baseline() -> str:
    """Built for this very CPU, an advantage that replicarlo's default build does not have."""
    manifest, folder = BASELINES / "rust" / "Cargo.toml", workshop() / "rust"
    build = ["cargo", "build", "--release", "--locked", "--manifest-path", str(manifest)]
    prepare(*build, "--target-dir", folder, RUSTFLAGS="-C target-cpu=native")
    return str(folder / "release" / "baseline")
