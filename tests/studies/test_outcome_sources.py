"""Outcomes computed from columns, and columns computed from outcomes."""

import numpy as np
import pandas as pd
import pytest

from tests.expected import may_warn
from tests.studies.samples import assert_near, fit, respondents, said

RNG, X, RESPONDED = respondents(3)
Y = 10 + 2 * X + RNG.standard_normal(800)
DATA = pd.DataFrame({"x": X, "other": RNG.gamma(9, 0.3, 800), "y": np.where(RESPONDED, Y, np.nan)})


def test_a_change_score_keeps_its_baseline():
    assert_near(fit("I(y - x) ~ .", DATA), (Y - X).mean())


def test_a_part_that_is_known_to_be_false_makes_no_respondent():
    result = fit("I((y > 10) & (other > 2.6)) ~ .", DATA)
    assert result.n_respondents == RESPONDED.sum()
    assert_near(result, ((Y > 10) & (DATA["other"] > 2.6)).mean(), widest=0.02)


GIVEAWAYS = {
    "zeros": DATA["y"].fillna(0),
    "means": DATA["y"].fillna(DATA["y"].mean()),
    "logarithm": np.log(DATA["y"]).fillna(-1),
    "total": DATA[["y", "other"]].sum(axis=1),
    "rounded total": DATA[["y", "other"]].sum(axis=1).round(2),
    "counter": DATA["y"].rank(na_option="bottom", method="first"),
}


@pytest.mark.parametrize("name", GIVEAWAYS)
@may_warn("looking like a copy", "looking like a total or mean", "a different label in most rows")
def test_a_column_that_gives_the_outcome_away_is_set_aside(name):
    result = fit("y ~ .", DATA.assign(made=GIVEAWAYS[name]))
    assert any(note.startswith("Set aside") and "'made'" in note for note in result.notes)
    assert_near(result, Y.mean())


@may_warn("a different label in most rows")
def test_a_numeric_identifier_is_set_aside():
    result = fit("y ~ .", DATA.assign(patient_id=1000 + 37 * GIVEAWAYS["counter"]))
    assert "'patient_id'" in said(result)
    assert_near(result, Y.mean())


def test_a_very_good_predictor_is_kept():
    result = fit("y ~ .", DATA.assign(register=Y + 0.1 * np.random.default_rng(0).normal(size=800)))
    assert "register" in result.selected_outcome


@may_warn("looking like a copy")
def test_a_filled_copy_of_the_measure_behind_an_outcomes_levels_is_set_aside():
    rng, x, responded = respondents(4, 600)
    y = pd.Series(x + rng.standard_normal(600)).where(responded)
    data = pd.DataFrame({"x": x, "y": y, "z": y.fillna(pd.Series(x))})
    assert "with its gaps filled in: 'z'" in said(fit("cut(y, 3) ~ .", data))
