"""Effects, joint tests and predictions of derived estimates."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.genmod.families import Binomial, Gaussian, Poisson

from aipwsparse import DataWarning, InputError, aipw
from tests.expected import may_warn
from tests.studies.samples import assert_near


@pytest.fixture(scope="module")
def data():
    rng, n = np.random.default_rng(0), 1200
    x, g, arm = rng.normal(size=n), rng.choice(list("abc"), n), np.arange(n) % 2
    y = arm * (1 + x / 2) + x + (g == "b") + rng.normal(size=n)
    counts = 1e6 * rng.poisson(np.exp(x / 2 + (g == "b")))
    return pd.DataFrame({"x": x, "g": g, "arm": arm, "y": y, "event": 1 * (y > 1), "count": counts})


@pytest.fixture(scope="module")
def trial(data):
    return aipw("y ~ x + g", data, treatment="arm", randomized=True)


@pytest.mark.parametrize(
    ("outcome", "family"),
    [("y", Gaussian), ("event", Binomial), ("count", Poisson), ("event", Poisson)],
)
def test_coefficients_and_predictions_are_statsmodels_with_full_response(data, outcome, family):
    plain = smf.glm(f"{outcome} ~ x + g", data, family=family()).fit(cov_type="HC0")
    found = aipw(f"{outcome} ~ x + g", data).regress("~ x + g", data, family.__name__.lower())
    assert_allclose(found.params[plain.params.index], plain.params, 1e-6)
    assert_allclose(found.bse[plain.params.index], plain.bse, 1e-3)
    new = pd.DataFrame({"x": [0, 1, 2], "g": ["c", "c", "b"]})
    wanted, predicted = plain.get_prediction(new), found.predict(new)
    assert_allclose(
        [predicted.params, predicted.bse], [wanted.predicted_mean, wanted.se_mean], 1e-3
    )
    assert_allclose(predicted.conf_int(), wanted.conf_int(), 0.01, 1e-3)
    chi_square = plain.wald_test(np.eye(4)[1:], scalar=True).statistic
    assert found.wald_test().fvalue == pytest.approx(chi_square / 3, rel=0.01)


def test_the_effects_of_a_regression_project_the_effect(trial, data):
    regression = trial.regress("~ x + g", data)
    effects = regression.effects()
    assert_near(effects, [1, 0.5, 0, 0], 2.5)
    by_hand = regression.t_test(np.hstack([-np.eye(4), np.eye(4)]))
    assert_allclose([effects.params, effects.bse], [by_hand.effect, by_hand.sd])
    assert_allclose(regression.effects(baseline=1).params, -effects.params)
    assert effects.wald_test().df_num == 3
    assert effects.wald_test([0, 1, 0, 0]).pvalue == pytest.approx(effects.pvalues.iloc[1])
    new = {"x": [0, 1, 2], "g": ["a"] * 3}
    assert_near(effects.predict(new), [1, 1.5, 2], 2.5, widest=0.2)
    assert_allclose(
        effects.predict(new).cov_params(), regression.predict(new).effects().cov_params()
    )


@pytest.mark.parametrize("target", ["all", "treated"])
@pytest.mark.parametrize("design", [{}, {"survey": {"fpc": "size"}}], ids=["sample", "census"])
def test_effects_of_simple_estimands_are_the_fits_own(data, design, target):
    data = data.assign(size=len(data))
    fit = aipw("y ~ x + g", data, treatment="arm", target=target, **design)
    size = 600 if target == "treated" else 1200
    assert_allclose(fit.regress("~ 1", data).effects().bse, fit.effects().bse)
    assert_allclose(fit.total().effects().params, size * fit.effects().params)
    pd.testing.assert_frame_equal(
        fit.quantile(0.5).effects().tidy(), fit.effects(quantile=0.5).tidy()
    )


def test_the_lift_in_a_ratio_has_the_delta_methods_error():
    rng = np.random.default_rng(0)
    arm, views = np.arange(4000) % 2, 1 + rng.poisson(3, 4000)
    data = pd.DataFrame(
        {"arm": arm, "views": views, "clicks": rng.binomial(views, 0.3 + 0.03 * arm)}
    )
    fit = aipw("clicks + views ~ 1", data, treatment="arm", randomized=True)
    lift = fit.ratio("clicks", "views").effects(scale="ratio")
    means = data.groupby("arm").transform("mean")
    parts = data["clicks"] / means["clicks"] - data["views"] / means["views"]
    rates = data.groupby("arm").sum().eval("clicks / views")
    assert lift.params.item() == pytest.approx(rates[1] / rates[0], rel=1e-4)
    assert (lift.bse / lift.params).item() == pytest.approx(
        np.hypot(*parts.groupby(arm).sem()), 0.01
    )


def test_domains_and_effects_are_tested_for_being_equal(data):
    fit = aipw("y ~ x", data, by="g", treatment="arm", randomized=True)
    assert fit.wald_test().df_num == 5
    assert fit.wald_test().pvalue < 1e-10
    by_hand = fit.effects().wald_test([[1, -1, 0], [0, 1, -1]])
    assert fit.effects().wald_test().fvalue == pytest.approx(by_hand.fvalue)
    assert by_hand.pvalue > 0.01


def test_a_joint_test_keeps_its_level_with_few_clusters():
    pvalues, plain = [], []
    for seed in range(150):
        rng = np.random.default_rng(seed)
        data = {"y": rng.normal(size=200), "g": np.arange(200) % 5, "site": np.arange(200) // 25}
        test = aipw("y ~ 1", data, by="g", cluster="site").wald_test()
        pvalues.append(test.pvalue)
        plain.append(stats.f.sf(test.fvalue * 7 / 4, 4, 7))
    assert 0.015 < np.mean(np.array(pvalues) < 0.05) < 0.1 < np.mean(np.array(plain) < 0.05)


@may_warn("Some levels", "Poor overlap", "Not among the fit's covariates")
def test_what_the_data_cannot_tell_is_not_predicted_or_compared(data):
    data = data.assign(
        y=data["y"].mask((data["g"] == "a") & (data["arm"] == 1)), twice=2 * data["x"]
    )
    fit = aipw("y ~ x + g + twice", data, treatment="arm", randomized=True)
    regression = fit.regress("~ x + twice + g", data)
    with pytest.warns(DataWarning, match="3 predictions are NaN"):
        found = regression.predict({"x": [1, 1, 1], "twice": [2, 2, 0], "g": ["a", "b", "b"]})
    assert found.params.isna().tolist() == [False, False, True, True, False, True]
    with pytest.raises(InputError, match="mean something else"):
        regression.effects()


def test_a_spline_keeps_its_knots_and_the_rows_make_a_curve(trial, data):
    effects = trial.regress("~ ns(x, 3)", data).effects()
    curve = effects.predict({"x": np.linspace(-1, 1, 5)})
    assert effects.predict({"x": 0.5}).params.item() == pytest.approx(curve.params.iloc[3])
    assert curve.tidy()["x"].tolist() == [-1, -0.5, 0, 0.5, 1]
    assert curve._derived.curve.name == "x"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit, data: fit.effects().effects(), "effects already"),
        (lambda fit, data: fit.total().predict(data), "Only a regression"),
        (lambda fit, data: fit.ratio("y[arm=1]", "y[arm=0]").effects(), "already compare the arms"),
        (lambda fit, data: fit.regress("~ x", data).effects(scale="ratio"), "Coefficients are"),
        (lambda fit, data: fit.regress("~ x", data, "poisson"), "has negative values"),
        (lambda fit, data: fit.regress("~ x", data).predict({"z": 1}), "no column 'x'"),
        (lambda fit, data: fit.regress("~ g", data).predict({"g": "d"}), "'d'"),
        (lambda fit, data: fit.regress("~ 1", data).wald_test(), "no slopes"),
        (lambda fit, data: aipw("y ~ x", data).total().effects(), "no arms"),
    ],
)
def test_what_has_no_answer_is_refused(trial, data, call, words):
    with pytest.raises(InputError, match=words):
        call(trial, data)
