import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import aipwsparse
from aipwsparse import InputError
from tests.expected import may_warn
from tests.results.fits import SURVEY, binary_sample, fitted, sample, survey_sample

NUMBERS = ["estimate", "std.error", "conf.low", "conf.high"]


@pytest.mark.parametrize("name", ["adaptive", "survey", "binary", "di", "constant", "dropped"])
def test_no_shift_gives_the_fit_itself(name):
    unshifted = fitted(name).sensitivity().query("shift == 0")
    np.testing.assert_allclose(unshifted[NUMBERS], fitted(name).tidy()[NUMBERS])


@given(st.floats(-50, 50))
def test_a_shift_is_added_to_every_nonrespondents_score(shift):
    """This method has no allowances, which `units` would spread over the scores."""
    fit = fitted("paper")
    scores = fit.units["score"] + shift * ~fit.units["responded"]
    limits = stats.norm.interval(0.9, scores.mean(), scores.sem())
    found = fit.sensitivity(shift, alpha=0.1)[NUMBERS].iloc[0]
    np.testing.assert_allclose(found, [scores.mean(), scores.sem(), *limits])


@may_warn("carry most of the variance")
def test_under_a_design_it_is_the_survey_mean_of_the_shifted_scores():
    fit = aipwsparse.aipw("y + z ~ .", survey_sample(), by="region", method="paper", **SURVEY)
    data = survey_sample().join(fit.units)
    for y in "yz":
        data[y] = data[f"score_{y}"] + 1.5 * data[y].isna()
    direct = aipwsparse.aipw("y + z ~ 1", data, by="region", method="cc", **SURVEY).tidy()
    np.testing.assert_allclose(fit.sensitivity(1.5)[NUMBERS[:2]], direct[NUMBERS[:2]])


@given(st.sampled_from(["adaptive", "binary"]), st.floats(-1, 1))
def test_the_tipping_shifts_are_exact_and_the_nearest(name, distance):
    fit = fitted(name)
    reference = fit.params["y"] + distance * (0.04 if name == "binary" else 20)
    row = fit.sensitivity(reference=reference).iloc[0]
    at_estimate = fit.sensitivity(row["tipping.estimate"]).iloc[0]
    assert at_estimate["estimate"] == pytest.approx(reference, abs=1e-10)
    tip = row["tipping.interval"]
    limits = fit.sensitivity(tip)[NUMBERS[2:]].to_numpy()
    assert np.abs(limits - reference).min() < 1e-10
    nearer = fit.sensitivity(np.linspace(-0.999, 0.999, 41) * tip)
    assert ((nearer["conf.low"] < reference) & (reference < nearer["conf.high"])).nunique() == 1


def test_one_nonrespondent_can_never_move_the_interval_off_its_own_estimate():
    data = sample().fillna({"y": 0.0})
    data.loc[data.index[0], "y"] = np.nan
    fit = aipwsparse.aipw("y ~ x1", data)
    assert fit.sensitivity(reference=fit.params["y"])["tipping.interval"].isna().all()


def test_a_proportion_stops_at_none_and_all_of_the_nonrespondents():
    y = binary_sample()["y"]
    table = fitted("binary").sensitivity([-5, 0.01, 5], reference=0.99)
    assert list(table["capped"]) == [True, False, True]
    np.testing.assert_allclose(table["estimate"][::2], [y.fillna(0).mean(), y.fillna(1).mean()])
    assert table["conf.low"].min() >= 0
    assert table["conf.high"].max() <= 1
    assert table[["tipping.estimate", "tipping.interval"]].isna().all(axis=None)


def test_with_full_response_nothing_moves_or_tips():
    table = fitted("full response").sensitivity()
    assert (table[NUMBERS].nunique() == 1).all()
    assert table[["tipping.estimate", "tipping.interval"]].isna().all(axis=None)


def test_each_estimate_may_have_its_own_reference():
    assert list(fitted("survey").sensitivity(0, reference=range(6))["reference"]) == [*range(6)]


@pytest.mark.parametrize(
    "options",
    [{"shifts": []}, {"shifts": [np.inf]}, {"shifts": "big"}, {"reference": [1, 2]}],
)
def test_bad_shifts_and_references_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fitted("adaptive").sensitivity(**options)


def test_labelled_references_go_to_their_own_estimates():
    fit = fitted("survey")
    for reference in (fit.params[::-1], fit.params[::-1].to_dict()):
        np.testing.assert_allclose(fit.sensitivity(0, reference=reference)["tipping.estimate"], 0)
