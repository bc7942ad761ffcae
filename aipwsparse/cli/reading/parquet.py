"""Parquet: one file, or a folder of parts as Spark, Dask and Arrow write it."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from aipwsparse.arrow import sorted_labels, unordered_dictionaries
from aipwsparse.cli.reading.contents import Column, Contents, ReadOptions
from aipwsparse.cli.reading.typed import read_typed
from aipwsparse.errors import InputError

PARQUET_ENDINGS = (".parquet", ".pq", ".parq")
_INT96: Any = {"coerce_int96_timestamp_unit": "us"}  # in nanoseconds, Spark's 9999-12-31 wraps


def read_parquet(path: Path, options: ReadOptions) -> Contents:
    import pyarrow.parquet

    if path.is_dir():
        stored = _read_folder(path.resolve())
    else:
        with path.open("rb") as file:  # given a name, pyarrow would also accept an address
            stored = pyarrow.parquet.ParquetFile(file, **_INT96).read()
    # As floats, long integers in a column with gaps would lose digits.
    frame = stored.to_pandas(integer_object_nulls=True)
    # An index with a name is a column, as it would be in a CSV file.
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = (frame.reset_index(named) if named else frame).reset_index(drop=True)
    for name in unordered_dictionaries(frame, stored.schema):
        # Another order than that of first appearance may be an R factor's, which arms follow.
        seen = frame[name].dropna().cat.codes.drop_duplicates()
        if name == options.visit or seen.is_monotonic_increasing:
            frame[name] = sorted_labels(frame[name])
    columns = [(str(name), Column(_with_integers(values))) for name, values in frame.items()]
    return Contents(read_typed(columns, options))


def _with_integers(values: pd.Series) -> pd.Series:
    has_gaps = values.dtype == object and pd.api.types.infer_dtype(values) == "integer"
    return pd.Series(pd.array(values.tolist())) if has_gaps else values


def _read_folder(folder: Path) -> Any:
    import pyarrow.dataset

    if (folder / "_delta_log").exists():
        raise InputError(
            f"'{folder}' is a Delta table, whose parts may hold deleted rows. "
            "Export it as plain Parquet."
        )
    parts = sorted((str(one) for one in folder.rglob("*") if _is_part(one, folder)), key=_in_order)
    if not parts:
        raise InputError(f"'{folder}' is a folder without Parquet files. Name a file inside it.")
    parquet = pyarrow.dataset.ParquetFileFormat(**_INT96)
    layout = {"format": parquet, "partitioning": "hive", "partition_base_dir": str(folder)}
    found = pyarrow.dataset.dataset(parts, **layout)
    # Left alone, pyarrow takes the first part's columns and types for those of all.
    schemas = [found.schema, *(part.physical_schema for part in found.get_fragments())]
    schema = pyarrow.unify_schemas(schemas, promote_options="permissive")
    return pyarrow.dataset.dataset(parts, schema=schema, **layout).to_table()


def _is_part(path: Path, folder: Path) -> bool:
    names = path.relative_to(folder).parts
    is_hidden = any(name.startswith((".", "_")) and "=" not in name for name in names)
    if is_hidden or not path.is_file():
        return False
    with path.open("rb") as file:  # Hive gives its parts no ending
        return path.suffix.lower() in PARQUET_ENDINGS or file.read(4) == b"PAR1"


def _in_order(name: str) -> list[int | str]:
    """Part 2 comes before part 10."""
    return [int(piece) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", name)]
