"""Read a table from a file as people save it: the clean table, or a message with the cause."""

from difflib import get_close_matches
from pathlib import Path

from aipwsparse.cli.reading import binary
from aipwsparse.cli.reading.delimited import read_delimited
from aipwsparse.cli.reading.table import Column, ReadOptions, Table
from aipwsparse.cli.reading.workbook import read_workbook
from aipwsparse.errors import InputError

__all__ = ["Column", "ReadOptions", "Table", "read_table"]

_READERS = {
    **dict.fromkeys((".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"), read_workbook),
    **dict.fromkeys((".parquet", ".pq"), binary.read_parquet),
    **dict.fromkeys(binary.STATISTICAL_FORMATS, binary.read_statistical),
}


def read_table(path: Path, options: ReadOptions) -> Table:
    """The name's ending gives the format. Any other ending means delimited text."""
    if not path.exists() or path.is_dir():
        raise InputError(f"There is no file '{path}'. Check its name and folder.")
    reader = _READERS.get(path.suffix.lower(), read_delimited)
    try:
        table = reader(path, options)
    except (InputError, MemoryError, PermissionError):
        raise
    except ImportError as error:
        raise InputError(
            f"Reading {path.suffix} files needs the `files` extra. In the aipwsparse folder, "
            'run: pip install ".[files]"'
        ) from error
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(
            f"'{path}' cannot be read ({str(error).rstrip('.')}). "
            "Check that it is complete, and that its name ends as its format requires."
        ) from error
    _check_names(table, [*options.factor, *options.numeric])
    return table


def _check_names(table: Table, names: list[str]) -> None:
    for name in names:
        if name not in table.columns:
            nearest = get_close_matches(name, table.columns, n=1)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else "Check the file's header."
            raise InputError(f"The file has no column {name!r}. {hint}")
