import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.iolib.summary2 import summary_col

import aipwsparse
from aipwsparse import InputError
from tests.results.fits import fitted, gappy_sample, sample, survey_sample


def test_full_response_gives_the_inference_of_a_regression_on_a_constant():
    fit, y = fitted("full response"), sample()["y"].fillna(0.5)
    ols = sm.OLS(y, np.ones(len(y))).fit()
    for name in ("params", "bse", "tvalues", "pvalues", "df_resid"):
        np.testing.assert_allclose(getattr(fit, name), getattr(ols, name), rtol=1e-9)
    np.testing.assert_allclose(fit.conf_int(0.1), ols.conf_int(0.1))
    np.testing.assert_allclose(fit.cov_params(), ols.cov_params())


def test_counts_and_selected_terms_are_plain_python():
    fit = fitted("adaptive")
    assert (fit.nobs, fit.n_respondents) == (240, sample()["y"].count())
    assert type(fit.nobs) is type(fit.n_respondents) is int
    assert type(fit.selected_outcome) is type(fit.selected_response) is list
    assert {"x1", "x2"} <= set(fit.selected_outcome)
    assert "x1" in fit.selected_response
    assert fitted("cc").selected_outcome == fitted("cc").selected_response == []


def test_labels_run_outcome_by_outcome_with_domains_within():
    assert list(fitted("adaptive").params.index) == ["y"]
    labels = [f"{y}[region={region}]" for y in "yz" for region in ("North", "South", "West")]
    fit = fitted("survey")
    assert list(fit.params.index) == list(fit.cov_params().columns) == labels


def test_units_reproduce_the_estimate_and_its_error():
    fit, data = fitted("adaptive"), sample()
    units = fit.units
    assert list(units) == ["responded", "fitted", "propensity", "weight", "score", "unfloored"]
    assert units.index.equals(data.index)
    assert np.average(data["y"].fillna(0), weights=units["weight"]) == pytest.approx(
        fit.params["y"]
    )
    assert stats.sem(units["score"]) == pytest.approx(fit.bse["y"])


def test_units_of_several_outcomes_reproduce_each_domain():
    fit = fitted("survey")
    data = survey_sample().join(fit.units)
    assert fit.n_respondents == len(data.dropna(subset=["y", "z"]))
    for region, rows in data.groupby("region"):
        for y in "yz":
            mean = np.average(rows[y].fillna(0), weights=rows[f"weight_{y}"])
            assert mean == pytest.approx(fit.params[f"{y}[region={region}]"])


def test_dropped_rows_keep_their_place():
    fit, dropped = fitted("dropped"), gappy_sample()["x3"].isna()
    assert fit.nobs == 228
    assert (fit.units.loc[dropped, "weight"] == 0).all()
    assert fit.units[dropped].drop(columns="weight").isna().all(axis=None)
    assert fit.units[~dropped].notna().all(axis=None)
    assert fit.fittedvalues.isna().equals(dropped)


def test_changing_what_a_fit_returned_leaves_the_fit_alone():
    fit = aipwsparse.aipw("y ~ x1", sample())
    before = fit.summary().as_text(), fit.balance(), fit.fittedvalues
    for table in (fit.params, fit.cov_params(), fit.fittedvalues, fit.balance()["smd.after"]):
        table.iloc[0] = 99
    fit.units.loc[:, "weight"] = 0.0
    assert fit.summary().as_text() == before[0]
    assert fit.balance().equals(before[1])
    assert fit.fittedvalues.equals(before[2])


def test_tidy_and_glance_agree_with_the_attributes():
    fit, data = fitted("survey"), survey_sample()
    tidy = fit.tidy(alpha=0.2).set_index("term")
    expected = pd.concat([fit.params, fit.bse, fit.tvalues, fit.pvalues, fit.conf_int(0.2)], axis=1)
    broom = ["estimate", "std.error", "statistic", "p.value", "conf.low", "conf.high"]
    np.testing.assert_array_equal(tidy[broom], expected)
    glance, seen = fit.glance().set_index("outcome"), data.dropna(subset="z")
    assert glance.loc["z", "n.respondents"] == len(seen)
    assert glance.loc["z", "complete.case"] == pytest.approx(
        np.average(seen["z"], weights=seen["w"])
    )


def test_predict_follows_the_new_rows():
    fit, data = fitted("adaptive"), sample()
    new = data.drop(columns="y").iloc[::-7]
    pd.testing.assert_series_equal(fit.predict(new), fit.fittedvalues.iloc[::-7], atol=1e-6)
    pd.testing.assert_series_equal(fit.resid, data["y"] - fit.predict())
    assert list(fitted("survey").predict(survey_sample())) == ["y", "z"]
    from_arrays = fitted("arrays").predict(data.iloc[:5, :12].to_numpy())
    np.testing.assert_allclose(from_arrays, fitted("arrays").fittedvalues[:5], atol=1e-6)


@pytest.mark.parametrize("method", ["cc", "ps"])
def test_predict_without_an_outcome_model_is_refused(method):
    with pytest.raises(InputError, match=f'"{method}" has no outcome model'):
        fitted(method).predict(sample())


@pytest.mark.parametrize("alpha", [0, 1, 95, "0.05", np.nan])
def test_an_impossible_level_is_refused(alpha):
    fit = fitted("adaptive")
    for method in (fit.conf_int, fit.tidy, fit.summary, fit.compare, fit.sensitivity):
        with pytest.raises(InputError, match="alpha"):
            method(alpha=alpha)


def test_fits_go_side_by_side_in_summary_col():
    fits = [fitted(name) for name in ("adaptive", "di", "survey")]
    table = summary_col(fits, stars=True, info_dict={"N": lambda fit: str(fit.nobs)}).tables[0]
    assert table.loc["y"].iloc[0] == f"{fits[0].params['y']:.4f}***"
    label = "z[region=West]"
    assert table.loc[label].iloc[2].startswith(f"{fits[2].params[label]:.4f}")
    assert list(table.loc["N"]) == ["240"] * 3
