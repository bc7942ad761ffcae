"""How columns of each type, with gaps or with nothing to add, become the matrix."""

import datetime as dt
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aipwsparse import InputError
from tests.inputs.samples import covariates, from_formula, labels, mixed, notes, sample, term_names

COUNTS = pd.Series([3, 1, None, 4, 1, 5, 9, 2], dtype=float)
DAYS = pd.Timestamp("1970-01-01") + pd.to_timedelta(COUNTS, unit="D")


def one_column(values, right="."):
    return from_formula(f"y ~ {right}", pd.DataFrame({"y": np.arange(len(values)), "v": values}))


@pytest.mark.parametrize(
    "values",
    [
        COUNTS,
        *(COUNTS.astype(dtype) for dtype in ("float32", "Int8", "Float64", "int64[pyarrow]")),
        COUNTS.astype(object),
        COUNTS.astype(pd.SparseDtype(float)),
        COUNTS.map(Decimal),
        DAYS,
        DAYS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        DAYS.dt.date,
        DAYS.dt.to_period("D"),
        DAYS.astype("date32[pyarrow]"),
        DAYS.dt.strftime("%Y-%m-%d"),
        pd.to_timedelta(COUNTS, unit="D"),
    ],
    ids=lambda values: str(values.dtype),
)
def test_a_number_of_any_type_gets_its_median_and_a_last_flag(values):
    design = one_column(values).covariates
    np.testing.assert_array_equal(design.matrix.T, [COUNTS.fillna(3), COUNTS.isna()])
    assert design.groups.tolist() == [0, 0]
    assert design.column_names == ("v", "v[missing]")


def test_dates_beyond_the_range_of_nanoseconds():
    dates = pd.Series([dt.date(year, 1, 1) for year in (1500, 1970, 9999)])
    expected = [(date - dt.date(1970, 1, 1)).days for date in dates]
    assert one_column(dates).covariates.matrix[:, 0].tolist() == expected


@pytest.mark.parametrize("dtype", [object, "string", "string[pyarrow]", "category"])
def test_a_factor_has_its_commonest_level_as_reference_and_a_level_for_gaps(dtype):
    design = one_column(pd.Series([*"abbcbc", None], dtype=dtype)).covariates
    assert design.column_names == ("v[c]", "v[a]", "v[(missing)]")
    assert design.matrix.T.tolist() == [[0, 0, 0, 1, 0, 1, 0], [1] + [0] * 6, [0] * 6 + [1]]


@given(st.permutations("uvw"), st.permutations("ABC"))
def test_neither_the_order_nor_the_names_of_levels_matter(order, names):
    data = mixed().assign(g=np.resize(list("vuw"), 120))
    relabelled = pd.Categorical(data["g"], categories=order).rename_categories(names)
    matrices = [
        covariates("y ~ a*g*h", frame).matrix for frame in (data, data.assign(g=relabelled))
    ]
    np.testing.assert_array_equal(*matrices)


def test_other_libraries_tables_give_the_same_matrix():
    data = mixed().assign(a=lambda d: d["a"].where(d["k"] > 1), day=np.resize(DAYS.dropna(), 120))
    data = data.assign(k=data["k"].astype("Int64").where(data["b"] < 1))
    polars, arrow = pl.from_pandas(data), pa.Table.from_pandas(data)
    tables = [polars, polars.lazy(), polars.cast({"h": pl.Enum(["q", "p"]), "day": pl.Date})]
    tables += [arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype), dict(data.items())]
    for table in [*tables, data.to_records(index=False)]:
        np.testing.assert_array_equal(
            covariates("y ~ .", table).matrix, covariates("y ~ .", data).matrix
        )


@pytest.mark.parametrize("data", [np.zeros((5, 2)), None, {"y": [1, 2], "x": [1]}])
def test_what_is_not_a_table_is_refused(data):
    with pytest.raises(InputError, match="The data is"):
        from_formula("y ~ .", data)


def test_cells_that_are_vectors_make_one_term():
    vectors = np.random.default_rng(0).normal(size=(9, 3))
    design = one_column(pd.Series([*vectors, None])).covariates
    assert design.groups.tolist() == [0] * 4
    np.testing.assert_array_equal(design.matrix[:9, :3], vectors)


@pytest.mark.parametrize("cell", [{"a": 1}, [1, 2], 1j])
def test_other_objects_are_set_aside_unless_asked_for(cell):
    assert "neither numbers, dates nor labels: 'v'" in notes(one_column([cell] * 6), "data")
    with pytest.raises(InputError, match="Column 'v' holds values of type"):
        one_column([cell] * 6, "v")


def test_numbers_held_as_text_are_read_and_stray_words_named():
    numbers = np.random.default_rng(0).normal(size=40)
    dataset = one_column([*map(str, numbers), "n/a", "<5", "n/a"])
    np.testing.assert_array_equal(dataset.covariates.matrix[:40, 0], numbers)
    assert dataset.covariates.matrix[:, 1].sum() == 3
    assert "counted as missing: 'v' ('<5', 'n/a' in 3 rows)" in notes(dataset, "data")


@pytest.mark.parametrize(
    "values",
    [
        ["1", "2", "3"] * 9,
        ["0", "1", "2", "3+"] * 9,
        ["1,5", "2,5", "3,25"] * 9,
        [f"{code:03}" for code in range(20)] * 3,
        pd.Categorical([*map(str, range(20)), "?"] * 3),
    ],
)
def test_text_that_looks_numeric_never_becomes_a_factor_in_silence(values):
    dataset = one_column(values)
    assert dataset.covariates.matrix.shape[1] == len(set(values)) - 1
    assert "looks numeric: 'v'" in notes(dataset)


def test_identifiers_and_row_numbers_are_set_aside_but_many_levels_are_not():
    rows = np.arange(1200)
    data = pd.DataFrame({"y": rows % 7, "row": rows, "school": [f"s{i % 400}" for i in rows]})
    data["name"] = [f"n{i}" for i in rows]
    data["serial"] = (rows + 1000).astype(str)
    data["comment"] = [f"remark {i}" if i % 20 == 0 else "" for i in rows]
    dataset = from_formula("y ~ .", data)
    assert np.bincount(dataset.covariates.groups).tolist() == [399]
    assert "'name', 'serial', 'comment'" in notes(dataset, "data")
    assert "'row'" in notes(dataset, "data")
    assert term_names("y ~ comment + row", data) == ["comment", "row"]


@given(st.permutations(["x1", "x2", "copy", "inches", "g", "g_renamed", "one"]))
def test_which_duplicate_stays_does_not_depend_on_column_order(order):
    data = sample().assign(copy=lambda d: d["x1"], inches=lambda d: 7 - d["x1"] / 2.54, one=1)
    data = data.assign(g=labels("abc"), g_renamed=labels("zyx"))
    dataset = from_formula("y ~ .", data[["y", *order]])
    design = dataset.covariates
    assert sorted(design.term_names) == ["g", "x1", "x2"]
    assert "'copy' (as 'x1'), 'g_renamed' (as 'g'), 'inches' (as 'x1')" in notes(dataset)
    np.testing.assert_array_equal(design.matrix[:, design.column_names.index("x2")], data["x2"])


def test_a_duplicate_stays_if_it_is_kept_or_alone_in_its_model_or_differs_in_one_row():
    data = sample().assign(copy=lambda d: d["x1"])
    assert term_names("y ~ x1 + copy", data, keep="copy") == ["copy"]
    assert term_names("y ~ x1", data, response_formula="~ copy") == ["x1", "copy"]
    data.loc[3, "copy"] += 1e-6
    assert term_names("y ~ x1 + copy", data) == ["x1", "copy"]


def test_an_interaction_has_one_flag_and_no_column_for_an_empty_cell():
    data = mixed().assign(a=lambda d: d["a"].where(d.index > 4))
    data.loc[data["g"] == "u", "h"] = "p"
    design = covariates("y ~ a:b + g:h", data)
    assert np.bincount(design.groups).tolist() == [2, 5]
    filled = data["a"].fillna(data["a"].median())
    np.testing.assert_array_equal(design.matrix[:, :2].T, [filled * data["b"], data["a"].isna()])


def test_missing_drop_and_raise():
    data = sample().assign(x2=lambda d: d["x2"].where(d.index >= 10), empty=np.nan)
    data = data.assign(later=data["y"] + 1, g=["rare"] * 10 + list(labels("ab", 190)))
    dataset = from_formula("y ~ .", data, indicator="r", missing="drop")
    complete = from_formula("y ~ .", data[10:], indicator="r")
    np.testing.assert_array_equal(dataset.used, data.index >= 10)
    np.testing.assert_array_equal(dataset.covariates.matrix, complete.covariates.matrix)
    np.testing.assert_array_equal(dataset.outcomes[0].values, data["y"][10:])
    assert "Dropped 10 of 200 rows for missing values in 'x2' (10)" in notes(dataset, "data")
    with pytest.raises(InputError, match=r"'x2' is missing in 10 rows \(first: 0, 1"):
        from_formula("y ~ .", data, indicator="r", missing="raise")


def test_dropping_nearly_everything_says_which_columns_did_it():
    data = sample().assign(x2=lambda d: d["x2"].where(d.index < 100))
    data["x3"] = data["x3"].where(data.index >= 99)
    with pytest.raises(InputError, match=r"left 1 of 200 rows.*'x2' \(100\), 'x3' \(99\)"):
        from_formula("y ~ .", data, indicator="r", missing="drop")


def test_the_matrix_is_the_only_copy_of_a_large_frame():
    values = np.random.default_rng(0).random((100_000, 200))
    values[:, 3] = 1
    data = pd.DataFrame(values, copy=False).add_prefix("x")
    tracemalloc.start()
    matrix = covariates("x0 ~ .", data).matrix
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * values.nbytes
    assert matrix.flags.f_contiguous
    np.testing.assert_array_equal(matrix[::997], np.delete(values[::997], [0, 3], axis=1))
