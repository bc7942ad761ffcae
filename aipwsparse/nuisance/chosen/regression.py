"""Least squares or logistic regression, in double precision, with an intercept for each arm."""

import numpy as np
from scipy.special import expit

from aipwsparse.arrays import Flags, Floats, Integers, quotient
from aipwsparse.errors import InputError
from aipwsparse.memory import require_memory
from aipwsparse.nuisance.blocks import map_blocks, slices, sum_blocks
from aipwsparse.nuisance.lasso.problem import row_losses
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.smoother.training import BLOCK_CELLS

REMEDY = 'Name fewer terms, merge rare levels, or use method="adaptive".'
_MAX_ITERATIONS = 50  # under separation, each takes the probabilities e times nearer their limits
_SETTLED = 1e-9  # the largest change in a fitted value, over the outcome's range
_DIVERGING = 0.01  # a last step in the log odds; it is about 1 under separation, and else near 0
_COLLINEAR = 1e-13  # of the largest variance; rounding leaves about 1e-16
_OUTSIDE = 1e-4  # standard deviations from the span of the fitted rows
_ALONE = 1e-8  # a leverage this near to 1 leaves only rounding in the residual
_LONGEST_ODDS = 30.0  # on the log scale, so that a variance is never 0


class Regression:
    """Of `y` on some `terms` and the `design`'s columns, among the rows that have `weights`."""

    def __init__(
        self, sample: Sample, terms: Flags, design: Floats, y: Floats, weights: Floats, what: str
    ) -> None:
        self.columns, self._y, self._weights = sample.groups.columns(terms), y, weights
        self.is_logistic = (what == "response" or sample.binary) and np.ptp(y[weights > 0]) > 0
        self.first_arm = len(self.columns) + design.shape[1]
        width, count = self.first_arm + sample.n_arms, np.count_nonzero(weights)
        if width >= count + (width == sample.n_arms):
            sizes = f"{width:,} coefficients for {count:,} rows"
            raise InputError(f"The {what} model has too many terms: {sizes}. {REMEDY}")
        require_memory(8 * width * (2 * sample.n + 5 * width), f"The {what} model", REMEDY)
        self.x = np.ones((sample.n, width), order="F")  # the terms, design, arms and a constant
        self.x[:, : len(self.columns)] = sample.matrix[:, self.columns]
        self.x[:, len(self.columns) : -1] = np.hstack([design, sample.in_arm[:, 1:]])
        self._blocks = slices(sample.n, width, BLOCK_CELLS)
        self.center, self.scale = np.transpose([_standardise(c, weights) for c in self.x.T])
        self.x[:, -1] = 1.0
        # Arms by columns: what the last columns would be, were a row in that arm.
        flags, last = np.eye(sample.n_arms, k=-1), slice(self.first_arm, None)
        self._settings = (flags - self.center[last]) / self.scale[last]
        self._settings[:, -1] = 1.0
        self._whitener, self.null_space = self._decompose(weights)
        self.separates_all = False
        self._maximise()
        self.intercepts = self._settings @ self.coefficients[last]  # per arm

    def mean(self, linear: Floats) -> Floats:
        return expit(linear) if self.is_logistic else linear

    def under_each_arm(self) -> Floats:
        shared = slice(self.first_arm)
        return (self.x[:, shared] @ self.coefficients[shared])[:, None] + self.intercepts

    def is_undetermined(self) -> Flags:
        """Per row: its prediction needs a coefficient that the fitted rows say nothing about."""
        return np.abs(self.x @ self.null_space).max(axis=1, initial=0) > _OUTSIDE

    def confounds_arms(self) -> bool:
        return bool((np.abs(self.null_space[self.first_arm :]) > _OUTSIDE).any())

    def adjoint(self, imbalance: Floats) -> Floats:
        """The derivative of each arm's sum(imbalance * fitted) by each outcome."""
        pull = imbalance * self._slope(self.under_each_arm())
        totals = np.vstack([self.x[:, : self.first_arm].T @ pull, self._settings.T * pull.sum(0)])
        return self._weights[:, None] * (self.x @ (self._whitener @ (self._whitener.T @ totals)))

    def held_out(self, in_arm: Flags, cluster: Integers | None) -> Floats:
        """Without the row or its cluster: exactly so for least squares, else after one step.

        Under an arm that they had no part in, the fit stays whole. That is nearer to HC2 than to
        HC3, which overstates the variance of an effect in a small trial.
        """
        linear = self.under_each_arm()
        fitted, slopes = self.mean(linear), self._slope(linear)
        residuals, precisions = self._y - fitted[in_arm], self._weights * slopes[in_arm]
        if cluster is None:
            lengths = map_blocks(lambda b: ((self.x[b] @ self._whitener) ** 2).sum(1), self._blocks)
            growth = _growth(precisions * np.concatenate(list(lengths)))
            return fitted - in_arm * (growth * residuals)[:, None]
        order, sizes = np.argsort(cluster, kind="stable"), np.bincount(cluster)
        for size in np.unique(sizes[sizes > 0]):  # clusters of one size are solved together
            alike = order[sizes[cluster[order]] == size].reshape(-1, size)
            for rows in (alike[block] for block in slices(len(alike), size * self.x.shape[1])):
                x, k, root = self.x[rows], self.first_arm, np.sqrt(precisions[rows, None])
                white = x @ self._whitener
                _, singular, axes = np.linalg.svd(white * root, full_matrices=False)
                score = np.einsum("crj,cr->cj", white, self._weights[rows] * residuals[rows])
                grown = np.einsum("caj,cj->ca", axes, score) * _growth(singular**2)
                own = (score + np.einsum("caj,ca->cj", axes, grown)) @ self._whitener.T
                added = x[:, :, :k] @ own[:, :k, None] + (own[:, k:] @ self._settings.T)[:, None]
                fitted[rows] -= slopes[rows] * added * in_arm[rows].any(axis=1, keepdims=True)
        return fitted

    def _slope(self, linear: Floats) -> Floats:
        if not self.is_logistic:
            return np.ones_like(linear)
        rarer = expit(-np.minimum(np.abs(linear), _LONGEST_ODDS))
        return rarer * (1 - rarer)

    def _decompose(self, precisions: Floats) -> tuple[Floats, Floats]:
        """A root of the information's pseudo-inverse, and the directions that have none."""

        def block(rows: slice) -> Floats:
            weighted = self.x[rows] * np.sqrt(precisions[rows, None])
            return weighted.T @ weighted

        variances, axes = np.linalg.eigh(sum_blocks(block, self._blocks))
        is_seen = variances > _COLLINEAR * variances[-1]
        return axes[:, is_seen] / np.sqrt(variances[is_seen]), axes[:, ~is_seen]

    def _maximise(self) -> None:
        """Newton's method. For least squares, a second iteration removes the first's rounding."""
        x, y, weights, used = self.x, self._y, self._weights, self._weights > 0
        self.coefficients, linear = np.zeros(x.shape[1]), np.zeros(len(y))
        if not self.is_logistic:  # which makes the fit of a constant exact
            self.coefficients[-1] = linear[:] = y[used.argmax()]
        fitted, tolerance = self.mean(linear), _SETTLED * np.ptp(y[used])
        for self.iterations in range(1, _MAX_ITERATIONS + 1):
            if self.is_logistic:
                self._whitener = self._decompose(weights * self._slope(linear))[0]
            step = self._whitener @ ((weights * (y - fitted)) @ x @ self._whitener)
            shift = x @ step
            # Newton's method can only overshoot by a step over which the curvature changes much.
            while self.is_logistic and np.abs(shift).max() > 1 and self._is_worse(linear, shift):
                step, shift = step / 2, shift / 2
            self.coefficients, linear = self.coefficients + step, linear + shift
            if self.is_logistic and (margin := (linear * (2 * y - 1))[used].min()) > 0:
                self.coefficients *= _LONGEST_ODDS / margin  # every row is on its own side
                self.separates = self.separates_all = True
                return
            before, fitted = fitted, self.mean(linear)
            if np.abs(fitted - before)[used].max() <= tolerance:
                break
        # An arm or a stratum with only one answer has that for its limit, and harms no slope.
        moved = np.abs(x[:, : len(self.columns)] @ step[: len(self.columns)])[used].max()
        self.separates = bool(self.is_logistic and moved > _DIVERGING)

    def _is_worse(self, linear: Floats, shift: Floats) -> bool:
        change = row_losses(linear + shift, self._y) - row_losses(linear, self._y)
        return bool(self._weights @ change > 0)


def _standardise(column: Floats, weights: Floats) -> tuple[float, float]:
    """In place. A column that is constant among the weighted rows is exactly 0 in them."""
    origin, unit = column[weights.argmax()], np.ptp(column) or 1.0
    column -= origin
    column /= unit  # so that squares neither overflow nor vanish
    column -= (mean := weights @ column / weights.sum())
    column /= (spread := np.sqrt(weights @ column**2 / weights.sum()) or 1.0)
    return origin + unit * mean, float(unit * spread)


def _growth(leverage: Floats) -> Floats:
    """The share by which a residual grows when its row is left out."""
    return quotient(leverage, (1 - leverage) * (leverage < 1 - _ALONE))
