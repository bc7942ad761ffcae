"""Find the data among rows of cells: under titles, between empty rows, above no totals."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from aipwsparse.cli.reading.cells import Row, as_text, count_filled
from aipwsparse.cli.reading.columns import ColumnReader
from aipwsparse.cli.reading.contents import Column, Contents, ReadOptions, by_name, shortened
from aipwsparse.cli.reading.header import Header, check_first_row, column_texts, find_header
from aipwsparse.errors import InputError

_SUMMARY_WORDS = {"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"}
_BOTTOM_ROWS = 3  # where to look for totals


def read_grid(
    grid: list[Row], separator: str | None, options: ReadOptions, notes: Sequence[str]
) -> Contents:
    """A spreadsheet has no `separator`. `notes` are those made so far."""
    place = "line" if separator else "row"  # as the user's editor calls it
    rows = [row for row in grid if not _is_empty(row)]
    _require_data(rows[1:])
    header = find_header(rows)
    below = [row for row in rows if row.number > header.rows[-1].number]
    repeats = [row.number for row in below if header.is_repeated_by(row)]
    body = [row for row in below if not header.is_repeated_by(row)]
    _require_data(body)
    _check_widths(header.names, body, separator)
    check_first_row(body, place, options)
    _check_ending(body, place)
    reader = ColumnReader(options, separator, place, [row.number for row in body])
    transposed = zip_longest(*(row.cells for row in body), fillvalue="")
    stripes = list(zip_longest(header.names, transposed, fillvalue=()))
    columns = by_name((str(name), reader.read(str(name), cells)) for name, cells in stripes if name)
    _check_sums(columns, body[-1], place)
    unnamed = [j for j, (name, cells) in enumerate(stripes, 1) if not name and count_filled(cells)]
    left_out = _rows_left_out(grid, place, header, repeats, body[-1])
    return Contents(columns, (*notes, *left_out, *_columns_left_out(unnamed)))


def _require_data(rows: list[Row]) -> None:
    if not rows:
        raise InputError("The file has no rows of data. Check that it was saved whole.")


def _is_empty(row: Row) -> bool:
    return not any(map(as_text, row.cells))


def _check_widths(names: list[str], body: list[Row], separator: str | None) -> None:
    needed = max(j for j, name in enumerate(names, 1) if name)
    for number, cells in body:
        if len(cells) < needed or count_filled(cells[len(names) :]):
            raise InputError(
                f"Line {number} has {len(cells)} fields, but the header has {len(names)}. "
                f"Mend it, quoting text that holds {separator!r}, or leave it out with "
                f"--skip-lines {number}. If the separator is another, pass --separator."
            )


def _check_ending(body: list[Row], place: str) -> None:
    """A row of totals or a footnote, read as a unit, would move the estimate."""
    for number, cells in body[-_BOTTOM_ROWS:]:
        position, text = next((j, text) for j, cell in enumerate(cells) if (text := as_text(cell)))
        is_total = text.casefold().rstrip(":") in _SUMMARY_WORDS
        is_footnote = count_filled(cells) == 1 and len(cells) > 2 and (":" in text or " " in text)
        if (is_total or is_footnote) and column_texts(body, position).count(text) == 1:
            raise _not_a_unit(place, number, f"starts with {text!r}")


def _check_sums(columns: dict[str, Column], last: Row, place: str) -> None:
    """Totals without a label show in the numbers."""
    numbers = (c.values.to_numpy(float) for c in columns.values() if c.values.dtype.kind in "if")
    is_sum = [
        np.count_nonzero(np.nan_to_num(values[:-1])) >= 10
        and np.isclose(np.nansum(values[:-1]), values[-1], rtol=1e-5, atol=0)
        for values in numbers
        if np.isfinite(values[-1]) and values[-1] != 0
    ]
    if 2 * sum(is_sum) > len(is_sum):
        raise _not_a_unit(place, last.number, "holds the sums of the columns")


def _not_a_unit(place: str, number: int, sign: str) -> InputError:
    return InputError(
        f"{place.title()} {number} {sign}, so it looks like a total or a footnote. Leave it out "
        f"with --skip-lines {number} or, if it is data, move it higher up."
    )


def _rows_left_out(
    grid: list[Row], place: str, header: Header, repeats: list[int], last: Row
) -> Iterator[str]:
    top = header.rows[0].number
    if titles := [row.number for row in grid if row.number < top and not _is_empty(row)]:
        yield f"Took everything up to {place} {titles[-1]} for a title."
    if extra := [f"{place} {row.number}" for row in header.rows[1:]]:
        yield f"Took {' and '.join(extra)} for part of the header, as survey tools write it."
    if repeats:
        yield f"Left out repeats of the header: {len(repeats)}, the first at {place} {repeats[0]}."
    inside = range(top, last.number)
    if empty := [row.number for row in grid if row.number in inside and _is_empty(row)]:
        yield f"Left out empty rows: {len(empty)}, the first at {place} {empty[0]}."


def _columns_left_out(unnamed: list[int]) -> Iterator[str]:
    if len(unnamed) == 1:
        yield f"Left out column {unnamed[0]}, which has no name."
    elif unnamed:
        yield f"Left out columns {shortened(unnamed)}, which have no names."
