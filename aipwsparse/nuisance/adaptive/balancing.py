"""A second pass over the residuals, which removes the imbalance that shrinkage leaves.

The outcome model shrinks whatever is too weak to select. Where many such effects line up with
what the weights leave unbalanced, their sum is a bias. So the residuals are fitted once more, with
a light penalty: on each stratum in each arm, and then on all columns. Read the other way round,
that changes the weights until they balance those.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from aipwsparse.arrays import Floats, Integers, quotient
from aipwsparse.linearised import summing
from aipwsparse.nuisance.blocks import map_blocks, slices, sum_blocks
from aipwsparse.nuisance.protocol import Weights
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.scaling import Scaled

RIDGE = 0.1  # of the rows, on standardised columns; with less, nearly square tables are noisy
_MOST_STRETCH = 2.0  # beyond it, most of the imbalance lies where no respondent varies
# Between these z statistics of its own move, the pass on the columns goes from idle to whole.
# Where nothing lines up, it would only add variance.
EVIDENCE = (1.5, 2.5)
HALF_POSTSTRATIFIED = 4  # respondents in a stratum; with fewer, their mean is mostly noise
_WIDEST = 2_500  # with more rows and more columns than this, only the least balanced are fitted


class SecondPass(NamedTuple):
    """The arrays are rows by arms."""

    fitted: Floats  # what it adds to the predictions
    on_residuals: Floats  # sum(imbalance * fitted), as weights on the first pass's residuals
    unadjusted_signal: float  # the evidence, where there are too many columns to balance


def balance(sample: Sample, scaled: Scaled, residuals: Floats, weights: Weights) -> SecondPass:
    strata = _Strata(sample, weights)
    of_strata = strata.fitted(residuals)
    fitted, on_residuals, signal = np.zeros_like(of_strata), np.zeros_like(of_strata), 0.0
    columns = scaled.groups.columns(sample.outcome_candidates & sample.response_candidates)
    if len(columns) and (part := _not_by_a_coin(sample, weights)):
        left = residuals - of_strata[sample.in_arm]
        fitted, on_residuals, signal = _Columns(sample, scaled.z, columns, weights).fit(left, part)
    # What the columns put on a row's residual, they take from its stratum's mean in its own arm.
    taken = [strata.adjoint(own[:, None] * sample.in_arm).sum(axis=1) for own in on_residuals.T]
    on_residuals += strata.adjoint(weights.imbalance) - np.column_stack(taken)
    is_too_wide = len(columns) > len(sample.training_rows)
    return SecondPass(of_strata + fitted, on_residuals, signal * is_too_wide)


def _not_by_a_coin(sample: Sample, weights: Weights) -> float:
    """That share of the imbalance. What a coin leaves is no bias, and is best left to shrinkage."""
    by_dropout, whole = map(np.linalg.norm, (weights.entering - weights.inverse, weights.imbalance))
    return min(float(quotient(by_dropout, whole)), 1.0) if sample.randomized else 1.0


class _Strata:
    """A stratum's k respondents in an arm add k / (k + c) of their weighted mean residual.

    That brings their inverse weights the same share of the way to the stratum's target. It puts
    the strata into the propensity, and allows for an effect that differs by stratum.
    """

    def __init__(self, sample: Sample, weights: Weights) -> None:
        self._codes, inverse = sample.modelled_strata, weights.inverse
        counts = self._totals(1.0 * (inverse > 0))
        trust = counts / (counts + HALF_POSTSTRATIFIED) * (self._totals(weights.target) > 0)
        self._shares = trust * quotient(inverse, self._totals(inverse))

    def fitted(self, residuals: Floats) -> Floats:
        return self._totals(self._shares * residuals[:, None])

    def adjoint(self, imbalance: Floats) -> Floats:
        return self._shares * self._totals(imbalance)

    def _totals(self, values: Floats) -> Floats:
        if self._codes is None:
            return np.zeros_like(values)
        return (summing(self._codes) @ values)[self._codes]


class _Columns:
    """A ridge regression with slopes that the arms share, on columns centred within each arm."""

    def __init__(self, sample: Sample, z: Floats, columns: Integers, weights: Weights) -> None:
        self._sample, self._z, self._columns = sample, z, columns
        self._sizes, self._rows = weights.target.sum(axis=0), sample.training_rows
        self._fitted_weights = sample.weights * sample.responded
        self._ridge = RIDGE * self._fitted_weights.sum()
        own = self._fitted_weights[:, None] * sample.in_arm
        self._centres = self._across(own / own.sum(axis=0))
        self._imbalance = self._across(weights.imbalance)
        self._imbalance -= self._centres * weights.imbalance.sum(axis=0)
        if min(len(columns), len(self._rows)) > _WIDEST:
            kept = np.sort(np.argsort(-np.abs(self._imbalance).max(axis=1))[:_WIDEST])
            self._columns, self._centres = columns[kept], self._centres[kept]
            self._imbalance = self._imbalance[kept]

    def fit(self, residuals: Floats, part: float) -> tuple[Floats, Floats, float]:
        """What it adds to the predictions, its weights on the residuals, and the evidence."""
        pulls = (self._fitted_weights * residuals)[:, None] * self._sample.in_arm
        crossed = (self._across(pulls) - self._centres * pulls.sum(axis=0)).sum(axis=1)
        solved = self._solve(np.column_stack([crossed, self._imbalance]))
        solved *= self._stretch(solved[:, 1:])
        # Without the solve, the weights only follow the imbalance. That is a second test.
        along = self._along(np.hstack([solved, self._imbalance]))
        offsets = self._centres.T @ np.hstack([solved, self._imbalance])  # per arm
        as_trained = self._fitted_weights[:, None] * (along - offsets[self._sample.arm_codes])
        balancing, following = np.hsplit(as_trained[:, 1:], 2)
        signal = np.sqrt(np.mean([self._chi_squared(w, residuals) for w in (balancing, following)]))
        share = np.interp(signal, EVIDENCE, (0, part))
        return share * (along[:, :1] - offsets[:, 0]), share * balancing, part * signal

    def _stretch(self, solved: Floats) -> float:
        """The ridge leaves part of the imbalance. Times this, none is left in its own direction."""
        whole, left = self._compared(self._imbalance), self._compared(self._ridge * solved)
        removed = 1 - quotient(np.sum(whole * left), np.sum(whole**2))
        return 1 / max(float(removed), 1 / _MOST_STRETCH)

    def _compared(self, totals: Floats) -> Floats:
        """As parts of the mean, or of the differences between arms."""
        parts = quotient(totals, self._sizes)
        return parts - parts.mean(axis=1, keepdims=True) * (parts.shape[1] > 1)

    def _chi_squared(self, on_residuals: Floats, residuals: Floats) -> float:
        """The squared z statistic of the move that these weights make."""
        parts = self._compared(on_residuals) * residuals[:, None]
        variance, cluster = np.sum(parts**2), self._sample.cluster
        if cluster is not None:
            variance = max(variance, np.sum((summing(cluster) @ parts) ** 2))
        return float(quotient(np.sum(parts.sum(axis=0) ** 2), variance))

    def _solve(self, values: Floats) -> Floats:
        """(X'X + ridge)^-1 times `values`, through the smaller of X'X and XX'."""
        ridge, count = self._ridge, len(self._rows)
        if len(self._columns) <= count:
            blocks = slices(count, len(self._columns))
            gram = sum_blocks(lambda block: (x := self._centred(block)).T @ x, blocks)
            return cho_solve(cho_factor(gram + ridge * np.eye(len(gram))), values)
        x = self._centred(slice(None))
        return (
            values - x.T @ cho_solve(cho_factor(x @ x.T + ridge * np.eye(count)), x @ values)
        ) / ridge

    def _centred(self, block: slice) -> Floats:
        rows = self._rows[block]
        x = self._z[np.ix_(rows, self._columns)] - self._centres.T[self._sample.arm_codes[rows]]
        return x * np.sqrt(self._fitted_weights[rows, None])

    @cached_property
    def _blocks(self) -> list[slice]:
        """A double-precision copy of the whole matrix would be large."""
        return slices(self._sample.n, len(self._columns))

    def _across(self, per_row: Floats) -> Floats:
        return sum_blocks(lambda rows: self._z[rows, self._columns].T @ per_row[rows], self._blocks)

    def _along(self, slopes: Floats) -> Floats:
        parts = map_blocks(lambda rows: self._z[rows, self._columns] @ slopes, self._blocks)
        return np.vstack(list(parts))
