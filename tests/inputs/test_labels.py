"""A label's spelling is what counts, wherever a column is used for labels."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import aipwsparse
from tests.inputs.samples import fit, from_formula, notes, sample

DATA = sample()[["x1", "y", "r"]]
SITE = np.arange(len(DATA)) % 3
LONG = [10**17 + int(site) for site in SITE]
WITH_GAP = [None, *LONG[1:]]


@pytest.mark.parametrize("role", ["by", "treatment"])
@pytest.mark.parametrize(
    "labels",
    [
        np.array(LONG),
        np.array(LONG, np.uint64),
        pd.array(LONG, "Int64"),
        np.array(LONG, object),
        [Decimal(label) for label in LONG],
    ],
    ids=["int64", "uint64", "nullable", "object", "decimal"],
)
def test_long_integers_are_told_apart_and_written_out(role, labels):
    found, short = (fit(DATA.assign(s=one), "y ~ x1", **{role: "s"}) for one in (labels, SITE))
    assert found.params.index.tolist() == [f"y[s={label}]" for label in LONG[:3]]
    np.testing.assert_allclose(found.params, short.params)


@pytest.mark.parametrize("table", [pl.DataFrame, pa.table])
def test_a_gap_does_not_round_the_long_integers_of_other_tables(table):
    data = table({"y": DATA["y"].to_numpy(), "s": WITH_GAP})
    levels = from_formula("y ~ 1", data, by="s").domains.levels
    assert levels == (*((str(label),) for label in LONG[:3]), ("(missing)",))


def test_long_integers_are_levels_after_loading_and_numbers_as_a_covariate(tmp_path):
    data = DATA.assign(s=LONG, y=DATA["y"] + 5 * SITE, nanoseconds=10**18 + 10**12 * DATA.index)
    fit(data, "y ~ x1 + nanoseconds", by="s").save(tmp_path / "fit.aipw")
    predicted = aipwsparse.load(tmp_path / "fit.aipw").predict(data[:3].assign(x1=0.0))
    np.testing.assert_allclose(predicted, [0, 5, 10], atol=1)
    assert from_formula("y ~ nanoseconds", data).covariates.matrix.shape[1] == 1


@pytest.mark.parametrize(
    "flag", [["Y", ""], ["Y", None], ["yes", " "], [1, np.nan], pd.Categorical(["Y", None])]
)
def test_a_flag_of_yes_or_blank_is_a_subset(flag):
    data = DATA.assign(flag=pd.Series(flag).take(1 * (SITE == 0)).array)
    assert from_formula("y ~ x1", data, subset="flag").used.tolist() == (SITE > 0).tolist()


def test_a_blank_beside_yes_and_no_is_unknown():
    with pytest.raises(aipwsparse.InputError, match="'flag' is missing in 66 rows"):
        from_formula("y ~ x1", DATA.assign(flag=np.array(["Y", "N", ""])[SITE]), subset="flag")


@pytest.mark.parametrize("other", ["new york", "New York ", "NewYork"])
@pytest.mark.parametrize(
    "options",
    [{"treatment": "s"}, {"by": "s"}, {"strata": "s"}, {"survey": {"cluster": ["s"]}}],
    ids=str,
)
def test_two_spellings_of_a_label_are_warned_of(options, other):
    data = DATA.assign(s=np.array(["Boston", "New York", other])[SITE])
    assert f"'New York' and {other!r}" in notes(from_formula("y ~ x1", data, **options), "data")
    assert "spaces" not in notes(from_formula("y ~ x1", data.replace(other, "Ames"), **options))


def test_spellings_are_compared_in_and_across_both_tables():
    volunteers = DATA.dropna().assign(s=lambda data: np.resize(["a", "b"], len(data)))
    reference = DATA[["x1"]].assign(s=np.array(["a", "b", "B"])[SITE], h=np.resize(["n", "N"], 200))
    said = notes(from_formula("y ~ x1", volunteers, population=reference, by="s", strata="h"))
    assert "'b' and 'B'" in said
    assert "'n' and 'N'" in said


def test_long_integers_stay_apart_when_the_tables_hold_them_differently():
    volunteers, reference = DATA.assign(s=LONG), DATA[["x1"]].assign(s=pd.array(LONG, "Int64"))
    levels = from_formula("y ~ x1", volunteers, population=reference, by="s").domains.levels
    assert levels == tuple((str(label),) for label in LONG[:3])


@pytest.mark.parametrize(
    ("labels", "spelled", "expected"),
    [
        ([False, True], ["TRUE", "FALSE"], "y[s=False] - y[s=True]"),
        ([1, 2.5], ["2.50", "01"], "y[s=1] - y[s=2.5]"),
        (["1.1", "1.10"], ["1.10", "1.1"], "y[s=1.1] - y[s=1.10]"),
    ],
)
def test_an_arm_answers_to_the_spellings_of_r_and_of_files(labels, spelled, expected):
    data = DATA.assign(s=np.resize(labels, len(DATA)))
    assert fit(data, "y ~ x1", treatment="s").effects(spelled[0]).params.index.item() == expected
    assert fit(data, "y ~ x1", treatment="s", arms=spelled).effects().params.index == [expected]


@pytest.mark.parametrize(
    ("columns", "message"),
    [({}, "`population` has no column 'w'"), ({"w": np.nan}, r"200 rows \(.*\) of `population`")],
)
def test_a_fault_in_the_populations_design_names_that_table(columns, message):
    reference = DATA[["x1"]].assign(**columns)
    with pytest.raises(aipwsparse.InputError, match=message):
        from_formula("y ~ x1", DATA, population=reference, weights="w")
