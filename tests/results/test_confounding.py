from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import aipwsparse
from aipwsparse import InputError, aipw
from tests.results.fits import RECIPES, fitted, sample

BOUNDS, LIMITS = ["bound.low", "bound.high"], ["conf.low", "conf.high"]
STORED = sorted((Path(__file__).parents[1] / "storage").glob("version*/*.aipw"))


def observational(n=3000, seed=0):
    """`u` is as strong as `x`, and the effect is 1."""
    rng = np.random.default_rng(seed)
    x, z, u = rng.normal(size=(3, n))
    arm = 1 * (rng.random(n) < expit(0.5 * (x + u) + 0.3 * z))
    y = arm + 0.5 * (x + u + z) + rng.normal(size=n)
    return pd.DataFrame({"x": x, "z": z, "arm": arm, "y": y})


@cache
def effect_fit(target="all", n=3000):
    return aipw("y ~ x + z", observational(n), treatment="arm", target=target, method="glm")


@pytest.mark.parametrize(("target", "score"), [("all", "ATE"), ("treated", "ATTE")])
def test_it_agrees_with_doubleml(target, score):
    doubleml = pytest.importorskip("doubleml")
    from doubleml.utils import gain_statistics
    from sklearn.linear_model import LinearRegression, LogisticRegression

    def theirs(*covariates):
        data = doubleml.DoubleMLData(observational(8000), "y", "arm", list(covariates))
        learners = LinearRegression(), LogisticRegression()
        model = doubleml.DoubleMLIRM(data, *learners, score=score, draw_sample_splitting=False)
        folds = np.arange(8000) % 10
        split = [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(10)]
        return model.set_sample_splitting(split).fit()

    long, fit = theirs("x", "z"), effect_fit(target, 8000)
    found = long.sensitivity_analysis(cf_y=0.1, cf_d=0.05, level=0.975).sensitivity_params
    like, given = (
        row for _, row in fit.confounding(like="x", strength=(0.1, 0.05))[-2:].iterrows()
    )
    for ours, part in ((BOUNDS, "theta"), (LIMITS, "ci")):
        wanted = [found[part]["lower"][0], found[part]["upper"][0]]
        assert_allclose(given[ours].astype(float), wanted, atol=0.006)
    assert given["robustness"] == pytest.approx(found["rv"][0], abs=0.004)
    assert given["robustness.interval"] == pytest.approx(found["rva"][0], abs=0.004)
    gains = gain_statistics(long, theirs("z"))
    assert like["r2.outcome"] == pytest.approx(gains["cf_y"][0], abs=0.005)
    assert like["r2.weights"] == pytest.approx(gains["cf_d"][0], abs=0.015)


def test_the_true_strength_of_a_hidden_variable_takes_a_bound_to_the_truth():
    """The outcome and the true weights are both linear in `u`, so the bound is attained."""
    rng = np.random.default_rng(0)
    x, u = rng.normal(size=40_000), rng.choice([-1, 1], 40_000)
    responded = rng.random(40_000) < 0.5 + 0.3 * u
    y = np.where(responded, x + u + rng.normal(size=40_000), np.nan)
    fit = aipw("y ~ x", pd.DataFrame({"x": x, "y": y}), method="glm")
    of_outcome, of_weights = 0.64 / 1.64, 1 - 2 / (0.5 / 0.8 + 0.5 / 0.2)
    row = fit.confounding(strength=(of_outcome, of_weights)).iloc[0]
    assert row["estimate"] == pytest.approx(0.6, abs=0.03)
    assert row["bound.low"] == pytest.approx(0, abs=0.03)


def test_a_clustered_bound_and_its_error_match_a_plain_jackknife():
    data = observational(1200).assign(psu=np.arange(1200) // 4, w=lambda d: 1.0 + d.index % 3)
    data["y"] = np.exp(data["y"] / 3).where(data.pop("arm") == 1)
    fit = aipw("y ~ x + z", data, weights="w", cluster="psu", method="naipw")
    units = fit.units

    def upper_bound(rows):
        d, own = data["w"][rows], units[rows]
        squares, w = (data["y"] - own["fitted"]) ** 2, own["responded"] / own["propensity"]
        scale = np.sqrt((d * squares).sum() * (d * w**2).sum()) / (d * w).sum()
        return np.average(own["score"], weights=d) + np.sqrt(0.6 * 0.5 / 0.5) * scale

    row = fit.confounding(strength=(0.6, 0.5)).iloc[0]
    assert row["bound.high"] == pytest.approx(upper_bound(data["psu"] >= 0))
    error = np.sqrt(299 * np.var([upper_bound(data["psu"] != k) for k in range(300)]))
    critical = (fit.conf_int()[1].item() - fit.params.item()) / fit.bse.item()
    assert row["conf.high"] - row["bound.high"] == pytest.approx(critical * error, rel=0.02)
    assert error > 1.3 * fit.bse.item()


def check_any_fit(fit):
    parts = [fit, fit.effects()] if fit.model.dataset.arms else [fit]
    table = fit.confounding(strength=[(0, 0), (0.1, 0.2)], alpha=0.1)
    none, some = table[::2], table[1::2]
    assert list(none["term"]) == [label for part in parts for label in part.params.index]
    assert_allclose(none[LIMITS], pd.concat(part.conf_int(0.1) for part in parts), atol=1e-12)
    assert_allclose(none[BOUNDS], none[["estimate"] * 2])
    ordered = some[["conf.low", "bound.low", "estimate", "bound.high", "conf.high"]]
    assert not (ordered.diff(axis=1) < -1e-12).any(axis=None)
    assert_allclose(some[LIMITS].isna(), none[LIMITS].isna())
    assert not (some["robustness.interval"] > some["robustness"]).any()
    return some


@pytest.mark.parametrize("name", RECIPES)
def test_every_kind_of_fit_has_bounds_that_start_from_its_own_interval(name):
    table = check_any_fit(fitted(name))
    is_open = (table["bound.high"] - table["bound.low"]).max() > 1e-9
    assert is_open == (name not in ("full response", "constant"))


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stored_fits_have_bounds_and_a_table_1(path):
    fit = aipwsparse.load(path)
    table = check_any_fit(fit)
    assert (table["bound.high"] > table["bound.low"]).any()
    assert fit.characteristics()["smd.before"].notna().any()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_at_the_robustness_values_the_bound_and_the_limit_reach_the_reference(unit):
    fit = aipw("y ~ x + z", observational(500).eval(f"y = {unit} * y"), treatment="arm")
    row = fit.confounding(reference=0.2 * unit).iloc[-1]
    for share, column in (("robustness", "bound.low"), ("robustness.interval", "conf.low")):
        reached = fit.confounding(strength=row[share]).iloc[-1][column]
        assert reached / unit == pytest.approx(0.2)
    assert fit.confounding(reference=row["estimate"] + 0.01 * unit).iloc[-1].iloc[-2] == 0


def test_known_chances_leave_nothing_to_confound():
    data = observational(400).assign(p=0.5)
    lacking = data.assign(y=data["y"].where(data["arm"] == 1))
    for fit in (
        aipw("y ~ x", data, treatment="arm", randomized=True),
        aipw("y ~ x", data, treatment="arm", randomized="p"),
        aipw("y ~ x", lacking, probability="p"),
    ):
        table = fit.confounding(strength=0.5, reference=100)
        assert_allclose(table[BOUNDS], table[["estimate"] * 2])
        assert (table[["robustness", "robustness.interval"]] == 1).all(axis=None)
    widths = effect_fit("treated").confounding()[BOUNDS].diff(axis=1)["bound.high"]
    assert list(widths > 0) == [True, False, True]  # the treated are seen as they were treated


def test_a_proportion_goes_no_further_than_its_nonrespondents_could_take_it():
    fit = fitted("binary")
    row, seen = fit.confounding(strength=0.99).iloc[0], fit.units["responded"]
    least = fit.glance()["complete.case"].item() * seen.mean()
    assert_allclose(row[BOUNDS].astype(float), [least, least + 1 - seen.mean()])
    assert fit.confounding(reference=0.99)["robustness"].item() == 1


def test_a_variable_that_explains_all_of_the_weights_could_do_anything():
    table = effect_fit().confounding(strength=[(0.1, 1), (0, 1)]).tail(2)
    assert table[BOUNDS + LIMITS].iloc[0].tolist() == [-np.inf, np.inf] * 2
    assert table["bound.low"].iloc[1] == table["estimate"].iloc[1]


def test_the_e_value_is_that_of_the_risk_ratio():
    fit = aipw("y ~ x + z", observational(600).eval("y = y < 1"), treatment="arm", method="glm")
    ratio = 1 / fit.effects(scale="ratio").params.item()
    assert_allclose(
        fit.confounding()["e.value"], [np.nan] * 2 + [ratio + (ratio**2 - ratio) ** 0.5]
    )
    assert fit.confounding(reference=0.1)["e.value"].isna().all()
    assert effect_fit().confounding()["e.value"].isna().all()


@pytest.mark.parametrize("name", ["adaptive", "glm", "paper", "cc", "ps", "di", "naipw"])
def test_a_term_that_drives_both_is_a_stronger_benchmark_than_noise(name):
    table = fitted(name).confounding(like=["x1", "x9"]).set_index("scenario")
    shares = table[["r2.outcome", "r2.weights"]]
    assert (shares.loc["like x1"] > 0.04).all()
    assert shares.loc["like x9"].prod() < 0.002


def test_a_column_stands_for_all_its_terms_even_if_kept():
    def shares(formula, like, **options):
        fit = aipw(formula, observational(), treatment="arm", method="glm", **options)
        return fit.confounding(like=like)["r2.outcome"].iloc[-1]

    plain = shares("y ~ x + z", "x")
    assert shares("y ~ x + I(x^3) + z", "x", keep="x") == pytest.approx(plain, rel=0.05)
    assert shares("y ~ x + I(x^3) + z", "I(x^3)") < 0.01


def test_learners_are_benchmarked_by_the_default_method():
    linear = pytest.importorskip("sklearn.linear_model")
    fit = aipw("y ~ .", sample(), learners={"outcome": linear.LinearRegression()})
    ours, default = (one.confounding(like="x2") for one in (fit, fitted("adaptive")))
    assert ours["r2.outcome"].item() == default["r2.outcome"].item() > 0.1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"like": "x1 "}, "Did you mean 'x1'"),
        ({"like": "x2"}, "after the baseline"),
        ({"like": 3}, "name of a term"),
        ({"like": []}, "name of a term"),
        *(({"strength": one}, "from 0 to") for one in (3, -0.1, "a", [], [0.1] * 3, np.nan)),
        ({"alpha": 2}, "alpha"),
        ({"reference": [1, 2]}, "reference has 2"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        fitted("arms").confounding(**options)
