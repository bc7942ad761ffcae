"""`regress` fits the model that was written, and derived estimates test and draw themselves."""

import tracemalloc

import formulaic
import matplotlib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from matplotlib import pyplot
from scipy import stats
from scipy.special import expit

from aipwsparse import DataWarning, InputError, memory
from tests.expected import may_warn
from tests.studies.samples import fit

RNG, N = np.random.default_rng(0), 600
FULL = pd.DataFrame({"x": RNG.normal(size=N), "z": RNG.normal(size=N)})
FULL["g"], FULL["arm"] = RNG.choice(list("abc"), N), RNG.integers(0, 2, N)
FULL["y"] = 5 + FULL["x"] + FULL["z"] + FULL["arm"] + RNG.normal(size=N)
RESPONDED = RNG.random(N) < expit(1 + FULL["z"])


@pytest.fixture(scope="module")
def complete():
    return fit("y ~ x", FULL)


@pytest.mark.parametrize("written", [str, formulaic.Formula])
@pytest.mark.parametrize(
    "terms",
    [
        *("x - 1", "0 + g + x", "x + g", "0 + g:x", "cr(x, df=3) - 1", "cr(x, df=5) - 1"),
        *("bs(x, df=5, include_intercept=True) - 1", "bs(x, df=5, include_intercept=True)"),
        *("bs(x, df=4) - 1", "0 + g:bs(x, df=4, include_intercept=True)"),
    ],
)
def test_columns_and_coefficients_are_those_of_formulaics_matrix(complete, terms, written):
    matrix = formulaic.model_matrix(terms, FULL)
    found = complete.regress(written(terms), FULL).params
    assert found.index.tolist() == list(matrix.columns)
    np.testing.assert_allclose(found, np.linalg.lstsq(matrix, FULL["y"])[0], atol=1e-8)


def test_a_basis_gives_way_to_an_intercept_only_where_that_spans_it(complete):
    sizes = [len(complete.regress(f, FULL).params) for f in ("cr(x, df=3)", "z:cr(x, df=3)")]
    assert sizes == [3, 4]


@pytest.mark.parametrize(
    ("name", "terms", "labels"),
    [
        ("Intercept", "x + Intercept", ["Intercept", "x", "`Intercept`"]),
        ("1", "x + `1`", ["Intercept", "x", "1"]),
        ("x:arm", "`x:arm` + x:arm", ["Intercept", "`x:arm`", "x:arm"]),
    ],
)
def test_a_columns_name_hides_no_other_term(complete, name, terms, labels):
    found = complete.regress(terms, FULL.rename(columns={"z": name})).params
    plain = complete.regress(terms.replace(f"`{name}`", "z").replace("Intercept", "z"), FULL)
    assert found.index.tolist() == labels
    np.testing.assert_allclose(found, plain.params)


def test_rows_that_lack_a_regressor_are_left_out_with_a_warning(complete):
    data = FULL.assign(x=FULL["x"].mask(FULL["z"] > 1.5), g=FULL["g"].mask(FULL.index < 9))
    data.loc[data["x"].isna(), "g"] = "_first level, only in rows that are left out"
    with pytest.warns(DataWarning, match=f"leaves out {N - len(data.dropna())} of 600 rows"):
        found = complete.regress("~ x + g", data)
    expected = smf.ols("y ~ x + g", data.dropna()).fit(cov_type="HC0")
    np.testing.assert_allclose(found.params, expected.params[found.params.index])
    errors = expected.bse[found.params.index] * np.sqrt(N / (N - 1))
    np.testing.assert_allclose(found.bse, errors)
    assert found.df_resid == expected.df_resid
    assert "which lack 'x', 'g'" in " ".join(str(found).split())


def test_with_nonresponse_the_other_rows_are_still_adjusted_for():
    data = FULL.assign(y=FULL["y"].where(RESPONDED), x=FULL["x"].mask(FULL["g"] == "a"))
    with pytest.warns(DataWarning, match="leaves out"):
        found = fit("y ~ x + z + arm", data, by="g").regress("~ x", data).params
    assert found[:2].isna().all()
    for level in "bc":
        slope, intercept = np.polyfit(*FULL.loc[FULL["g"] == level, ["x", "y"]].to_numpy().T, 1)
        own = found[[f"y[g={level}]: Intercept", f"y[g={level}]: x"]]
        np.testing.assert_allclose(own, [intercept, slope], atol=0.15)


@pytest.mark.parametrize(
    ("terms", "options"),
    [("~ level", {}), ("~ level", {"treatment": "arm"}), ("~ x + z", {"by": "domain"})],
)
@may_warn("Not among the fit's covariates")
def test_a_regression_is_refused_unless_its_memory_is_free(monkeypatch, terms, options):
    data = pd.concat([FULL] * 20, ignore_index=True)
    data = data.assign(level=pd.Categorical(data.index % 60), domain=data.index % 500)
    result = fit("y ~ 1", data, **options)
    tracemalloc.start()
    result.regress(terms, data)
    needed = tracemalloc.get_traced_memory()[1]
    tracemalloc.reset_peak()
    monkeypatch.setattr(memory, "available_memory", lambda: needed)
    with pytest.raises(InputError, match="of memory"):
        result.regress(terms, data)
    taken = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert taken < needed / 3


def test_estimates_have_statistics_p_values_and_degrees_of_freedom():
    result = fit("y ~ x", FULL.assign(psu=FULL.index // 30), cluster="psu", treatment="arm")
    slopes, ratio = result.regress("~ x", FULL), result.effects(scale="ratio")
    assert slopes.df_resid == 20 - 2
    pd.testing.assert_series_equal(slopes.tvalues, slopes.params / slopes.bse)
    np.testing.assert_allclose(slopes.pvalues, 2 * stats.t.sf(slopes.tvalues.abs(), 18))
    np.testing.assert_allclose(ratio.tvalues, np.log(ratio.params) * ratio.params / ratio.bse)


@pytest.mark.parametrize(("scale", "null"), [("difference", 0), ("ratio", 1)])
def test_the_figure_has_each_interval_and_the_line_of_no_effect(scale, null):
    matplotlib.use("agg")
    data = FULL.assign(g="$" + FULL["g"] + "^$", y=FULL["y"] - FULL["arm"])
    effects = fit("y ~ x", data, treatment="arm", by="g").effects(scale=scale)
    ax = effects.plot(alpha=0.2)
    ax.figure.canvas.draw()  # which would fail if the labels were taken for mathematics
    drawn = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    np.testing.assert_allclose(drawn, effects.conf_int(0.2))
    np.testing.assert_allclose(ax.lines[0].get_xdata(), effects.params)
    assert list(ax.lines[1].get_xdata()) == [null, null]
    assert "80%" in ax.get_xlabel()
    pyplot.close(ax.figure)
