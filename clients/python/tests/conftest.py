import json
import os
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

from replicarlo._program import find

PATIENCE_SECONDS = 240


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("STORE", "ACCESS", "COORDINATOR", "PYTHON"):
        monkeypatch.delenv(f"REPLICARLO_{name}", raising=False)
    monkeypatch.setenv("REPLICARLO_THREADS", "1")


def command(*arguments, cwd=None):
    """What the command line prints as JSON."""
    variables = {**os.environ, "REPLICARLO_PYTHON": sys.executable}
    words = [find(), *arguments, "--format", "json"]
    return json.loads(subprocess.check_output(words, cwd=cwd, env=variables))


def fresh_python(code, *, at_prompt=False):
    """The output of a new process. At the prompt, Python may keep no source."""
    # Python would miss an edit that keeps a module's size and its time in seconds.
    shutil.rmtree("__pycache__", ignore_errors=True)
    Path("main.py").write_text(textwrap.dedent(code))
    words = ["-c", textwrap.dedent(code)] if at_prompt else ["main.py"]
    variables = {**os.environ, "PYTHONHASHSEED": "random"}
    return subprocess.check_output([sys.executable, *words], text=True, env=variables).strip()


def wait_until(holds):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Hub:
    def __init__(self, folder):
        self.folder, self.access, self.processes = folder, folder / "client.access", []

    def start(self, *arguments):
        # It shares neither a folder nor a module path with the caller.
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        self.processes.append(subprocess.Popen([find(), *arguments], cwd="/", env=variables))

    def add_worker(self):
        access = self.folder / "worker.access"
        self.start("worker", "--access", access, "--allow-scripts", "--python", sys.executable)


@pytest.fixture
def hub(tmp_path):
    hub = Hub(tmp_path / "hub")
    try:
        hub.start("coordinator", "--store", hub.folder, "--listen", "127.0.0.1:0")
        wait_until(lambda: hub.access.exists() and (hub.folder / "worker.access").exists())
        yield hub
    finally:
        for process in hub.processes:
            process.kill()
            process.wait()
