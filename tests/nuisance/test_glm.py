"""method="glm", beside statsmodels and beside sums that are written out."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

from aipwsparse import ConvergenceWarning, DataWarning, InputError, OverlapWarning, aipw
from tests.expected import may_warn

TRIAL = {"treatment": "arm", "randomized": True, "method": "glm"}


def trial(n=90, n_arms=2, seed=4):
    rng = np.random.default_rng(seed)
    x, arm = rng.normal(size=n), rng.permutation(n) % n_arms
    site = rng.choice(list("abc"), n)
    y = arm + x + (site == "b") + rng.normal(size=n)
    return rng, pd.DataFrame({"x": x, "site": site, "arm": arm, "y": y})


def test_a_complete_trial_is_ancova_with_errors_between_hc1_and_hc3():
    _, data = trial(n_arms=3)
    data["x"] = 2000 + data["x"]
    fit = aipw("y ~ x + site", data, **TRIAL)
    ancova, arms = smf.ols("y ~ C(arm) + x + site", data), ["C(arm)[T.1]", "C(arm)[T.2]"]
    np.testing.assert_allclose(fit.effects().params, ancova.fit().params[arms], atol=1e-9)
    low, high = (ancova.fit(cov_type=kind).bse[arms].to_numpy() for kind in ("HC1", "HC3"))
    assert ((low < fit.effects().bse) & (fit.effects().bse < 1.01 * high)).all()
    expected = ancova.fit().predict(data.assign(arm=2))
    np.testing.assert_allclose(fit.predict(data).iloc[:, 2], expected, atol=1e-5)


def test_a_weighted_stratified_trial_is_weighted_ancova_with_the_strata():
    rng, data = trial(150)
    data["w"] = rng.uniform(1, 3, 150)
    effect = aipw("y ~ x", data, weights="w", strata="site", **TRIAL).effects().params.iloc[0]
    expected = smf.wls("y ~ arm + x + site", data, weights=data["w"]).fit().params["arm"]
    assert effect == pytest.approx(expected, abs=1e-10)


def test_a_0_1_outcome_is_standardised_over_a_logistic_regression():
    _, data = trial(200)
    data["y"] = 1 * (data["y"] > 1)
    logit, fit = smf.logit("y ~ arm + x", data).fit(disp=0), aipw("y ~ x", data, **TRIAL)
    expected = np.column_stack([logit.predict(data.assign(arm=arm)) for arm in (0, 1)])
    np.testing.assert_allclose(fit.params, expected.mean(axis=0), atol=1e-9)
    np.testing.assert_allclose(fit.predict(data), expected, atol=1e-6)


@pytest.mark.parametrize("cluster", [None, "group"])
def test_a_mean_and_its_score_are_those_of_refitting_without_each_unit(cluster):
    rng, data = trial(60)
    data["seen"] = 1 * (rng.random(60) < expit(1 + data["x"]))
    data["group"] = np.arange(60) if cluster is None else np.arange(60) ** 2 // 300
    # The design's columns are left out of the reference, so the clusters must not be adjusted for.
    data["x"] = (
        data["x"] if cluster is None else data["x"] - data.groupby("group").x.transform("mean")
    )
    seen = data[data["seen"] == 1]
    fit = aipw("y ~ x", data, indicator="seen", cluster=cluster, method="glm")
    inverse = data["seen"] / smf.logit("seen ~ x", data).fit(disp=0).predict(data)
    fitted = smf.ols("y ~ x", seen).fit().predict(data)
    estimate = (fitted + inverse * (data["y"] - fitted)).mean()
    assert fit.params.iloc[0] == pytest.approx(estimate, abs=1e-8)
    held_out = pd.concat(
        smf.ols("y ~ x", seen[seen["group"] != group]).fit().predict(rows)
        for group, rows in data.groupby("group")
    )
    x = np.column_stack([np.ones(60), data["x"]])
    implied = inverse + data["seen"] * (
        (1 - inverse) @ x @ np.linalg.inv(x.T * data["seen"].values @ x) @ x.T
    )
    score = held_out + implied * (data["y"] - held_out)
    np.testing.assert_allclose(fit.units["score"], score - score.mean() + estimate, atol=1e-8)


def test_with_dropout_it_is_near_the_sequential_regressions_that_give_the_mmrm():
    rng, data = trial(100)
    data["last"] = data["y"] + 0.5 * data["arm"] + rng.normal(size=100)
    data["last"] = data["last"].where(rng.random(100) < expit(2.2 - 0.6 * data["y"]))
    first, last = (smf.ols(f, data).fit().params for f in ("y ~ arm + x", "last ~ arm + x + y"))
    effects = aipw("last ~ x", data, stages=[["y"]], **TRIAL).effects()
    mmrm = last["arm"] + last["y"] * first["arm"]
    assert effects.params.iloc[0] == pytest.approx(mmrm, abs=0.1 * effects.bse.iloc[0])


@may_warn("adjusted for the design", "lack an arm")
@pytest.mark.parametrize("design", [{"strata": "few"}, {"strata": "many"}, {"cluster": "many"}])
def test_groups_that_confound_are_adjusted_for(design):
    rng, data = trial(1600)
    data = data.assign(few=np.arange(1600) // 200, many=np.arange(1600) // 8)
    level = rng.normal(size=200)[data[next(iter(design.values()))]]
    data["arm"] = 1 * (rng.random(1600) < expit(level))
    data["y"] = data["arm"] + data["x"] + level + rng.normal(size=1600)
    effects = aipw("y ~ x", data, treatment="arm", method="glm", **design).effects()
    assert abs(effects.params.iloc[0] - 1) < 3 * effects.bse.iloc[0] < 0.3


def test_a_repeated_term_changes_nothing():
    _, data = trial()
    once, twice = (aipw(f, data, **TRIAL) for f in ("y ~ x", "y ~ x + I(2 * x + 1)"))
    np.testing.assert_allclose([once.params, once.bse], [twice.params, twice.bse], atol=1e-10)


def test_too_many_terms_are_warned_of_and_then_refused():
    rng, data = trial(30)
    data = data.join(pd.DataFrame(rng.normal(size=(30, 28))).add_prefix("z"))
    with pytest.warns(DataWarning, match="14 coefficients for 30 rows"):
        aipw("y ~ " + " + ".join(f"z{k}" for k in range(12)), data, **TRIAL)
    with pytest.raises(InputError, match="too many terms: 30 coefficients for 30 rows"):
        aipw("y ~ " + " + ".join(f"z{k}" for k in range(28)), data, **TRIAL)


def test_terms_that_determine_the_arm_are_refused():
    _, data = trial()
    data["rest"] = data["arm"] - data["x"]
    with pytest.raises(InputError, match="determine the arm"):
        aipw("y ~ x + rest", data, **TRIAL)


def test_separation_is_warned_of():
    _, data = trial(200)
    some = data.assign(y=1 * ((data["y"] > 1) & (data["site"] != "c")))
    with pytest.warns(ConvergenceWarning, match="separate some 0s"):
        aipw("y ~ x + site", some, **TRIAL)
    every = data.assign(y=1 * (data["x"] + data["arm"] > 0.5))
    with pytest.warns(ConvergenceWarning, match="Least squares is used"):
        effect = aipw("y ~ x", every, **TRIAL).effects().params.iloc[0]
    assert effect == pytest.approx(smf.ols("y ~ arm + x", every).fit().params["arm"])


@may_warn("response model exists")
def test_a_level_without_respondents_is_warned_of():
    _, data = trial()
    data["y"] = data["y"].where((data["site"] != "c") & (data.index % 4 > 0))
    with pytest.warns(
        OverlapWarning, match="Poor overlap|only among nonrespondents|that lack it"
    ) as said:
        aipw("y ~ x + site", data, method="glm")
    assert any(f"of {(data['site'] == 'c').sum()} that lack it" in str(w.message) for w in said)
