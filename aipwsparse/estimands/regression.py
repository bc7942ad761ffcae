"""The coefficients that a regression would have had with full response.

Its estimating equations are linear in the outcome, so each row's score may stand in
for it. They then inherit the mean's double robustness.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array
from scipy.special import expit

from aipwsparse.arrays import Flags, Floats, Integers, spread
from aipwsparse.errors import InputError
from aipwsparse.estimands.mean import linearise
from aipwsparse.linearised import Linearised, Support, unknown
from aipwsparse.scores.scores import Scores

_NEWTON_ITERATIONS = 40  # they settle in under ten, unless the terms separate the outcomes
_DEPENDENT = 1e-9  # what the earlier columns leave of one of length 1
_BLOCK_ROWS = 10_000  # factorised at a time, so that the matrix is not copied whole
_LONGEST_RISE = 3.0  # of a log mean in one iteration
_SAME = 1e-6  # relative to their parts, by which two combinations of columns may differ
_SETTLED = 1e-10  # in any row's linear predictor


class Family(NamedTuple):
    title: str
    link_words: str
    mean: Callable[[Floats], Floats]  # from the linear predictor
    slope: Callable[[Floats], Floats]
    outcomes: tuple[float, float]  # the range that they must lie in


FAMILIES = {
    "gaussian": Family("Linear", "mean", np.positive, np.ones_like, (-np.inf, np.inf)),
    "binomial": Family("Logistic", "log odds", expit, lambda z: expit(z) * expit(-z), (0, 1)),
    "poisson": Family("Log-linear", "log mean", np.exp, np.exp, (0, np.inf)),
}


class Regression(NamedTuple):
    """In one domain."""

    kept: Integers  # the columns that have a coefficient
    coefficients: Linearised
    # Columns by directions in which the respondents, or the target, say nothing. Each is 1 in a
    # column that was left out, less the combination of the others which that column equals.
    blind: Floats

    @property
    def is_aliased(self) -> bool:
        """Whether a coefficient stands in for one that was left out."""
        return bool(self.blind[self.kept].any())

    def combinations(self, x: Floats) -> Floats:
        """The weights of the coefficients in each row's prediction; NaN if it has none."""
        is_blind = np.abs(x @ self.blind) > _SAME * (np.abs(x) @ np.abs(self.blind))
        return np.where(
            (is_blind.any(axis=1) | np.isnan(x).any(axis=1))[:, None], np.nan, x[:, self.kept]
        )


def regression_in(
    scores: Scores, domain: int, rows: Flags, x: Floats, family: Family
) -> Regression:
    """`x` covers the `rows`. A coefficient needs both respondents and rows of the target."""
    every, x = np.arange(x.shape[1]), x[(scores.domains == domain)[rows]]
    rows, kept = rows & (scores.domains == domain), every
    blind: list[Floats] = [np.empty((len(every), 0))]
    for is_telling in (scores.target > 0, ~np.isnan(scores.y)):
        before, kept = kept, kept[_independent(x, np.flatnonzero(is_telling[rows]), kept)]
        if len(left_out := np.setdiff1d(before, kept)) and kept.size:
            blind.append(_dependence(x[is_telling[rows]], kept, left_out))
    if np.isnan(scores.means[domain]) or not kept.size:
        return Regression(every, unknown(len(rows), len(every)), blind[0])
    x = x if len(kept) == len(every) else x[:, kept]
    return Regression(kept, _coefficients(scores, domain, rows, x, family), np.hstack(blind))


def _dependence(x: Floats, kept: Integers, left_out: Integers) -> Floats:
    directions, lengths = np.eye(x.shape[1])[:, left_out], np.linalg.norm(x, axis=0)
    slopes = np.linalg.lstsq(x[:, kept] / lengths[kept], x[:, left_out])[0]
    directions[kept] = -slopes * (np.abs(slopes) > _SAME * lengths[left_out]) / lengths[kept, None]
    return directions


def _coefficients(
    scores: Scores, domain: int, rows: Flags, x: Floats, family: Family
) -> Linearised:
    """The root of sum_i x_i (part_i - target_i mu(x_i b)) over `rows`, which `x` covers."""
    parts = scores.parts if scores.stored_version is None else scores.recursed
    has_error = ~np.isnan(scores.deviations)  # a method without one has no score either
    target, completed = scores.target[rows], np.where(has_error, parts, scores.recursed)[rows]
    coefficients = _solve(x, completed, target, family)
    if np.isnan(coefficients).any():
        raise InputError(
            f"The {family.title.lower()} regression has no solution: its terms separate the "
            "outcomes, or the estimated mean in some cell is at the end of its range. Merge rare "
            "levels, or use fewer terms."
        )
    predicted, slopes = family.mean(x @ coefficients), family.slope(x @ coefficients)
    sensitivity = np.linalg.inv((x.T * (target * slopes)) @ x) @ x.T
    small: Any = np.int32 if max(x.size, len(rows)) < 2**31 else np.int64
    own = np.flatnonzero(rows).astype(small)  # flags for each of many domains would be too large
    places = np.tile(own, x.shape[1])
    starts = len(x) * np.arange(x.shape[1] + 1, dtype=small)
    columns = csc_array((sensitivity.ravel(), places, starts), (len(rows), x.shape[1]))

    def reweigh(multipliers: Floats) -> Floats:
        return _solve(x, multipliers[own] * completed, multipliers[own] * target, family)

    errors = np.where(has_error, parts - spread(target * predicted, rows, 0.0), np.nan)
    count = len(coefficients)
    support = Support(
        scores.y, scores.domains, np.full(count, domain), rows=rows, n_coefficients=count
    )
    if scores.stored_version is not None:  # it keeps its limits, but for the smallest levels
        support = replace(support, enough_units=2)
    elif scores.bounds is not None:
        support = replace(support, bounds=(-np.inf, np.inf))
    return linearise(scores, coefficients, columns, errors, reweigh, support)


def _solve(x: Floats, completed: Floats, target: Floats, family: Family) -> Floats:
    """Newton's method, which solves a linear regression at once. NaN if there is no root."""
    coefficients = np.zeros(x.shape[1])
    if family.mean is np.exp and completed.sum() > 0:  # the outcome may be on any scale
        level = np.log(completed.sum() / target.sum())
        coefficients = np.linalg.lstsq(x, np.full(len(x), level))[0]
    for _ in range(_NEWTON_ITERATIONS):
        linear = x @ coefficients
        try:
            change = np.linalg.solve(
                (x.T * (target * family.slope(linear))) @ x,
                (completed - target * family.mean(linear)) @ x,
            )
        except np.linalg.LinAlgError:
            break
        stride = np.abs(x @ change).max()
        if family.slope is np.ones_like or stride < _SETTLED:
            return coefficients + change
        # An exponential would overshoot a mean far above its present one.
        rise = (x @ change).max() if family.mean is np.exp else 0.0
        coefficients = coefficients + change * _LONGEST_RISE / max(rise, _LONGEST_RISE)
    return np.full(x.shape[1], np.nan)


def _independent(x: Floats, rows: Integers, columns: Integers) -> list[int]:
    """Which of the `columns` are, at these `rows`, no combination of those before them."""
    kept, triangle = list(range(len(columns) if len(rows) else 0)), np.empty((0, len(columns)))
    for start in range(0, len(rows) if kept else 0, _BLOCK_ROWS):
        block = x[np.ix_(rows[start : start + _BLOCK_ROWS], columns)]
        triangle = _triangle(np.vstack([triangle, block]))
    triangle /= np.maximum(np.linalg.norm(triangle, axis=0), np.finfo(float).tiny)
    while kept:
        lengths = np.abs(_triangle(triangle[:, kept]).diagonal())
        is_dependent = np.pad(lengths, (0, len(kept) - len(lengths))) < _DEPENDENT
        if not is_dependent.any():
            break
        del kept[int(is_dependent.argmax())]
    return kept


def _triangle(x: Floats) -> Any:
    return np.linalg.qr(x, mode="r")
