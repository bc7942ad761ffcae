"""Everyday slips that would otherwise give a wrong mean without a word."""

import numpy as np
import pandas as pd
import pytest

from aipwsparse import InputError
from tests.inputs.samples import fit, from_formula, notes, sample

DATA = sample()
RESPONDED = DATA["r"] == 1
PLAIN = DATA.drop(columns="r")
ANSWERS = pd.Series(np.where(DATA["y"] > 0, "yes", "no")).where(RESPONDED)
SHARE = (DATA["y"] > 0).astype(float).where(RESPONDED)


def values(left, y, **options):
    return from_formula(f"{left} ~ x1", DATA.assign(y=y), **options).outcomes[0].values


@pytest.mark.parametrize("left", ["y %in% 'yes'", "I(!y %in% c('no', 'never'))", "I(y in ['yes'])"])
def test_membership_keeps_nonrespondents_missing(left):
    np.testing.assert_array_equal(values(left, ANSWERS), SHARE)


def test_a_formula_may_still_ask_about_gaps():
    np.testing.assert_array_equal(values("y %in% c('yes', NA)", ANSWERS), SHARE.fillna(1))


@pytest.mark.parametrize("blank", ["", "  ", "nan", "<NA>"])
@pytest.mark.parametrize("left", ["y", "I(y == 'yes')"])
def test_a_blank_answer_is_missing(left, blank):
    dataset = from_formula(f"{left} ~ x1", DATA.assign(y=ANSWERS.fillna(blank)))
    np.testing.assert_array_equal(dataset.outcomes[0].values, SHARE)
    assert f"'y' is blank in {(~RESPONDED).sum()} rows" in notes(dataset)


def test_a_blank_answer_from_a_respondent_is_refused():
    with pytest.raises(InputError, match="says responded"):
        values("y", ANSWERS.mask(RESPONDED & (DATA.index < 9), ""), indicator="r")


def test_several_spellings_of_yes_are_one_answer():
    spelled = ANSWERS.mask((ANSWERS == "yes") & (DATA.index % 2 == 0), "Y ")
    np.testing.assert_array_equal(values("y", spelled), SHARE)


@pytest.mark.parametrize("code", [-999, -99, 99, 9999, 888])
@pytest.mark.parametrize("y", [DATA["y"], SHARE])
def test_a_code_for_no_answer_is_warned_of(y, code):
    coded = DATA.assign(y=y.fillna(code))
    assert f"is {code} in {(~RESPONDED).sum()} rows" in notes(from_formula("y ~ x1", coded), "data")
    assert not notes(from_formula("y ~ x1", coded, indicator="r"))


@pytest.mark.parametrize("y", [np.arange(100), np.arange(100) * 10 + 9, [99] * 100, [0, 99] * 50])
def test_nines_among_their_like_are_answers(y):
    assert not notes(from_formula("y ~ 1", {"y": y}))


def test_a_duration_states_its_unit():
    dataset = from_formula("y ~ x1", DATA.assign(y=pd.to_timedelta(DATA["y"], unit="h")))
    np.testing.assert_allclose(dataset.outcomes[0].values, DATA["y"] / 24, atol=1e-9)
    assert "counted in days" in notes(dataset)


def test_weights_that_drop_every_nonrespondent_are_warned_of():
    final = from_formula("y ~ x1", DATA.assign(w=2.0 * DATA["r"]), weights="w")
    assert "zero for every nonrespondent" in notes(final, "data")
    assert not notes(from_formula("y ~ x1", DATA.assign(w=DATA.index % 5), weights="w"))


@pytest.mark.parametrize(
    "made",
    [
        DATA["y"] > 0,
        1.0 * (DATA["y"].abs() > 1),
        np.select([DATA["y"] < -1, DATA["y"] < 1], ["low", "middle"], "high"),
    ],
)
def test_a_covariate_made_from_the_outcome_is_set_aside_unless_named(made):
    dataset = from_formula("y ~ .", PLAIN.assign(made=made))
    assert "computed from 'y', as it marks one range of it: 'made'" in notes(dataset, "data")
    assert "made" not in dataset.covariates.term_names
    assert "made" in from_formula("y ~ made", PLAIN.assign(made=made)).covariates.term_names


def test_a_group_that_always_responds_is_not_suspected():
    assert not notes(from_formula("y ~ .", PLAIN.assign(sure=RESPONDED & (DATA["x2"] > 0))))


@pytest.mark.parametrize("given", [DATA["r"], DATA["r"].to_numpy(), ANSWERS.fillna("x1").tolist()])
@pytest.mark.parametrize("argument", ["weights", "by", "indicator"])
def test_values_in_place_of_a_name_are_called_that(argument, given):
    with pytest.raises(InputError, match=f"{argument} takes column names, not values"):
        from_formula("y ~ x1", DATA, **{argument: given})


def test_misplaced_arguments_are_pointed_out():
    with pytest.raises(InputError, match="Give the formula first"):
        from_formula(DATA, "y ~ .")
    with pytest.raises(InputError, match="reset_index"):
        from_formula("y ~ .", DATA.set_index("r"), indicator="r")


def test_names_may_come_in_a_series_and_rows_as_dicts():
    result = fit(DATA.to_dict("records"), "y ~ x1 + x2", keep=pd.Series(["x2"]))
    assert result.selected_outcome == ["x1", "x2"]
    assert result.predict(DATA.iloc[3].to_dict())[0] == pytest.approx(result.fittedvalues[3])
