"""Read one pandas column, of whatever dtype, as numbers or as a factor."""

from collections.abc import Sequence
from itertools import filterfalse
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from aipwsparse.arrays import Flags, Floats
from aipwsparse.errors import InputError
from aipwsparse.prepare.frames.dates import spelled_dates
from aipwsparse.prepare.frames.values import EPOCH, LONG, Column, Factor, Numbers, number_label

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
_DAY = np.timedelta64(86400, "s")
# pandas reads a SAS transport file's 0 as 16**-65, which a CSV file may then hold rounded.
_SAS_ZERO = (5.39e-79, 5.41e-79)


class UnreadableColumn(InputError):
    """The column holds neither numbers, dates nor labels."""


def read_column(series: pd.Series, name: str) -> Column:
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        kind = "ordered" if dtype.ordered else "factor"
        factor = Factor(series.cat.codes.to_numpy(np.intp), (), kind, series.attrs.get("contrasts"))
        return factor.renamed([level_label(level) for level in dtype.categories])
    if isinstance(dtype, pd.ArrowDtype) and dtype.name.startswith("dictionary"):
        # Unless it is ordered, a dictionary lists its labels as they happened to appear.
        is_ordered = dtype.pyarrow_dtype.ordered
        labels = series.array.__arrow_array__().to_pandas() if is_ordered else series.astype(object)
        return read_column(labels.astype("category"), name)
    if dtype.kind in "iu" and (np.abs(series.to_numpy(np.float64, na_value=0)) >= LONG).any():
        return _read_objects(series, name)
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return Numbers(with_true_zeros(series.to_numpy(np.float64)))
    if dtype.kind in "fiub":
        values = with_true_zeros(series.to_numpy(np.float64, na_value=np.nan))
        return Numbers(values, "logical" if dtype.kind == "b" else "number")
    if isinstance(dtype, np.dtype | pd.DatetimeTZDtype) and dtype.kind == "M":
        return Numbers(days(series), "date")
    return _read_objects(series, name)


def with_true_zeros(values: Floats) -> Floats:
    is_zero = (values > _SAS_ZERO[0]) & (values < _SAS_ZERO[1])
    return np.where(is_zero, 0.0, values) if is_zero.any() else values


def stata_gaps(series: pd.Series) -> Flags:
    """Where pandas has kept `.a` and the like as objects, which cannot be hashed."""
    return np.array([type(cell).__name__ == "StataMissingValue" for cell in series], bool)


def days(dates: Any, **parsing: Any) -> Floats:
    """Days since 1970, in UTC when the dates have a time zone."""
    instants = pd.DatetimeIndex(pd.to_datetime(dates, utc=True, **parsing)).tz_localize(None)
    return np.asarray((instants.to_numpy() - EPOCH.to_datetime64()) / _DAY)


def parse_numbers(labels: Sequence[str]) -> Floats:
    """The number that each label spells; NaN where it spells none."""
    stripped = pd.Series([label.strip() for label in labels], dtype=object)
    spells_number = np.isfinite(pd.to_numeric(stripped, errors="coerce").to_numpy(np.float64))
    values = np.full(len(labels), np.nan)
    values[spells_number] = stripped[spells_number].to_numpy().astype(np.float64)  # rounds exactly
    return values


def parse_dates(labels: Sequence[str]) -> Floats:
    iso = days([label.strip() for label in labels], format="ISO8601", errors="coerce")
    others = days(spelled_dates(labels), format="mixed", errors="coerce")
    return np.where(np.isnan(iso), others, iso)


def level_label(level: object) -> str:
    if isinstance(level, bytes):
        return level.decode(errors="backslashreplace")
    return number_label(float(level)) if isinstance(level, float | np.floating) else str(level)


def _read_objects(series: pd.Series, name: str) -> Column:
    try:
        codes, found = pd.factorize(series)
    except (TypeError, NotImplementedError):
        is_gap = stata_gaps(series)
        return read_column(series.mask(is_gap), name) if is_gap.any() else _vectors(series, name)
    distinct = np.asarray(found.astype(object))
    content = types.infer_dtype(distinct)
    if (numbers := _numbers_of(distinct, content)) is not None:
        is_long = (np.abs(numbers.values) >= LONG).any() and content in ("integer", "decimal")
        exact = np.array([*map(_whole, distinct), None])[codes] if is_long else None
        return Numbers(np.append(numbers.values, np.nan)[codes], numbers.kind, exact=exact)
    if content == "complex" or any(isinstance(item, tuple | frozenset) for item in distinct):
        raise _unreadable(name, distinct[0])
    labels = [level_label(item) for item in distinct]
    return Factor(codes, tuple(labels)).with_levels(sorted(set(labels)))


def _numbers_of(distinct: Any, content: str) -> Numbers | None:
    if content == "boolean":
        return Numbers(distinct.astype(np.float64), "logical")
    if content in _NUMBERS or all(map(_is_number, distinct)):
        return Numbers(distinct.astype(np.float64))
    if content in ("date", "datetime", "datetime64"):
        # Microseconds hold placeholders such as 9999-12-31, which nanoseconds do not.
        instants = [pd.Timestamp(item).as_unit("us").to_datetime64() for item in distinct]
        return Numbers(days(np.array(instants)), "date")
    if content == "period":
        return Numbers(days([period.start_time for period in distinct]), "date")
    if content in ("timedelta", "timedelta64"):
        return Numbers(pd.to_timedelta(distinct).to_numpy() / _DAY)
    if content == "time":
        return Numbers(np.array([t.hour + t.minute / 60 + t.second / 3600 for t in distinct]) / 24)
    return None


def _whole(number: Any) -> int | float:
    return int(number) if float(number).is_integer() else float(number)


def _is_number(item: object) -> bool:
    return isinstance(item, Real | np.bool_) or type(item).__name__ == "Decimal"


def _vectors(series: pd.Series, name: str) -> Numbers:
    """Cells that are arrays of one length, such as an R matrix column, make one wide variable."""
    present = series.notna().to_numpy()
    cells = list(series[present])
    is_numeric = all(isinstance(cell, np.ndarray) and cell.dtype.kind in "fiub" for cell in cells)
    if not is_numeric or {cell.shape for cell in cells} != {(cells[0].size,)} or not cells[0].size:
        raise _unreadable(name, next(filterfalse(types.is_scalar, cells), cells[0]))
    values = np.full((len(series), cells[0].size), np.nan)
    values[present] = cells
    return Numbers(values)


def _unreadable(name: str, example: object) -> UnreadableColumn:
    return UnreadableColumn(
        f"Column '{name}' holds values of type {type(example).__name__}, which are neither "
        "numbers, dates nor labels. Convert it or leave it out."
    )
