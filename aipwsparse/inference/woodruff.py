"""Woodruff's (1952) limits for quantiles: those of the distribution function, inverted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol

import numpy as np

from aipwsparse.arrays import Floats, Integers, quotient
from aipwsparse.inference.infer import USUAL_ALPHA
from aipwsparse.inference.intervals import Alpha, confidence_limits, critical_values
from aipwsparse.inference.table import EstimateTable


class Invertible(Protocol):
    def quantile(self, probability: float) -> float: ...

    def beyond(self, probability: float, alpha: float) -> Floats: ...


class WoodruffLimits:
    """`shares` are those on which the intervals are centred, for the quantiles at `levels`."""

    def __init__(
        self, shares: EstimateTable, levels: Floats, distributions: Sequence[Invertible | None]
    ) -> None:
        self._shares, self._levels, self._distributions = shares, levels, distributions
        pairs = zip(distributions, levels, strict=True)
        self.values = np.array([one.quantile(level) if one else np.nan for one, level in pairs])

    def table(self) -> EstimateTable:
        """As in R's survey package, the width of the 95% interval gives the standard error."""
        shares = self._shares
        limits = partial(self._around, shares.values, np.arange(len(self.values)))
        errors = np.diff(limits(USUAL_ALPHA))[:, 0] / (2 * critical_values(shares.df, USUAL_ALPHA))
        slopes = quotient(errors, shares.errors)
        covariance = shares.covariance * np.outer(slopes, slopes)
        return replace(shares, values=self.values, covariance=covariance, own_limits=limits)

    def closing(self, rows: Integers, alpha: Alpha) -> Floats:
        """Around each probability itself, so that they close on the estimate as alpha nears 1."""
        return self._around(self._levels, rows, alpha)

    def _around(self, centres: Floats, rows: Integers, alpha: Alpha) -> Floats:
        shares, limits = self._shares, np.full((len(rows), 2), np.nan)
        of_shares = confidence_limits(
            centres[rows], shares.errors[rows], shares.form.take(rows), alpha
        )
        for k, (row, own_alpha) in enumerate(np.broadcast(rows, alpha)):
            if (distribution := self._distributions[row]) and not np.isnan(of_shares[k]).any():
                lower, upper = map(distribution.quantile, of_shares[k])
                below, above = distribution.beyond(self._levels[row], own_alpha)
                limits[k] = min(lower, self.values[row]) - below, upper + above
        return limits
