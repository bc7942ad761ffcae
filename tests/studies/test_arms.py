"""Treatment effects."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit
from statsmodels.stats.proportion import confint_proportions_2indep

from aipwsparse import InputError
from tests.expected import may_warn
from tests.studies.samples import assert_near, fit, panel, respondents, said

RNG, X, TREATED = respondents(5, 1200)
CONTROL = 5 + 2 * X + RNG.standard_normal(1200)
EFFECT = 1 + X
DATA = pd.DataFrame({"x": X, "arm": np.where(TREATED, "b", "a"), "y": CONTROL + TREATED * EFFECT})


@pytest.mark.parametrize("method", ["adaptive", "glm", "paper", "naipw"])
@pytest.mark.parametrize(("target", "rows"), [("all", slice(None)), ("treated", TREATED)])
@may_warn("last in the alphabet")
def test_each_arms_mean_is_what_the_target_would_have_had(target, rows, method):
    result = fit("y ~ .", DATA, treatment="arm", target=target, method=method)
    assert result.params.index.tolist() == ["y[arm=a]", "y[arm=b]"]
    assert_near(result, [CONTROL[rows].mean(), (CONTROL + EFFECT)[rows].mean()])
    assert_near(result.effects(), EFFECT[rows].mean())
    assert "arm b vs a" in result.summary().as_text()


def test_without_covariates_the_effect_is_welchs():
    found = fit("y ~ 1", DATA, treatment="arm").effects()
    welch = stats.ttest_ind(DATA["y"][TREATED], DATA["y"][~TREATED], equal_var=False)
    assert found.conf_int().iloc[0].tolist() == pytest.approx(welch.confidence_interval(), 1e-3)


def test_ratios_and_odds_ratios_match_the_two_by_two_table():
    data = DATA.assign(y=DATA["y"] > 6)
    result, counts = fit("y ~ 1", data, treatment="arm"), data.groupby("arm")["y"]
    (events_a, events_b), (n_a, n_b) = counts.sum(), counts.size()
    for scale, method in (("ratio", "log"), ("odds_ratio", "logit")):
        compare = scale.replace("_", "-")
        right = confint_proportions_2indep(events_b, n_b, events_a, n_a, method, compare)
        assert result.effects(scale=scale).conf_int().iloc[0].tolist() == pytest.approx(right, 3e-3)


def test_the_baseline_can_be_named():
    result = fit("y ~ .", DATA, treatment="arm")
    assert result.effects("b").params.item() == pytest.approx(-result.effects().params.item())
    with pytest.raises(InputError, match="one of 'a', 'b'"):
        result.effects("c")


def test_effects_in_subgroups_and_quantiles_of_arms():
    result = fit("y ~ .", DATA.assign(high=X > 0), treatment="arm", by="high")
    assert_near(result.effects(), [EFFECT[X <= 0].mean(), EFFECT[X > 0].mean()])
    medians = fit("y ~ .", DATA, treatment="arm").quantile()
    assert_near(medians, np.median([CONTROL, CONTROL + EFFECT], axis=1))


@may_warn("Taken as measured after the treatment")
def test_a_trial_in_which_the_arms_lose_different_people():
    (control, seen_control), (treated, seen_treated) = panel(600, 3, 1), panel(600, 3, 2)
    seen = np.vstack([seen_control, np.where(np.isnan(seen_treated), treated, seen_treated)])
    data = pd.DataFrame(seen, columns=["before", "during", "y"]).assign(arm=np.repeat([0, 1], 600))
    assert_near(fit("y ~ .", data, treatment="arm").effects(), 0.0)
    assert np.nanmean(seen_control[:, 2]) - control[:, 2].mean() > 0.5


def test_weights_carry_the_effect_to_the_population():
    chance = expit(X)
    data = DATA.assign(w=1 / chance)[np.random.default_rng(0).random(1200) < chance]
    assert_near(fit("y ~ .", data, treatment="arm", weights="w").effects(), EFFECT.mean())


@may_warn("Poor overlap")
def test_a_covariate_that_separates_the_arms_is_named():
    dose = 3 * TREATED + np.random.default_rng(0).normal(size=1200)
    text = said(fit("y ~ .", DATA.assign(dose=dose), treatment="arm"))
    assert "Poor overlap" in text
    assert "mainly through dose" in text


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"arm": "a"}, {}, "needs 2 to"),
        ({"arm": X}, {}, "needs 2 to"),
        ({"arm": DATA["arm"].mask(X > 2)}, {}, "'arm' is missing"),
        ({"y": DATA["y"].mask(TREATED)}, {}, "0 respondents with arm=b"),
        ({}, {"target": "controls"}, "must be one of"),
        ({}, {"treatment": None, "target": "treated"}, "needs arms"),
        ({}, {"by": "arm"}, "'arm'"),
    ],
)
def test_unusable_arms_are_refused(change, options, message):
    with pytest.raises(InputError, match=message):
        fit("y ~ x", DATA.assign(**change), **{"treatment": "arm"} | options)


def complete_study():
    """Nobody is lost, and the effect is 1."""
    rng, x, treated = respondents(8, 600)
    return pd.DataFrame({"x": x, "arm": 1 * treated, "y": x + treated + rng.standard_normal(600)})


@pytest.mark.parametrize(
    "recode", [np.exp, np.negative, np.round, lambda y: y > 1, lambda y: pd.qcut(y, 4)]
)
@may_warn("looking like a recoding")
def test_a_recoding_of_the_outcome_does_not_take_the_effect_away(recode):
    data = complete_study()
    result = fit("y ~ .", data.assign(z=recode(data["y"])), treatment="arm")
    assert "looking like a recoding of 'y', which only rises or falls with it: 'z'" in said(result)
    assert_near(result.effects(), fit("y ~ .", data, treatment="arm").effects().params, 0.1)


@may_warn("Taken as measured before the treatment", "Poor overlap")
def test_a_change_from_baseline_among_the_covariates_is_warned_of():
    data = complete_study()
    assert "weighted sum" not in said(fit("y ~ .", data, treatment="arm"))
    result = fit("y ~ .", data.assign(change=data["y"] - data["x"]), treatment="arm")
    assert "'y' is exactly a weighted sum of these: 'x', 'change'" in said(result)


@pytest.mark.parametrize("band", [lambda y: y > 1, lambda y: pd.qcut(y, 3)])
@may_warn("looking like a recoding")
def test_the_measure_behind_a_banded_outcome_does_not_take_the_effect_away(band):
    data = complete_study().assign(better=lambda table: band(table["y"]))
    alone = fit("better ~ x", data, treatment="arm").effects()
    assert_near(fit("better ~ .", data, treatment="arm").effects(), alone.params, 0.1, widest=0.065)


@may_warn("The dot leaves out")
def test_a_change_score_without_gaps_asks_for_its_baseline():
    data = complete_study()
    assert "The dot leaves out 'y', 'x'" in said(fit("I(y - x) ~ .", data, treatment="arm"))
    result = fit("I(y - x) ~ . + x", data, treatment="arm")
    assert "leaves out" not in said(result)
    assert_near(result.effects(), 1.0)
