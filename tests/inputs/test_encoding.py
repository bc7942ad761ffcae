"""Repeating the encoding on new rows, storing it, and the array form."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from aipwsparse import InputError
from aipwsparse.storage.codec import Decoder, Encoder
from aipwsparse.storage.study_schema import ENCODING
from tests.inputs.samples import (
    COVARIATES,
    covariates,
    from_arrays,
    from_formula,
    labels,
    mixed,
    sample,
)

DATA = mixed().assign(
    b=lambda d: d["b"].where(d.index % 9 > 0),
    g=lambda d: d["g"].where(d.index % 11 > 0),
    day=pd.date_range("2020-01-01", periods=120),
    typed=lambda d: (d["a"] ** 3).astype(str),
    constant=1,
)
DESIGN = covariates(
    "y ~ . + b*g + g:h + Sepal.Length:flag + poly(a, 2):h + ns(b, 3) + scale(sqrt(k)) + cut(a, 3)"
    " + bs(a, knots = median(a), Boundary.knots = c(min(a), max(a))) + I(a * as.numeric(h))"
    " + factor(k, labels = c('w', 'x', 'y', 'z')) + I(ordered(k) > 2) + I(day > '2020-02-01')",
    DATA,
)


@given(st.lists(st.integers(0, 119), max_size=4))
def test_any_rows_are_encoded_as_in_training_after_a_trip_through_json(rows):
    stored = json.dumps(Encoder().encode(ENCODING.write(DESIGN.encoding)), allow_nan=False)
    new = DATA.drop(columns=["y", "constant"]).iloc[rows, ::-1].astype({"h": object})
    matrix = ENCODING.read(Decoder({}.get).decode(json.loads(stored)), {}).transform(new)
    np.testing.assert_allclose(matrix, DESIGN.matrix[rows], rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"g": "z"}, "'g' has levels that the fit never saw: 'z'"),
        ({"h": 1}, "'h' has levels that the fit never saw: '1'"),
        ({"h": None}, "'h' had no missing values in the fit"),
        ({"a": np.nan}, "'a' had no missing values in the fit"),
        ({"a": None}, "'a' had no missing values in the fit"),
        ({"a": np.inf}, "'a' is infinite"),
        ({"a": "high"}, "'a' held numbers in the fit but holds labels"),
        ({"day": 3.0}, "'day' held dates in the fit but holds numbers"),
    ],
)
def test_new_data_unlike_the_training_data_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        covariates("y ~ a + g + h + day", DATA).encoding.transform(DATA.assign(**change))


SAMPLE = sample()
X, Y = SAMPLE[COVARIATES].to_numpy(), SAMPLE["y"].to_numpy()


@pytest.mark.parametrize(
    "exog", [X, X.tolist(), SAMPLE[COVARIATES], sparse.csr_array(X), pl.DataFrame(X, COVARIATES)]
)
def test_arrays_give_what_the_formula_gives(exog):
    dataset = from_arrays(np.nan_to_num(Y), exog, indicator=SAMPLE["r"])
    assert list(dataset.covariates.term_names) == COVARIATES
    np.testing.assert_array_equal(dataset.covariates.matrix, X)
    np.testing.assert_array_equal(dataset.outcomes[0].values, Y)
    np.testing.assert_array_equal(dataset.covariates.encoding.transform(exog), X)
    np.testing.assert_array_equal(dataset.covariates.encoding.transform(X[0]), X[:1])


def test_survey_arrays_give_what_named_columns_give():
    rows = np.arange(200)
    columns = {"weights": 1.0 + rows % 3, "cluster": rows % 7, "strata": rows // 100}
    data = SAMPLE.assign(domain=labels("ab"), **columns)
    arrays = from_arrays(Y, X, by=labels("ab"), **columns)
    named = from_formula("y ~ . - r", data, by="domain", **{name: name for name in columns})
    np.testing.assert_equal(vars(arrays.sampling), vars(named.sampling))
    np.testing.assert_equal(vars(arrays.domains), vars(named.domains))
    np.testing.assert_array_equal(
        arrays.covariates.encoding.transform(data), named.covariates.matrix
    )


def test_several_outcomes_masks_and_no_covariates():
    both = np.ma.masked_invalid(np.column_stack([Y, X[:, 0]]))
    dataset = from_arrays(both, indicator=[SAMPLE["r"], np.ones(200)])
    assert [(o.name, o.responded.all()) for o in dataset.outcomes] == [("y1", False), ("y2", True)]
    assert dataset.covariates.matrix.shape == (200, 0)


@pytest.mark.parametrize("keep", ["size", ["x3"], [0], [True, False, False, False]])
def test_groups_gather_columns_and_keep_finds_them(keep):
    design = from_arrays(Y, X[:, :4], groups=["size", "b", "size", "x4"], keep=keep).covariates
    assert design.term_names == ("size", "b", "x4")
    assert design.kept.tolist() == [True, False, False]
    np.testing.assert_array_equal(design.matrix, X[:, [0, 2, 1, 3]])
    np.testing.assert_array_equal(design.encoding.transform(X[:, :4]), design.matrix)


def test_the_callers_frame_is_untouched_and_lends_its_index():
    exog = pd.DataFrame(X, index=np.arange(200)[::-1])
    before = exog.copy()
    dataset = from_arrays(Y, exog, weights=np.ones(200))
    pd.testing.assert_frame_equal(exog, before)
    assert dataset.index.equals(exog.index)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"exog": X[:50]}, "endog has 200 rows but the other arrays have 50"),
        ({"exog": SAMPLE[COVARIATES][::-1]}, "index of endog differs"),
        ({"exog": SAMPLE}, "'y' is in both endog and exog"),
        ({"exog": np.zeros((200, 2, 2))}, "vector or a matrix"),
        ({"weights": X}, "weights has 10 columns"),
        ({"groups": [1, 2]}, "each of the 10 columns"),
        ({"keep": [10]}, "keep names 10"),
    ],
)
def test_arrays_that_do_not_fit_together_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        from_arrays(SAMPLE["y"], **{"exog": X, **arguments})


def test_an_array_of_the_wrong_width_is_refused():
    with pytest.raises(InputError, match="3 columns but the fit had 10"):
        from_arrays(Y, X).covariates.encoding.transform(X[:, :3])
