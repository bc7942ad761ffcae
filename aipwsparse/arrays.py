"""The kinds of array that pass between the parts, and summaries that all of them need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

_FARTHEST = 4.0  # standard deviations; one value further out would decide a least-squares fit


def group_means(values: Floats, weights: Floats, groups: Integers) -> Floats:
    """The weighted mean of each group, for group codes 0, 1, ..."""
    # Measuring from one of the values makes the mean of a constant exact.
    origin = values[np.argmax(weights)]
    totals = np.bincount(groups, weights * (values - origin))
    return origin + totals / np.bincount(groups, weights)


def quotient(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    """`top` over `bottom`, or `otherwise` where `bottom` is 0."""
    out = np.full(np.broadcast(top, bottom).shape, otherwise)
    return np.divide(top, bottom, out=out, where=bottom != 0)


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size: equally weighted rows that would be as precise."""
    squares = float(np.square(weights).sum())
    return float(weights.sum()) ** 2 / squares if squares > 0 else np.nan


def spread(values: Any, rows: Flags, fill: Any = np.nan) -> Any:
    """Put the values of some `rows` back among all, with `fill` for the others."""
    filled = np.full(len(rows), fill)
    filled[rows] = values
    return filled


def normal_scores(values: Floats) -> Floats:
    """The normal quantiles of their mid-ranks. NaN stays."""
    known = ~np.isnan(values)
    _, codes, counts = np.unique(values[known], return_inverse=True, return_counts=True)
    return spread(ndtri((np.cumsum(counts) - counts / 2) / counts.sum())[codes], known)


def standard_scores(columns: Floats) -> Floats:
    """Each is centred and scaled, and its far values are drawn in. A constant one is 0."""
    centred = quotient(columns - columns.mean(axis=0), np.ptp(columns, axis=0))
    return quotient(centred, centred.std(axis=0)).clip(-_FARTHEST, _FARTHEST)
