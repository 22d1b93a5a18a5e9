"""What a call from Python or R adds to the command's own time."""

import os
import shutil
import subprocess

from . import tools
from .markdown import figure, table, verdict
from .product import Product

CLIENTS = tools.ROOT / "clients"
REPLICATES = 100
MOST_SECONDS = 0.5
# Each prints the seconds of its first call, with the loading of the package, and saves the study.
PYTHON = f"""
import time, numpy
pilot = numpy.arange(100_000.0)
start = time.perf_counter()
import replicarlo
study = replicarlo.run(lambda rng: rng.choice(pilot), replicates={REPLICATES}, seed=1, threads=2)
print(time.perf_counter() - start)
study.save("saved")
"""
R = f"""
pilot <- as.double(1:100000)
start <- proc.time()[["elapsed"]]
study <- replicarlo::run(function() sample(pilot, 1), replicates = {REPLICATES}, seed = 1,
                         threads = 2)
cat(proc.time()[["elapsed"]] - start)
replicarlo::save(study, "saved")
"""


def added(product: Product, language: str, program: list[str], **variables: str) -> list[str]:
    folder, calls, commands = product.scratch / language, [], []
    environment = os.environ | variables | {"REPLICARLO_BINARY": str(product.binary)}
    for _ in product.rounds(5):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        calls.append(float(subprocess.check_output(program, cwd=folder, env=environment)))
        saved = folder / "saved" / "experiment.toml"
        timing = product.run(saved, REPLICATES, "--python", tools.python(), threads=2)
        commands.append(timing.seconds)
    call, command = min(calls), min(commands)
    target = verdict(f"under {MOST_SECONDS} s", call - command < MOST_SECONDS)
    return [language, figure(command), figure(call), f"{call - command:.2f}", target]


def report(product: Product) -> None:
    rscript, library = tools.rscript(), product.scratch
    tools.prepare("R", "CMD", "INSTALL", f"--library={library}", CLIENTS / "r")
    source = str(CLIENTS / "python" / "src")
    rows = [
        added(product, "Python", [tools.python(), "-c", PYTHON], PYTHONPATH=source),
        added(product, "R", [rscript, "-e", R], R_LIBS=str(library)),
    ]
    print(
        "## The Python and R packages\n\n"
        f"Seconds for {REPLICATES} replicates of a function that refers to 100,000 numbers, the "
        "best of five turns. The call is a session's first, and includes loading the package.\n"
    )
    table(["Language", "Command", "Call", "Added", "Target"], rows)
