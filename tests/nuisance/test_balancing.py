"""The second pass: against plain algebra, finite differences, and least squares."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import aipwsparse
from aipwsparse.nuisance.adaptive import balancing
from aipwsparse.nuisance.features import whole_terms
from aipwsparse.nuisance.protocol import Weights
from aipwsparse.nuisance.scaling import standardise
from aipwsparse.nuisance.smoother.components import Component, Ratio, linear_component
from aipwsparse.nuisance.smoother.fit import Smoother
from tests.expected import may_warn
from tests.nuisance.samples import as_sample


def corrections(sample, weights):
    """Each arm's sum(imbalance * fitted) after both passes, and its weights on the outcomes."""
    scaled = standardise(sample.matrix, sample.groups, sample.factors, compress_tails=False)
    slopes = linear_component(
        whole_terms(scaled, sample.outcome_candidates), Ratio.fixed(0.01), scaled.z, 0
    )
    parts = [slopes, replace(slopes, arm=1), Component(Ratio.fixed(5.0), arm=0)]
    smoother = Smoother(sample, scaled, parts)
    second = balancing.balance(sample, scaled, smoother.residuals, weights)
    smooth = smoother.read(weights.imbalance, second.on_residuals)
    return np.sum(weights.imbalance * (smooth.fitted + second.fitted), axis=0), smooth.adjoint


@pytest.mark.parametrize("width", [10, 90], ids=["long", "wide"])
def test_the_adjoint_holds_what_every_arms_outcomes_add_through_both_passes(width, monkeypatch):
    monkeypatch.setattr(balancing, "EVIDENCE", (-2, -1))  # so that the fit is linear in y
    rng = np.random.default_rng(0)
    x, y, responded = rng.normal(size=(80, width)), rng.normal(size=80), rng.random(80) < 0.8
    design = {"strata": np.arange(80) // 20, "sampling_weights": rng.uniform(1, 3, 80)}
    sample = as_sample(x, y, responded, arms=np.arange(80) % 2, **design)
    target = np.outer(sample.weights, [1, 1])
    inverse = target * sample.in_arm * responded[:, None] * rng.uniform(1, 4, (80, 1))
    weights = Weights(target, target, inverse)
    found, adjoint = corrections(sample, weights)
    nudge = rng.normal(size=80) * responded
    moved = corrections(replace(sample, y=sample.y + nudge), weights)[0]
    np.testing.assert_allclose(moved - found, nudge @ adjoint, rtol=1e-6)


def rare_flags(rng, rows, width):
    """They come in families that go together, as words and diagnoses do."""
    common = np.repeat(rng.normal(size=(rows, width // 5)), 5, axis=1)
    x = 1.0 * (0.6 * common + rng.normal(size=(rows, width)) > rng.uniform(1.5, 2.6, width))
    burden = x @ rng.exponential(size=width)
    return x, (burden - burden.mean()) / burden.std()


def test_many_rare_flags_leave_no_more_bias_than_least_squares_does():
    distances = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        x, burden = rare_flags(rng, 900, 150)
        arm = rng.binomial(1, expit(burden))
        y = burden + rng.normal(size=900)
        effect = aipwsparse.AIPW(y, x, treatment=arm).fit().effects()
        plain = np.linalg.lstsq(np.c_[arm, np.ones(900), x], y)[0][0]
        distances.append((effect.params.item() - plain) / effect.bse.item())
    assert abs(np.mean(distances)) < 0.4


@may_warn("Poor overlap")
def test_more_weak_confounders_than_respondents_are_warned_of_and_a_few_strong_ones_are_not():
    rng = np.random.default_rng(0)
    x, noise, chances = rng.normal(size=(700, 500)), rng.normal(size=700), rng.random(700)

    def fit(count):
        index = x[:, :count].sum(axis=1) / np.sqrt(count)
        y = np.where(chances < expit(1.5 * index), 2 * index + noise, np.nan)
        return aipwsparse.aipw("y ~ .", pd.DataFrame(x).assign(y=y))

    fit(3)
    with pytest.warns(aipwsparse.DataWarning, match="more columns than respondents"):
        fit(500)
