"""A pandas index as plain parts (arrays, scalars and simpler indexes), and back."""

from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd


def index_parts(index: pd.Index) -> dict[str, Any]:
    kind, *parts = _take_apart(index)
    frequency = getattr(index, "freqstr", None) if index.dtype.kind in "mM" else None
    return {"kind": kind, "parts": tuple(parts), "names": tuple(index.names), "freq": frequency}


def index_from_parts(stored: dict[str, Any]) -> pd.Index:
    index = _BUILDERS[stored["kind"]](*stored["parts"]).set_names(list(stored["names"]))
    with suppress(ValueError):  # a calendar with its own holidays has no name to go by
        if stored["freq"] is not None:
            index.freq = stored["freq"]
    return index


def _take_apart(index: Any) -> tuple[Any, ...]:
    if isinstance(index, pd.RangeIndex):
        return "range", index.start, index.stop, index.step
    if isinstance(index, pd.MultiIndex):
        return "multi", tuple(index.levels), tuple(index.codes)
    if isinstance(index.dtype, pd.CategoricalDtype):
        return "category", index.codes, index.categories, index.ordered
    if isinstance(index.dtype, pd.IntervalDtype):
        return "interval", index.left, index.right, index.closed
    if isinstance(index.dtype, pd.PeriodDtype):
        return "period", index.asi8, index.freqstr
    if isinstance(index.dtype, pd.DatetimeTZDtype):
        return "zoned", index.tz_convert(None).to_numpy(), _zone(index.tz)
    if isinstance(index.dtype, np.dtype) and not index.dtype.hasobject:
        return "array", index.to_numpy()
    return "labels", tuple(index.tolist()), str(index.dtype)


def _zone(zone: Any) -> str | float:
    """The zone's name, or else its seconds ahead of UTC (0 if those vary through the year)."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    return name or (zone.utcoffset(None) or timedelta()).total_seconds()


def _zoned(instants: np.ndarray, zone: str | float) -> pd.Index:
    where = zone if isinstance(zone, str) else timezone(timedelta(seconds=zone))
    return pd.DatetimeIndex(instants, tz="UTC").tz_convert(where)


def _categorical(codes: Any, categories: pd.Index, ordered: bool) -> pd.Index:
    return pd.CategoricalIndex(pd.Categorical.from_codes(codes, categories, ordered))


def _labels(labels: tuple[Any, ...], dtype: str) -> pd.Index:
    index = pd.Index(np.fromiter(labels, dtype=object, count=len(labels)), dtype=object)
    # The reader may lack the dtype: pyarrow's, or "str", which in pandas 2 spells NaN out.
    with suppress(TypeError, ImportError, NotImplementedError):
        known = pd.api.types.pandas_dtype(dtype)
        if not isinstance(known, np.dtype):
            return pd.Index(list(labels), dtype=known)
    return index


_BUILDERS: dict[str, Callable[..., Any]] = {
    "range": pd.RangeIndex,
    "multi": pd.MultiIndex,
    "category": _categorical,
    "interval": pd.IntervalIndex.from_arrays,
    "period": lambda ordinals, freq: pd.PeriodIndex.from_ordinals(ordinals, freq=freq),
    "zoned": _zoned,
    "array": pd.Index,
    "labels": _labels,
}
