import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit
from statsmodels.stats.weightstats import DescrStatsW

from aipwsparse import aipw
from tests.expected import may_warn
from tests.results.fits import RECIPES, fitted, gappy_sample, sample, trial_sample


def people(n=1500):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=n), "size": rng.choice(["10", "9", "100"], n)})
    data["arm"] = np.where(rng.random(n) < expit(data["x"] + (data["size"] == "9")), "b", "a")
    return data.assign(y=(data["x"] + rng.normal(size=n)).mask(rng.random(n) < 0.1))


def test_arms_are_described_with_their_dropouts_and_weighted_by_the_propensity():
    data = people()
    fit = aipw("y ~ x + size", data, treatment="arm", method="glm")
    table, by_arm = fit.characteristics(), data.groupby("arm")["x"]
    x, levels = table.iloc[0], table[1:].set_index("level")
    assert list(levels.index) == ["9", "10", "100"]
    counts = pd.crosstab(data["size"], data["arm"]).loc[levels.index]
    assert_allclose(levels[["n.a", "n.b"]], counts)
    shares = counts / counts.sum()
    spread = np.sqrt((shares * (1 - shares)).mean(axis=1))
    assert_allclose(levels["smd.before"], (shares["b"] - shares["a"]) / spread)
    assert_allclose(
        [x["mean.a"], x["mean.b"], x["sd.a"], x["sd.b"]], [*by_arm.mean(), *by_arm.std()]
    )
    pooled = by_arm.var().mean() ** 0.5
    assert x["smd.before"] == pytest.approx(by_arm.mean().diff()["b"] / pooled)
    assert x["smd.after"] == pytest.approx((x["weighted.b"] - x["weighted.a"]) / pooled)
    assert x["smd.before"] > 0.8 > 0.06 > table["smd.after"].abs().max()


def test_respondents_are_weighted_to_the_nonrespondents():
    data, fit = sample(), fitted("naipw")
    row, seen = fit.characteristics().iloc[0], data["y"].notna()
    odds = (1 / fit.units["propensity"] - 1) * seen
    assert row["weighted.respondents"] == pytest.approx(np.average(data["x1"], weights=odds))
    assert row["weighted.nonrespondents"] == pytest.approx(data["x1"][~seen].mean())


def test_sampling_weights_count():
    data = people().assign(w=lambda d: 1 + (d["x"] > 0))
    row = aipw("y ~ x", data, treatment="arm", weights="w").characteristics().iloc[0]
    own = data[data["arm"] == "a"]
    wanted = DescrStatsW(own["x"], own["w"])
    assert (row["n.a"], row["mean.a"]) == (len(own), pytest.approx(wanted.mean))
    assert row["sd.a"] == pytest.approx(wanted.std, rel=0.002)


@pytest.mark.parametrize("term", ["size", "C(size, contr.sum)", "C(size, contr.poly)"])
def test_gaps_are_counted_and_never_described(term):
    data = people(400).eval("x = x + 1e9")
    data = data.assign(x=data["x"].mask(data.index < 7), size=data["size"].mask(data.index > 388))
    table = aipw(f"y ~ x + {term}", data, missing="indicate").characteristics()
    seen = data[data["y"].notna()]
    assert list(table["missing"]) == [7, 11, 11, 11]
    assert table["sd.respondents"][0] == pytest.approx(seen["x"].std())
    shares = seen["size"].value_counts(normalize=True)
    assert_allclose(table["mean.respondents"][1:], shares[table["level"][1:]])


def test_three_arms_give_the_largest_difference_and_no_later_column():
    table = fitted("arms").characteristics().set_index("column")
    assert "x2" not in table.index
    by_arm = trial_sample().groupby("arm", observed=True)["x1"].agg(["mean", "var"])
    pairs = [by_arm.iloc[pair] for pair in ([0, 1], [0, 2], [1, 2])]
    each = [pair["mean"].diff().iloc[1] / pair["var"].mean() ** 0.5 for pair in pairs]
    assert table.loc["x1", "smd.before"] == pytest.approx(max(each, key=abs))


def test_an_opt_in_sample_is_compared_with_its_population():
    row = fitted("opt-in").characteristics().iloc[0]
    assert (row["n.population"], row["n.opt.in"]) == (150, sample()["y"].count())
    assert row["smd.before"] > 0.2 > 0.05 > abs(row["smd.after"])


def test_imputed_copies_are_averaged_after_weighting_and_pooled_in_the_bounds():
    tables = [gappy_sample().fillna({"x3": fill}) for fill in (-2, 3)]
    pooled, *copies = (aipw("y ~ x1 + x3", data, method="glm") for data in (tables, *tables))
    weighted = [fit.characteristics()["weighted.respondents"] for fit in (pooled, *copies)]
    assert_allclose(weighted[0], np.mean(weighted[1:], axis=0))
    widths = [one.confounding().eval("`bound.high` - estimate").item() for one in (pooled, *copies)]
    assert widths[0] == pytest.approx(np.mean(widths[1:]))
    assert_allclose(pooled.confounding(strength=0)[["conf.low", "conf.high"]], pooled.conf_int())
    assert pooled.confounding(like="x1")["r2.outcome"].item() > 0.5


@may_warn("'x'")
def test_imputed_values_count_only_after_weighting():
    data = people().assign(x=lambda d: d["x"].mask(d.index % 3 == 0))
    options = {"treatment": "arm", "method": "glm", "control": {"n_imputations": 3}}
    imputed, flagged = (
        aipw("y ~ x + size", data, missing=missing, **options).characteristics().iloc[0]
        for missing in ("impute", "indicate")
    )
    assert (imputed["missing"], imputed["smd.before"]) == (500, flagged["smd.before"])
    assert abs(imputed["smd.after"]) < 0.1
    assert imputed["weighted.b"] != pytest.approx(flagged["weighted.b"], abs=1e-3)


def test_arms_that_are_carried_to_a_population_are_weighted_to_it():
    data = people()
    population = data[["x"]].eval("x = x + 0.5")
    fit = aipw("y ~ x", data, treatment="arm", population=population, method="glm")
    row = fit.characteristics().iloc[0]
    assert row["n.a"] + row["n.b"] == len(data)
    assert_allclose([row["weighted.a"], row["weighted.b"]], population["x"].mean(), atol=0.1)
    assert_allclose(fit.confounding(strength=0)["conf.low"].tail(1), fit.effects().conf_int()[0])


@pytest.mark.parametrize("name", RECIPES)
def test_every_kind_of_fit_has_a_table(name):
    table = fitted(name).characteristics()
    assert table.empty == (name == "no covariates")
    assert table["smd.before"].notna().any() == (name not in ("no covariates", "full response"))
    assert table["smd.after"].notna().any() == (
        name not in ("no covariates", "full response", "di")
    )
