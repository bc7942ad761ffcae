"""Laying rows of text out within 80 columns."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from aipwsparse.results.display.escaping import printable

WIDTH = 78  # leaves room for the prefix that notebooks and knitr put before output
_LABEL_WIDTH = 21
_GAP = 2

Rows = Sequence[Sequence[str]]


def wrapped(text: str, first: str = "") -> list[str]:
    """Break `text` into lines that hang under its start, after the prefix `first`."""
    text = printable(text)
    widest = max(map(_width, text), default=1) if not text.isascii() else 1
    room = (WIDTH - len(first)) // max(widest, 1)
    lines = textwrap.wrap(text, room, break_on_hyphens=False) or [""]
    return [first + lines[0], *(" " * len(first) + line for line in lines[1:])]


def fact_lines(rows: Rows) -> list[str]:
    return [line for name, fact in rows for line in wrapped(fact, name.ljust(_LABEL_WIDTH))]


def grid_lines(rows: Rows) -> list[str]:
    """A header and rows of numbers, continued below when the columns do not fit across."""
    widths = [max(len(row[column]) for row in rows) + _GAP for column in range(1, len(rows[0]))]
    lines: list[str] = []
    for block in _blocks(widths):
        cells = [[row[0], *row[1:][block]] for row in rows]
        lines += ["", *_block_lines(cells, widths[block])]
    return lines[1:]


def _blocks(widths: list[int]) -> Iterator[slice]:
    start = 0
    for end in range(1, len(widths)):
        if sum(widths[start : end + 1]) > WIDTH:
            yield slice(start, end)
            start = end
    yield slice(start, None)


def _block_lines(rows: Rows, widths: list[int]) -> list[str]:
    labels = [printable(row[0]) for row in rows]
    spare = max(WIDTH - sum(widths) - max(map(_width, labels)), 0) // len(widths)
    lines = []
    for label, row in zip(labels, rows, strict=True):
        cells = zip(row[1:], widths, strict=True)
        numbers = "".join(cell.rjust(width + spare) for cell, width in cells)
        if (room := WIDTH - len(numbers) - _width(label)) >= 0:
            lines.append(label + " " * room + numbers)
        else:
            lines += [*wrapped(label), numbers.rjust(WIDTH)]
    return [lines[0], "-" * WIDTH, *lines[1:]]


def _width(text: str) -> int:
    """The columns that a terminal gives to `text`."""
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    return len(text) + wide - sum(unicodedata.combining(char) > 0 for char in text)
