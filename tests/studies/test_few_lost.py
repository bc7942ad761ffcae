"""A few rows lack a column, and none of them has the outcome: too few for a test to notice."""

import numpy as np
import pandas as pd
import pytest

from tests.studies.samples import assert_near, fit


def few_lost(n_lost, n=150, seed=0):
    """Half of those with the largest x lack w, which follows x and decides y."""
    rng = np.random.default_rng(seed)
    x = np.sort(rng.standard_normal(n))[::-1]
    w = x + 0.2 * rng.standard_normal(n)
    y = pd.Series(w + 0.2 * rng.standard_normal(n))
    has_w = ~np.isin(np.arange(n), 2 * np.arange(n_lost))
    answered = has_w & (rng.random(n) < 0.3)
    seen = pd.DataFrame({"x": x, "w": np.where(has_w, w, np.nan), "y": y.where(answered)})
    return seen, y.mean()


@pytest.mark.parametrize("stages", ["auto", [], [["w"]]])
def test_they_are_predicted_from_what_they_have_and_not_from_a_median(stages):
    data, whole_mean = few_lost(12)
    result = fit("y ~ .", data, stages=stages)
    assert "12 of 150 rows" in str(result.summary())
    assert abs(result.params.iloc[0] - whole_mean) < result.bse.iloc[0]


def test_a_declared_stage_is_a_step_for_a_single_row_and_a_baseline_is_not():
    data, _ = few_lost(1)
    declared, baseline = (fit("y ~ .", data, stages=stages) for stages in ([["w"]], []))
    assert "1 of 150 rows" in str(declared.summary())
    assert "Step 2" not in str(baseline.summary())
    assert abs(declared.params.iloc[0] - baseline.params.iloc[0]) < declared.bse.iloc[0] / 2


def test_known_chances_need_no_such_step():
    data, _ = few_lost(12)
    result = fit("y ~ .", data.assign(chance=0.3), probability="chance")
    assert "Step 2" not in str(result.summary())


def test_it_is_enough_that_none_of_them_goes_on_in_one_arm():
    """The treatment does nothing. In the other arm, many skip the same visit and come back."""
    treated, _ = few_lost(12)
    controls, _ = few_lost(0, seed=1)
    controls.loc[::3, "w"] = np.nan
    data = pd.concat([controls.assign(arm=0), treated.assign(arm=1)], ignore_index=True)
    result = fit("y ~ .", data, treatment="arm", stages=[["w"]], randomized=True)
    assert "12 of 150 rows are lost before w" in str(result.summary())
    assert_near(result.effects(), 0.0, widest=0.065)
