"""Interrupts, coordinators and notebooks."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from conftest import command, fresh_python, wait_until
from nbclient import NotebookClient

import replicarlo

NOTEBOOK = Path(__file__).parents[1] / "example.ipynb"
SLOW = """
import os, time, replicarlo
def simulate(rng):
    time.sleep(float(os.environ.get("PAUSE_SECONDS", 0)))
    return rng.random()
try:
    print(replicarlo.run(simulate, replicates=20_000, seed=1).reused)
except KeyboardInterrupt:
    print("interrupted")
"""


def processes_marked(mark):
    def is_marked(process):
        try:
            return mark.encode() in (process / "environ").read_bytes()
        except OSError:
            return False

    return [process.name for process in Path("/proc").glob("[0-9]*") if is_marked(process)]


def done():
    try:
        return command("status")["runs"][0]["done"]
    except (subprocess.CalledProcessError, IndexError):
        return 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_caller_keeps_its_work_and_leaves_no_process(stop, tmp_path):
    Path("main.py").write_text(SLOW)
    mark = f"mark of {tmp_path}"
    caller = subprocess.Popen(
        [sys.executable, "main.py"],
        env={**os.environ, "PAUSE_SECONDS": "0.05", "MARK": mark},
        stdout=subprocess.PIPE,
        text=True,
        # A shell makes its background jobs ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until(done)
        assert len(processes_marked(mark)) >= 3
    finally:
        caller.send_signal(stop)
    output, _ = caller.communicate()
    if stop == signal.SIGINT:
        assert output == "interrupted\n" and not processes_marked(mark)
    wait_until(lambda: not processes_marked(mark))
    stored = done()
    assert 0 < stored < 20_000 and fresh_python(SLOW) == str(stored)


def halve(x):
    return x / 2


def test_a_coordinator_gives_the_same_study(hub):
    def simulate(rng, n):
        return halve(rng.normal(size=n).max())

    study = {"replicates": 60, "seed": 1, "grid": {"n": [2, 5]}}
    submission = replicarlo.submit(simulate, **study, access=hub.access)
    assert submission.status()["state"] == "waiting"
    with pytest.warns(replicarlo.ReplicarloWarning, match="partial"):
        assert submission.load().results.empty
    submission.cancel()
    with pytest.raises(replicarlo.ReplicarloError, match="cancelled"):
        submission.wait()

    hub.add_worker()
    local = replicarlo.run(simulate, **study)
    assert replicarlo.submit(simulate, **study, access=hub.access).wait().digest == local.digest
    assert replicarlo.run(simulate, **study, access=hub.access).reused == 120
    loaded = replicarlo.load(submission.id, access=hub.access)
    assert loaded.results.equals(local.results) and loaded.rows().equals(local.rows())
    assert command("run", cwd=loaded.save("saved"))["digest"] == local.digest


def test_the_example_notebook_runs_and_a_new_kernel_reuses_it(tmp_path):
    def shown():
        notebook = nbformat.read(NOTEBOOK, as_version=4)
        notebook.cells.append(nbformat.v4.new_code_cell("study.reused / study.total"))
        NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
        return [
            output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
        ]

    first = shown()
    pages = "".join(forms.get("text/html", "") for forms in first)
    assert "<progress" in pages and "<svg" in pages
    assert [first[-1]["text/plain"], shown()[-1]["text/plain"]] == ["0.0", "1.0"]
    assert list(replicarlo.load("generate").save("saved").glob("captured/trimmed*.py"))
