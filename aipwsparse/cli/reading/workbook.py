"""Spreadsheets: choose the sheet, and hand on its cells."""

from pathlib import Path
from typing import Any

from aipwsparse.cli.reading.cells import Cell
from aipwsparse.cli.reading.grid import Grid, Row, tabulate
from aipwsparse.cli.reading.table import ReadOptions, Table
from aipwsparse.errors import InputError

_TABLE_ROWS = 10  # a sheet with fewer, or with one column, holds notes


def read_workbook(path: Path, options: ReadOptions) -> Table:
    from python_calamine import CalamineWorkbook

    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    name = options.sheet or _only_table(book)
    if name not in book.sheet_names:
        raise InputError(f"There is no sheet {name!r}. Use one of {_listed(book.sheet_names)}.")
    cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = [
        Row(number, [_cell(value) for value in row])
        for number, row in enumerate(cells, start=1)
        if not options.skips(number)
    ]
    guessed = not options.sheet and len(book.sheet_names) > 1
    notes = (f"Read the sheet {name!r}. --sheet names another.",) if guessed else ()
    return tabulate(Grid(rows, "row", None, notes), options)


def _only_table(book: Any) -> str:
    if len(book.sheet_names) == 1:
        return book.sheet_names[0]
    sheets = map(book.get_sheet_by_name, book.sheet_names)
    tables = [sheet.name for sheet in sheets if sheet.height >= _TABLE_ROWS and sheet.width > 1]
    if len(tables) != 1:
        listed = _listed(book.sheet_names)
        raise InputError(f"The workbook has the sheets {listed}. Choose one with --sheet.")
    return tables[0]


def _listed(names: list[str]) -> str:
    return ", ".join(map(repr, names))


def _cell(value: object) -> Cell:
    """Dates and truth values become the text that a CSV file would hold."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(str(value)) if is_number else str(value)
