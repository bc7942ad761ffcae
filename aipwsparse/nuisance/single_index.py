"""A curve along one direction through the covariates, as a broken line with many knots."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.features import EDGE_ROW

_PIECES = 24  # enough for the broken line to pass for a smooth curve
_OUTERMOST = 2.0  # as a normal deviate: the last 2% of the rows on each side share one slope
_RUN_OUT = 1.0  # standard deviations beyond the fitted rows, after which the curve is level
_MOST_PATTERNS = 10  # more would follow wiggles that are not worth their degrees of freedom
_LINE = 0.5  # the order at which a constant slope counts: it may be twice the first wave's


@dataclass(frozen=True)
class SingleIndex:
    """Column j is how much of the stretch from knot j to the next t = x @ direction has covered.

    Its coefficient is the curve's slope on that piece. Beyond the outer knots the curve is level.
    """

    direction: Floats
    knots: Floats

    @classmethod
    def along(cls, direction: Floats, x: Floats) -> "SingleIndex":
        """For the rows `x` that will be fitted, among which t gets a variance of 1."""
        index = np.sort(x @ direction)
        # One row far out, as at a level that it alone has, must not stretch the curve to itself.
        edge = min(EDGE_ROW, (len(index) + 1) // 2)
        index = index.clip(index[edge - 1], index[-edge])
        spread = float(index.std()) or 1.0
        ordered = index / spread
        shares = ndtr(np.linspace(-_OUTERMOST, _OUTERMOST, _PIECES - 1))
        inner = np.interp(shares * (len(x) - 1), np.arange(len(x)), ordered)
        return cls(direction / spread, np.r_[ordered[0] - _RUN_OUT, inner, ordered[-1] + _RUN_OUT])

    def evaluate(self, x: Floats) -> Floats:
        middle = self.knots[len(self.knots) // 2]
        starts, ends = self.knots[:-1, None], self.knots[1:, None]
        # Piece by piece and in place, which is several times quicker than one clip.
        covered = np.maximum(x @ self.direction, starts)
        np.minimum(covered, ends, out=covered)
        covered -= np.clip(middle, starts, ends)
        return covered.T

    def slope_at(self, x: Floats, slopes: Floats) -> Floats:
        """Each row's, from those of the pieces. It does not jump for a row that lies on a knot."""
        index, middles = x @ self.direction, (self.knots[:-1] + self.knots[1:]) / 2
        is_inside = (self.knots[0] < index) & (index < self.knots[-1])
        return np.interp(index, middles, slopes) * is_inside


def slope_patterns(count: int = _PIECES // 2) -> Floats:
    """Pieces by patterns: a constant slope, and then ever faster and smaller waves in it.

    With independent coefficients the slope is a random walk, as in a cubic smoothing spline.
    """
    orders, places = np.arange(count), (np.arange(_PIECES) + 0.5) / _PIECES
    return np.cos(np.pi * np.outer(places, orders)) / np.maximum(orders, _LINE)


def smoothest_patterns(rows: int) -> Floats:
    """Those that a test uses. Their number grows slowly with the rows."""
    return slope_patterns(1 + min(round(rows**0.25), _MOST_PATTERNS))
