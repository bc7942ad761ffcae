"""Baselines, the order of visits, and rows that record no visit."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from aipwsparse import AIPW, AIPWWarning, InputError
from tests.expected import may_warn
from tests.studies.samples import assert_near, fit

NAMES = {"subject": "id", "visit": "week", "treatment": "arm"}
WEEKS = (0, 4, 8, 12)


def study(pull=0.0, n=300):
    """The effect is a quarter of the week. `pull` ties the arm to the baseline and to age."""
    rng = np.random.default_rng(0)
    base, age, own = rng.standard_normal((3, n))
    arm = 1 * (rng.random(n) < expit(pull * (base + age)))
    people = pd.DataFrame({"id": range(n), "arm": arm, "age": 50 + 10 * age, "base": 3 * base})
    stays, visits = np.ones(n, bool), [people.assign(week=0, y=people["base"])]
    for week in WEEKS[1:]:
        stays &= rng.random(n) < 0.87
        y = people["base"] + 2 * age + own + week * arm / 4 + rng.standard_normal(n)
        visits.append(people.assign(week=week, y=y)[stays])
    return pd.concat(visits).sort_values(["id", "week"], ignore_index=True)


TRIAL, COHORT = study(), study(pull=0.5)
LATER = COHORT[COHORT["week"] > 0]


def read(data, formula="y ~ age", **options):
    return AIPW.from_formula(formula, data, **NAMES | options).dataset


def warned(dataset):
    return " ".join(note.text for note in dataset.notes if note.warning)


def offered(dataset):
    text = warned(dataset) or " ".join(note.text for note in dataset.notes)
    return ast.literal_eval(re.search(r"stages=(\[.*?\]\])", text)[1])


def adjusting(dataset):
    last = dataset.outcomes[-1]
    return dataset.term_names(last.steps[last.entry].terms & last.outcome_candidates)


def visits(dataset):
    return list(dict.fromkeys(y.visit.partition("=")[2] for y in dataset.outcomes))


def relabelled(data, labels):
    return data.assign(week=data["week"].map(dict(zip(WEEKS, labels, strict=True))))


def test_a_baseline_row_does_what_a_baseline_column_does():
    result = fit("y ~ age", COHORT.drop(columns="base"), **NAMES)
    hidden = COHORT.assign(y=COHORT["y"].where(COHORT["week"] > 0))
    right = fit("y ~ age + base", hidden, **NAMES).effects()
    effects = result.effects().params
    np.testing.assert_allclose(effects, [0, *right.params], atol=0.02)
    assert_near(right, [1, 2, 3], 2.5, widest=0.26)
    assert result.params.index[0] == "y[arm=0, week=0]"
    given = result.predict({"age": 50, "y[week=0]": 0.0})
    with pytest.warns(AIPWWarning, match="lack the baseline"):
        np.testing.assert_allclose(result.predict({"age": 50}), given, atol=0.3)


@pytest.mark.parametrize(
    ("labels", "count"),
    [
        (["Baseline", "Week 4", "Week 8", "Week 12"], 1),
        (["pre", "post 1", "post 2", "post 3"], 1),
        (["Screening", "Day 0", "Day 7", "Day 14"], 2),
        ([-2, 0, 2, 4], 2),
        (["Post-baseline 1", "Post-baseline 2", "Post-baseline 3", "Post-baseline 4"], 0),
        ([2, 4, 8, 12], 0),
    ],
)
def test_labels_say_which_visits_are_a_baseline(labels, count):
    copies = [f"y[week={label}]" for label in labels[:count]]
    assert adjusting(read(relabelled(COHORT, labels))) == ["age", *copies]


def test_stages_declare_the_first_visit_either_way():
    guessed = read(COHORT)
    assert adjusting(read(COHORT, stages=offered(guessed))) == ["age"]
    assert adjusting(read(COHORT, stages=[])) == ["age", "y[week=0]"]
    numbered = relabelled(COHORT, [1, 2, 3, 4]).rename(columns={"week": "wave"})
    doubted = read(numbered, visit="wave")
    assert "The arms differ there" in warned(doubted)
    declared = read(numbered, visit="wave", stages=offered(doubted))
    assert (adjusting(declared), warned(declared)) == (["age", "y[wave=1]"], "")
    assert "randomised arms differ" in warned(read(COHORT, randomized=True))
    assert not warned(read(TRIAL, randomized=True))
    with pytest.raises(InputError, match=r"stages has 'week=5'.*'week=4'"):
        read(COHORT, stages=[["week=5"]])


@pytest.mark.parametrize(
    ("formula", "flag"), [("y ~ base + .", ""), ("I(y - base) ~ .", ""), ("y ~ mood", "Y")]
)
def test_the_values_show_a_baseline_that_its_label_does_not(formula, flag):
    data = TRIAL.assign(mood=np.random.default_rng(1).standard_normal(len(TRIAL)))
    data = relabelled(data, [1, 2, 3, 4]).assign(
        ABLFL=lambda rows: np.where(rows["week"] == 1, flag, "")
    )
    dataset = read(data, formula, randomized=True)
    assert {"mood", "mood[week=1]"} & set(adjusting(dataset))
    assert not warned(dataset)


@pytest.mark.parametrize("treatment", ["arm", None])
def test_nothing_advises_leaving_the_baseline_out(treatment):
    data = TRIAL[(TRIAL["week"] > 0) | (TRIAL["id"] > 9)]
    assert "leave it out" not in warned(read(data, "y ~ base", treatment=treatment))


@pytest.mark.parametrize("formula", ["y ~ base + log(age)", "y ~ ."])
@pytest.mark.parametrize(
    "change", ["index == index.max()", "1e-13 * week", "week / 4", "100 * (index == 2)"]
)
def test_slips_and_ageing_leave_a_baseline_as_it_was(formula, change):
    data = LATER.assign(age=LATER["age"] + LATER.eval(change, engine="python"))
    dataset = read(data, formula)
    assert dataset.covariates.term_names == read(LATER, formula).covariates.term_names
    assert (len(adjusting(dataset)), warned(dataset)) == (2, "")


@may_warn("earliest value")
def test_a_covariate_that_varies_adjusts_the_arms_by_its_earliest_value():
    noise = np.random.default_rng(1).standard_normal(len(LATER)) * (LATER["week"] > 4)
    data = LATER.assign(age=LATER["age"] + 5 * noise)
    right = fit("y ~ base + age", LATER, **NAMES).effects().params
    assert_near(fit("y ~ base", data, keep="age", **NAMES).effects(), right, 0.5, widest=0.26)
    named = read(data, "y ~ base + age")
    assert "earliest value of 'age'" in warned(named)
    assert adjusting(read(data, "y ~ base + age", stages=offered(named))) == ["base"]
    assert adjusting(read(data, "y ~ .")) == ["base"]
    birthdays = LATER.assign(age=LATER["age"] + (noise > 0))
    assert "age" in adjusting(read(birthdays, "y ~ ."))
    assert "age" not in adjusting(read(birthdays, "y ~ .", randomized=True))
    smoking = LATER.assign(smokes=(LATER["age"] > 50) ^ (noise > 1))
    assert "not adjusted for 'smokes'" in warned(read(smoking, "y ~ ."))


ENDING = ["Baseline", "Week 4", "Week 12", "End of study"]
WEEKLY = ["Week 0", "Week 4", "Week 8", "Week 12"]
SEASONS = ["spring", "summer", "autumn", "winter"]


@pytest.mark.parametrize(
    ("labels", "holder", "is_right", "is_warned"),
    [
        (ENDING, "text", True, True),
        (ENDING, "numbered", True, False),
        (WEEKLY, "reversed", True, False),
        (WEEKLY, "codes", True, False),
        (WEEKLY, "ordered", False, True),
        (SEASONS, "text", False, True),
        (SEASONS, "reversed", False, True),
        (SEASONS, "chosen", True, False),
        (["Day 1", "Day 14", "Week 4", "Month 3"], "text", False, True),
    ],
)
def test_visits_are_in_order_or_there_is_a_warning(labels, holder, is_right, is_warned):
    data = relabelled(TRIAL.assign(weekN=TRIAL["week"]), labels)
    if holder in ("text", "numbered"):
        data = data.sort_values(["id", "week"])
    if holder == "numbered":
        data = data.rename(columns={"weekN": "WEEKN"})
    else:
        data = data.drop(columns="weekN")
    levels = {"reversed": labels[::-1], "ordered": sorted(labels), "chosen": labels}
    if holder in levels:
        data["week"] = pd.Categorical(data["week"], levels[holder], holder == "ordered")
    if holder == "codes":
        data["week"] = data["week"].map(sorted(labels).index)
        data.attrs["value_labels"] = {"week": dict(enumerate(sorted(labels)))}
    dataset = read(data, treatment=None)
    assert (visits(dataset) == labels, "order" in warned(dataset)) == (is_right, is_warned)


def same_outcomes(one, other):
    assert [y.name for y in one.outcomes] == [y.name for y in other.outcomes]
    np.testing.assert_array_equal(*([y.values for y in each.outcomes] for each in (one, other)))
    np.testing.assert_array_equal(one.covariates.matrix, other.covariates.matrix)


def carried_forward(data):
    grid = pd.MultiIndex.from_product([data["id"].unique(), WEEKS], names=["id", "week"])
    full = data.assign(DTYPE="").set_index(["id", "week"]).reindex(grid)
    return full.fillna({"DTYPE": "LOCF"}).ffill().astype({"arm": int}).reset_index()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (carried_forward(TRIAL), "'DTYPE' marks as imputed"),
        (pd.concat([TRIAL, TRIAL.groupby("id").tail(1).assign(week=99)]), "derived: .* week=99"),
        (pd.concat([TRIAL, TRIAL.head(3).assign(week=4.1)]), "unscheduled.*'4.1'"),
        (pd.concat([TRIAL, TRIAL.head(40).assign(week=np.arange(40) / 50 + 4.1)]), "unscheduled"),
    ],
)
def test_rows_that_record_no_planned_visit_are_set_aside_aloud(data, message):
    dataset = read(data, randomized=True)
    same_outcomes(dataset, read(TRIAL, randomized=True))
    assert re.search(message, warned(dataset))


def test_a_visit_that_stages_lists_is_a_real_one():
    data = pd.concat([TRIAL, TRIAL.groupby("id").tail(1).assign(week=99)])
    assert visits(read(data, stages=[["week=4", "week=99"]]))[-1] == "99"


@pytest.mark.parametrize("scale", ["y", "y // 1", "1 * (y > 0)", "(y > 0) * y"])
def test_values_carried_forward_are_told_from_ordinary_ties(scale):
    data = TRIAL.assign(y=TRIAL.eval(scale, engine="python"))
    assert not warned(read(data, randomized=True))
    if data["y"].nunique() > 2:
        assert "carried forward" in warned(read(carried_forward(data).drop(columns="DTYPE")))


def test_patients_with_only_an_unflagged_baseline_are_reported():
    data = TRIAL.assign(flag=np.where(TRIAL["week"] > 0, "Y", ""), old=TRIAL["age"] > 50)
    n_lost = (TRIAL.groupby("id").size() == 1).sum()
    assert f"leaves out {n_lost} subjects" in warned(read(data, subset="flag"))
    assert not warned(read(data, subset="old"))


PULSE = TRIAL.assign(
    base=70 + 2 * TRIAL["base"], y=70 + 2 * TRIAL["y"] - TRIAL["week"] * TRIAL["arm"]
)
BOTH = pd.concat([TRIAL.assign(PARAMCD="SCORE"), PULSE.assign(PARAMCD="PULSE")], ignore_index=True)


def test_one_of_several_parameters_can_be_selected():
    with pytest.raises(InputError, match="'PARAMCD' holds several") as refusal:
        read(BOTH)
    subset = re.search('subset="(.*?)"', str(refusal.value))[1]
    result, right = fit("y ~ base", BOTH, subset=subset, **NAMES), fit("y ~ base", TRIAL, **NAMES)
    pd.testing.assert_frame_equal(result.tidy(), right.tidy())
    assert result.regress("~ base", BOTH).params.equals(right.regress("~ base", TRIAL).params)
    with pytest.raises(InputError, match=r"constant within a subject.*'y'"):
        right.regress("~ y", TRIAL)


@pytest.mark.parametrize("condition", ["DTYPE != 'LOCF'", "DTYPE == ''", "is.na(DTYPE)"])
def test_a_condition_takes_a_gap_in_text_for_a_blank(condition):
    data = carried_forward(TRIAL).replace({"DTYPE": {"": None}})
    dataset = read(data, subset=condition)
    same_outcomes(dataset, read(TRIAL))
    assert not warned(dataset)


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("log(age)", "not true or false"),
        ("age > 500", "No row is in the subset"),
        ("agee > 5", "nor a condition.*Did you mean 'age'"),
        ("age >", "nor a condition"),
        ("age.size() > 0", "nor a condition"),
        ("gappy > 0", "is missing in 1 row"),
    ],
)
def test_conditions_that_cannot_be_used_are_refused(condition, message):
    with pytest.raises(InputError, match=message):
        read(TRIAL.assign(gappy=TRIAL["age"].shift()), subset=condition)


def test_several_parameters_can_be_domains():
    options = NAMES | {"randomized": True}
    result = fit("y ~ base + age", BOTH, by="PARAMCD", **options)
    effects = result.effects().tidy().query("week != '0'")
    for name, data in (("SCORE", TRIAL), ("PULSE", PULSE)):
        own, alone = effects[effects["PARAMCD"] == name], fit("y ~ base + age", data, **options)
        right = alone.effects().tidy().query("week != '0'")
        assert (np.abs(own["estimate"].array - right["estimate"]) < 0.5 * right["std.error"]).all()
        np.testing.assert_allclose(own["std.error"], right["std.error"], rtol=0.25)
    assert np.isfinite(result.regress("~ base", BOTH).params).all()
