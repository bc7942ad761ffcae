"""Spreadsheets: choose the sheet, and hand on its cells."""

import io
import zipfile
from pathlib import Path
from typing import Any

from aipwsparse.cli.reading.cells import Cell, Row, count_filled
from aipwsparse.cli.reading.contents import Contents, ReadOptions
from aipwsparse.cli.reading.grid import read_grid
from aipwsparse.errors import InputError
from aipwsparse.phrases import quoted

_DATA_ROWS = 10  # a sheet with fewer, or with one column, holds notes


def read_workbook(path: Path, options: ReadOptions) -> Contents:
    book = _open(path)
    name = options.sheet or _only_data_sheet(book)
    if name not in book.sheet_names:
        raise InputError(f"There is no sheet {name!r}. Use one of {quoted(book.sheet_names)}.")
    sheet = book.get_sheet_by_name(name)
    cells = [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False)]
    merged = _fill_merged(cells, sheet.merged_cell_ranges or [])
    rows = [Row(number, row) for number, row in enumerate(cells, 1) if not options.skips(number)]
    guessed = not options.sheet and len(book.sheet_names) > 1
    notes = (f"Read the sheet {name!r}. --sheet names another.",) if guessed else ()
    return read_grid(rows, None, options, (*notes, *merged))


def _fill_merged(cells: list[list[Cell]], ranges: list[Any]) -> list[str]:
    """Only the top cell holds the value. A row with nothing of its own is no further unit."""
    below = [(top, k, left) for (top, left), (end, _) in ranges for k in range(top + 1, end + 1)]
    below = [(top, k, j) for top, k, j in below if k < len(cells) and count_filled(cells[k])]
    for top, row, column in below:
        cells[row][column : column + 1] = cells[top][column : column + 1]  # it may lie outside
    return ["Gave the value of cells merged down a column to each of their rows."] * bool(below)


def _open(path: Path) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            return CalamineWorkbook.from_filelike(file)
    except CalamineError:
        if not zipfile.is_zipfile(path):
            raise
    return CalamineWorkbook.from_filelike(_repacked(path))


def _repacked(path: Path) -> io.BytesIO:
    """Some programs write archives with small flaws, which Excel and `zipfile` forgive."""
    packed = io.BytesIO()
    with zipfile.ZipFile(path) as flawed, zipfile.ZipFile(packed, "w") as sound:
        for name in flawed.namelist():
            sound.writestr(name, flawed.read(name))
    packed.seek(0)
    return packed


def _only_data_sheet(book: Any) -> str:
    if len(names := book.sheet_names) == 1:
        return names[0]
    sheets = map(book.get_sheet_by_name, names)
    filled = [sheet.name for sheet in sheets if sheet.height >= _DATA_ROWS and sheet.width > 1]
    if len(filled) != 1:
        raise InputError(f"The file has the sheets {quoted(names)}. Choose one with --sheet.")
    return filled[0]


def _cell(value: object) -> Cell:
    """Dates, times and truth values become the text that a CSV file would hold."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(str(value)) if is_number else str(value)
