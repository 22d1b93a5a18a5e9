"""What a call gives, against the command line and against plain NumPy."""

import io
import math
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import command, fresh_python

import replicarlo

EXTREMES = 'replicates = 500\nseed = 2\n[model]\nkind = "extremes"\n[grid]\nn = [3, 9]\n'


def simulate(rng, n):
    return {"largest": rng.normal(size=n).max()}


def stream(seed, replicate):
    return np.random.Generator(np.random.PCG64(seed).jumped(replicate))


def assert_same_bits(study, printed):
    assert study.digest == printed["digest"]
    for row, figure in zip(study.results.to_dict("records"), printed["results"], strict=True):
        for name, value in {**figure.pop("cell"), **figure}.items():
            if name in ("value", "mcse"):
                assert row[name].hex() == (math.nan if value is None else float(value)).hex()
            elif name not in ("method", "term"):
                assert row[name] == value


def test_a_function_gives_the_rows_of_a_plain_loop_and_the_bits_of_the_json():
    study = replicarlo.run(simulate, replicates=200, seed=1, grid={"n": np.array([10, 30])})
    expected = [simulate(stream(1, i), n)["largest"] for n in (10, 30) for i in range(200)]
    assert study.rows()["largest"].tolist() == expected
    assert_same_bits(study, command("results", "simulate"))
    assert study.complete and study.failures.empty
    assert study.digest in repr(study) and "Mean" in repr(study)
    assert "<svg" in study.report("study.html").read_text()
    assert pickle.loads(pickle.dumps(study)).results.equals(study.results)
    assert command("run", cwd=study.save("saved"))["digest"] == study.digest


def test_a_file_runs_with_overrides_and_is_loaded_and_saved():
    Path("e.toml").write_text(EXTREMES)
    study = replicarlo.run(Path("e.toml"), replicates=700, seed=5, store="s", recompute=True)
    assert_same_bits(study, command("run", "e.toml", "--replicates=700", "--seed=5"))
    loaded = replicarlo.load("e", store="s", measure=["mean", "sd"])
    assert set(loaded.results["measure"]) == {"mean", "sd"}
    assert command("run", cwd=loaded.save("saved"))["digest"] == study.digest
    with pytest.raises(replicarlo.ExperimentError, match="`grid` cannot override a file"):
        replicarlo.run("e.toml", grid={"n": [1]})


def test_files_travel_from_the_working_directory():
    Path("x.csv").write_text("x\n1\n2\n4\n8\n")
    model = {"kind": "bootstrap", "data": "x.csv", "resamples": 49}
    built_in = replicarlo.run(model=model, replicates=20, seed=1)
    assert command("run", cwd=built_in.save("saved"))["digest"] == built_in.digest
    size = replicarlo.run(
        lambda rng: len(Path("x.csv").read_text()) + rng.random(),
        files="x.csv",
        replicates=5,
        seed=1,
    )
    assert size.rows()["value"].floordiv(1).eq(10).all()


@pytest.mark.filterwarnings("ignore:`x` is infinite")
def test_texts_stay_texts_and_infinities_are_kept():
    levels = ["007", "NA", "=1+1", 'a "b",\\ é']
    study = replicarlo.run(
        lambda rng, label: {"x": math.inf, "-y": rng.random(), "odd": rng.random() < 0.5 or None},
        replicates=20,
        seed=1,
        grid={"label": levels},
    )
    for frame in (study.results, study.rows()):
        assert frame["label"].unique().tolist() == levels
    assert study.results.query("outcome == 'x' and measure == 'max'")["value"].eq(math.inf).all()
    assert "-y" in set(study.results["outcome"]) and study.rows()["odd"].dtype == "boolean"


def test_numbers_stay_numbers_under_the_names_of_other_layouts_texts():
    study = replicarlo.run(
        lambda rng, error: {"outcome": error, "u": rng.random()},
        replicates=2,
        seed=1,
        grid={"error": [0.5]},
    )
    assert set(study.results["error"]) == set(study.rows()["outcome"]) == {0.5}


def test_an_array_parameter_is_not_taken_for_a_methods_data():
    study = replicarlo.run(
        lambda rng, x: x + 1 + rng.random(),
        methods={"total": lambda x: x.sum() / 2},
        parameters={"x": np.array([1, 3])},
        replicates=3,
        seed=1,
    )
    assert study.rows()["total"].floordiv(1).eq(3).all()


def test_arrays_and_frames_among_the_parameters_arrive_as_they_are():
    def doubled(rng, beta, pilot, shift):
        return (beta * 2).sum() + pilot["x"].sum() + shift + rng.random()

    parameters = {"beta": np.array([1, 2]), "pilot": pd.DataFrame({"x": [10, 20]}), "shift": 100}
    study = replicarlo.run(doubled, replicates=3, seed=1, parameters=parameters)
    assert study.rows()["value"].floordiv(1).eq(136).all()


def test_an_error_has_the_users_traceback():
    def helper(x):
        return {}[x]

    with pytest.raises(
        replicarlo.ReplicarloError, match=r"(?s)in helper\s+return \{\}\[x\].*KeyErr"
    ):
        replicarlo.run(lambda rng: helper(1), replicates=100, seed=1)
    with pytest.raises(replicarlo.ExperimentError, match="did you mean `grid`"):
        replicarlo.run(simulate, replicates=9, seed=1, gird={"n": [1]})
    with pytest.raises(replicarlo.ExperimentError, match=r"grid\['n'\]\[1\] is of type NoneType"):
        replicarlo.run(simulate, replicates=9, seed=1, grid={"n": [1, None]})


def test_failures_and_notices_are_warnings_at_the_callers_line():
    def fragile(rng):
        if rng.random() < 0.2:
            raise ValueError("unlucky")
        return rng.random()

    with pytest.warns(replicarlo.ReplicarloWarning, match="unlucky") as caught:
        study = replicarlo.run(fragile, replicates=100, seed=1)
    assert [warning.filename for warning in caught] == [__file__]
    assert study.failures["count"].tolist() == [
        sum(stream(1, i).random() < 0.2 for i in range(100))
    ]
    model, grid = {"kind": "regression", "factors": 2}, {"replications": [3, 9]}
    with pytest.warns(replicarlo.ReplicarloWarning, match="egls"):
        study = replicarlo.run(model=model, grid=grid, replicates=9, seed=1)
    assert study.notices["replications"].tolist() == [3]


def test_a_terminal_shows_a_bar(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    replicarlo.run(simulate, replicates=50, seed=1, parameters={"n": 2})
    assert "%  0 of 50" in sys.stderr.getvalue() and sys.stderr.getvalue().endswith("\r\x1b[K")


def test_a_missing_program_is_explained(monkeypatch):
    monkeypatch.setenv("REPLICARLO_BINARY", "/gone/replicarlo")
    with pytest.raises(replicarlo.ReplicarloError, match="cannot start /gone/replicarlo"):
        replicarlo.load("anything")


def test_the_package_does_not_hide_stubs_of_the_grpc_api():
    Path("replicarlo/v1").mkdir(parents=True)
    Path("replicarlo/v1/client_pb2.py").write_text("Run = 1")
    code = "from replicarlo.v1.client_pb2 import Run; from replicarlo import run; print(Run)"
    assert fresh_python(code) == "1"
