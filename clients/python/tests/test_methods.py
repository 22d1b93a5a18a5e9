"""Listed cells, methods, measures on request and formula models."""

from pathlib import Path

import numpy as np
import pandas as pd
from conftest import command

import replicarlo

FORMULA = """
replicates = 300
seed = 4
[model]
kind = "formula"
[data]
x = "rnorm(n)"
y = "1 + beta * x + rt(n, 5)"
[methods]
hc3 = "lm(y ~ x, vcov = 'HC3')"
[truth]
x = "beta"
[grid]
n = [20]
beta = [0, 0.3]
"""


def generate(rng, n, mu):
    return rng.normal(mu, size=n)


def shrunk(x, factor):
    return {"estimate": factor * x.mean(), "se": x.std(ddof=1) / len(x) ** 0.5}


def test_methods_are_compared_on_listed_cells():
    study = replicarlo.run(
        generate,
        replicates=100,
        seed=3,
        cells=pd.DataFrame({"n": [5, 20], "mu": [1.5, 0.5]}),
        methods={"half": {"function": shrunk, "factor": 0.5}, "plain": lambda x: shrunk(x, 1)},
        truth={"*": "mu"},
        summary={"measures": ["rmse"], "reference": "plain"},
    )
    rows = study.rows()
    assert rows["half"].equals(rows["plain"] / 2)
    assert rows[["n", "mu"]].drop_duplicates().values.tolist() == [[5, 1.5], [20, 0.5]]
    rmse = study.results.query("outcome == 'half' and measure == 'rmse'")["value"]
    squares = ((rows["half"] - rows["mu"]) ** 2).groupby(rows["n"]).mean()
    np.testing.assert_allclose(rmse, np.sqrt(squares), rtol=1e-12)
    assert "mse_ratio" in set(study.results["measure"])
    assert set(study.rows(layout="long", cell="n=5")["method"]) == {"half", "plain"}
    assert set(replicarlo.load(study, measure="mae").results["measure"]) == {"mae"}
    assert command("run", cwd=study.save("saved"))["digest"] == study.digest


def test_expressions_make_a_formula_model():
    study = replicarlo.run(
        data={"x": "rnorm(n)", "y": "1 + beta * x + rt(n, 5)"},
        methods={"hc3": "lm(y ~ x, vcov = 'HC3')"},
        truth={"x": "beta"},
        grid={"n": [20], "beta": [0, 0.3]},
        replicates=300,
        seed=4,
    )
    Path("formula.toml").write_text(FORMULA)
    assert study.digest == command("run", "formula.toml", "--store", "other")["digest"]


def test_a_batch_is_vectorised():
    study = replicarlo.run(lambda rng, size: rng.random(size), batch=8, replicates=8, seed=1)
    assert study.rows()["value"].tolist() == np.random.default_rng(1).random(8).tolist()
