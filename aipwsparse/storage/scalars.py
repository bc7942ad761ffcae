"""Single values that JSON lacks. Most occur only as the labels of a user's rows."""

import datetime as dt
import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

from aipwsparse.errors import InputError


def _write_interval(interval: pd.Interval) -> list[Any]:
    return [encode_scalar(interval.left), encode_scalar(interval.right), interval.closed]


def _read_interval(parts: list[Any]) -> pd.Interval:
    return pd.Interval(decode_scalar(*parts[0]), decode_scalar(*parts[1]), parts[2])


# Name in the file: class, writer, reader. A subclass stands before its base.
_KINDS: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "float": (float, repr, float),
    "complex": (complex, repr, complex),
    "decimal": (Decimal, str, Decimal),
    "fraction": (Fraction, str, Fraction),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "uuid": (UUID, str, UUID),
    "path": (Path, str, Path),
    "NA": (type(pd.NA), str, lambda _: pd.NA),
    "NaT": (type(pd.NaT), str, lambda _: pd.NaT),
    "timestamp": (pd.Timestamp, pd.Timestamp.isoformat, pd.Timestamp),
    "datetime": (dt.datetime, dt.datetime.isoformat, dt.datetime.fromisoformat),
    "date": (dt.date, dt.date.isoformat, dt.date.fromisoformat),
    "time": (dt.time, dt.time.isoformat, dt.time.fromisoformat),
    "timedelta": (dt.timedelta, lambda span: str(pd.Timedelta(span)), pd.Timedelta),
    "period": (
        pd.Period,
        lambda period: [period.ordinal, period.freqstr],
        lambda parts: pd.Period(ordinal=parts[0], freq=parts[1]),
    ),
    "interval": (pd.Interval, _write_interval, _read_interval),
}


def encode_scalar(value: Any) -> tuple[str | None, Any]:
    """A kind and its content. The kind is `None` for a value that JSON holds as it is."""
    value = _from_numpy(value) if isinstance(value, np.generic) else value
    if value is None or isinstance(value, str | int):
        return None, value
    if isinstance(value, float) and math.isfinite(value):
        return None, value
    for kind, (cls, write, _) in _KINDS.items():
        if isinstance(value, cls):
            return kind, write(value)
    raise InputError(
        f"Cannot store the label {value!r}, a {type(value).__name__}. "
        "Fit to data.reset_index(drop=True), or turn the labels into text."
    )


def decode_scalar(kind: str | None, content: Any) -> Any:
    if kind is None:
        return content
    if kind not in _KINDS:
        raise ValueError(f"it names an unknown type, {kind!r}")
    return _KINDS[kind][2](content)


def _from_numpy(value: np.generic) -> Any:
    # `item` would turn a time in nanoseconds into a bare integer.
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    return pd.Timedelta(value) if isinstance(value, np.timedelta64) else value.item()
