"""R's values as Python's, with every missing value kept missing."""

from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.r.values.wire import NA_INTEGER, RType, RValue


def to_python(value: RValue) -> Any:
    """Convert an argument. R has no scalars, so a vector of length one counts as one."""
    classes = value.attribute("class")
    if value.kind == RType.NULL:
        return None
    if value.kind == RType.RAW:
        return value.values.data
    if "data.frame" in classes:
        return _frame(value)
    if "aipw_array" in classes:
        return _array(value.values[0])
    items = _items(value)
    if "names" in value.attributes:
        return dict(zip(value.attribute("names"), items, strict=True))
    return items[0] if value.kind != RType.LIST and len(items) == 1 else items


def _items(value: RValue) -> list[Any]:
    if value.kind == RType.LIST:
        return [to_python(item) for item in value.values]
    if "dim" in value.attributes:
        return list(_array(value).tolist())
    return [_scalar(item) for item in _column(value).tolist()]


def _scalar(item: Any) -> Any:
    if isinstance(item, float) and item.is_integer() and abs(item) <= 2**53:
        return int(item)  # R users write counts and seeds as doubles
    return None if item is pd.NA else item


def _array(value: RValue) -> Any:
    if "dim" in value.attributes:
        return _numbers(value).reshape(value.attribute("dim"), order="F")
    return _column(value)


def _frame(value: RValue) -> pd.DataFrame:
    index = _index(value.attributes["row.names"])
    # Keyed by position, so that repeated names survive to be refused.
    columns = {place: _frame_column(item, len(index)) for place, item in enumerate(value.values)}
    frame = pd.DataFrame(columns, index=pd.RangeIndex(len(index)))
    frame.index = index
    frame.columns = pd.Index(["NA" if name is None else name for name in value.attribute("names")])
    named = zip(frame.columns, value.values, strict=True)
    labels = {name: _value_labels(item) for name, item in named if "labels" in item.attributes}
    if labels:
        frame.attrs["value_labels"] = labels
    return frame


def _value_labels(column: RValue) -> dict[Any, str]:
    labels = column.attributes["labels"]
    return dict(zip(_column(labels).tolist(), labels.attribute("names"), strict=True))


def _index(row_names: RValue) -> pd.Index:
    labels = row_names.values
    if row_names.kind == RType.INTEGER and len(labels) == 2 and labels[0] == NA_INTEGER:
        return pd.RangeIndex(1, abs(int(labels[1])) + 1)  # R's short form of 1, ..., n
    return pd.Index(labels if row_names.kind == RType.CHARACTER else labels.astype(np.int64))


def _frame_column(value: RValue, n_rows: int) -> Any:
    if value.kind == RType.NULL:
        return np.full(n_rows, {})  # a list column: harmless unless the formula reaches it
    if "dim" in value.attributes:
        return np.fromiter(_array(value), dtype=object, count=n_rows)
    return _column(value)


def _column(value: RValue) -> Any:
    classes = value.attribute("class")
    if "factor" in classes:
        return _factor(value)
    if "POSIXct" in classes:
        return _times(value.values)
    if value.kind == RType.CHARACTER:
        return np.array(value.values, dtype=object)
    if value.kind == RType.LOGICAL:
        truth, missing = value.values != 0, value.values == NA_INTEGER
        return pd.arrays.BooleanArray(truth, missing) if missing.any() else truth
    return _numbers(value)


def _numbers(value: RValue) -> np.ndarray:
    if value.kind == RType.DOUBLE:
        # R's NA is a signalling NaN, on which numpy's arithmetic would warn.
        return np.where(np.isnan(value.values), np.nan, value.values)
    missing = value.values == NA_INTEGER
    return np.where(missing, np.nan, value.values) if missing.any() else value.values.astype(int)


def _factor(value: RValue) -> pd.Categorical:
    # A level made by addNA() is a real level, which R prints as <NA>.
    levels = ["<NA>" if level is None else level for level in value.attribute("levels")]
    codes = np.where(value.values == NA_INTEGER, 0, value.values) - 1
    return pd.Categorical.from_codes(codes, pd.Index(levels), "ordered" in value.attribute("class"))


def _times(seconds: np.ndarray) -> np.ndarray:
    if np.isinf(seconds).any():
        return seconds  # left as numbers, to be refused as infinite
    known = ~np.isnan(seconds)
    times = np.full(len(seconds), "NaT", dtype="datetime64[us]")
    times[known] = np.round(seconds[known] * 1e6).astype(np.int64)
    return times
