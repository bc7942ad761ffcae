"""CSV and its relatives: find the encoding and the separator, and split the lines."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from aipwsparse.cli.reading.grid import Grid, Row, tabulate
from aipwsparse.cli.reading.table import ReadOptions, Table
from aipwsparse.errors import InputError

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_SEPARATORS = "\t;|,"  # the comma loses ties, since it also stands inside numbers and names
_SAMPLE_LINES = 50
_DECOMPRESS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": gzip.decompress,
    ".bz2": bz2.decompress,
    ".xz": lzma.decompress,
}


def read_delimited(path: Path, options: ReadOptions) -> Table:
    content = _DECOMPRESS.get(path.suffix.lower(), bytes)(path.read_bytes())
    text, notes = _decode(content, options.encoding, path)
    text = text.replace("\0", "").removesuffix("\x1a")  # padding, and the end mark of DOS
    lines = io.StringIO(text, newline="").readlines()
    declared = re.match(r'"?sep=(.)"?\s', text)  # a hint to Excel, on a line of its own
    if declared:
        lines[0] = "\n"
    lines = ["\n" if options.skips(number) else line for number, line in enumerate(lines, 1)]
    separator = options.separator or (declared[1] if declared else _find_separator(lines))
    rows = [row for row in _rows(lines, separator) if not options.skips(row.number)]
    return tabulate(Grid(_with_row_names(rows, lines), "line", separator, notes), options)


def _with_row_names(rows: list[Row], lines: list[str]) -> list[Row]:
    """R's write.table starts each line with a quoted row name, which the header does not count."""
    body = [row for row in rows[1:] if row.cells]
    width = len(rows[0].cells) + 1 if rows else 0
    fits = all(len(cells) == width and lines[number - 1][0] == '"' for number, cells in body)
    if fits and len({row.cells[0] for row in body}) == len(body) > 1 and _fill_last(body):
        return [Row(rows[0].number, ["", *rows[0].cells]), *rows[1:]]
    return rows


def _fill_last(rows: list[Row]) -> bool:
    """Otherwise the extra field comes from a separator at the end of each line."""
    return any(str(row.cells[-1]).strip() for row in rows)


def _decode(content: bytes, encoding: str | None, path: Path) -> tuple[str, tuple[str, ...]]:
    chosen = encoding or _find_encoding(content)
    try:
        _require_text(content[:1000].decode(chosen, errors="replace"), path)
        text = content.decode(chosen).removeprefix("\ufeff")
    except LookupError:
        raise InputError(f"--encoding {chosen!r} is unknown. Try utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"Line {line} has the byte {content[error.start]:#x}, which is not valid {chosen}. "
            "Save the file as UTF-8, or name its encoding with --encoding."
        ) from error
    if encoding or chosen != "cp1252":
        return text, ()
    return text, ("The file is not UTF-8, and was read as cp1252. --encoding names another.",)


def _require_text(start: str, path: Path) -> None:
    if re.search("[\x01-\x08]", start):
        raise InputError(
            f"'{path}' is not a text file. Unpack it if it is an archive, save it as CSV, or give "
            "it the ending of its format: .xlsx, .parquet, .dta, .sav, .sas7bdat or .xpt."
        )


def _find_encoding(content: bytes) -> str:
    for encoding, marks in _MARKS.items():
        if content.startswith(marks):
            return encoding
    start = content[:200]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.4 * len(start):
            return encoding
    # A code page would garble the UTF-8 letters of a file that mixes the two.
    is_code_page = not content.isascii() and content.decode(errors="ignore").isascii()
    return "cp1252" if is_code_page else "utf-8"


def _find_separator(lines: list[str]) -> str:
    """The one that gives the most lines the same number of fields."""
    sample = list(islice(filter(str.strip, lines), _SAMPLE_LINES))

    def agreement(separator: str) -> int:
        rows = csv.reader(sample, delimiter=separator, skipinitialspace=True)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max(_SEPARATORS, key=agreement)
    if agreement(best) <= len(sample) / 2 < agreement(" "):  # a last resort: text holds spaces
        return " "
    return best if agreement(best) else ","


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    # An unclosed quote swallows the lines after it. This last one then goes missing too.
    end = "\0"
    reader = csv.reader([*lines, end], delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells == [end]:
                return
            yield Row(number, cells)
            start, number = number, reader.line_num + 1
    except csv.Error:  # the field grew past the size limit
        start = number
    raise InputError(f'Line {start} opens a quote (") that never closes. Close or remove it.')
