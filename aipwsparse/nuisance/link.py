"""The range that an outcome can take, and a link that bends predictions to stay inside it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from aipwsparse.arrays import Floats

_PILE = 0.01  # the share of respondents that makes a shared extreme value the end of a scale
_FEWEST_IN_PILE = 3
_NEAR = 0.25  # standard deviations from a bound
_PRESSING = 0.02  # the share of respondents that near it, for the mean to bend there
_PERCENT_FROM = 90  # values that reach this but never pass 100 are taken for percentages


@dataclass(frozen=True)
class Link:
    """The identity well inside (low, high), and exponential on approaching either.

    With `softness` 0 it has a corner there. As `softness` grows it becomes the log link for an
    amount, and the logit for a bounded outcome. It is also about the mean of a normal variable
    that is censored at the bounds.
    """

    low: float = -np.inf
    high: float = np.inf
    softness: float = 0.0

    def mean(self, linear: Floats) -> Floats:
        inside = np.clip(linear, self.low, self.high)
        if not self.softness:
            return inside
        from_low, from_high = np.abs(linear - self.low), np.abs(linear - self.high)
        rounding = np.log1p(np.exp(-from_low / self.softness))
        rounding -= np.log1p(np.exp(-from_high / self.softness))
        return np.clip(inside + self.softness * rounding, self.low, self.high)

    def slope(self, linear: Floats) -> Floats:
        """The derivative of `mean`. The outcome's variance is taken to be in proportion to it."""
        if not self.softness:
            return np.ones_like(linear)
        return expit((linear - self.low) / self.softness) - expit(
            (linear - self.high) / self.softness
        )

    def presses_on(self, y: Floats) -> bool:
        """Whether enough outcomes lie near a bound for a straight line to overshoot it."""
        distance = np.minimum(y - self.low, self.high - y)
        return bool(np.mean(distance < _NEAR * y.std()) >= _PRESSING)


def outcome_range(y: Floats) -> tuple[float, float]:
    """What the respondents' values say of the possible ones.

    An outcome that never changes sign is an amount. One whose largest value many share is on a
    scale, such as 0/1 or 1 to 5, and so is one that looks like a share or a percentage.
    """
    lowest, highest = float(y.min()), float(y.max())
    if highest <= 0 and lowest < 0:
        low, high = outcome_range(-y)
        return -high, 0.0 - low
    pile = max(_PILE * len(y), _FEWEST_IN_PILE)
    is_scale = lowest < highest and np.sum(y == highest) >= pile
    if is_scale and np.sum(y == lowest) >= pile:
        return lowest, highest
    if lowest < 0:
        return -np.inf, np.inf
    if is_scale:
        return 0.0, highest
    if np.isin(y, (0, 1)).all() or _PERCENT_FROM / 100 < highest <= 1:
        return 0.0, 1.0
    return 0.0, 100.0 if _PERCENT_FROM < highest <= 100 else np.inf
