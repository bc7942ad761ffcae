"""The interval widens where the outcome model extrapolates, and only there."""

import numpy as np
import pytest
from scipy.special import expit

import aipwsparse
from aipwsparse.nuisance.adaptive import estimator
from tests.expected import may_warn
from tests.simulation.sample import draw


def widening(log_odds, monkeypatch):
    """The standard error over the one without the allowance, and the fit's notes."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((3000, 4))
    frame = draw(rng, x, x[:, 0] + x[:, 1], expit(log_odds(x[:, 0])), 0.0).frame
    fit = aipwsparse.aipw("y ~ .", frame, indicator="responded")
    monkeypatch.setattr(estimator, "extrapolation_bias", lambda *given, **named: 0.0)
    plain = aipwsparse.aipw("y ~ .", frame, indicator="responded")
    return fit.bse.iloc[0] / plain.bse.iloc[0], " ".join(fit.notes)


@pytest.mark.parametrize(
    "log_odds", [lambda x: 2 - 5 * x, lambda x: 4 - 5 * x**2], ids=["one tail", "both tails"]
)
@may_warn("Poor overlap")
def test_rows_beyond_the_respondents_widen_it(log_odds, monkeypatch):
    assert widening(log_odds, monkeypatch)[0] > 1.5


@may_warn("Poor overlap")
def test_a_gap_among_the_respondents_is_warned_of_and_hardly_widens_it(monkeypatch):
    ratio, notes = widening(lambda x: 12 * x**2 - 8, monkeypatch)
    assert ratio < 1.05
    assert "Poor overlap" in notes


def test_good_overlap_leaves_it_alone(monkeypatch):
    assert widening(lambda x: 0.5 + x, monkeypatch)[0] < 1.01


@may_warn("Poor overlap")
def test_it_reaches_an_outcome_that_turns_back_beyond_the_respondents():
    covered = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        x = rng.standard_normal((1000, 2))
        y = 3 - 3 * np.abs(x[:, 0] - 1.3) + 0.1 * rng.standard_normal(1000)
        frame = draw(rng, x, y, expit(3 - 6 * x[:, 0]), 0.0, y).frame
        low, high = aipwsparse.aipw("y ~ .", frame, indicator="responded").conf_int().iloc[0]
        covered += low < y.mean() < high
    assert covered >= 9
