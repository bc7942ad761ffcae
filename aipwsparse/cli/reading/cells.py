"""Single cells: their clean text, and the numbers that they spell."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

from aipwsparse.errors import InputError

Cell = str | float  # only a spreadsheet holds numbers as such

MISSING_WORDS = frozenset(
    {"", ".", "na", "n/a", "n.a.", "nan", "null", "<na>"}
    | {"#n/a", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}  # Stata's and SAS's
)
UNIT_SIGNS = "$€£¥%"

_SAMPLE_CELLS = 20_000


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{grouping} '\u2019]\d{{3}})+"
    return re.compile(rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '\u2019"), ",": str.maketrans(",", ".", ". '\u2019")}
_BARE = str.maketrans("\u2212\u00a0\u202f\u2009\uff0e\uff0d", "-   .-", UNIT_SIGNS)


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell.strip())
    return repr(cell).removesuffix(".0")


def parse_number(cell: Cell, decimal: str) -> float | None:
    """Thousands may be grouped, and a currency or per cent sign is passed over."""
    if not isinstance(cell, str):
        return cell
    text = cell.translate(_BARE).strip()
    if _PATTERNS[decimal].fullmatch(text):
        return float(text.translate(_TO_PYTHON[decimal]))
    return float(text) if text.lower().lstrip("+-") in ("inf", "infinity") else None


def decimal_mark(cells: Iterable[Cell], separator: str | None) -> str:
    """Cells that can be read only one way, such as 12,5 but not 1,250, decide."""
    marked = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    votes, ambiguous = {".": 0, ",": 0}, []
    for cell in islice(marked, _SAMPLE_CELLS):
        readings = [mark for mark in votes if parse_number(cell, mark) is not None]
        if len(readings) == 1:
            votes[readings[0]] += 1
        elif readings:
            ambiguous.append(cell)
    if max(votes.values()) >= max(1, len(ambiguous) / 100):
        return "." if votes["."] >= votes[","] else ","
    # Where commas separate fields the decimal mark is a point; semicolons suggest a comma.
    doubtful = [cell for cell in ambiguous if separator == ";" or "," in cell]
    if doubtful and separator != ",":
        raise InputError(
            f"The number {doubtful[0].strip()!r} may have decimals or thousands. "
            "Name the decimal mark with --decimal . or --decimal ,"
        )
    return "."
