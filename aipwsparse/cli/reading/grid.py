"""Find the table among rows of cells: under titles, between empty rows, above no totals."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from aipwsparse.cli.reading.cells import Cell, as_text, decimal_mark, parse_number
from aipwsparse.cli.reading.columns import ColumnReader
from aipwsparse.cli.reading.table import Column, ReadOptions, Table
from aipwsparse.errors import InputError

_SUMMARY_WORDS = {"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"}
_TOP_ROWS, _BOTTOM_ROWS = 50, 3  # where to look for the header, and for totals


class Row(NamedTuple):
    number: int
    cells: Sequence[Cell]


@dataclass(frozen=True)
class Grid:
    rows: list[Row]
    place: str  # what the user's editor calls a row: "line" or "row"
    separator: str | None  # None for a spreadsheet
    notes: tuple[str, ...]


def tabulate(grid: Grid, options: ReadOptions) -> Table:
    rows = [row for row in grid.rows if not _is_empty(row)]
    if len(rows) < 2:
        raise InputError("The file has no rows of data. Check that it was saved whole.")
    start = _find_header(rows[:_TOP_ROWS])
    header, body = rows[start], rows[start + 1 :]
    names = _names(header, grid.place)
    _check_widths(names, body, grid)
    _check_ending(body, grid.place)
    every_cell = chain.from_iterable(row.cells for row in body)
    decimal = options.decimal or decimal_mark(every_cell, grid.separator)
    reader = ColumnReader(options, decimal, grid.place, [row.number for row in body])
    transposed = zip_longest(*(row.cells for row in body), fillvalue="")
    stripes = list(zip_longest(names, transposed, fillvalue=()))
    columns = {str(name): reader.read(str(name), cells) for name, cells in stripes if name}
    _check_sums(columns, body[-1], grid.place)
    unnamed = [j for j, (name, cells) in enumerate(stripes, 1) if not name and _filled(cells)]
    inside = range(header.number + 1, body[-1].number)
    empty = [row.number for row in grid.rows if row.number in inside and _is_empty(row)]
    return Table(columns, (*grid.notes, *_left_out(rows[:start], empty, unnamed, grid.place)))


def _is_empty(row: Row) -> bool:
    return not any(map(as_text, row.cells))


def _filled(cells: Sequence[Cell]) -> int:
    return sum(1 for cell in cells if as_text(cell))


def _find_header(rows: list[Row]) -> int:
    """The first row that is mostly filled, unless it only groups the names below it."""
    filled = [_filled(row.cells) for row in rows]
    first = next(i for i, count in enumerate(filled) if count > max(filled) / 2)
    if first + 1 == len(rows):
        return 0
    upper, lower = rows[first].cells, rows[first + 1].cells
    has_gaps = _filled(upper[1:]) < _filled(lower[1:])
    is_text = all(parse_number(cell, mark) is None for cell in lower for mark in ".,")
    return first + 1 if has_gaps and is_text and first + 2 < len(rows) else first


def _names(header: Row, place: str) -> list[str]:
    names = [as_text(cell) for cell in header.cells]
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(
                f"The header, in {place} {header.number}, has {name!r} {count} times. "
                "Give each column a name of its own."
            )
    return names


def _check_widths(names: list[str], body: list[Row], grid: Grid) -> None:
    needed = max(j for j, name in enumerate(names, 1) if name)
    for number, cells in body:
        if len(cells) < needed or _filled(cells[len(names) :]):
            raise InputError(
                f"Line {number} has {len(cells)} fields, but the header has {len(names)}. "
                f"Mend it, quoting text that holds {grid.separator!r}, or leave it out with "
                f"--skip-lines {number}. If the separator is another, pass --separator."
            )


def _check_ending(body: list[Row], place: str) -> None:
    """A row of totals or a footnote, read as a unit, would move the estimate."""
    for number, cells in body[-_BOTTOM_ROWS:]:
        position, text = next((j, text) for j, cell in enumerate(cells) if (text := as_text(cell)))
        is_total = text.casefold().rstrip(":") in _SUMMARY_WORDS
        is_footnote = _filled(cells) == 1 and len(cells) > 2 and (":" in text or " " in text)
        if (is_total or is_footnote) and _is_unique(position, text, body):
            raise _not_a_unit(place, number, f"starts with {text!r}")


def _is_unique(position: int, text: str, body: list[Row]) -> bool:
    column = (row.cells[position] for row in body if position < len(row.cells))
    return sum(as_text(cell) == text for cell in column) == 1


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


def _left_out(titles: list[Row], empty: list[int], unnamed: list[int], place: str) -> Iterator[str]:
    if titles:
        yield f"Took everything up to {place} {titles[-1].number} for a title."
    if empty:
        yield f"Left out empty rows: {len(empty)}, the first at {place} {empty[0]}."
    for position in unnamed:
        yield f"Left out column {position}, which has no name."
