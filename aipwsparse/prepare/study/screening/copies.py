"""Find columns that were computed from the outcome.

With something else where it is missing, they pass that filler off as the others' outcomes. Under a
treatment they need no filler to do harm: adjusting for them takes the effect away.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.prepare.formulas.expressions import Node
from aipwsparse.prepare.study.screening.columns import Columns, as_numbers, evenly
from aipwsparse.prepare.study.screening.groups import FEWEST_EACH_SIDE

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


def filled_copies(columns: Columns, outcome: Floats) -> Iterator[Node]:
    """The outcome itself, or a function of it that has one value wherever it is missing."""
    present, absent = np.flatnonzero(~np.isnan(outcome)), np.flatnonzero(np.isnan(outcome))
    y = outcome[present]
    if len(y) < _FEWEST_ROWS or len(absent) < _FEWEST_ABSENT or np.std(y) == 0:
        return
    x, owners = columns.numbers(present[:_FEWEST_ROWS])
    is_copy = (np.abs(x - y[:_FEWEST_ROWS, None]) <= _EXACT * y.std()).all(axis=0)
    is_filled = np.ptp(columns.numbers(absent[:_FEWEST_ROWS])[0], axis=0) == 0
    for node in dict.fromkeys(owners[j] for j in np.flatnonzero(is_copy | is_filled)):
        column = columns.read(node)
        seen, fillers = as_numbers(column, present), as_numbers(column, absent)
        for own, filler in zip(seen.T, fillers.T, strict=True):
            is_recoded = not np.ptp(filler) and _is_monotone(own, y)
            if (is_recoded or _is_copy(own, y)) and not column.gaps[absent].all():
                yield node


def skipping_totals(columns: Columns, outcome: Floats) -> Iterator[Node]:
    """Among respondents, the outcome is the total less the other parts.

    That alone could be a law of the data. But among nonrespondents the total and the other parts
    are tied to each other, as they are nowhere else.
    """
    absent_rows = evenly(np.flatnonzero(np.isnan(outcome)), _PROBED_ROWS)
    if len(absent_rows) < _FEWEST_ABSENT:
        return
    x, owners, (parts, slopes, spreads) = _as_a_sum(columns, outcome)
    if not len(parts):
        return
    absent = columns.numbers(absent_rows)[0][:, parts] / spreads
    absent -= absent.mean(axis=0)
    tie = slopes  # as when the outcome counted as 0
    if (absent @ tie).std() > _EXACT and len(absent) >= len(parts) + _FEWEST_ABSENT:
        tie = np.linalg.svd(absent, full_matrices=False)[2][-1]
    is_tied = (absent @ tie).std() < _EXACT * np.abs(tie).max()
    if is_tied and (x[:, parts] / spreads @ tie).std() >= 10 * (absent @ tie).std():
        in_the_tie = np.abs(tie) > 0.1 * np.abs(tie).max()
        yield owners[parts[np.argmax(np.where(in_the_tie, slopes, -np.inf))]]


def recodings(columns: Columns, outcome: Floats) -> Iterator[Node]:
    """Columns such as the outcome's logarithm or its bands, or the measure that it is a band of."""
    rows = np.flatnonzero(~np.isnan(outcome))
    probed = evenly(rows, _PROBED_ROWS)
    x, owners = columns.numbers(probed)
    order = np.argsort(outcome[probed])
    suspects = np.flatnonzero(_goes_one_way(x[order], outcome[probed][order]))
    rows = rows[np.argsort(outcome[rows])]
    y = outcome[rows]
    for node in dict.fromkeys(owners[j] for j in suspects):
        for own in as_numbers(columns.read(node), rows).T:
            off_the_ends = min(np.sum(one != one[end]) for one in (own, y) for end in (0, -1))
            if off_the_ends >= FEWEST_EACH_SIDE and _goes_one_way(own[:, None], y).all():
                yield node


def addends(columns: Columns, outcome: Floats) -> Iterator[Node]:
    """The columns that the outcome is a weighted sum of, such as a baseline and a change."""
    _, owners, found = _as_a_sum(columns, outcome)
    return (owners[j] for j in found.parts)


def _as_a_sum(columns: Columns, outcome: Floats) -> tuple[Floats, list[Node], _Sum]:
    rows = evenly(np.flatnonzero(~np.isnan(outcome)), _PROBED_ROWS)
    x, owners = columns.numbers(rows)
    return x, owners, _exact_fit(x, outcome[rows])


def _goes_one_way(x: Floats, ascending: Floats) -> Flags:
    """Per column: it is a monotone function of the outcome, or the outcome is one of it."""
    starts = np.unique(ascending, return_index=True)[1]
    lowest, highest = np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)
    rises, falls = lowest[1:] - highest[:-1], lowest[:-1] - highest[1:]
    least_change = np.maximum(rises.min(axis=0, initial=np.inf), falls.min(axis=0, initial=np.inf))
    return (least_change > 0) | ((least_change == 0) & (lowest == highest).all(axis=0))


def _is_copy(x: Floats, y: Floats) -> bool:
    """A rare 0/1 covariate could agree with a rare outcome by being 0 throughout."""
    varied = len(y) - np.unique(y, return_counts=True)[1].max()
    return bool(varied >= _FEWEST_ABSENT and np.abs(x - y).max() <= _EXACT * y.std())


def _is_monotone(x: Floats, y: Floats) -> bool:
    """Whether each value of one goes with a single value of the other, in the same order."""
    ranks = [np.unique(evenly(one, _PROBED_ROWS), return_inverse=True)[1] for one in (x, y, -y)]
    return any(np.array_equal(ranks[0], other) for other in ranks[1:])


def _exact_fit(x: Floats, y: Floats) -> _Sum:
    """It has no parts unless a linear fit leaves nothing of `y`."""
    nothing = _Sum(np.empty(0, int), np.empty(0), np.empty(0))
    if len(y) < _FEWEST_ROWS or np.std(y) == 0:
        return nothing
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
