"""Tell whether the rows were drawn, or tabulated, by their outcome."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.special import bdtr

from aipwsparse.arrays import Floats, Integers
from aipwsparse.prepare.frames.frame import Frame

_SMALLEST_GROUP = 5  # rows on average; smaller groups lie on one side of a cut by accident
_FEWEST_TIED = 10  # rows on a side of the cut, where they share one outcome
_FEWEST_SPREAD = 30  # where they do not, since there are then many cuts to choose from
_LEAST_SHARE = 0.05  # of the rows, likewise; fewer may be one outlying stratum
_SLIPS = 0.01  # of the smaller side, and one more row, may be miscoded
# A side's median is this near the cut, in interquartile ranges. A cut tail has 0.6 and a flat slice
# has 1. Groups that were far apart to begin with taper off towards each other, and have over 1.5.
_PILED_UP = 1.15
_MOST_COLUMNS = 20  # no table crosses more
_TABLE_CHANCE = 0.02  # it lets a table of twelve cells be recognised


def weight_groups(weights: Floats) -> Integers:
    """Equal weights share a group, and the others join their neighbours."""
    return np.searchsorted(np.sort(weights), weights) // _SMALLEST_GROUP


def follows_outcome(groups: Integers, y: Floats, arms: Integers) -> bool:
    """Whether the `groups`, perhaps with the arms, tell on which side of some value `y` lies.

    The halves are tried too, because both tails may share a group.
    """
    order = np.argsort(y, kind="stable")
    crossed = groups * (arms.max() + 1) + arms
    parts = (order, *np.array_split(order, 2))
    return any(_is_cut(one[rows], y[rows]) for rows in parts for one in (groups, crossed))


def _is_cut(groups: Integers, ascending: Floats) -> bool:
    n, by_group = len(groups), pd.Series(groups).groupby(groups)
    if n < max(2 * _FEWEST_TIED, _SMALLEST_GROUP * (by_group.ngroups - 1)):
        return False
    # For a cut after each row: the rows that are not on the side of most of their group.
    before, sizes = by_group.cumcount().to_numpy(), by_group.transform("size").to_numpy()
    strays = np.cumsum(np.sign(sizes - 1 - 2 * before))[:-1]
    below, steps = np.arange(1, n), np.diff(ascending)
    smaller = np.minimum(below, n - below)
    is_tied = (ascending[:-1] == ascending[0]) | (ascending[1:] == ascending[-1])
    fewest = np.where(is_tied, _FEWEST_TIED, max(_FEWEST_SPREAD, _LEAST_SHARE * n))
    cuts = np.flatnonzero((steps > 0) & (smaller >= fewest) & (strays <= 1 + _SLIPS * smaller))
    if not cuts.size:
        return False
    cut = cuts[np.argmin(strays[cuts])]
    sides = (ascending[: cut + 1], ascending[cut + 1]), (ascending[cut + 1 :], ascending[cut])
    grain = steps[steps > 0].min()
    return is_tied[cut] or any(_is_piled_up(side, edge, grain) for side, edge in sides)


def _is_piled_up(side: Floats, edge: float, grain: float) -> bool:
    low, middle, high = np.quantile(side, [0.25, 0.5, 0.75])
    return bool(abs(middle - edge) - grain <= _PILED_UP * (high - low))


def is_table_of_counts(frame: Frame, y: Floats, ignored: Collection[str]) -> bool:
    """Whether most rows are like another in all else, yet hardly ever in their outcomes."""
    cells = np.zeros(frame.n_rows, np.intp)
    for name in [name for name in frame.names if name not in ignored][:_MOST_COLUMNS]:
        codes, levels = pd.factorize(_hashable(frame.series(name)), use_na_sentinel=False)
        if 2 * len(levels) <= frame.n_rows:  # else it is no margin, but an identifier or a share
            cells = pd.factorize(cells * len(levels) + codes)[0]
        if np.mean(np.bincount(cells)[cells] > 1) < 0.5:
            return False
    answers = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(y), index=False))[0]
    pairs, agreeing = _pairs(cells), _pairs(cells * frame.n_rows + answers)
    rate = _pairs(answers) / _pairs(0 * answers)
    return agreeing <= 1 + _SLIPS * rate * pairs and bdtr(agreeing, pairs, rate) < _TABLE_CHANCE


def _hashable(values: pd.Series) -> pd.Series:
    return values.astype(str) if values.dtype == object else values


def _pairs(codes: Integers) -> int:
    sizes = np.unique(codes, return_counts=True)[1]
    return int(sizes @ (sizes - 1)) // 2
