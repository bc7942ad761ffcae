"""An estimate as a function of how far nonrespondents' outcomes lie from their predictions.

Adding a shift to every nonrespondent's score moves the estimate along a line and its variance
along a parabola.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.core.intervals import confidence_limits
from aipwsparse.core.variance import mean_covariance
from aipwsparse.design.dataset import Dataset
from aipwsparse.results import sample
from aipwsparse.results.estimates import Estimates
from aipwsparse.results.record import FitRecord

_BRACKETS = 400


@dataclass(frozen=True)
class ShiftedMean:
    label: str
    estimate: float
    share: float  # of nonrespondents, under the sampling weights
    variance: float  # of the estimate
    covariance: float  # of the estimate and the share
    share_variance: float
    df: float
    proportion: bool
    observed_part: float  # what the estimate would be if every nonrespondent had 0
    spread: float  # standard deviation of the respondents' outcomes

    @property
    def possible_shifts(self) -> tuple[float, float]:
        """For a 0/1 outcome, from no nonrespondent having 1 to all having it."""
        if not self.proportion or self.share == 0:
            return -np.inf, np.inf
        predicted = (self.estimate - self.observed_part) / self.share
        return min(-predicted, 0.0), max(1 - predicted, 0.0)

    def values(self, shifts: Floats) -> Floats:
        values = self.estimate + self.share * shifts
        if self.proportion:  # only rounding can pass a bound at a possible shift
            return values.clip(min(self.estimate, 0), max(self.estimate, 1))
        return values

    def errors(self, shifts: Floats) -> Floats:
        variances = self.variance + shifts * (2 * self.covariance + shifts * self.share_variance)
        return np.sqrt(np.maximum(variances, 0))

    def limits(self, shifts: Floats, alpha: float) -> Floats:
        df, proportion = np.full(len(shifts), self.df), np.full(len(shifts), self.proportion)
        return confidence_limits(self.values(shifts), self.errors(shifts), df, alpha, proportion)

    def estimate_tips_at(self, reference: float) -> float:
        """The shift at which the estimate equals `reference`; NaN if no possible one does."""
        shift = (reference - self.estimate) / self.share if self.share > 0 else np.nan
        lowest, highest = self.possible_shifts
        return shift if lowest <= shift <= highest else np.nan

    def interval_tips_at(self, reference: float, alpha: float) -> float:
        """The smallest shift that puts a confidence limit on `reference`; NaN if none does."""
        if not self.share > 0 or np.isnan(self.variance):
            return np.nan
        solve = self._wilson_crossings if self.proportion else self._t_crossings
        return min(solve(reference, alpha), key=abs, default=np.nan)

    def _t_crossings(self, reference: float, alpha: float) -> Iterator[float]:
        """Roots of (gap + share * shift)^2 = quantile^2 * variance(shift)."""
        from scipy.special import stdtrit

        gap, square = self.estimate - reference, float(stdtrit(self.df, alpha / 2)) ** 2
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
        for step, side in np.argwhere(signs[:-1] * signs[1:] <= 0):
            shift = brentq(gap, grid[step], grid[step + 1], args=(side,), xtol=1e-14)
            if abs(gap(shift, side)) < 1e-9:  # not the jump where the estimate meets 0 or 1
                yield shift


def shifted_means(record: FitRecord) -> Iterator[ShiftedMean]:
    dataset, estimates = record.dataset, Estimates.of(record)
    count = sample.domain_count(dataset)
    for position, (outcome, fit) in enumerate(record.outcome_fits):
        absent = (~outcome.responded).astype(float)
        shares = sample.domain_means(dataset, absent)
        observed = sample.domain_means(dataset, outcome.values)
        joint = _joint_covariance(dataset, np.nan_to_num(fit.score), absent)
        spread = float(np.nanstd(outcome.values))
        for domain in range(count):
            at = position * count + domain
            yield ShiftedMean(
                label=estimates.labels[at],
                estimate=estimates.values[at],
                share=shares[domain],
                variance=record.covariance[at, at],
                covariance=joint[domain, count + domain],
                share_variance=joint[count + domain, count + domain],
                df=estimates.df[at],
                proportion=outcome.binary,
                observed_part=observed[domain],
                spread=spread,
            )


def _joint_covariance(dataset: Dataset, *scores: Floats) -> Floats:
    survey, codes = dataset.survey, None if dataset.domains is None else dataset.domains.codes
    columns = np.column_stack(scores)
    return mean_covariance(columns, survey.weights, survey.cluster, survey.strata, codes)
