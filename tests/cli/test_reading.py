"""A file as people save it gives the clean table, or a message that names the cause."""

import bz2
import gzip
import lzma
import sys
import unicodedata
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aipwsparse.cli.reading import ReadOptions, merged_notes, read_table, settle_marks
from aipwsparse.cli.reading.cells import parse_number
from aipwsparse.errors import InputError


def frame_of(contents):
    columns = settle_marks(contents.columns, list(contents.columns))
    for column in columns.values():
        if column.problem:
            raise InputError(column.problem)
    return pd.DataFrame({name: column.values for name, column in columns.items()})


def assert_same(contents, people):
    pd.testing.assert_frame_equal(frame_of(contents), people, check_dtype=False)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, ReadOptions(**options))

    return write_and_read


def csv(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def with_line(frame, position, line):
    lines = csv(frame).splitlines()
    lines.insert(position, line)
    return "\n".join(lines)


def with_cell(frame, name, value):
    changed = frame.astype({name: object})
    changed.loc[4, name] = value
    return changed


def write_table(frame, separator):
    header, *lines = csv(frame, sep=separator, na_rep="NA").splitlines()
    return "\n".join([header, *(f'"{i}"{separator}{line}' for i, line in enumerate(lines))])


SAVED = {
    "clean": csv,
    "byte-order mark": lambda d: csv(d).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda d: csv(d, sep="\t").encode("utf-16"),
    "UTF-16 without a mark": lambda d: csv(d).encode("utf-16-be"),
    "UTF-32": lambda d: csv(d).encode("utf-32"),
    "code page": lambda d: csv(d).encode("cp1252"),
    "separate accents": lambda d: unicodedata.normalize("NFD", csv(d)),
    "old Mac line ends": lambda d: csv(d, lineterminator="\r"),
    "doubled line ends": lambda d: csv(d, lineterminator="\r\r\n"),
    "DOS end mark": lambda d: csv(d) + "\x1a",
    "semicolons": lambda d: csv(d, sep=";"),
    "decimal commas": lambda d: csv(d, sep=";", decimal=","),
    "quoted decimal commas": lambda d: csv(d, decimal=","),
    "thousands": lambda d: csv(d.assign(count=d["count"].map("{:,}".format))),
    "thousands points": lambda d: csv(
        d.assign(count=[f"{v:,}".replace(",", ".") for v in d["count"]]), sep=";", decimal=","
    ),
    "currency": lambda d: csv(d.assign(count=d["count"].map("${:,}".format))),
    "separator hint": lambda d: "sep=|\n" + csv(d, sep="|"),
    "spaces": lambda d: csv(d, sep=";").replace(";", " ; "),
    "trailing separator": lambda d: csv(d, lineterminator=",\n"),
    "title": lambda d: "Wave 2, final\n\n" + csv(d),
    "group names": lambda d: "Result,,Body,Counts,Place,\n" + csv(d),
    "empty rows": lambda d: with_line(d, 5, "  \n,,,,,") + "\n,,,,,\n\n",
    "row names": lambda d: csv(d, index=True),
    "separated by spaces": lambda d: csv(d, sep=" ", na_rep="NA"),
    "R's write.table": lambda d: write_table(d, " "),
    "R's write.table with commas": lambda d: write_table(d, ","),
    "quoted, with a separator after each row": lambda d: csv(
        d, quoting=1, lineterminator=",\n"
    ).replace(",\n", "\n", 1),
    "day first": lambda d: csv(d, date_format="%d/%m/%Y"),
    "month first": lambda d: csv(d, date_format="%m/%d/%Y"),
    "month names": lambda d: csv(d, date_format="%d%b%Y"),
    **{word: lambda d, w=word: csv(d, na_rep=w) for word in ("NA", ".", "n/a", "#N/A", ".b")},
}


@pytest.mark.parametrize("kind", SAVED)
def test_text_gives_the_clean_table(kind, people, read):
    assert_same(read(SAVED[kind](people)), people)


@pytest.mark.parametrize(
    ("kind", "note"),
    [
        ("code page", "read as cp1252"),
        ("title", "up to line 1 for a title"),
        ("empty rows", "empty rows: 2, the first at line 6"),
        ("row names", "column 1, which has no name"),
    ],
)
def test_guesses_are_stated(kind, note, people, read):
    (stated,) = read(SAVED[kind](people)).notes
    assert note in stated
    assert read(csv(people)).notes == ()


def unlabelled_totals(d):
    return f"{csv(d)}{d.y.sum():.2f},{d.responded.sum()},,{d['count'].sum()},,"


REFUSED = {
    "stray word": (
        lambda d: csv(with_cell(d, "count", "refused")),
        "'count' holds numbers, but line 6 has 'refused' .1 of 120",
    ),
    "mostly one word": (
        lambda d: csv(d.assign(count=d["count"].where(d.index < 30, "none"))),
        "line 32 has 'none'",
    ),
    "mixed decimal marks": (lambda d: csv(with_cell(d, "größe", "1,5")), "line 6 has '1,5'"),
    "some per cent": (lambda d: csv(with_cell(d, "größe", "5%")), "% on only some"),
    "stray date": (lambda d: csv(with_cell(d, "seen", "soon")), "dates, but line 6 has 'soon'"),
    "short years": (lambda d: csv(d, date_format="%d/%m/%y"), "--date-format"),
    "day or month": (lambda d: "y,seen\n1,01/02/2024\n2,03/04/2024", "--date-format"),
    "decimals or thousands": (lambda d: "y;x\n1,250;1\n2,500;2", "'1,250'.*--decimal"),
    "units": (lambda d: with_line(d, 1, "kg,,m,,,"), "--skip-lines 2"),
    "total": (lambda d: csv(d) + "Total,80,,,,", "Line 122 starts with 'Total'"),
    "unlabelled total": (unlabelled_totals, "Line 122 holds the sums"),
    "footnote": (lambda d: csv(d) + "Source: the registry,,,,,", "Line 122 .* footnote"),
    "cut off": (lambda d: csv(d) + "2100.5,1,0.", "Line 122 has 3 fields, but the header has 6"),
    "extra field": (lambda d: with_line(d, 3, "1,1,1,1,New York, NY,x"), "Line 4 has 7"),
    "open quote": (lambda d: 'y,x\n1,a\n2,"b\n3,c\n', "Line 3 opens a quote"),
    "repeated name": (lambda d: "y,x,x\n1,2,3\n", "'x' 2 times"),
    "mixed encodings": (lambda d: csv(d).encode() + b"1,1,1,1,K\xf6ln,", "Line 122 .* 0xf6"),
    "empty": (lambda d: "", "no rows"),
    "header only": (lambda d: "y,x\n", "no rows"),
    "binary": (lambda d: b"PK\x03\x04" + bytes(range(256)), "not a text file"),
}


@pytest.mark.parametrize("kind", REFUSED)
def test_doubtful_text_is_refused(kind, people, read):
    save, message = REFUSED[kind]
    with pytest.raises(InputError, match=message):
        frame_of(read(save(people)))


@pytest.mark.parametrize(
    ("save", "options"),
    [
        (lambda d: csv(d, na_rep="refused"), {"na": ["Refused"]}),
        (lambda d: csv(d, na_rep="-999.0"), {"na": ["-999"]}),
        (lambda d: csv(d, date_format="%d/%m/%y"), {"date_format": "%d/%m/%y"}),
        (lambda d: csv(d).encode("mac_roman"), {"encoding": "mac_roman"}),
        (lambda d: csv(d, sep=" "), {"separator": " "}),
        (unlabelled_totals, {"skip_lines": [range(122, 123)]}),
        (lambda d: gzip.compress(csv(d).encode()), {"name": "DATA.CSV.GZ"}),
        (lambda d: bz2.compress(csv(d).encode()), {"name": "data.csv.bz2"}),
        (lambda d: lzma.compress(csv(d).encode()), {"name": "data.csv.xz"}),
    ],
)
def test_options_settle_the_doubt(save, options, people, read):
    if options.get("separator") == " ":
        people = people.dropna().reset_index(drop=True)
    assert_same(read(save(people), **options), people)


def test_the_decimal_option_decides(read):
    text = "y;x\n1,250;1\n2,500;2"
    assert frame_of(read(text, decimal=",")).y.tolist() == [1.25, 2.5]
    assert frame_of(read(text, decimal=".")).y.tolist() == [1250, 2500]


def test_categories_stay_categories(read):
    text = "code,pain,mark,ok\n007,None,1_1,TRUE\n7,Average,1_2,false\n3,Average,1_1,NA"
    frame = frame_of(read(text, factor=["code"]))
    assert frame.iloc[0].tolist() == ["007", "None", "1_1", True]
    assert frame.ok.isna().tolist() == [False, False, True]


@pytest.mark.parametrize("labels", [["3.1", "3.10", "3.2"], [f"{10**21 + i}" for i in range(3)]])
def test_labels_that_are_equal_as_numbers_stay_apart(labels, read):
    role = {"labels": ["c"]}
    assert frame_of(read(csv(pd.DataFrame({"y": 1, "c": labels})), **role)).c.tolist() == labels
    assert frame_of(read("y,c\n1,10\n1,9", **role)).c.tolist() == [10, 9]


@given(st.floats(-1e12, 1e12), st.sampled_from([",.", ".,", " ,", "'."]))
def test_numbers_survive_any_grouping(value, marks):
    text = f"{value:,.3f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]) == float(f"{value:.3f}")


def test_a_workbook_gives_the_clean_table(people, tmp_path):
    path = tmp_path / "data.XLSX"
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"Notes": ["Wave 2"]}).to_excel(book, sheet_name="About", index=False)
        typed = people.assign(count=people["count"].astype(str))
        typed.to_excel(book, sheet_name="Data", index=False, startrow=3, startcol=1, na_rep="n/a")
        book.sheets["Data"]["A1"] = "Results"
    assert_same(read_table(path, ReadOptions()), people)


@pytest.mark.parametrize("ending", ["xls", "ods", "xlsm"])
def test_other_spreadsheets_give_the_clean_table(ending, tmp_path):
    """pandas cannot write the first two without more libraries, so they are kept as files."""
    expected = pd.DataFrame(
        {
            "y": [1.5, np.nan, -3],
            "town": ["Köln", "Oslo", "Köln"],
            "ok": [True, False, True],
            "seen": pd.to_datetime(["2024-01-02", "2024-03-04", "2024-05-06"]),
        }
    )
    path = Path(__file__).with_name("files") / f"small.{ending}"
    if ending == "xlsm":
        expected.to_excel(path := tmp_path / path.name, index=False)
    assert_same(read_table(path, ReadOptions()), expected)


def test_two_tables_in_a_workbook_need_a_choice(people, tmp_path):
    path = tmp_path / "data.xlsx"
    with pd.ExcelWriter(path) as book:
        people.to_excel(book, sheet_name="A", index=False)
        people.head(50).to_excel(book, sheet_name="B", index=False)
    for sheet, message in ((None, "'A', 'B'. Choose one"), ("C", "no sheet 'C'")):
        with pytest.raises(InputError, match=message):
            read_table(path, ReadOptions(sheet=sheet))
    assert_same(read_table(path, ReadOptions(sheet="B")), people.head(50))


WRITERS = {
    "parquet": pd.DataFrame.to_parquet,
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "xpt": pyreadstat.write_xport,
    "pq": lambda frame, path: frame.set_index("y").to_parquet(path),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_typed_formats_give_the_clean_table(ending, people, tmp_path):
    people, path = people.rename(columns={"größe": "size"}), tmp_path / f"data.{ending}"
    WRITERS[ending](people, str(path))
    assert_same(read_table(path, ReadOptions()), people)


def test_a_portable_spss_file_has_names_in_capitals(people, tmp_path):
    people, path = people[["y", "count"]], tmp_path / "data.por"
    pyreadstat.write_por(people, str(path))
    assert_same(read_table(path, ReadOptions()), people.rename(columns=str.upper))
    with pytest.raises(InputError, match="Leave --encoding out"):
        read_table(path, ReadOptions(encoding="utf-8"))


@pytest.mark.parametrize("ending", [*WRITERS, "xlsx", "xlsb", "xls", "ods", "por", "sas7bdat"])
def test_a_damaged_file_is_refused(ending, read):
    with pytest.raises(InputError, match=r"cannot be read.*complete"):
        read(b"not what the name says", f"data.{ending}")


def test_a_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match=r"pip install .*\[files\]"):
        read(b"", "data.sav")


@pytest.fixture
def labelled(tmp_path):
    path = tmp_path / "data.sav"
    frame = pd.DataFrame({"region": [2, 1, 9, 3], "age": [30, 99, 40, 50], "zip": list("1212")})
    labels = {"region": {1: "South", 2: "North", 3: "North", 9: "Unknown"}, "age": {99: "Refused"}}
    missing = {"region": [9]}
    pyreadstat.write_sav(frame, str(path), variable_value_labels=labels, missing_ranges=missing)
    return lambda **options: read_table(path, ReadOptions(**options)).columns


def test_labels_make_a_factor_and_user_missing_codes_a_gap(labelled):
    region = labelled()["region"].values
    assert region.cat.categories.tolist() == ["South", "North (2)", "North (3)"]
    assert region.cat.codes.tolist() == [1, 0, -1, 2]
    np.testing.assert_equal(labelled(numeric=["region"])["region"].values.array, [2, 1, np.nan, 3])


def test_a_labelled_code_among_numbers_is_pointed_out(labelled):
    assert "99 = 'Refused'" in merged_notes(labelled())[0]
    age = labelled(na=["Refused"])["age"]
    assert (age.values.isna().tolist(), age.remark) == ([False, True, False, False], None)


def test_numbers_declared_as_text_stay_text_unless_asked(labelled):
    assert labelled()["zip"].values.tolist() == list("1212")
    assert labelled(numeric=["zip"])["zip"].values.tolist() == [1, 2, 1, 2]


def test_stata_missing_letters_are_gaps(tmp_path):
    path, frame = tmp_path / "data.dta", pd.DataFrame({"x": [1.5, "a", 3.5]})
    pyreadstat.write_dta(frame, str(path), missing_user_values={"x": ["a"]})
    np.testing.assert_equal(frame_of(read_table(path, ReadOptions())).x.array, [1.5, np.nan, 3.5])


def test_a_sas_catalog_supplies_the_labels(read, monkeypatch):
    """No library writes these files, so the test stands in for pyreadstat's readers."""
    declared = SimpleNamespace(
        value_labels={}, variable_to_label={"sex": "SEXF"}, original_variable_types={}
    )
    catalog = SimpleNamespace(value_labels={"SEXF": {1.0: "Male", 2.0: "Female"}})
    frame = pd.DataFrame({"sex": [2.0, 1.0]})
    monkeypatch.setattr(pyreadstat, "read_sas7bdat", lambda path, **options: (frame, declared))
    monkeypatch.setattr(pyreadstat, "read_sas7bcat", lambda path: (None, catalog))
    assert frame_of(read(b"", "data.sas7bdat")).sex.tolist() == [2, 1]
    labelled = frame_of(read(b"", "data.sas7bdat", catalog="formats.sas7bcat"))
    assert labelled.sex.tolist() == ["Female", "Male"]
