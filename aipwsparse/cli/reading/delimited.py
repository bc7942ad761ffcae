"""CSV and its relatives: find the separator, and hand on the cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from pathlib import Path

from aipwsparse.cli.reading.cells import Row, as_text
from aipwsparse.cli.reading.contents import Contents, ReadOptions
from aipwsparse.cli.reading.decoding import decode
from aipwsparse.cli.reading.grid import read_grid
from aipwsparse.cli.reading.records import Splitter

_SEPARATORS = "\t;|,"  # the comma loses ties, since it also stands inside numbers and names
_SAMPLE_LINES = 50
_LONGEST_CELL = 2**31 - 1  # the most that `csv` accepts on every system


def read_delimited(path: Path, options: ReadOptions) -> Contents:
    csv.field_size_limit(_LONGEST_CELL)
    text, notes = decode(path.read_bytes(), options.encoding)
    text = text.replace("\0", "").removesuffix("\x1a")  # padding, and the end mark of DOS
    lines = io.StringIO(text, newline="").readlines()
    declared = re.match(r'"?sep=(.)"?\s', text)  # a hint to Excel, on a line of its own
    if declared:
        lines[0] = "\n"
    kept = (line for number, line in enumerate(lines, 1) if not options.skips(number))
    sample = list(islice(filter(str.strip, kept), _SAMPLE_LINES))
    separator = options.separator or (declared[1] if declared else _find_separator(sample))
    width, _ = _usual_width(sample, separator)
    rows, quote_notes = Splitter(lines, separator, width, options).split()
    return read_grid(_with_row_names(rows, lines), separator, options, (*notes, *quote_notes))


def _with_row_names(rows: list[Row], lines: list[str]) -> list[Row]:
    """R's write.table starts each line with a quoted row name, which the header does not count."""
    body = [row for row in rows[1:] if row.cells]
    width = len(rows[0].cells) + 1 if rows else 0
    fits = all(len(cells) == width and lines[number - 1][0] == '"' for number, cells in body)
    fits = fits and any(as_text(row.cells[-1]) for row in body)  # or lines end in a separator
    if fits and len({row.cells[0] for row in body}) == len(body) > 1:
        return [Row(rows[0].number, ["", *rows[0].cells]), *rows[1:]]
    return rows


def _find_separator(sample: list[str]) -> str:
    """The one that gives the most lines the same number of fields."""
    agreement = {one: _usual_width(sample, one)[1] for one in _SEPARATORS + " "}
    best = max(_SEPARATORS, key=agreement.__getitem__)
    # Spaces are a last resort, since text holds them.
    if agreement[best] <= len(sample) / 2 < agreement[" "]:
        return " "
    return best if agreement[best] else ","


def _usual_width(sample: list[str], separator: str) -> tuple[int, int]:
    """The commonest number of fields above one, and how many rows have it."""

    def widths(lines: list[str]) -> list[int]:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        return [len(row) for row in rows if len(row) > 1]

    together = Counter(widths(sample))
    # A stray quote hides the lines after it, unless each is split on its own.
    apart = Counter(width for line in sample for width in widths([line]))
    counts = Counter({width: max(n, apart[width]) for width, n in together.items()}) or apart
    return counts.most_common(1)[0] if counts else (1, 0)
