"""An estimate as a function of how far nonrespondents' outcomes lie from their predictions.

Adding a shift to every nonrespondent's score moves a mean along a line and its variance along a
parabola. An effect is made of two means, and each stops where its outcome can go no further.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.inference.intervals import IntervalForm, confidence_limits

# A tipping point is bracketed among these shifts, in standard deviations of the outcome. They
# are 6% apart, and reach past any shift that could be meant.
_BRACKETS = np.r_[-np.geomspace(1e6, 1e-4, 400), 0, np.geomspace(1e-4, 1e6, 400)]
_SOLVED = 1e-9  # standard deviations


@dataclass(frozen=True)
class ShiftedMean:
    """The arrays have an entry for each of the one or two means that make up the estimate."""

    label: str
    estimate: float
    variance: float
    signs: Floats  # of the means in the estimate
    directions: Floats  # in which a shift moves their missing outcomes
    shares: Floats  # of their outcomes that are shifted
    covariances: Floats  # of the estimate and each share
    share_covariance: Floats
    possible: Floats  # means by 2: the least and the greatest shift
    form: IntervalForm  # of this one estimate
    spread: float  # standard deviation of the respondents' outcomes
    own_limits: Callable[[float], Floats] | None = None  # unshifted, if `form` does not give them

    @property
    def is_effect(self) -> bool:
        return len(self.signs) > 1

    @property
    def share(self) -> float:
        """How far a small shift moves the estimate, for each unit."""
        return float(self.signs * self.directions @ self.shares)

    @property
    def proportion(self) -> bool:
        return bool(self.form.proportion[0])

    def is_capped(self, shifts: Floats) -> np.ndarray:
        return (self._applied(shifts) != np.outer(shifts, self.signs * self.directions)).any(axis=1)

    def values(self, shifts: Floats) -> Floats:
        values = self.estimate + self._applied(shifts) @ self.shares
        if self.proportion:  # only rounding can pass a bound at a possible shift
            return values.clip(min(self.estimate, 0), max(self.estimate, 1))
        return values

    def errors(self, shifts: Floats) -> Floats:
        applied = self._applied(shifts)
        added = (applied * (2 * self.covariances + applied @ self.share_covariance)).sum(axis=1)
        return np.sqrt(np.maximum(self.variance + added, 0))

    def limits(self, shifts: Floats, alpha: float) -> Floats:
        form = self.form.take(np.zeros(len(shifts), int))
        limits = confidence_limits(self.values(shifts), self.errors(shifts), form, alpha)
        if self.own_limits is not None:
            unshifted = replace(self, own_limits=None).limits(np.zeros(1), alpha)
            limits += self.own_limits(alpha) - unshifted
        return limits.clip(self.form.low[0], self.form.high[0])

    def estimate_tips_at(self, reference: float) -> float:
        """The shift at which the estimate equals `reference`; NaN if no possible one does."""
        return self._nearest_root(lambda shifts: self.values(shifts)[:, None] - reference)

    def interval_tips_at(self, reference: float, alpha: float) -> float:
        """The smallest shift that puts a confidence limit on `reference`; NaN if none does."""
        return self._nearest_root(lambda shifts: self.limits(shifts, alpha) - reference)

    def _applied(self, shifts: Floats) -> Floats:
        """Shifts by means: what each adds to the estimate, for each unit of its share."""
        return np.outer(shifts, self.directions).clip(*self.possible.T) * self.signs

    def _nearest_root(self, gaps: Callable[[Floats], Floats]) -> float:
        return min(self._roots(gaps), key=abs, default=np.nan) if abs(self.share) > 0 else np.nan

    def _roots(self, gaps: Callable[[Floats], Floats]) -> Iterator[float]:
        from scipy.optimize import brentq

        def gap(shift: float, side: int) -> float:
            return gaps(np.array([shift]))[0, side]

        unit = self.spread or 1.0
        grid = unit * _BRACKETS
        signs = np.sign(gaps(grid))
        for cell, side in np.argwhere((signs[:-1] != signs[1:]) & (signs[:-1] * signs[1:] <= 0)):
            shift = brentq(gap, grid[cell], grid[cell + 1], args=(side,), xtol=1e-14 * unit)
            if abs(gap(shift, side)) < _SOLVED * unit:  # not the jump where a share meets 0 or 1
                yield shift


def possible_shifts(means: Floats, observed: Floats, shares: Floats, form: IntervalForm) -> Floats:
    """From all that are shifted having the least value, to all having the greatest.

    `observed` is what each mean would be if those outcomes were 0.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        predicted = np.where(shares > 0, (means - observed) / shares, np.nan)
    low, high = (np.where(form.proportion, *ends) for ends in ((0, form.low), (1, form.high)))
    least, greatest = np.minimum(low - predicted, 0), np.maximum(high - predicted, 0)
    return np.column_stack([np.fmax(least, -np.inf), np.fmin(greatest, np.inf)])
