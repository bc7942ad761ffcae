"""The left side, who responded, and covariates that only repeat who responded."""

import numpy as np
import pandas as pd
import pytest

from aipwsparse import InputError
from tests.inputs.samples import COVARIATES, from_formula, labels, sample

DATA = sample()
RESPONDED = DATA["r"] == 1


def outcome(formula, data, **options):
    return from_formula(formula, data, **options).outcomes[0]


@pytest.mark.parametrize("junk", [np.nan, -999, np.inf, "refused"])
def test_what_nonrespondents_hold_never_reaches_a_transform(junk):
    data = DATA.assign(y=np.exp(DATA["y"]).astype(object).where(RESPONDED, junk))
    expected = (DATA["y"] - DATA["y"].mean()) / DATA["y"].std()
    np.testing.assert_allclose(outcome("scale(log(y)) ~ 1", data, indicator="r").values, expected)


def test_a_comparison_keeps_nonrespondents_missing():
    read = outcome("I(y > 1) ~ x1", DATA)
    np.testing.assert_array_equal(read.values, (DATA["y"] > 1).astype(float).where(RESPONDED))
    assert (read.name, read.binary) == ("I(y > 1)", True)


def test_an_undefined_outcome_is_not_taken_for_nonresponse():
    with pytest.raises(InputError, match=r"log\(y\) is undefined"):
        from_formula("log(y) ~ x1", DATA)


@pytest.mark.parametrize("left", ["y + z", "cbind(y, z)"])
def test_each_outcome_has_its_own_respondents(left):
    data = DATA.assign(z=DATA["x2"], s=DATA.index % 3 > 0)
    dataset = from_formula(f"{left} ~ .", data, indicator=["r", "s"])
    assert [one.name for one in dataset.outcomes] == ["y", "z"]
    np.testing.assert_array_equal([o.responded for o in dataset.outcomes], [RESPONDED, data["s"]])
    assert list(dataset.covariates.term_names) == COVARIATES


def test_cbind_keeps_its_order_and_names_and_adds_what_is_added():
    outcomes = from_formula("cbind(`z 1` = y, x1 + x2, a = x3) ~ .", DATA).outcomes
    assert [one.name for one in outcomes] == ["z 1", "x1 + x2", "a"]
    expected = [DATA["y"], DATA["x1"] + DATA["x2"], DATA["x3"]]
    np.testing.assert_array_equal([one.values for one in outcomes], expected)


@pytest.mark.parametrize(
    ("values", "level"),
    [
        (["well", "ill"], "well"),
        (pd.Categorical(["well", "ill"], ["well", "ill"]), "ill"),
        (pd.Categorical(["Yes", "No"], ["Yes", "No", "Unused"]), "Yes"),
        (pd.Categorical(["no", "no"], ["no", "yes"]), "yes"),
        (["no", "no"], "yes"),
    ],
)
def test_the_level_counted_is_yes_or_else_the_last(values, level):
    read = outcome("y ~ 1", pd.DataFrame({"y": values}))
    assert read.counted_level == level
    assert read.values.tolist() == [value == level for value in values]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1.5", "2", "3", "4", "5", "n/a"], "numeric but for 'n/a' in 1 row"),
        (["yes", "Yes"] * 3, "spells one answer"),
        ([1, 2, 3, 4, None], "4 respondents among 5 rows"),
        ([1], "1 respondent among 1 row"),
        ([None] * 6, "Nobody responded"),
        ([], "no rows"),
    ],
)
def test_unusable_outcomes_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        from_formula("y ~ 1", pd.DataFrame({"y": values}))


LATER = DATA["x2"].where(RESPONDED) + DATA["x3"]
LEAKS = {
    "same visit": LATER,
    "same visit, factor": pd.Series(labels("abc")).where(RESPONDED),
    "same visit, more gaps": LATER.where(DATA.index % 4 > 0),
    "same visit, a few extra values": LATER.where(DATA.index > 8, 0.5),
    "same visit, filled with a code": LATER.fillna(-999),
    "nonrespondents only": DATA["x2"].where(~RESPONDED),
    "indicator": RESPONDED,
    "indicator reversed": 2 - DATA["r"],
    "disposition": np.where(RESPONDED, "complete", labels(["refused", "moved"])),
}


@pytest.mark.parametrize("kind", LEAKS)
@pytest.mark.parametrize("missing", ["indicate", "drop"])
def test_a_covariate_that_repeats_response_is_set_aside_with_a_warning(kind, missing):
    data = DATA.assign(leak=LEAKS[kind])
    dataset = from_formula("y ~ . + leak:x1", data, indicator="r", missing=missing)
    assert list(dataset.covariates.term_names) == COVARIATES
    assert dataset.used.all()
    assert ["'leak'" in note.text for note in dataset.notes if note.warning] == [True]


def test_it_is_set_aside_only_for_the_outcome_it_repeats():
    data = DATA.assign(leak=LATER, z=DATA["x4"].where(DATA.index % 3 > 0))
    first, second = from_formula("y + z ~ x1 + leak", data).outcomes
    assert first.outcome_candidates.tolist() == first.response_candidates.tolist() == [True, False]
    assert second.outcome_candidates.tolist() == second.response_candidates.tolist() == [True, True]


def test_it_cannot_be_kept():
    with pytest.raises(InputError, match="keep names 'leak'"):
        from_formula("y ~ x1", DATA.assign(leak=LATER), keep="leak")


def test_gaps_that_predict_response_or_match_it_by_chance_are_used():
    predictive = DATA["x2"].mask(np.random.default_rng(0).random(200) < 0.85 - 0.6 * DATA["r"])
    dataset = from_formula("y ~ v", DATA.assign(v=predictive))
    assert dataset.covariates.column_names == ("v", "v[missing]")
    single = DATA.assign(y=DATA["x1"].where(DATA.index > 0), v=DATA["x2"].where(DATA.index > 50))
    assert from_formula("y ~ v", single).covariates.term_names == ("v",)


def test_gaps_among_some_nonrespondents_alone_are_a_stage():
    data = DATA.assign(v=DATA["x2"].where(RESPONDED | (DATA.index % 2 == 0)))
    assert [step.reached for step in from_formula("y ~ v", data).outcomes[0].steps] == ["v", "y"]
