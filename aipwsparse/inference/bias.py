"""Bounds and limits for an estimate whose bias is at most a multiple of an estimated scale."""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Floats, quotient
from aipwsparse.inference.shift import ShiftedMean


class BiasedMean:
    """The multiple is sqrt(a b / (1 - b)), for the shares a and b of `estimands.confounding`."""

    def __init__(self, mean: ShiftedMean, scale: float, covariance: float, variance: float) -> None:
        """The last two are the scale's: with the estimate, and its own."""
        # No bias takes the unseen outcomes beyond their range.
        is_unseen, one = mean.shares > 0, np.ones(1)
        reach = mean.shares[is_unseen] @ np.sort(mean.possible * mean.signs[:, None])[is_unseen]
        self.scale, self.estimate = scale, mean.estimate
        self._shifted = replace(  # so that a shift is a bias, in the outcome's units
            mean,
            signs=one,
            directions=one,
            shares=one,
            covariances=quotient([covariance], scale),
            share_covariance=quotient([[variance]], scale**2),
            possible=reach[None] if scale > 0 else np.zeros((1, 2)),
        )

    def bounds(self, of_outcome: float, of_weights: float, alpha: float = 0.05) -> list[float]:
        """The lower and upper bound, then the confidence limit beyond each."""
        explained = self.scale**2 * of_outcome * of_weights
        bias = np.sqrt(quotient(explained, 1 - of_weights, np.inf if explained else 0.0))
        shifts = np.array([-bias, bias])
        bounds = self._shifted.values(shifts)
        with np.errstate(invalid="ignore"):
            limits = self._shifted.limits(shifts, alpha).diagonal()
        return [*bounds, *np.where(np.isinf(bounds), bounds, limits)]

    def robustness(self, reference: float) -> float:
        """The least share, for a and b alike, at which a bound is `reference`; 1 if at none."""
        if np.isnan(self.estimate):
            return np.nan
        if self.estimate == reference:
            return 0.0
        return self._share(self._shifted.estimate_tips_at(reference))

    def robustness_of_interval(self, reference: float, alpha: float) -> float:
        low, high = self.bounds(0, 0, alpha)[2:]
        if np.isnan(low):
            return np.nan
        if low <= reference <= high:
            return 0.0
        return self._share(self._shifted.interval_tips_at(reference, alpha))

    def contour(self, bound: float, of_weights: Floats) -> Floats:
        """The shares of the outcome that, with each of these, give the `bound`."""
        return ((bound - self.estimate) / self.scale) ** 2 * (1 - of_weights) / of_weights

    def _share(self, bias: float) -> float:
        """It solves S r / sqrt(1 - r) = bias."""
        if np.isnan(bias):
            return 1.0
        return float(2 * abs(bias) / (abs(bias) + np.hypot(bias, 2 * self.scale)))
