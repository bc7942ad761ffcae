"""An estimate as a function of how far nonrespondents' outcomes lie from their predictions.

Adding a shift to every nonrespondent's score moves the estimate along a line and its variance
along a parabola.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.estimands.mean import linearised_means
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.intervals import IntervalForm, confidence_limits
from aipwsparse.influence import Linearised, side_by_side
from aipwsparse.results.derived.dropouts import share_in_arm
from aipwsparse.results.derived.effects import arm_named, arm_pairs, effects
from aipwsparse.results.derived.tables import Derived, all_means

_BRACKETS = 400
_ANY = (-np.inf, np.inf)


@dataclass(frozen=True)
class ShiftedMean:
    label: str
    estimate: float
    share: float  # how far a shift of 1 moves the estimate: for a mean, its nonrespondents' share
    variance: float  # of the estimate
    covariance: float  # of the estimate and the share
    share_variance: float
    form: IntervalForm  # of this one estimate
    possible_shifts: tuple[float, float]  # the least and the greatest
    spread: float  # standard deviation of the respondents' outcomes
    is_effect: bool = False
    own_limits: Callable[[float], Floats] | None = None  # unshifted, if `form` does not give them

    @property
    def proportion(self) -> bool:
        return bool(self.form.proportion[0])

    def values(self, shifts: Floats) -> Floats:
        values = self.estimate + self.share * shifts
        if self.proportion:  # only rounding can pass a bound at a possible shift
            return values.clip(min(self.estimate, 0), max(self.estimate, 1))
        return values

    def errors(self, shifts: Floats) -> Floats:
        variances = self.variance + shifts * (2 * self.covariance + shifts * self.share_variance)
        return np.sqrt(np.maximum(variances, 0))

    def limits(self, shifts: Floats, alpha: float) -> Floats:
        form = self.form.take(np.zeros(len(shifts), int))
        # Nonrespondents may be shifted out of the outcome's range, and take it along.
        moved = self.share * shifts * (not self.proportion)
        form = replace(form, low=form.low + moved, high=form.high + moved)
        usual = confidence_limits(self.values(shifts), self.errors(shifts), form, alpha)
        return usual + self._offsets(alpha)

    def _offsets(self, alpha: float) -> Floats:
        if self.own_limits is None:
            return np.zeros(2)
        estimate, error = np.array([self.estimate]), self.errors(np.zeros(1))
        return self.own_limits(alpha) - confidence_limits(estimate, error, self.form, alpha)[0]

    def estimate_tips_at(self, reference: float) -> float:
        """The shift at which the estimate equals `reference`; NaN if no possible one does."""
        shift = (reference - self.estimate) / self.share if abs(self.share) > 0 else np.nan
        lowest, highest = self.possible_shifts
        return shift if lowest <= shift <= highest else np.nan

    def interval_tips_at(self, reference: float, alpha: float) -> float:
        """The smallest shift that puts a confidence limit on `reference`; NaN if none does."""
        if not abs(self.share) > 0 or np.isnan(self.variance):
            return np.nan
        if self.proportion:
            return min(self._wilson_crossings(reference, alpha), key=abs, default=np.nan)
        unbounded = replace(self.form, low=np.array([-np.inf]), high=np.array([np.inf]))
        reaches = confidence_limits(np.zeros(1), np.ones(1), unbounded, alpha)[0]
        shifts = [
            shift
            for reach, aim in zip(reaches, reference - self._offsets(alpha), strict=True)
            for shift in self._t_crossings(aim, reach**2)
            if (aim - self.estimate - self.share * shift) * reach >= 0
        ]
        lowest, highest = self.possible_shifts
        return min((one for one in shifts if lowest <= one <= highest), key=abs, default=np.nan)

    def _t_crossings(self, reference: float, square: float) -> Iterator[float]:
        """Roots of (gap + share * shift)^2 = square * variance(shift)."""
        gap = self.estimate - reference
        a = self.share**2 - square * self.share_variance
        b = self.share * gap - square * self.covariance
        c = gap**2 - square * self.variance
        # b^2 - ac, with its two largest terms cancelled by hand.
        discriminant = square * (
            self.share * (self.share * self.variance - 2 * gap * self.covariance)
            + self.share_variance * c
            + square * self.covariance**2
        )
        if c == 0:
            yield 0.0
        elif discriminant >= 0 and (pivot := -b - np.copysign(np.sqrt(discriminant), b)):
            yield from [c / pivot, pivot / a] if a else [c / pivot]

    def _wilson_crossings(self, reference: float, alpha: float) -> Iterator[float]:
        """Wilson's limits have no such formula, so each crossing is bracketed and then solved."""
        from scipy.optimize import brentq

        def gap(shift: float, side: int) -> float:
            return self.limits(np.array([shift]), alpha)[0, side] - reference

        grid = np.union1d(np.linspace(*self.possible_shifts, _BRACKETS), [0.0])
        signs = np.sign(self.limits(grid, alpha) - reference)
        for cell, side in np.argwhere(signs[:-1] * signs[1:] <= 0):
            shift = brentq(gap, grid[cell], grid[cell + 1], args=(side,), xtol=1e-14)
            if abs(gap(shift, side)) < 1e-9:  # not the jump where the estimate meets 0 or 1
                yield shift


def shifted_means(record: FitRecord, arm: Any = None) -> Iterator[ShiftedMean]:
    """One for each estimate, and then one for each effect of a treatment.

    With an `arm`, only the outcomes that its own rows lack are shifted.
    """
    dataset, means, count = record.dataset, record.estimates, len(record.estimates.values)
    shifted = None if arm is None else arm_named(dataset, arm, "arm")
    absent = side_by_side([_absent_shares(record, k, shifted) for k in range(len(record.fits))])
    joint = dataset.sampling.covariance(side_by_side([all_means(record), absent]))
    crossed, of_shares = joint[:count, count:], joint[count:, count:]
    observed = means.pick(
        np.array([_observed_part(record, k, shifted) for k in range(len(record.fits))])
    )
    spreads = [float(np.nanstd(outcome.values)) for outcome in dataset.outcomes]
    possible = [
        _possible_shifts(means.values[row], observed[row], absent.values[row] * is_proportion)
        for row, is_proportion in enumerate(means.form.proportion)
    ]
    for row, parameter in enumerate(means.parameters):
        yield ShiftedMean(
            label=parameter.label,
            estimate=means.values[row],
            share=absent.values[row],
            variance=means.covariance[row, row],
            covariance=crossed[row, row],
            share_variance=of_shares[row, row],
            form=means.form.take([row]),
            possible_shifts=possible[row],
            spread=spreads[parameter.outcome],
        )
    if dataset.arms is None:
        return
    derived = effects(record)
    differences, contrast = derived.table, np.array([1, -1])
    # Confounding raises the unseen outcomes under one arm as it lowers those under the other.
    moves = np.ones(2) if arm is None else contrast
    for row, pair in enumerate(np.column_stack(arm_pairs(record))):
        yield ShiftedMean(
            label=differences.labels[row],
            estimate=differences.values[row],
            share=absent.values[pair] @ moves,
            variance=differences.covariance[row, row],
            covariance=contrast @ crossed[np.ix_(pair, pair)] @ moves,
            share_variance=moves @ of_shares[np.ix_(pair, pair)] @ moves,
            form=differences.form.take([row]),
            possible_shifts=_ANY if arm is None else possible[pair[absent.values[pair].argmax()]],
            spread=spreads[differences.parameters[row].outcome],
            is_effect=True,
            own_limits=partial(_limits_of, derived, row),
        )


def _possible_shifts(proportion: float, observed_part: float, share: float) -> tuple[float, float]:
    """From none of the `share` that is shifted having 1, to all of it."""
    if not share:
        return _ANY
    predicted = (proportion - observed_part) / share
    return min(-predicted, 0.0), max(1 - predicted, 0.0)


def _observed_part(record: FitRecord, position: int, arm: int | None) -> Floats:
    """What each domain's estimate would be if every outcome that is shifted were 0."""
    dataset, values = record.dataset, record.dataset.outcomes[position].values
    if arm is None:
        return dataset.domain_means(values, dataset.target_weights > 0)
    return share_in_arm(record, position, values == 1).values


def _limits_of(derived: Derived, row: int, alpha: float) -> Floats:
    assert derived.limits is not None
    return derived.limits(alpha)[row]


def _absent_shares(record: FitRecord, position: int, arm: int | None) -> Linearised:
    """In each domain, the share of the described rows whose outcome is shifted."""
    dataset, outcome = record.dataset, record.dataset.outcomes[position]
    if arm is not None:
        return share_in_arm(record, position, ~outcome.responded & (outcome.arm == arm))
    absent, target = 1.0 * ~outcome.responded, dataset.target_weights
    chain = replace(record.chain_of(position), y=absent, weights=target, steps=())
    return linearised_means(chain, dataset.domain_means(absent, target > 0), absent)
