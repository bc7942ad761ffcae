"""The paper's estimators against a plain second implementation."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.spatial.distance import pdist
from scipy.special import expit
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression

import aipwsparse
from aipwsparse.datasets import simulate

FRAME = simulate("M2", "R1", n=300, p=8).frame
X = FRAME.filter(like="x").pipe(lambda x: (x - x.mean()) / x.std(ddof=0))
SEEN, Y = FRAME["responded"].to_numpy() == 1, FRAME["y"].fillna(0).to_numpy()


def fit(method, frame=FRAME, **control):
    return aipwsparse.aipw("y ~ .", frame, indicator="responded", method=method, control=control)


def kernel_ridge(terms, kernel="rbf", ridge=0.001, bandwidth=None):
    x, mean = (X - X[SEEN].mean())[terms].to_numpy(), Y[SEEN].mean()
    gamma = 0.5 / (bandwidth or np.median(pdist(x[SEEN]))) ** 2
    model = KernelRidge(alpha=SEEN.sum() * ridge, kernel=kernel, gamma=gamma)
    return mean + model.fit(x[SEEN], Y[SEEN] - mean).predict(x)


def likelihood_fit():
    return sm.Logit(SEEN * 1.0, sm.add_constant(X.to_numpy())).fit(disp=0)


def assert_is_mean_of(result, scores):
    assert result.params.iloc[0] == pytest.approx(scores.mean(), abs=1e-6)
    assert result.bse.iloc[0] == pytest.approx(scores.std(ddof=1) / np.sqrt(len(scores)), rel=1e-6)


@pytest.mark.parametrize(
    "control", [{}, {"kernel": "linear"}, {"ridge": 0.05, "bandwidth": 1.5}, {"solver": "bcgd"}]
)
def test_the_papers_estimator(control):
    result = fit("paper", response_penalty=8, **control)
    assert {"x1", "x3", "x5"} <= set(result.selected_outcome)
    fitted = kernel_ridge(
        result.selected_outcome, **{k: control[k] for k in control.keys() - {"solver"}}
    )
    lasso = LogisticRegression(C=1 / 8, l1_ratio=1, solver="saga", tol=1e-10, max_iter=10_000)
    propensity = lasso.fit(X, SEEN).predict_proba(X)[:, 1]
    np.testing.assert_allclose(result.units["fitted"], fitted, atol=1e-5)
    np.testing.assert_allclose(result.units["propensity"], propensity, atol=1e-6)
    assert result.selected_response == list(X.columns[lasso.coef_[0] != 0])
    assert_is_mean_of(result, fitted + SEEN * (Y - fitted) / propensity)
    low, high = result.conf_int().iloc[0]
    assert high - low == pytest.approx(2 * 1.959964 * result.bse.iloc[0])


def test_both_solvers_choose_the_same_penalty():
    np.testing.assert_allclose(fit("paper", solver="bcgd").params, fit("paper").params, rtol=1e-6)


def test_complete_cases():
    assert_is_mean_of(fit("cc"), Y[SEEN])


def test_imputation_has_no_standard_error():
    result = fit("di")
    assert result.params.iloc[0] == pytest.approx(np.where(SEEN, Y, kernel_ridge(list(X))).mean())
    assert np.isnan(result.bse.iloc[0])
    assert "no valid standard error" in " ".join(result.notes)


def test_imputation_by_domain_is_the_mean_of_the_filled_outcome():
    side = FRAME["x1"] > 0
    result = aipwsparse.aipw("y ~ . - responded", FRAME.assign(side=side), method="di", by="side")
    filled = FRAME["y"].fillna(result.units["fitted"])
    np.testing.assert_allclose(result.params, filled.groupby(side).mean())


def test_naive_aipw():
    fitted = kernel_ridge(list(X))
    assert_is_mean_of(fit("naipw"), fitted + SEEN * (Y - fitted) / likelihood_fit().predict())


def test_propensity_score_has_the_stacked_sandwich_variance():
    x, logit = sm.add_constant(X.to_numpy()), likelihood_fit()

    def equations(theta):
        propensity = expit(x @ theta[1:])
        return np.c_[SEEN * Y / propensity - theta[0], x * (SEEN - propensity)[:, None]]

    theta = np.r_[np.mean(SEEN * Y / logit.predict()), logit.params]
    slopes = [
        (equations(theta + h) - equations(theta - h)).mean(0) / 2e-6 for h in 1e-6 * np.eye(10)
    ]
    influence = -np.linalg.solve(np.transpose(slopes), equations(theta).T)[0]
    assert_is_mean_of(fit("ps"), theta[0] + influence)


@pytest.mark.parametrize("method", ["ps", "naipw"])
@pytest.mark.parametrize("p", [80, 150])
def test_no_maximum_likelihood_fit_is_refused(method, p):
    with pytest.raises(aipwsparse.InputError, match="No maximum-likelihood fit"):
        fit(method, simulate(n=100, p=p).frame)


def test_an_overfitted_likelihood_is_warned_of():
    with pytest.warns(aipwsparse.OverlapWarning) as caught:
        fit("ps", simulate(n=300, p=60).frame)
    assert any("overfits" in str(warning.message) for warning in caught)
