"""Pass values between our transforms, which use `Numbers` and `Factor`, and the user's code."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.prepare.formulas.internals import unwrapped
from aipwsparse.prepare.frames.columns import read_column
from aipwsparse.prepare.frames.values import EPOCH, Column, Factor, Numbers


def as_ours(value: Any) -> Any:
    value = unwrapped(value)
    if isinstance(value, dict) and all(isinstance(one, np.ndarray) for one in value.values()):
        value = np.column_stack(list(value.values()))
    if isinstance(value, pd.DataFrame) or (isinstance(value, np.ndarray) and value.ndim == 2):
        return Numbers(np.asarray(value, dtype=float))
    is_vector = isinstance(value, np.ndarray) and value.ndim == 1
    if is_vector or isinstance(value, pd.Series | pd.Categorical | pd.Index):
        return read_column(pd.Series(value), "(computed)")
    return value


def as_users(column: Column, original: pd.Series) -> Any:
    """The user's own column, unless reading it has changed its kind or found further gaps."""
    own = read_column(original, str(original.name))
    is_same = own.kind == column.kind and bool((own.gaps == column.gaps).all())
    return original.copy() if is_same else _as_pandas(column, original.index)


def speaking_pandas(function: Callable[..., Any], index: pd.Index) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        options = {name: v if name[0] == "_" else as_ours(v) for name, v in named.items()}
        return _as_pandas(function(*map(as_ours, arguments), **options), index)

    return call


def _as_pandas(value: Any, index: pd.Index) -> Any:
    if isinstance(value, Factor):
        levels = pd.Index(value.levels, dtype=object)
        labels = pd.Categorical.from_codes(value.codes, levels, value.kind == "ordered")
        series = pd.Series(labels, index, dtype=object if value.kind == "text" else None)
        series.attrs["contrasts"] = value.contrasts
        return series
    if not isinstance(value, Numbers):
        return value
    if value.values.shape != index.shape:
        return value.values[()]
    series = pd.Series(value.values, index)
    if value.kind == "logical":
        return series.astype("boolean" if value.gaps.any() else bool)
    return EPOCH + pd.to_timedelta(series, unit="D") if value.kind == "date" else series
