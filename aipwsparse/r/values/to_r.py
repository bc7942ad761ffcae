"""Python's values as R's."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from aipwsparse.r.values.wire import NA_INTEGER, RType, RValue

# R tells its NA from other NaNs by this bit pattern.
_NA_REAL = np.array(0x7FF80000000007A2, dtype=np.uint64).view(np.float64)


def to_r_value(value: Any) -> RValue:
    """Dicts and lists become lists, a Series a named vector, and a 2-D array a matrix."""
    if isinstance(value, RValue):
        return value
    if value is None:
        return RValue(RType.NULL)
    if isinstance(value, bytes | memoryview):
        return RValue(RType.RAW, np.frombuffer(value, np.uint8))
    if isinstance(value, pd.DataFrame):
        return _frame(value)
    if isinstance(value, Mapping):
        return _with(to_r_value(list(value.values())), names=_text(value))
    if isinstance(value, list | tuple):
        return RValue(RType.LIST, [to_r_value(item) for item in value])
    if isinstance(value, pd.Series):
        return _with(_column(value), names=_text(value.index))
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return _with(to_r_value(value.ravel(order="F")), dim=RValue(RType.INTEGER, value.shape))
    return _column(pd.Series(value if isinstance(value, np.ndarray) else [value]))


def _with(value: RValue, **attributes: RValue) -> RValue:
    return RValue(value.kind, value.values, value.attributes | attributes)


def _text(items: Iterable[Any]) -> RValue:
    return RValue(RType.CHARACTER, [str(item) for item in items])


def _frame(frame: pd.DataFrame) -> RValue:
    attributes = {
        "names": _text(frame.columns),
        "class": _text(["data.frame"]),
        "row.names": _row_names(frame.index),
    }
    return RValue(RType.LIST, [_column(column) for _, column in frame.items()], attributes)


def _row_names(index: pd.Index) -> RValue:
    """R's row names must be distinct, so a repeated index gives way to positions."""
    counts = isinstance(index, pd.RangeIndex) and index.start in (0, 1) and index.step == 1
    if counts or not index.is_unique:
        return RValue(RType.INTEGER, [NA_INTEGER, -len(index)])
    return _text(index)


def _column(column: pd.Series) -> RValue:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return _factor(column)
    if types.is_datetime64_any_dtype(column):
        return _times(column)
    if types.infer_dtype(column) == "boolean":
        return _integers(RType.LOGICAL, column.astype("boolean"))
    if types.is_integer_dtype(column) and (column.abs() < -NA_INTEGER).all():
        return _integers(RType.INTEGER, column)
    if types.is_numeric_dtype(column):
        return _doubles(column)
    pairs = zip(column, column.isna(), strict=True)
    return RValue(RType.CHARACTER, [None if missing else str(item) for item, missing in pairs])


def _integers(kind: RType, column: pd.Series) -> RValue:
    return RValue(kind, column.astype("Int32").to_numpy(np.int32, na_value=NA_INTEGER))


def _doubles(column: pd.Series) -> RValue:
    values = column.to_numpy(np.float64, na_value=np.nan)
    return RValue(RType.DOUBLE, np.where(np.isnan(values), _NA_REAL, values))


def _factor(column: pd.Series) -> RValue:
    codes = column.cat.codes.to_numpy(np.int32)
    attributes = {
        "levels": _text(column.cat.categories),
        "class": _text(["ordered", "factor"] if column.cat.ordered else ["factor"]),
    }
    return RValue(RType.INTEGER, np.where(codes < 0, NA_INTEGER, codes + 1), attributes)


def _times(column: pd.Series) -> RValue:
    elapsed = pd.to_datetime(column, utc=True) - pd.Timestamp("1970-01-01", tz="UTC")
    attributes = {"class": _text(["POSIXct", "POSIXt"]), "tzone": _text(["UTC"])}
    return _with(_doubles(elapsed.dt.total_seconds()), **attributes)
