"""An opt-in sample, adjusted to a reference survey or a full list."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from aipwsparse import InputError
from tests.expected import may_warn
from tests.studies.samples import assert_near, fit, said

RNG = np.random.default_rng(0)
PEOPLE = pd.DataFrame({"x": RNG.standard_normal(6000), "g": RNG.choice(list("abc"), 6000)})
PEOPLE["y"] = 2 * PEOPLE["x"] + (PEOPLE["g"] == "c") + RNG.standard_normal(6000)
VOLUNTEERS = PEOPLE[RNG.random(6000) < expit(0.8 * PEOPLE["x"] - 2)]
LIST = PEOPLE.drop(columns="y")
REFERENCE = LIST.sample(400, random_state=0).assign(w=15.0)


def test_the_variance_has_a_part_from_each_sample():
    """For a saturated model, both parts can be written down."""
    result = fit("y ~ g", VOLUNTEERS, population=REFERENCE, weights="w")
    cells, shares = VOLUNTEERS.groupby("g")["y"], REFERENCE["g"].value_counts(normalize=True)
    predicted = REFERENCE["g"].map(cells.mean())
    variance = predicted.var() / 400 + (shares**2 * cells.var() / cells.size()).sum()
    assert result.params.item() == pytest.approx(predicted.mean(), abs=0.005)
    assert result.bse.item() == pytest.approx(variance**0.5, rel=0.02)


def test_a_full_list_leaves_less_error_than_a_survey():
    surveyed = fit("y ~ .", VOLUNTEERS, population=REFERENCE, weights="w")
    listed = fit("y ~ .", VOLUNTEERS, population=LIST)
    for result in (surveyed, listed):
        assert_near(result, PEOPLE["y"].mean())
        assert result.units.index.equals(VOLUNTEERS.index)
        weighted = np.average(VOLUNTEERS["y"], weights=result.units["weight"])
        assert weighted == pytest.approx(result.params.item())
    assert listed.bse.item() < 0.6 * surveyed.bse.item()


def test_further_estimates_describe_the_population():
    result = fit("y ~ .", VOLUNTEERS, population=REFERENCE, weights="w")
    assert_near(result.total(), PEOPLE["y"].sum(), widest=900)
    assert_near(result.quantile(), PEOPLE["y"].median())
    slope = np.polyfit(PEOPLE["x"], PEOPLE["y"], 1)[::-1]
    assert_near(result.regress("~ x", (VOLUNTEERS, REFERENCE)), slope, 2.5)


def test_volunteers_may_skip_the_question_too():
    skips = np.random.default_rng(1).random(len(VOLUNTEERS)) < expit(VOLUNTEERS["x"] - 2)
    result = fit("y ~ .", VOLUNTEERS.assign(y=VOLUNTEERS["y"].mask(skips)), population=LIST)
    assert_near(result, PEOPLE["y"].mean())


@may_warn(
    "being in the data but not in",
    "Some levels are in the data",
    "Some levels occur only",
    "Poor overlap",
)
def test_what_the_tables_do_not_share_is_named():
    extra = VOLUNTEERS.assign(browser=VOLUNTEERS["x"] ** 2)
    assert "not in `population`: 'browser'" in said(fit("y ~ .", extra, population=LIST))
    assert "'g' is 'c'" in said(fit("y ~ .", VOLUNTEERS, population=LIST[LIST["g"] != "c"]))
    assert "'g' is 'c'" in said(fit("y ~ .", VOLUNTEERS[VOLUNTEERS["g"] != "c"], population=LIST))
    with pytest.raises(InputError, match="lacks the columns 'browser'"):
        fit("y ~ browser", extra, population=LIST)
    with pytest.raises(InputError, match="Code it alike"):
        fit("y ~ .", VOLUNTEERS, population=LIST.assign(g=LIST["g"].str.upper()))


@pytest.mark.parametrize("answer_rate", [0.8, 1.0])
def test_a_covariate_that_some_left_blank_along_with_the_outcome_is_adjusted_for(answer_rate):
    rng = np.random.default_rng(1)
    gave_up, answered = rng.random((2, len(VOLUNTEERS))) < [[0.15], [answer_rate]]
    data = VOLUNTEERS.assign(
        x=VOLUNTEERS["x"].mask(gave_up), y=VOLUNTEERS["y"].where(answered & ~gave_up)
    )
    result = fit("y ~ .", data, population=REFERENCE, weights="w")
    without = fit("y ~ .", data[~gave_up], population=REFERENCE, weights="w")
    assert_near(result, PEOPLE["y"].mean())
    assert_near(result, without.params, 0.1)
    assert result.bse.item() == pytest.approx(without.bse.item(), rel=0.02)
    assert_near(result.quantile(), without.quantile().params, 0.25, widest=0.18)
    assert f"Not used for 'y': {gave_up.sum()} opt-in rows" in said(result)


@may_warn("having no values in", "being missing when")
def test_a_column_without_values_in_the_population_is_named():
    result = fit("y ~ .", VOLUNTEERS, population=LIST.assign(x=np.nan))
    assert "no values in `population`: 'x'" in said(result)
