"""Read a file as people save it: its clean columns, or a message with the cause."""

from dataclasses import replace
from pathlib import Path

from aipwsparse.cli.reading import archives, statistical
from aipwsparse.cli.reading.contents import Column, Contents, ReadOptions, Remark, merged_notes
from aipwsparse.cli.reading.delimited import read_delimited
from aipwsparse.cli.reading.marks import settle_marks
from aipwsparse.cli.reading.parquet import PARQUET_ENDINGS, read_parquet
from aipwsparse.cli.reading.r_data import read_r
from aipwsparse.cli.reading.workbook import read_workbook
from aipwsparse.errors import InputError

__all__ = [
    "Column",
    "Contents",
    "ReadOptions",
    "Remark",
    "merged_notes",
    "read_table",
    "settle_marks",
]

_READERS = {
    **dict.fromkeys((".csv", ".tsv"), read_delimited),
    **dict.fromkeys((".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), read_workbook),
    **dict.fromkeys(PARQUET_ENDINGS, read_parquet),
    **dict.fromkeys(statistical.FORMATS, statistical.read_statistical),
    **dict.fromkeys((".rds", ".rdata", ".rda"), read_r),
}


def read_table(path: Path, options: ReadOptions) -> Contents:
    """The name's ending gives the format. Any other ending means delimited text."""
    if not path.exists():
        raise InputError(f"There is no file '{path}'. Check its name and folder.")
    try:
        return _read(path, options)
    except (InputError, MemoryError, PermissionError):
        raise
    except ImportError as error:
        raise InputError(
            f"Reading '{path}' needs the `files` extra. In the aipwsparse folder, "
            'run: pip install ".[files]"'
        ) from error
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(
            f"'{path}' cannot be read ({str(error).rstrip('.')}). "
            "Check that it is complete, and that its name ends as its format requires."
        ) from error


def _read(path: Path, options: ReadOptions) -> Contents:
    if path.is_dir():
        return read_parquet(path, options)
    if path.suffix.lower() not in archives.ENDINGS:
        return _READERS.get(path.suffix.lower(), read_delimited)(path, options)
    with archives.unpacked(path, _READERS) as (inner, notes):
        contents = _READERS.get(inner.suffix.lower(), read_delimited)(inner, options)
    return replace(contents, notes=(*notes, *contents.notes))
