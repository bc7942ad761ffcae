"""Confidence intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from aipwsparse.arrays import Flags, Floats

Alpha = float | Floats  # one less the level, for all estimates or for each

# A sample without the largest values has a low estimate and a small standard error, so misses fall
# on the long side. A sample with them has a standard error that is, if anything, too large.
SHORT_SIDE = 0.25  # the share of the tail's pull by which the limit on the short side moves in


@dataclass(frozen=True)
class IntervalForm:
    """What each estimate's interval needs beside its standard error."""

    df: Floats  # infinite for a normal interval; with 0 there is none
    proportion: Flags
    tail: Floats  # how fast the variance grows with the mean, in standard errors; often 0
    limit_df: Floats  # more than `df` where `tail` already allows for a few large values
    low: Floats  # the least possible value
    high: Floats
    size: Floats  # the most respondents that a proportion's interval may pretend to

    @classmethod
    def symmetric(cls, df: Floats) -> "IntervalForm":
        endless = np.full(len(df), np.inf)
        return cls(df, np.zeros(len(df), bool), np.zeros(len(df)), df, -endless, endless, endless)

    @classmethod
    def joined(cls, forms: Sequence["IntervalForm"]) -> "IntervalForm":
        return cls(*(np.concatenate([getattr(one, f.name) for one in forms]) for f in fields(cls)))

    def of_totals(self) -> "IntervalForm":
        """From that of their means. A total keeps only the sign of its mean."""
        low, high = np.where(self.low >= 0, 0.0, -np.inf), np.where(self.high <= 0, 0.0, np.inf)
        return replace(self, proportion=np.zeros(len(self.df), bool), low=low, high=high)

    def of_differences(self, means: "IntervalForm") -> "IntervalForm":
        """Two `means` differ by no more than their range."""
        extent = np.where(means.proportion, 1.0, means.high - means.low)
        return replace(self, low=-extent, high=extent)

    def take(self, rows: Any) -> "IntervalForm":
        return IntervalForm(*(getattr(self, field.name)[rows] for field in fields(self)))


def critical_values(df: Floats, alpha: Alpha) -> Floats:
    finite = np.isfinite(df)
    return -np.where(finite, stdtrit(np.where(finite, df, 1.0), alpha / 2), ndtri(alpha / 2))


def confidence_limits(
    estimates: Floats, errors: Floats, form: IntervalForm, alpha: Alpha
) -> Floats:
    """Lower and upper limits. They are t or normal but for two cases, which follow Wilson.

    He took the variance at each limit rather than at the estimate. A proportion's is known there.
    A long-tailed mean's grows as if through more rows like its largest (Fay and Feuer, 1997).
    """
    critical = critical_values(form.limit_df, alpha)
    pull = critical * form.tail / 2
    pull_up = np.where(pull > 0, pull, SHORT_SIDE * pull)
    pull_down = np.where(pull < 0, -pull, -SHORT_SIDE * pull)
    margin = critical * errors
    lower = estimates - margin * (np.hypot(1, pull_down) + pull_down)
    upper = estimates + margin * (np.hypot(1, pull_up) + pull_up)
    limits = np.column_stack([lower, upper])
    wilson = form.proportion & (estimates >= 0) & (estimates <= 1)
    fewest = critical_values(np.full(len(estimates), np.inf), alpha) ** 2 / form.size
    limits[wilson] = _wilson(estimates[wilson], margin[wilson], fewest[wilson])
    return np.clip(limits, form.low[:, None], form.high[:, None])


def _wilson(share: Floats, margin: Floats, least_odds: Floats) -> Floats:
    """Wilson's interval at the sample size that would give this margin, but no more than the size.

    The odds of `pull` are the squared critical value over that sample size.
    """
    spread = share * (1 - share)
    pull = np.divide(margin**2, margin**2 + spread, out=0 * margin, where=spread > 0)
    pull = np.maximum(pull, least_odds / (1 + least_odds))
    centre = share + pull * (0.5 - share)
    half = np.sqrt(pull * (1 - pull) * spread + pull**2 / 4)
    half = np.where(spread > 0, half, np.maximum(half, margin))
    lower, upper = np.minimum(centre - half, share), np.maximum(centre + half, share)
    return np.column_stack([lower, upper]).clip(0, 1)
