"""Declared, then kept, then named, then reached through the dot: a guess acts only on the last."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import aipwsparse
from aipwsparse import InputError
from tests.expected import may_warn
from tests.studies.samples import assert_near, fit, said


def lost_baseline(lost=0.1, answer_rate=0.8, n=1500, seed=0):
    """Some never took part, so they lack a confounder and the outcome. The effect is 1 + z."""
    rng = np.random.default_rng(seed)
    z, baseline = rng.standard_normal((2, n))
    arm = 1 * (rng.random(n) < expit(0.5 * baseline**2 + 0.5 * z - 0.5))
    y = z + baseline**2 + arm * (1 + z) + rng.standard_normal(n)
    data = pd.DataFrame({"z": z, "arm": arm, "baseline": baseline, "y": y})
    data.loc[rng.random(n) < 2 * lost * expit(z + arm - 0.5), ["baseline", "y"]] = np.nan
    return data.assign(y=data["y"].where(rng.random(n) < answer_rate))


def visits(skipped=0.0, missed=0.1, n=1500, seed=0):
    """The treatment acts through the first visit, on which dropout depends. The effect is 1."""
    rng = np.random.default_rng(seed)
    x, arm = rng.standard_normal(n), rng.integers(0, 2, n)
    first = x + arm + rng.standard_normal(n)
    y = first + 0.5 * rng.standard_normal(n)
    stayed = rng.random(n) >= missed
    came = stayed & (rng.random(n) >= skipped)
    ended = stayed & (rng.random(n) < np.where(came, expit(1.5 - 1.2 * arm * first), 0.7))
    table = {"x": x, "arm": arm, "first": np.where(came, first, np.nan)}
    return pd.DataFrame(table | {"y": np.where(ended, y, np.nan)})


def pasted(result, position=0):
    return ast.literal_eval(re.findall(r"stages=(\[\]|\[\[.*?\]\])", said(result))[position])


def role_of(result, column):
    row = result.roles().set_index("column").loc[[column]].iloc[-1]
    return row["role"], None if pd.isna(row["stage"]) else row["stage"], row["source"]


@pytest.mark.parametrize(("lost", "answer_rate"), [(0.003, 0.8), (0.3, 0.8), (0.2, 1.0)])
@pytest.mark.parametrize(
    ("formula", "options", "source"),
    [
        ("y ~ baseline + z", {}, "named"),
        ("y ~ .", {"keep": "baseline"}, "kept"),
        ("y ~ .", {"stages": []}, "dot"),
    ],
)
@may_warn("Taken as measured before the treatment")
def test_a_lost_baseline_is_adjusted_for_on_the_users_word(
    formula, options, source, lost, answer_rate
):
    result = fit(formula, lost_baseline(lost, answer_rate), treatment="arm", **options)
    assert_near(result, [1, 2], 3)
    assert_near(result.effects(), 1.0, 3)
    assert result.effects().bse.item() < 0.11
    assert role_of(result, "baseline") == ("covariate", 0, source)
    assert ("later visit" in said(result)) == ("stages" not in options)


@may_warn("Taken as measured before the treatment")
def test_the_treated_who_lack_a_baseline_are_still_described():
    data = lost_baseline(0.3, n=3000)
    result = fit("y ~ baseline + z", data, treatment="arm", target="treated")
    assert_near(result.effects(), 1 + data["z"][data["arm"] == 1].mean())
    assert_near(result.regress("~ 1", data), result.params.to_numpy(), 1e-6)
    ratio = result.regress("~ 1", data).bse.to_numpy() / result.bse
    assert ratio.tolist() == pytest.approx([1, 1], abs=0.1)


@pytest.mark.parametrize("answer_rate", [0.8, 1.0])
def test_what_the_dot_takes_from_the_comparison_is_warned_of_and_the_advice_works(answer_rate):
    data = lost_baseline(answer_rate=answer_rate)
    with pytest.warns(aipwsparse.DataWarning, match="'baseline'.* confounded"):
        guessed = aipwsparse.aipw("y ~ .", data, treatment="arm")
    assert role_of(guessed, "baseline")[2] == "guessed"
    result = fit("y ~ .", data, treatment="arm", stages=pasted(guessed))
    assert_near(result.effects(), 1.0)
    assert "confounded" not in said(result)


@pytest.mark.parametrize("missed", [0.003, 0.1])
@may_warn("Taken as measured before the treatment", "Poor overlap")
def test_a_named_later_visit_is_warned_of_and_the_advice_works(missed):
    data = visits(missed=missed)
    named = fit("y ~ x + first", data, treatment="arm")
    assert abs(named.effects().params.item()) < 0.2
    assert pasted(named) == [["first"]]
    result = fit("y ~ x + first", data, treatment="arm", stages=pasted(named))
    assert_near(result.effects(), 1.0)
    assert role_of(result, "first") == ("covariate", 1, "declared")


@pytest.mark.parametrize(
    ("skipped", "missed"), [(0, 0), (0, 0.1), (0.01, 0.1), (0.1, 0.07), (0.4, 0)]
)
@pytest.mark.parametrize(
    ("formula", "stages"),
    [("first + y ~ .", "auto"), ("y ~ x", [["first"]]), ("first + y ~ x", ["first", "y"])],
)
@may_warn("Poor overlap")
def test_an_earlier_visit_helps_however_its_gaps_fall(formula, stages, skipped, missed):
    result = fit(formula, visits(skipped, missed, n=3000), treatment="arm", stages=stages)
    assert_near(result.effects(), 1.0, 3)


@may_warn("seldom have the later outcomes")
def test_a_formula_without_a_dot_is_offered_the_stages():
    result = fit("first + y ~ x", visits(), treatment="arm")
    assert pasted(result) == [["first"]]


@pytest.mark.parametrize("rate", [0.45, 0.3, 0.15, 0.08])
def test_those_who_lack_a_covariate_speak_for_their_like(rate):
    rng, n = np.random.default_rng(1), 4000
    age, is_new, score = rng.standard_normal(n), rng.random(n) < 0.3, rng.standard_normal(n)
    y = age + np.where(is_new, -1.5, score) + rng.standard_normal(n)
    responded = rng.random(n) < np.where(is_new, rate, 0.85)
    data = pd.DataFrame({"age": age, "score": score, "y": y})
    data = data.assign(score=data["score"].mask(is_new), y=data["y"].where(responded))
    result = fit("y ~ .", data)
    assert_near(result, y.mean(), 2.5, widest=0.05)
    by_hand = np.sqrt(y.var() / n + 0.3 * (1 / rate - 1) / n + 0.7 * (1 / 0.85 - 1) / n)
    assert result.bse.item() == pytest.approx(by_hand, rel=0.15)


@may_warn("being missing when")
def test_a_visit_that_dates_a_column_does_so_for_every_outcome():
    data = visits()
    data["extra"] = data["y"] + np.random.default_rng(0).standard_normal(len(data))
    assert_near(fit("first + y ~ .", data, treatment="arm").effects(), 1.0)


@pytest.mark.parametrize("gappy", ["pre", "post"])
@pytest.mark.parametrize(("left", "effect"), [("I(post - pre)", 1), ("I(pre - post)", -1)])
@may_warn("Taken as measured after the baseline", "Taken as measured before the treatment")
def test_a_change_score_is_not_adjusted_for_its_follow_up(left, effect, gappy):
    rng, n = np.random.default_rng(2), 800
    pre, arm = rng.standard_normal(n), rng.integers(0, 2, n)
    data = pd.DataFrame({"pre": pre, "arm": arm, "post": arm + 0.6 * pre + rng.standard_normal(n)})
    data[gappy] = data[gappy].mask(rng.random(n) < 0.1)
    assert_near(fit(f"{left} ~ .", data, treatment="arm").effects(), effect, 2.5)


@may_warn("Taken as measured before the treatment")
def test_a_change_score_is_adjusted_for_a_baseline_that_confounds():
    rng, n = np.random.default_rng(3), 800
    pre = rng.standard_normal(n)
    arm = 1 * (rng.random(n) < expit(pre))
    post = np.where(rng.random(n) < 0.85, arm + 0.3 * pre + rng.standard_normal(n), np.nan)
    data = pd.DataFrame({"pre": pre, "arm": arm, "post": post})
    assert_near(fit("I(post - pre) ~ .", data, treatment="arm").effects(), 1.0)


@may_warn("apart exactly", "Poor overlap")
def test_a_named_column_is_used_though_a_guess_would_set_it_aside():
    data = visits().drop(columns="first")
    data = data.assign(dose=data["arm"] * (2 + np.abs(data["x"])), twice=2 * data["arm"])
    assert role_of(fit("y ~ .", data, treatment="arm"), "dose") == ("set aside", None, "guessed")
    named = fit("y ~ x + dose + twice", data, treatment="arm")
    assert role_of(named, "dose") == ("covariate", 0, "named")
    assert role_of(named, "twice") == ("set aside", None, "named")
    assert "Used, but telling the arms of 'arm' apart exactly: 'dose'" in said(named)


@pytest.mark.parametrize("right", ["arm + x", "arm * x", "factor(arm) + x", "arm:x"])
def test_the_treatment_may_be_written_in_the_formula(right):
    plain, written = (fit(f"y ~ {side}", visits(), treatment="arm") for side in ("x", right))
    assert written.params.equals(plain.params)


def test_each_step_shows_its_own_terms_and_new_rows_need_only_the_baseline():
    result = fit("y ~ x", visits(), treatment="arm", stages=[["first"]])
    facts = dict(result.summary().tables[-1].data)
    assert facts["Outcome model 1:"] == "1 of 1 term: x"
    assert "first" in facts["Outcome model 3:"]
    predicted = result.predict({"x": 1.0}).iloc[0]
    assert predicted.tolist() == pytest.approx([1, 2], abs=0.25)


@may_warn("Poor overlap")
def test_stages_of_an_opt_in_sample_need_not_be_in_the_population():
    data = visits(n=3000).query("arm == 1").drop(columns="arm")
    population = pd.DataFrame({"x": np.random.default_rng(1).normal(0.3, 1, 5000)})
    result = fit("y ~ .", data, population=population, stages=[["first"]])
    assert_near(result, 1.3)
    assert "Set aside" not in said(result)


@may_warn("last in the alphabet")
def test_the_arms_can_be_put_in_order():
    data = visits().drop(columns="first").replace({"arm": {0: "placebo", 1: "active"}})
    guessed = fit("y ~ x", data, treatment="arm", target="treated")
    assert "the treated (arm=placebo)" in guessed.effects().summary().as_text()
    assert 'arms=["placebo", "active"]' in said(guessed)
    result = fit("y ~ x", data, treatment="arm", target="treated", arms=["placebo", "active"])
    assert result.params.index.tolist() == ["y[arm=placebo]", "y[arm=active]"]
    assert "alphabet" not in said(result)
    assert "alphabet" not in said(fit("y ~ x", visits(), treatment="arm", target="treated"))


def test_declared_bounds_replace_the_guess():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 300)
    y = np.where(rng.random(300) < 0.8, 50 + 45 * x + rng.standard_normal(300), np.nan)
    data, far = pd.DataFrame({"x": x, "y": y}), {"x": 1.3}
    guessed = fit("y ~ x", data)
    assert guessed.predict(far).item() <= 100
    assert "0 to 100" in said(guessed)
    assert "0 to 100, guessed" in guessed.summary().as_text()
    assert fit("y ~ x", data, bounds=(0, None)).predict(far).item() > 101
    assert fit("y ~ x", data, bounds={"y": (None, 98)}).predict(far).item() <= 98


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stages": [["frist"]]}, "Did you mean 'first'"),
        ({"stages": [["first"], ["first"]]}, "twice"),
        ({"stages": [["arm"]]}, "another argument"),
        ({"stages": [[1.5]]}, "lists of names"),
        ({"bounds": (0, 1)}, "'y' is outside its bounds"),
        ({"bounds": (9, -9)}, "must be less"),
        ({"bounds": 5}, "the least and the greatest"),
        ({"bounds": {"z": (0, 1)}}, "bounds names 'z'"),
        ({"arms": [0, 2]}, "List each of those once"),
        ({"arms": [0, 1], "treatment": None}, "needs arms"),
    ],
)
def test_what_cannot_be_true_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit("y ~ x", visits(n=100), **{"treatment": "arm"} | options)
