"""Split lines into rows. A quoted cell may span lines, but a stray quote must not swallow rows."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from aipwsparse.cli.reading.cells import MISSING_WORDS, Row, is_number
from aipwsparse.cli.reading.contents import ReadOptions, shortened
from aipwsparse.errors import InputError


@dataclass
class Splitter:
    lines: list[str]
    separator: str
    width: int  # the usual number of fields
    options: ReadOptions
    _strays: list[int] = field(default_factory=list)
    _doubts: list[int] = field(default_factory=list)

    def split(self) -> tuple[list[Row], list[str]]:
        """The rows, and notes on their quotes."""
        rows, start = [], 0
        while start < len(self.lines):
            if self.options.skips(start + 1):
                start = self._end_of_skipped(start)
                continue
            cells, end = self._record(start)
            rows.append(Row(start + 1, cells))
            start = end
        return rows, list(self._notes())

    def _record(self, start: int) -> tuple[list[str], int]:
        """The cells of the record that begins at a line, and where the next begins."""
        cells, end = self._quoted(start)
        if end == start + 1 and len(cells) == self.width:
            return cells, end
        if self._has_stray_quote(start, end, cells):
            self._strays.append(start + 1)
            return self._unquoted(start), start + 1
        if end > len(self.lines):
            raise InputError(
                f'Line {start + 1} opens a quote (") that never closes. Close or remove it, '
                "or pass --no-quotes if quotes in this file are ordinary characters."
            )
        if self._swallowed_rows(start, end):
            self._doubts.append(start + 1)
        if inside := [line for line in range(start + 2, end + 1) if self.options.skips(line)]:
            raise InputError(
                f"Line {inside[0]} lies inside a quoted cell that begins on line {start + 1}. "
                f"To leave out that row, pass --skip-lines {start + 1}."
            )
        return cells, end

    def _end_of_skipped(self, start: int) -> int:
        """A sound record goes whole. A line that is skipped for being broken goes alone."""
        cells, end = self._quoted(start)
        is_sound = end <= len(self.lines) and len(cells) == self.width
        if not is_sound or self._has_stray_quote(start, end, cells):
            return start + 1
        if self._swallowed_rows(start, end):
            self._doubts.append(start + 1)
        return end

    def _quoted(self, start: int) -> tuple[list[str], int]:
        """After a quote that never closes, the end lies beyond the last line."""
        lines = self.lines
        following = (lines[i] if i < len(lines) else "" for i in range(start, len(lines) + 1))
        reader = csv.reader(
            following,
            delimiter=self.separator,
            skipinitialspace=True,
            quoting=csv.QUOTE_NONE if self.options.no_quotes else csv.QUOTE_MINIMAL,
        )
        cells = next(reader)
        return cells, start + reader.line_num

    def _unquoted(self, index: int) -> list[str]:
        """One line, in which only quotes that enclose a whole cell count."""
        separator = re.escape(self.separator)
        cell = rf'(?:^|{separator})(?:"((?:[^"\t]|"")*)"(?={separator}|$)|([^{separator}]*))'
        # The added space keeps an empty first cell from sharing a match with the second.
        line = self.lines[index].rstrip("\r\n")
        line = " " + line if line.startswith(self.separator) else line
        return [quoted.replace('""', '"') or bare for quoted, bare in re.findall(cell, line)]

    def _swallowed_rows(self, start: int, end: int) -> list[list[str]]:
        """The record's later lines that are as wide as a row."""
        later = map(self._unquoted, range(start + 1, min(end, len(self.lines))))
        return [cells for cells in later if len(cells) == self.width]

    def _has_stray_quote(self, start: int, end: int, cells: list[str]) -> bool:
        own = self._unquoted(start)
        if len(own) != self.width or own == cells:
            return False
        swallowed = self._swallowed_rows(start, end)
        if self.separator == "\t":  # text seldom holds tabs, and many programs never quote them
            return bool(swallowed) or len(cells) != self.width or end > len(self.lines)
        # Prose has commas too, but not numbers in just the places where a row has them.
        places = [j for j, cell in enumerate(own) if is_number(cell)]
        alike = [row for row in swallowed if places and all(_is_amount(row[j]) for j in places)]
        return end <= len(self.lines) and 2 * len(alike) > end - start - 1

    def _notes(self) -> Iterator[str]:
        if self._strays:
            yield f'Read a stray quote (") as plain text in line {shortened(self._strays)}.'
        if self._doubts:
            yield (
                f"A quoted cell runs from line {shortened(self._doubts)} over lines that look like "
                "rows. If they are rows, remove the quote or pass --no-quotes."
            )


def _is_amount(cell: str) -> bool:
    return is_number(cell) or cell.strip().lower() in MISSING_WORDS
