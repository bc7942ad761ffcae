"""Effects among the untreated, where the arms overlap, and in another population."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

from aipwsparse import DataWarning, InputError, OverlapWarning
from tests.expected import may_warn
from tests.imputation.samples import stored
from tests.studies.samples import assert_near, fit


def study(n, seed=0, pull=1.5, slope=1.0):
    """The effect is 1 + slope * x."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    arm = rng.binomial(1, expit(pull * x - 1))
    return rng, pd.DataFrame(
        {"x": x, "arm": arm, "y": arm * (1 + slope * x) + x + rng.normal(size=n)}
    )


def effect_under(tilt, pull=1.5, slope=1.0):
    x, density = np.polynomial.hermite_e.hermegauss(80)
    return np.average(1 + slope * x, weights=density * tilt(expit(pull * x - 1)))


@may_warn("Poor overlap")
def test_the_untreated_are_the_treated_with_the_arms_turned_round():
    data = study(600)[1]
    untreated = fit("y ~ x", data, treatment="arm", target="untreated", method="glm")
    turned = fit("y ~ x", data, treatment="arm", target="treated", arms=[1, 0], method="glm")
    np.testing.assert_allclose(untreated.params, turned.params[::-1])
    np.testing.assert_allclose(untreated.bse, turned.bse[::-1])
    with pytest.warns(DataWarning, match="untreated are taken to be those with arm=drug"):
        fit(
            "y ~ x",
            data.replace({"arm": {0: "drug", 1: "none"}}),
            treatment="arm",
            target="untreated",
        )


def test_the_overlap_target_is_near_plain_overlap_weighting_and_balances_the_arms():
    data = study(3000)[1]
    chance = sm.Logit(data["arm"], sm.add_constant(data["x"])).fit(disp=0).predict()
    weights = np.abs(data["arm"] - chance)
    plain = [np.average(data["y"], weights=weights * (data["arm"] == arm)) for arm in (0, 1)]
    found = stored(fit("y ~ x", data, treatment="arm", target="overlap"))
    assert_near(found, plain, 0.5)
    assert_near(found.effects(), effect_under(lambda e: e * (1 - e)))
    assert (found.balance()["smd.after"] / found.balance()["smd.before"]).abs().max() < 0.05


def test_the_overlap_targets_error_allows_for_its_fitted_tilt():
    """The effect varies so much that a known tilt would have two thirds of the error."""
    options = {"treatment": "arm", "target": "overlap"}
    found = pd.concat(
        fit("y ~ x", study(500, seed, slope=8)[1], **options).effects().tidy() for seed in range(60)
    )
    errors = found["estimate"] - effect_under(lambda e: e * (1 - e), slope=8)
    assert 0.8 < np.sqrt(np.mean(errors**2) / np.mean(found["std.error"] ** 2)) < 1.2


def test_poor_overlap_offers_the_target_that_needs_none_and_shows_what_was_floored():
    data = study(1500, pull=4)[1]
    with pytest.warns(OverlapWarning, match='target="overlap"'):
        units = fit("y ~ x", data, treatment="arm").units
    floor = units["propensity_y[arm=1]"].min()
    assert units["unfloored_y[arm=1]"].min() < floor / 10
    assert (units["propensity_y[arm=1]"] == units["unfloored_y[arm=1]"].clip(floor)).all()
    overlap = fit("y ~ x", data, treatment="arm", target="overlap")
    assert_near(overlap.effects(), effect_under(lambda e: e * (1 - e), pull=4))


def test_three_arms_overlap_where_all_are_likely():
    rng, x = np.random.default_rng(0), np.random.default_rng(1).normal(size=6000)
    chances = np.exp(np.outer(x, [0, 0.8, 1.6]) - [0, 0.5, 1.5])
    chances /= chances.sum(axis=1, keepdims=True)
    arm = (rng.random((6000, 1)) > chances.cumsum(axis=1)).sum(axis=1)
    data = {"x": x, "arm": arm, "y": arm * x + rng.normal(size=6000)}
    centre = np.average(x, weights=1 / (1 / chances).sum(axis=1))
    assert_near(fit("y ~ x", data, treatment="arm", target="overlap"), centre * np.arange(3), 2.5)


@pytest.mark.parametrize("kind", ["trial", "dropout", "known chances", "confounded", "survey"])
def test_an_effect_is_carried_to_a_population(kind):
    rng, people = study(40_000, pull=0.7 * (kind == "confounded"))
    trial = people[rng.random(40_000) < expit(0.7 * people["x"] - 3.2)].copy()
    population, options = people[["x"]].head(3000), {"randomized": kind != "confounded"}
    if kind == "dropout":
        trial["y"] = trial["y"].mask(rng.random(len(trial)) < expit(trial["x"] - 1.5))
    if kind == "known chances":
        trial["chance"] = np.where(trial["arm"], expit(-1), expit(1))
        options["randomized"] = "chance"
    if kind == "survey":
        population = population.assign(w=np.where(population["x"] > 0, 1, 2), s=population["x"] > 0)
        population = population[population["s"] | (rng.random(3000) < 0.5)]
        options |= {"weights": "w", "strata": "s"}
    found = stored(fit("y ~ x", trial, treatment="arm", population=population, **options))
    assert_near(found.effects(), 1, 2.5)
    assert_near(found.regress("~ x", (trial, population)).effects(), [1, 1], 2.5)
    assert trial.groupby("arm")["y"].mean().diff()[1] > 1.2
    assert found.effects().bse.item() < 0.12


def test_complete_cases_beside_a_population_are_the_plain_means_of_the_arms():
    data = study(200)[1]
    data["y"] = data["y"].mask(data.index % 5 == 0)
    found = fit("y ~ x", data, treatment="arm", population=data[["x"]] + 1, method="cc")
    np.testing.assert_allclose(found.params, data.groupby("arm")["y"].mean())


def test_a_population_is_its_own_target():
    data = study(100)[1]
    with pytest.raises(InputError, match="target and population"):
        fit("y ~ x", data, treatment="arm", population=data[["x"]], target="treated")
