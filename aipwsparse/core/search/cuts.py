"""Where a step, a kink or a corner fits a regression's residuals best."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.core.search.regression import Regression

_SMALLEST_SIDE = 8
_CORNER_GRID = 80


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
        gaps = np.flatnonzero(np.diff(x) > 1e-6)
        return cls(order, x, gaps[(gaps + 1 >= _SMALLEST_SIDE) & (gaps < len(x) - _SMALLEST_SIDE)])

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
        """The best step and the best kink, after a straight line."""
        if not len(self.knots):
            return
        weights, residuals = fit.root[self.order] ** 2, (fit.root * fit.residuals)[self.order]
        centre = np.average(self.x, weights=weights)
        x, at = self.x - centre, self.knots - centre
        below = np.cumsum([weights, weights * x, weights * x * x, residuals, residuals * x], axis=1)
        (w, wx, wxx, r, rx), (total, _, spread, _, slope) = below[:, self.last_below], below[:, -1]
        # Each shape's products with the residuals, itself, the constant and the line.
        step = r, w, w, wx
        kink = rx - at * r, wxx - 2 * at * wx + at**2 * w, wx - at * w, wxx - at * wx
        for shape, (score, own, constant, line) in (("step", step), ("kink", kink)):
            variance = own - constant**2 / total - line**2 / spread
            gain = (score - line * slope / spread) ** 2 / np.maximum(variance, 1e-9 * total)
            yield shape, float(self.knots[np.argmax(gain)])


def best_corner(first: Cuts, second: Cuts, fit: Regression) -> tuple[float, float]:
    """The two steps that, with their product, explain the most."""
    (row_knots, rows), (column_knots, columns) = first.coarse, second.coarse
    shape = len(row_knots) + 1, len(column_knots) + 1

    def quadrants(values: Floats) -> Floats:
        cells = np.bincount(rows * shape[1] + columns, values, shape[0] * shape[1])
        sums = cells.reshape(shape).cumsum(axis=0).cumsum(axis=1)
        both, row, column, total = sums[:-1, :-1], sums[:-1, -1:], sums[-1:, :-1], sums[-1, -1]
        return np.array([both, row - both, column - both, total - row - column + both], float)

    weights, totals = quadrants(fit.root**2), quadrants(fit.root * fit.residuals)
    gain = (totals**2 / (weights.clip(0) + np.mean(fit.root**2))).sum(axis=0)
    gain[quadrants(np.ones(len(rows))).min(axis=0) < _SMALLEST_SIDE] = 0
    row, column = np.unravel_index(np.argmax(gain), gain.shape)
    return float(row_knots[row]), float(column_knots[column])
