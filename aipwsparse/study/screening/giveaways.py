"""Find columns that were computed from the outcome.

With something else where it is missing, they pass that filler off as the others' outcomes. Under a
treatment they need no filler to do harm: adjusting for them takes the effect away.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.study.screening import verdicts
from aipwsparse.study.screening.leaks import MIN_EACH_SIDE
from aipwsparse.study.screening.verdicts import Verdict

_EXACT = 0.01  # of the outcome's standard deviation, which allows for rounded totals
_FEWEST_ROWS = 12  # on which an agreement could not be an accident
_FEWEST_ABSENT = 3
_PROBED_ROWS = 400
_MOST_PARTS = 150  # the columns tried together as the parts of a total
_SPARE_ROWS = 10  # beyond the number of parts, so that a fit is not exact by construction


class _Sum(NamedTuple):
    parts: Integers  # columns
    slopes: Floats  # on the standardised outcome, per standard deviation
    spreads: Floats


def find_giveaways(matrix: Floats, outcome: Floats) -> Iterator[tuple[int, Verdict]]:
    """`outcome` is NaN for nonrespondents."""
    absent = np.isnan(outcome)
    rows, absent_rows = (_spread_out(np.flatnonzero(flags)) for flags in (~absent, absent))
    y = outcome[rows]
    if len(rows) < _FEWEST_ROWS or len(absent_rows) < _FEWEST_ABSENT or np.std(y) == 0:
        return
    x = matrix.T.take(rows, axis=1).T
    is_copy = (np.abs(x[:_FEWEST_ROWS] - y[:_FEWEST_ROWS, None]) <= _EXACT * y.std()).all(axis=0)
    is_filled = (matrix[absent_rows[:_FEWEST_ROWS]] == matrix[absent_rows[0]]).all(axis=0)
    copies = [j for j in np.flatnonzero(is_copy) if _is_copy(matrix[~absent, j], outcome[~absent])]
    copies += [
        j
        for j in np.flatnonzero(is_filled)
        if j not in copies and not np.ptp(matrix[absent, j]) and _is_monotone(x[:, j], y)
    ]
    yield from ((int(j), verdicts.FILLED_COPY) for j in copies)
    x[:, copies] = 0
    if (total := _skipping_total(x, y, matrix, absent_rows)) is not None:
        yield total, verdicts.SKIPPING_TOTAL


def find_recodings(matrix: Floats, outcome: Floats) -> Iterator[int]:
    """Columns such as the outcome's logarithm or its bands, or the measure that it is a band of."""
    rows = np.flatnonzero(~np.isnan(outcome))
    rows = rows[np.argsort(outcome[rows])]
    y, probed = outcome[rows], _spread_out(rows)
    for j in np.flatnonzero(_goes_one_way(matrix[probed], outcome[probed])):
        x = matrix[rows, j]
        off_the_ends = min(np.sum(values != values[end]) for values in (x, y) for end in (0, -1))
        if off_the_ends >= MIN_EACH_SIDE and _goes_one_way(x[:, None], y).all():
            yield int(j)


def find_addends(matrix: Floats, outcome: Floats) -> Integers:
    """The columns that the outcome is a weighted sum of, such as a baseline and a change."""
    rows = _spread_out(np.flatnonzero(~np.isnan(outcome)))
    if len(rows) < _FEWEST_ROWS or np.std(outcome[rows]) == 0:
        return np.empty(0, int)
    return _exact_fit(matrix[rows], outcome[rows]).parts


def _goes_one_way(x: Floats, ascending: Floats) -> Flags:
    """Per column: it is a monotone function of the outcome, or the outcome is one of it."""
    starts = np.unique(ascending, return_index=True)[1]
    lowest, highest = np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)
    rises, falls = lowest[1:] - highest[:-1], lowest[:-1] - highest[1:]
    least_step = np.maximum(rises.min(axis=0, initial=np.inf), falls.min(axis=0, initial=np.inf))
    return (least_step > 0) | ((least_step == 0) & (lowest == highest).all(axis=0))


def _spread_out(rows: Integers) -> Integers:
    return rows[:: -(-len(rows) // _PROBED_ROWS) or 1]


def _is_copy(x: Floats, y: Floats) -> bool:
    """A rare 0/1 covariate could agree with a rare outcome by being 0 throughout."""
    varied = len(y) - np.unique(y, return_counts=True)[1].max()
    return bool(varied >= _FEWEST_ABSENT and np.abs(x - y).max() <= _EXACT * y.std())


def _is_monotone(x: Floats, y: Floats) -> bool:
    """Whether each value of one goes with a single value of the other, in the same order."""
    ranks = [np.unique(values, return_inverse=True)[1] for values in (x, y, -y)]
    return any(np.array_equal(ranks[0], other) for other in ranks[1:])


def _skipping_total(x: Floats, y: Floats, matrix: Floats, absent_rows: Integers) -> int | None:
    """Among respondents, the outcome is the total less the other parts.

    That alone could be a law of the data. But among nonrespondents the total and the other parts
    are tied to each other, as they are nowhere else.
    """
    parts, slopes, spreads = _exact_fit(x, y)
    if not len(parts):
        return None
    absent = matrix[np.ix_(absent_rows, parts)] / spreads
    absent -= absent.mean(axis=0)
    tie = slopes  # as when the outcome counted as 0
    if (absent @ tie).std() > _EXACT and len(absent) >= len(parts) + _FEWEST_ABSENT:
        tie = np.linalg.svd(absent, full_matrices=False)[2][-1]
    is_tied = (absent @ tie).std() < _EXACT * np.abs(tie).max()
    if not is_tied or (x[:, parts] / spreads @ tie).std() < 10 * (absent @ tie).std():
        return None
    return int(parts[np.argmax(np.where(np.abs(tie) > 0.1 * np.abs(tie).max(), slopes, -np.inf))])


def _exact_fit(x: Floats, y: Floats) -> _Sum:
    """It has no parts unless a linear fit leaves nothing of `y`."""
    nothing = _Sum(np.empty(0, int), np.empty(0), np.empty(0))
    x = x - x.mean(axis=0)
    spreads = np.sqrt(np.einsum("ij,ij->j", x, x) / len(x))
    y = (y - y.mean()) / y.std()
    tried = _likely_parts(x, y, spreads)
    if len(tried) < 2:
        return nothing
    z = x[:, tried] / spreads[tried]
    slopes = np.linalg.solve(z.T @ z + 1e-8 * np.eye(len(tried)), y @ z)
    if np.sum((y - z @ slopes) ** 2) > _EXACT**2 * (len(y) - len(tried)):
        return nothing
    is_part = np.abs(slopes) > _EXACT
    return _Sum(tried[is_part], slopes[is_part], spreads[tried[is_part]])


def _likely_parts(x: Floats, y: Floats, spreads: Floats) -> Integers:
    """Every varying column, or else those most like the outcome or like its best predictor."""
    varying, room = np.flatnonzero(spreads), min(_MOST_PARTS, len(y) - _SPARE_ROWS)
    if len(varying) <= room:
        return varying
    with_outcome = np.abs(y @ x)[varying] / spreads[varying]
    best = varying[np.argmax(with_outcome)]
    with_best = np.abs(x[:, best] @ x)[varying] / spreads[varying] / spreads[best]
    return varying[np.argsort(-np.maximum(with_outcome, with_best))[:room]]
