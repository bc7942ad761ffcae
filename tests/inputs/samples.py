"""Small frames and shorthands that the design tests share."""

import subprocess

import numpy as np
import pandas as pd

import aipwsparse
from aipwsparse.arguments import DataArguments
from aipwsparse.prepare import study

COVARIATES = [f"x{j}" for j in range(1, 11)]


def sample(n=200, seed=0):
    """Ten covariates, y = 2 x1 + noise, and about 60% response, recorded in r."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 10)), columns=COVARIATES)
    responded = rng.random(n) < 1 / (1 + np.exp(-0.45 - 0.6 * data["x1"]))
    outcome = 2 * data["x1"] + rng.normal(size=n)
    return data.assign(y=outcome.where(responded), r=responded.astype(int))


def labels(levels, n=200, seed=1, p=None):
    return np.random.default_rng(seed).choice(list(levels), size=n, p=p)


def mixed(n=120):
    """Columns of several kinds, with a complete outcome."""
    rng = np.random.default_rng(2)
    return pd.DataFrame(
        {
            "y": rng.normal(size=n),
            "a": rng.normal(size=n),
            "b": rng.normal(size=n),
            "Sepal.Length": rng.uniform(1, 8, size=n),
            "k": rng.integers(1, 5, size=n),
            "g": labels("uvw", n, seed=3),
            "h": pd.Categorical(labels("pq", n, seed=4), categories=["q", "p"]),
            "flag": rng.random(n) < 0.4,
        }
    )


def from_formula(formula, data, **arguments):
    return study.from_formula(formula, data, DataArguments(**arguments))


def from_arrays(endog, exog=None, groups=None, **arguments):
    return study.from_arrays(endog, exog, groups, DataArguments(**arguments))


def covariates(formula, data, **options):
    return from_formula(formula, data, **options).covariates


def term_names(formula, data, **options):
    return list(covariates(formula, data, **options).term_names)


def notes(dataset, warning=...):
    """The notes as one text; with `warning`, only those of that kind."""
    return "\n".join(note.text for note in dataset.notes if warning in (..., note.warning))


def fit(data, formula="y ~ .", **options):
    return aipwsparse.aipw(formula, data, **{"indicator": "r", **options})


def assert_same_fit(one, other, tolerance=1e-9):
    np.testing.assert_allclose(one.params, other.params, rtol=0, atol=tolerance)
    np.testing.assert_allclose(one.bse, other.bse, rtol=0, atol=tolerance)


def assert_sound(result):
    lower, upper = result.conf_int().to_numpy().T
    assert np.isfinite([lower, upper]).all()
    assert ((lower < result.params) & (result.params < upper)).all()


def run_r(code, folder):
    (folder / "script.R").write_text(code, encoding="utf-8")
    done = subprocess.run(["Rscript", "script.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
