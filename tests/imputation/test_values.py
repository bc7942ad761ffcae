"""The values that are imputed, and the estimates that they give."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from aipwsparse import AIPW, aipw
from tests.imputation.samples import confounded, copies_of, effect_of, gaps_may_matter
from tests.studies.samples import assert_near

pytestmark = gaps_may_matter
FEW = {"n_imputations": 3}


def test_derived_terms_follow_their_column_whose_values_are_ones_that_it_has():
    data = confounded(400)[2]
    data["x"] = np.exp(data["x"]).round(1) + 0.1
    fit = effect_of(data, "y ~ x + log(x) + x:z + z", method="glm", control=FEW)
    x = copies_of(fit, "x")
    assert np.isin(x, data["x"].dropna()).all()
    assert (x == data["x"].to_numpy())[:, data["x"].notna()].all()
    assert (x[0] != x[1]).sum() > 100
    np.testing.assert_allclose(copies_of(fit, "log(x)"), np.log(x))
    np.testing.assert_allclose(copies_of(fit, "x:z"), x * data["z"].to_numpy())


def test_columns_that_are_missing_together_share_a_donor():
    data = confounded(400)[2]
    fit = effect_of(data.assign(cube=data["x"] ** 3), method="glm", control=FEW)
    np.testing.assert_allclose(copies_of(fit, "cube"), copies_of(fit, "x") ** 3)


@pytest.mark.parametrize("kind", ["factor", "flag", "skewed", "U-shaped"])
def test_each_kind_of_confounder_is_adjusted_for(kind):
    shapes = {
        "factor": lambda x: np.array([0.0, 1.5, -1, 0.7])[np.searchsorted([-0.7, 0, 0.7], x)],
        "flag": lambda x: 1.5 * (x > 0),
        "U-shaped": lambda x: 1.6 * np.abs(x) - 1,
    }
    data = confounded(4000, shape=shapes.get(kind, lambda x: x))[2]
    recoded = {
        "factor": pd.cut(data["x"], [-9, -0.7, 0, 0.7, 9], labels=list("cadb")).astype(object),
        "flag": (data["x"] > 0).astype("boolean").mask(data["x"].isna()),
        "skewed": np.exp(1.5 * data["x"]),
    }
    fit = effect_of(data.assign(x=recoded.get(kind, data["x"])))
    assert_near(fit.effects(), 1, 2.5)
    assert np.diff(fit._record.other_reading.values).item() > 1.12


def test_gaps_that_follow_the_outcome_do_not_flatten_a_slope():
    """Few rows with a high outcome have x, so their values alone would be too low."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=3000)
    y = x + rng.normal(size=3000)
    data = pd.DataFrame({"x": np.where(rng.random(3000) < expit(2 * y), np.nan, x), "y": y})
    slopes = aipw("y ~ x", data, missing="impute").regress("~ x", data)
    assert_near(slopes, [0, 1], 2.5)
    assert slopes.bse["x"] < 0.04


def test_both_tables_of_an_opt_in_sample_are_imputed():
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(2, 30_000))
    people = pd.DataFrame({"x": x, "z": z, "y": x + z + rng.normal(size=30_000)})
    joined = rng.random(30_000) < expit(x - 3)
    people["x"] = people["x"].mask(rng.random(30_000) < 0.3)
    fit = aipw("y ~ x + z", people[joined], population=people[["x", "z"]].head(2500))
    assert not copies_of(fit, "x[missing]").any()
    assert_near(fit, 0)


def test_a_cluster_informs_its_own_gaps():
    _, whole, data = confounded(900)
    village = whole["x"].rank().astype(int) // 15
    fit = effect_of(data.assign(village=village), cluster="village", stages=[], control=FEW)
    lacks = data["x"].isna()
    assert np.corrcoef(copies_of(fit, "x")[0, lacks], whole["x"][lacks])[0, 1] > 0.9


def test_arrays_and_learners_are_imputed_too():
    linear = pytest.importorskip("sklearn.linear_model")
    data = confounded(1500)[2]
    learners = {"outcome": linear.LinearRegression(), "response": linear.LogisticRegression()}
    fit = AIPW(data["y"], data[["x", "z"]].to_numpy(), treatment=data["arm"]).fit(learners=learners)
    assert_near(fit.effects(), 1)
    assert fit.predict([[1.0, 0.0]]).iloc[0].tolist() == pytest.approx([1, 2], abs=0.2)


def test_keeping_the_first_copys_search_agrees_with_searching_each_anew():
    data = confounded(800, shape=lambda x: x + 0.3 * x**2)[2]
    fit = effect_of(data, control={"n_imputations": 4})
    anew = effect_of([data.assign(x=x) for x in copies_of(fit, "x")]).effects()
    assert fit.effects().params.item() == pytest.approx(
        anew.params.item(), abs=0.1 * anew.bse.item()
    )
    assert fit.effects().bse.item() == pytest.approx(anew.bse.item(), rel=0.05)
