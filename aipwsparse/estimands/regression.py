"""The coefficients that a regression would have had with full response.

Its estimating equations are linear in the outcome, so each row's score may stand in
for it. They then inherit the mean's double robustness.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.special import expit

from aipwsparse.arrays import Flags, Floats, Integers, spread
from aipwsparse.errors import InputError
from aipwsparse.estimands.mean import linearise
from aipwsparse.linearised import Linearised, Support
from aipwsparse.scores.scores import Scores

_NEWTON_ITERATIONS = 40  # they settle in under ten, unless the terms separate the outcomes
_DEPENDENT = 1e-9  # what the earlier columns leave of one of length 1
_BLOCK_ROWS = 10_000  # factorised at a time, so that the matrix is not copied whole
_SETTLED = 1e-10  # in any row's linear predictor


def coefficients_of(
    scores: Scores, domain: int, rows: Flags, x: Floats, *, logistic: bool
) -> Linearised:
    """The root of sum_i x_i (part_i - target_i mu(x_i b)) over `rows`, which `x` covers."""
    parts = scores.parts if scores.stored_version is None else scores.recursed
    has_error = ~np.isnan(scores.deviations)  # a method without one has no score either
    target, completed = scores.target[rows], np.where(has_error, parts, scores.recursed)[rows]
    coefficients = _solve(x, completed, target, logistic)
    if np.isnan(coefficients).any():
        raise InputError(
            "The logistic regression has no solution: its terms separate the outcomes, or the "
            "estimated share in some cell is 0 or 1. Merge rare levels, or use fewer terms."
        )
    predicted, slopes = _mean_and_slope(x @ coefficients, logistic)
    sensitivity = np.linalg.inv((x.T * (target * slopes)) @ x) @ x.T
    small: Any = np.int32 if max(x.size, len(rows)) < 2**31 else np.int64
    own = np.flatnonzero(rows).astype(small)  # flags for each of many domains would be too large
    places = np.tile(own, x.shape[1])
    starts = len(x) * np.arange(x.shape[1] + 1, dtype=small)
    columns = csc_array((sensitivity.ravel(), places, starts), (len(rows), x.shape[1]))

    def reweigh(multipliers: Floats) -> Floats:
        return _solve(x, multipliers[own] * completed, multipliers[own] * target, logistic)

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


def _solve(x: Floats, completed: Floats, target: Floats, logistic: bool) -> Floats:
    """Newton's method, which solves a linear regression at once. NaN if there is no root."""
    coefficients = np.zeros(x.shape[1])
    for _ in range(_NEWTON_ITERATIONS):
        predicted, slopes = _mean_and_slope(x @ coefficients, logistic)
        try:
            change = np.linalg.solve(
                (x.T * (target * slopes)) @ x, (completed - target * predicted) @ x
            )
        except np.linalg.LinAlgError:
            break
        coefficients = coefficients + change
        if not logistic or np.abs(x @ change).max() < _SETTLED:
            return coefficients
    return np.full(x.shape[1], np.nan)


def _mean_and_slope(linear: Floats, logistic: bool) -> tuple[Floats, Floats]:
    if not logistic:
        return linear, np.ones(len(linear))
    return expit(linear), expit(linear) * expit(-linear)


def estimable_columns(scores: Scores, rows: Flags, x: Floats) -> Integers:
    """A coefficient needs both respondents and rows of the target to tell it from the others."""
    kept = np.arange(x.shape[1])
    for is_telling in (scores.target > 0, ~np.isnan(scores.y)):
        kept = kept[_independent(x, np.flatnonzero(is_telling[rows]), kept)]
    return kept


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
