"""Estimates with their covariance, and the limits and tests that follow from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.inference.intervals import Alpha, IntervalForm, confidence_limits

Transform = Callable[[Floats], Floats]
Limits = Callable[[Alpha], Floats]  # each estimate's lower and upper one
_LEAST_ALPHA = 1e-300  # about the least number that can be held
_BISECTIONS = 42  # they fix a p-value to nine digits


@dataclass(frozen=True)
class Parameter:
    label: str  # such as "y" or "y[region=North]"
    outcome: int  # position among the dataset's outcomes
    domain: int  # its code; 0 when there are no domains


@dataclass(frozen=True)
class EstimateTable:
    """A row for each estimate."""

    parameters: tuple[Parameter, ...]
    values: Floats
    covariance: Floats
    form: IntervalForm
    own_limits: Limits | None = None  # if the `form` does not give them
    logarithms: "EstimateTable | None" = None  # of ratios, if those carry the intervals and tests

    @property
    def labels(self) -> list[str]:
        return [parameter.label for parameter in self.parameters]

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def df(self) -> Floats:
        return self.form.df

    @property
    def statistics(self) -> Floats:
        tested = self.logarithms or self
        with np.errstate(divide="ignore", invalid="ignore"):
            return tested.values / tested.errors

    def limits(self, alpha: Alpha) -> Floats:
        if self.logarithms is not None:
            with np.errstate(over="ignore"):
                return np.exp(self.logarithms.limits(alpha))
        if self.own_limits is not None:
            return self.own_limits(alpha)
        return confidence_limits(self.values, self.errors, self.form, alpha)

    def limits_of(self, rows: Integers, alpha: Alpha) -> Floats:
        """A row may come twice, with an alpha each time."""
        return confidence_limits(self.values[rows], self.errors[rows], self.form.take(rows), alpha)

    def pvalues(self) -> Floats:
        """Each is the least alpha at which the estimate's interval excludes 0.

        For a symmetric interval that is the t test's. Any other is inverted by bisection. One
        that cannot reach 0 at any level, as for a proportion, has the t test's too.
        """
        if self.logarithms is not None:
            return self.logarithms.pvalues()
        by_t, usual = 2 * stdtr(self.df, -np.abs(self.statistics)), np.full(len(self.df), 0.05)
        symmetric = confidence_limits(
            self.values, self.errors, IntervalForm.symmetric(self.df), usual
        )
        is_own = ~np.isclose(self.limits(usual), symmetric, 1e-9, 0, equal_nan=True).all(axis=1)
        is_own |= (self.errors == 0) & (self.own_limits is not None)  # a tied quantile's may widen

        def excludes_zero(log_alpha: Floats) -> Flags:
            with np.errstate(all="ignore"):
                lower, upper = self.limits(np.exp(log_alpha)).T
            return (lower > 0) | (upper < 0)

        low, high = np.full(len(by_t), np.log(_LEAST_ALPHA)), np.zeros(len(by_t))
        is_own &= (self.df > 0) & ~np.isnan(self.errors)
        is_own &= is_own.any() and ~excludes_zero(low)
        for _ in range(_BISECTIONS if is_own.any() else 0):
            middle = (low + high) / 2
            is_above = excludes_zero(middle)
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        return np.where(is_own, np.exp(high), by_t)

    def through(self, function: Transform, slope: Transform) -> "EstimateTable":
        """A rising function of the estimates, and of their limits."""
        with np.errstate(all="ignore"):
            values, slopes = function(self.values), slope(self.values)
            covariance = self.covariance * np.outer(slopes, slopes)
            low, high = function(self.form.low), function(self.form.high)
        form = replace(self.form, low=np.fmax(low, -np.inf), high=high)
        return EstimateTable(
            self.parameters, values, covariance, form, lambda alpha: function(self.limits(alpha))
        )

    def exponentiated(self) -> "EstimateTable":
        return replace(self.through(np.exp, np.exp), logarithms=self)

    def of_outcome(self, position: int) -> Flags:
        return np.array([parameter.outcome == position for parameter in self.parameters])

    def pick(self, by_outcome_and_domain: np.ndarray) -> np.ndarray:
        """Each row's entry of an array whose first two axes are outcomes and domains."""
        return np.array([by_outcome_and_domain[p.outcome, p.domain] for p in self.parameters])


def paired(each: EstimateTable, first: Integers, second: Integers, form: str) -> list[Parameter]:
    labels = each.labels
    return [
        replace(each.parameters[one], label=form.format(labels[one], labels[other]))
        for one, other in zip(first, second, strict=True)
    ]
