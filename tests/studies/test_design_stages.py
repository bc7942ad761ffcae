"""Weights, strata and clusters that came after the treatment, and known chances of assignment."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from aipwsparse import AIPW, AIPWWarning, InputError
from tests.expected import may_warn
from tests.studies.samples import assert_near, fit, said


def cohort(n=1200, seed=0):
    """The effect is 0.5, and x confounds."""
    rng = np.random.default_rng(seed)
    x, noise = rng.standard_normal((2, n))
    arm = 1 * (rng.random(n) < expit(0.6 * x))
    columns = {"x": x, "arm": arm, "y": 0.5 * arm + 0.5 * x + noise}
    return pd.DataFrame(columns).assign(region=rng.integers(0, 4, n), luck=rng.random(n))


DATA = cohort()
CASES = DATA.assign(y=1 * (DATA["y"] > 1))


def read(data, formula="y ~ x", **options):
    return AIPW.from_formula(formula, data, treatment="arm", **options).dataset


def offered(notes):
    text = " ".join(note.text for note in notes)
    return ast.literal_eval(re.search(r"stages=(\[.*?\]\])", text)[1])


@pytest.mark.parametrize("slips", [0, 1])
@pytest.mark.parametrize(
    ("data", "weight"),
    [
        (CASES, "10 - 9 * y"),
        (CASES, "1 + (y != arm) * 4"),
        (CASES, "1 + (1 - y) * (3 + region)"),
        (CASES, "(1 + luck) * (10 - 9 * y)"),
        (DATA, "1 + 9 * (y > -1)"),
        (DATA, "1 + (y > -1) * (3 + region)"),
        (DATA, "1 + 5 * (abs(y) < 1.3)"),
        (DATA, "exp(-y)"),
        (DATA.assign(y=DATA["y"].round().clip(-2, 2)), "1 + 3 * (y > -1)"),
        (DATA.assign(y=np.exp(DATA["y"])), "1 + 9 * (y < 6)"),
    ],
)
def test_weights_that_follow_the_outcome_are_later(data, weight, slips):
    data = data.assign(w=data.eval(weight, engine="python"))
    data.loc[data["y"].nlargest(slips).index, "y"] = data["y"].min()
    for stages in ("auto", [], [["luck"]]):
        arms = read(data, weights="w", stages=stages).arms
        assert (arms.later_design, arms.doubtful_design) == (("weights",), ())


@pytest.mark.parametrize("part", ["strata", "cluster"])
def test_groups_that_are_ranges_of_the_outcome_are_later(part):
    data = DATA.assign(group=10 * DATA["region"] + (DATA["y"] > 1))
    assert read(data, randomized=True, **{part: "group"}).arms.later_design == (part,)


@pytest.mark.parametrize(
    ("part", "size", "spread"),
    [
        ("strata", 2, 10),
        ("strata", 6, 2),
        ("strata", 300, 1),
        ("strata", 600, 0),
        ("cluster", 20, 2),
    ],
)
@pytest.mark.parametrize("is_binary", [False, True])
def test_groups_that_only_predict_the_outcome_are_a_doubtful_baseline(
    part, size, spread, is_binary
):
    group = DATA.index // size
    levels = spread * np.random.default_rng(1).standard_normal(group.max() + 1)
    y = DATA["y"] + levels[group] + (0 if spread else 2 * group if is_binary else 9 * group)
    data = DATA.assign(group=group, y=1 * (y > 1) if is_binary else y, w=np.exp(DATA["x"]))
    arms = read(data, weights="w", **{part: "group"}).arms
    assert arms.later_design == ()
    assert {"weights", part} <= set(arms.doubtful_design)


def test_an_outcome_of_whole_clusters_does_not_make_the_design_later():
    copies = pd.concat([CASES.head(60).assign(w=lambda rows: 1 + rows["luck"])] * 20)
    assert read(copies.reset_index(), weights="w", cluster="index").arms.later_design == ()


@pytest.mark.parametrize(
    ("options", "later", "doubtful"),
    [
        ({}, (), ("weights", "strata")),
        ({"stages": []}, (), ()),
        ({"stages": [["w"]]}, ("weights",), ()),
        ({"stages": [["region"]]}, ("strata",), ()),
        ({"keep": "w"}, (), ("strata",)),
        ({"formula": "y ~ x + factor(region)"}, (), ("weights",)),
        ({"randomized": True}, (), ("weights",)),
    ],
)
@pytest.mark.parametrize("is_long", [False, True])
def test_what_settles_when_the_design_was_known(options, later, doubtful, is_long):
    data = DATA.assign(w=1 + DATA["luck"])
    if is_long:
        data = pd.concat([data.assign(week=2), data.assign(week=4, y=data["y"] + data["luck"])])
        data, options = data.reset_index(), options | {"subject": "index", "visit": "week"}
    dataset = read(data, weights="w", strata="region", **options)
    assert (dataset.arms.later_design, dataset.arms.doubtful_design) == (later, doubtful)
    assert ("w" in dataset.covariates.term_names) == ("keep" in options)


def test_strata_that_fix_the_weights_share_their_stage():
    data = DATA.assign(w=1.0 + DATA["region"], size=1000 * (1 + DATA["region"]))
    both = ("weights", "strata")
    assert read(data, weights="w", strata="region", stages=[["w"]]).arms.later_design == both
    survey = {"strata": "region", "fpc": "size"}
    assert read(data, survey=survey, stages=[["region"]]).arms.later_design == both


def test_the_guess_is_shown_and_can_be_confirmed_or_overruled():
    data = CASES.assign(w=10 - 9 * CASES["y"])
    guessed = read(data, weights="w")
    role = guessed.roles[-1]
    assert (role.column, role.role, role.stage, role.source) == ("w", "weights", 1, "guessed")
    confirmed = read(data, weights="w", stages=offered(guessed.notes))
    assert (confirmed.arms.later_design, confirmed.notes) == (("weights",), ())
    kept = read(data, weights="w", keep="w")
    assert kept.arms.later_design == ()
    assert any("Used, but" in note.text and note.warning for note in kept.notes)
    arrays = AIPW(data["y"], data[["x"]], treatment=data["arm"], weights=data["w"], stages=[["w"]])
    assert arrays.dataset.arms.later_design == ("weights",)
    assert arrays.dataset.covariates.term_names == ("x",)


def test_oversampled_low_outcomes_give_weighted_least_squares():
    people = cohort(15_000)
    people["w"] = np.where(people["y"] < -1, 2.0, 20.0)
    data = people[people["luck"] < 1 / people["w"]]
    with pytest.warns(AIPWWarning, match="only after the treatment: 'w'"):
        effect = fit("y ~ x", data, treatment="arm", weights="w").effects()
    root, design = np.sqrt(data[["w"]].to_numpy()), data[["arm", "x"]].assign(one=1).to_numpy()
    assert_near(effect, np.linalg.lstsq(design * root, data[["y"]] * root)[0][0], 0.5)


def unequal_chances(n=3000):
    """The chance of treatment follows something that is no covariate. The effect is 1."""
    rng = np.random.default_rng(2)
    hidden, x, noise = rng.standard_normal((3, n))
    treated = np.where(hidden > 0, 0.8, 0.2)
    arm = 1 * (rng.random(n) < treated)
    columns = {"x": x, "arm": arm, "y": arm + x + hidden + noise, "treated": treated}
    return pd.DataFrame(columns).assign(chance=np.where(arm, treated, 1 - treated))


def test_known_chances_of_the_arms_remove_confounding_that_no_covariate_shows():
    data = unequal_chances().drop(columns="treated")
    result = fit("y ~ .", data, treatment="arm", randomized="chance")
    assert_near(result.effects(), 1.0, 2.5, widest=0.065)
    assert result.roles().set_index("column").loc["chance", "role"] == "randomized"
    arrays = AIPW(data["y"], data[["x"]], treatment=data["arm"], randomized=data["chance"]).fit()
    np.testing.assert_allclose(arrays.params, result.params)


@may_warn("The randomized column")
def test_chances_of_the_arms_that_cannot_be_right():
    data = unequal_chances()
    assert "arm=0 stand for" in said(fit("y ~ x", data, treatment="arm", randomized="treated"))
    for bad in (0, 1, 50):
        with pytest.raises(InputError, match="'chance' is not between 0 and 1"):
            read(data.assign(chance=data["chance"].mask(data.index == 0, bad)), randomized="chance")
    with pytest.raises(InputError, match='pass randomized="chance"'):
        read(data, probability="chance")
    assert read(data.assign(chance=1), probability="chance").chances.min() == 1
