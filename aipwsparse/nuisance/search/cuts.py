"""Where a jump, a kink or a corner fits a regression's residuals best."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.nuisance.search.regression import Regression

_SMALLEST_SIDE = 8  # rows; with fewer, a jump would only fit outliers
_CORNER_GRID = 80  # places tried on each axis
_DISTINCT = 1e-6  # standardised single-precision values closer than this are ties


class _Products(NamedTuple):
    """A shape's weighted inner products, for each place where it could be cut."""

    residuals: Floats
    itself: Floats
    constant: Floats
    line: Floats


@dataclass(frozen=True)
class Cuts:
    """The places between a column's values that leave enough rows on both sides."""

    order: Integers
    x: Floats  # sorted
    last_below: Integers  # positions in `x`

    @classmethod
    def of(cls, column: Floats) -> "Cuts":
        order = np.argsort(column, kind="stable")
        x = column[order].astype(float)
        last_below = np.flatnonzero(np.diff(x) > _DISTINCT)
        n_below = last_below + 1
        has_room = np.minimum(n_below, len(x) - n_below) >= _SMALLEST_SIDE
        return cls(order, x, last_below[has_room])

    @cached_property
    def knots(self) -> Floats:
        return (self.x[self.last_below] + self.x[self.last_below + 1]) / 2

    @cached_property
    def coarse(self) -> tuple[Floats, Integers]:
        """An even choice of the knots, the same from either end, and each row's bin."""
        count = len(self.knots)
        lower = np.linspace(0, (count - 1) / 2, _CORNER_GRID // 2).astype(int)
        knots, bins = self.knots[np.union1d(lower, count - 1 - lower)], np.empty_like(self.order)
        bins[self.order] = np.searchsorted(knots, self.x)
        return knots, bins

    def best(self, fit: Regression) -> Iterator[tuple[str, float]]:
        """The best jump and the best kink, after a straight line.

        Below a knot k, the jump is 1 and the kink is x - k; above it both are 0. Their inner
        products are therefore running sums, and all knots are tried in one pass.
        """
        if not len(self.knots):
            return
        weights = fit.root[self.order] ** 2
        residuals = (fit.root * fit.residuals)[self.order]
        centre = np.average(self.x, weights=weights)
        x, knots = self.x - centre, self.knots - centre

        def below(values: Floats) -> Floats:
            return np.cumsum(values)[self.last_below]

        count, first, second = below(weights), below(weights * x), below(weights * x * x)
        jump = _Products(residuals=below(residuals), itself=count, constant=count, line=first)
        kink = _Products(
            residuals=below(residuals * x) - knots * jump.residuals,
            itself=second - 2 * knots * first + knots**2 * count,
            constant=first - knots * count,
            line=second - knots * first,
        )
        total, spread = weights.sum(), weights @ x**2
        slope = residuals @ x / spread
        for name, shape in (("jump", jump), ("kink", kink)):
            # What is left of the shape, and of its score, once the constant and the line are out.
            variance = shape.itself - shape.constant**2 / total - shape.line**2 / spread
            score = shape.residuals - shape.line * slope
            gain = score**2 / np.maximum(variance, 1e-9 * total)
            yield name, float(self.knots[np.argmax(gain)])


def best_corner(first: Cuts, second: Cuts, fit: Regression) -> tuple[float, float]:
    """The two jumps that, with their product, explain the most."""
    (row_knots, rows), (column_knots, columns) = first.coarse, second.coarse
    shape = len(row_knots) + 1, len(column_knots) + 1

    def quadrants(values: Floats) -> Floats:
        """The sums in the four quadrants around each pair of knots."""
        cells = np.bincount(rows * shape[1] + columns, values, shape[0] * shape[1])
        sums = cells.reshape(shape).cumsum(axis=0).cumsum(axis=1)
        below_both = sums[:-1, :-1]
        below_first_only = sums[:-1, -1:] - below_both
        below_second_only = sums[-1:, :-1] - below_both
        below_neither = sums[-1, -1] - below_both - below_first_only - below_second_only
        return np.array([below_both, below_first_only, below_second_only, below_neither], float)

    weights, totals = quadrants(fit.root**2), quadrants(fit.root * fit.residuals)
    one_row = np.mean(fit.root**2)  # keeps an empty quadrant from dividing by zero
    gain = (totals**2 / (weights.clip(0) + one_row)).sum(axis=0)
    gain[quadrants(np.ones(len(rows))).min(axis=0) < _SMALLEST_SIDE] = 0
    row, column = np.unravel_index(np.argmax(gain), gain.shape)
    return float(row_knots[row]), float(column_knots[column])
