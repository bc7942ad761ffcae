"""What a format stores otherwise than it shows: dictionaries, merged cells, members, far dates."""

import datetime
import gzip
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

from aipwsparse.errors import InputError

DOSES = ["low", "none", "high", "low"]
CHOSEN = ["low", "none", "high"]  # which is also how they first appear
SORTED = sorted(CHOSEN)


def with_arrow(column):
    parquet.write_table(pa.table({"y": range(len(column)), "dose": column}), "a.parquet")


def dictionary(codes, labels, **options):
    return pa.DictionaryArray.from_arrays(pa.array(codes, pa.int32()), labels, **options)


def with_polars(dtype):
    pl.DataFrame({"y": range(4), "dose": pl.Series(DOSES, dtype=dtype)}).write_parquet("a.parquet")


def with_pandas():
    pd.DataFrame({"y": range(4), "dose": pd.Categorical(DOSES, CHOSEN)}).to_parquet("a.parquet")


@pytest.mark.parametrize(
    ("write", "levels"),
    [
        (lambda: with_arrow(pa.array([None, *DOSES]).dictionary_encode()), SORTED),
        (lambda: with_polars(pl.Categorical), SORTED),
        (lambda: with_polars(pl.Enum(CHOSEN)), CHOSEN),
        (with_pandas, CHOSEN),
        (lambda: with_arrow(dictionary([0, 1, 2, 0], CHOSEN, ordered=True)), CHOSEN),
        (lambda: with_arrow(dictionary([2, 0, 1, 0], CHOSEN)), CHOSEN),  # as R writes a factor
    ],
)
def test_a_dictionary_keeps_only_an_order_that_someone_chose(load, write, levels):
    write()
    frame, _ = load("a.parquet", "y ~ 1", "--treatment", "dose")
    assert frame["dose"].cat.categories.tolist() == levels


def test_an_unordered_dictionary_never_orders_visits(load):
    with_arrow(pa.array(DOSES).dictionary_encode().take([2, 1, 0, 3]))  # sorted after encoding
    frame, _ = load("a.parquet", "y ~ 1", "--visit", "dose")
    assert frame["dose"].cat.categories.tolist() == SORTED
    assert frame["dose"].tolist() == ["high", "none", "low", "low"]


def test_words_for_missing_mean_the_same_in_a_dictionary(load):
    with_arrow(pa.array(["EU", "NA", "n/a", "", "-9", "AS"]).dictionary_encode())
    frame, notes = load("a.parquet", "y ~ dose", "--na=-9")
    assert frame["dose"].dropna().tolist() == ["EU", "AS"]
    assert "--keep-na" in notes
    assert "NA" in load("a.parquet", "y ~ dose", "--keep-na", "dose")[0]["dose"].tolist()


@pytest.mark.parametrize("source", ["parts", "parts/0.parquet"])
def test_sparks_far_dates_stay_where_they_are(load, source):
    dates = [datetime.datetime(*day) for day in ((9999, 12, 31), (1, 1, 1), (2021, 6, 5, 4))]
    Path("parts").mkdir()
    as_spark = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    parquet.write_table(pa.table({"y": range(3), "until": dates}), "parts/0.parquet", **as_spark)
    assert load(source)[0]["until"].tolist() == dates


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_must_hold_one_data_set(load, version):
    pyreadstat.write_xport(pd.DataFrame({"y": [1.0, 2.0]}), "a.xpt", file_format_version=version)
    assert load("a.xpt")[0]["y"].tolist() == [1, 2]
    one, library_header = Path("a.xpt").read_bytes(), 3 * 80
    Path("b.xpt.gz").write_bytes(gzip.compress(one + one[library_header:]))
    with pytest.raises(InputError, match="several data sets"):
        load("b.xpt.gz")


def workbook(rows, *merged):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save("a.xlsx")
    return "a.xlsx"


def test_merged_cells_fill_their_rows_under_a_merged_title(load):
    rows = [[None, "Sites"], [], [None, "site", "size", "y"]]
    rows += [[None, "a", 7, 0], [None, "a", 7, 1], [None, "b", 7, 2], [None, "b", 9, 3]]
    frame, notes = load(workbook(rows, "B1:D2", "B4:B5", "B6:B9", "C4:C6", "F4:F5"))
    assert frame.to_dict("list") == {"site": list("aabb"), "size": [7, 7, 7, 9], "y": [0, 1, 2, 3]}
    assert "merged" in notes


def test_a_unit_merged_over_two_rows_counts_once(load):
    rows = [["y", "x"], [1, 2], [], [3, 4], [], [5, 6]]
    frame, notes = load(workbook(rows, "A2:A3", "B2:B3", "A4:A5", "B4:B5"))
    assert frame["y"].tolist() == [1, 3, 5]
    assert "merged" not in notes
