"""Shares, totals, quantiles, ratios and coefficients when some do not respond."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

import aipwsparse
from aipwsparse import InputError
from tests.results.fits import RECIPES, fitted
from tests.studies.samples import assert_near, fit, respondents

RNG, X, RESPONDED = respondents(4, 2000)
FULL = pd.DataFrame({"x": X, "z": RNG.uniform(1, 3, 2000), "g": RNG.choice(list("ab"), 2000)})
FULL["y"] = np.exp(0.6 * X + 0.2 * FULL["z"] + 0.3 * RNG.standard_normal(2000))
FULL["event"] = 1.0 * (RNG.random(2000) < expit(X + FULL["z"] - 2))
DATA = FULL.assign(y=FULL["y"].where(RESPONDED), event=FULL["event"].where(RESPONDED), w=5.0)
LEVELS = [0.1, 0.5, 0.9]


def test_shares_sum_to_one_in_each_domain():
    bands = pd.qcut(FULL["y"], 3, ["low", "mid", "high"])
    result = fit("y ~ x + z", DATA.assign(y=bands.where(RESPONDED)), by="g")
    assert result.params.index[:2].tolist() == ["y=low[g=a]", "y=low[g=b]"]
    assert_near(
        result, pd.crosstab(bands, FULL["g"], normalize="columns").to_numpy().ravel(), widest=0.025
    )
    total = result.t_test([1, 0, 1, 0, 1, 0])
    assert (total.effect.item(), total.sd.item()) == pytest.approx((1, 0), abs=1e-8)


def test_totals_and_ratios():
    result = fit("y + z ~ x", DATA, weights="w")
    assert_near(result.total(), 5 * FULL[["y", "z"]].sum(), widest=400)
    assert_near(result.ratio("y", "z"), FULL["y"].sum() / FULL["z"].sum(), widest=0.02)


@pytest.mark.parametrize("models", [("x + z", "x"), ("x + z", "1")])
def test_quantiles_are_right_even_when_the_response_model_is_not(models):
    result = fit(f"y ~ {models[0]}", DATA, response_formula=f"~ {models[1]}", by="g")
    right = FULL.groupby("g")["y"].quantile(LEVELS).to_numpy()
    assert_near(result.quantile(LEVELS), right, widest=0.2)
    assert np.all(DATA.groupby("g")["y"].quantile(LEVELS).to_numpy() > 1.05 * right)


def test_quantiles_are_right_even_when_the_outcome_model_is_not():
    result = fit("y ~ z", DATA, response_formula="~ x")
    assert_near(result.quantile(LEVELS), FULL["y"].quantile(LEVELS).to_numpy())


@pytest.mark.parametrize(("outcome", "family"), [("y", "gaussian"), ("event", "binomial")])
def test_coefficients_are_those_of_the_full_data(outcome, family):
    plain = {"gaussian": smf.ols, "binomial": smf.logit}[family](f"{outcome} ~ z + g", FULL)
    right = plain.fit().params
    found = fit(f"{outcome} ~ x + z + g", DATA).regress("~ z + g", DATA, family)
    assert_near(found, right[found.params.index], widest=0.26)


def test_a_regression_on_nothing_is_the_mean():
    result = fit("y ~ x + z", DATA)
    assert result.regress("~ 1", DATA).params.item() == pytest.approx(result.params.item())


def test_a_census_keeps_the_error_from_nonresponse():
    census = fit("y ~ x + z", DATA.assign(size=2000), survey={"fpc": "size"})
    assert 0.2 < census.bse.item() / fit("y ~ x + z", DATA).bse.item() < 0.7
    assert_near(census, FULL["y"].mean(), widest=0.012)
    assert fit("y ~ x", FULL.assign(size=2000), survey={"fpc": "size"}).bse.item() == 0


def test_the_design_effect_is_the_variance_over_a_simple_samples():
    twice = pd.concat([FULL, FULL]).rename_axis("pair").reset_index()
    assert fit("y ~ x", twice, cluster="pair").glance()["design.effect"].item() == pytest.approx(
        2, abs=0.01
    )


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda result: result.quantile(50), "between 0 and 1"),
        (lambda result: result.ratio("y", "nope"), "'nope', which is not a label"),
        (lambda result: result.regress("y ~ x", DATA), "one-sided"),
        (lambda result: result.regress("~ event", DATA), "'event' is missing"),
        (lambda result: result.regress("~ x", DATA[:9]), "9 rows"),
        (lambda result: result.regress("~ x", DATA[::-1].reset_index()), "not in the order"),
        (lambda result: result.regress("~ x", DATA, "binomial"), "not 0/1"),
        (lambda result: result.effects(), "no arms"),
    ],
)
def test_bad_requests_are_refused(ask, message):
    with pytest.raises(InputError, match=message):
        ask(fit("y ~ x", DATA[:2000]))


@pytest.mark.parametrize("name", RECIPES)
def test_a_loaded_fit_gives_the_same_further_estimates(name, tmp_path):
    result = fitted(name)
    result.save(tmp_path / "fit.aipw")
    first = result.params.dropna().index[0]
    asks = [lambda one: one.total(), lambda one: one.ratio(list(one.params.index), first)]
    asks += [lambda one: one.quantile(LEVELS)] * (name not in ("binary", "shares"))
    asks += [lambda one: one.effects()] * (name in ("arms", "treated"))
    for ask in asks:
        expected, found = ask(result), ask(aipwsparse.load(tmp_path / "fit.aipw"))
        pd.testing.assert_frame_equal(found.tidy(), expected.tidy())
        assert str(found.summary()) == str(expected.summary())


def test_a_regressor_that_the_fit_did_not_adjust_for_is_named():
    rng, x, responded = respondents(9, 300)
    data = pd.DataFrame({"x": x, "z": rng.standard_normal(300), "g": rng.choice(["a", "b"], 300)})
    data["y"] = np.where(responded, x + rng.standard_normal(300), np.nan)
    result = fit("y ~ ns(x, 2) + g", data)
    with pytest.warns(aipwsparse.DataWarning, match="Not among the fit's covariates: 'z'."):
        assert "Not among" in str(result.regress("~ x + z", data).summary())
    assert "Not among" not in str(result.regress("~ x * g", data).summary())


@pytest.mark.parametrize("n_levels", [1, 2, 10])
def test_a_quantile_is_right_when_predictions_take_few_values(n_levels):
    """A held-out prediction then differs from its level's only through the row's own outcome."""
    errors = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        level = rng.integers(n_levels, size=400)
        y = level / 3 + rng.standard_normal(400)
        data = pd.DataFrame({"y": np.where(rng.random(400) < 0.6, y, np.nan), "g": level})
        found = fit("y ~ factor(g)" if n_levels > 1 else "y ~ 1", data).quantile(0.8)
        errors.append(found.params.item() - np.quantile(y, 0.8))
    assert abs(np.mean(errors)) < 0.06


def test_a_census_keeps_the_allowance_for_a_model_that_has_not_erred():
    """The 40 labels agree with the prediction, yet the other rows are not known."""
    rng = np.random.default_rng(0)
    guess = 1.0 * (rng.random(4000) < 0.5)
    data = pd.DataFrame({"guess": guess, "y": np.where(np.arange(4000) < 40, guess, np.nan)})
    data = data.assign(chance=0.01, size=4000)
    sample = fit("y ~ guess", data, probability="chance")
    census = fit("y ~ guess", data, probability="chance", survey={"fpc": "size"})
    from_sampling = guess.var() / 4000
    assert census.bse.item() ** 2 == pytest.approx(sample.bse.item() ** 2 - from_sampling, rel=0.05)
