"""Turn a text file's bytes into text."""

import codecs
import re

from aipwsparse.cli.reading.contents import GUESSED_ENCODING
from aipwsparse.errors import InputError

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def decode(content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    chosen = encoding or _find_encoding(content)
    try:
        _require_text(content[:1000].decode(chosen, errors="replace"))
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
    return text, (f"The file {GUESSED_ENCODING}",)


def _require_text(start: str) -> None:
    if re.search("[\x01-\x08]", start):
        raise InputError(
            "This is not a text file. Save it as CSV, or give it the ending of its format: "
            ".xlsx, .parquet, .dta, .sav, .sas7bdat, .xpt, .rds, .RData, .zip or .gz."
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
