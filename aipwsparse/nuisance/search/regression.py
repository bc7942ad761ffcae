"""A weighted least-squares fit that grows by one block of columns at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.sparse import csr_array
from scipy.special import expit, fdtri

from aipwsparse.arrays import Floats, Integers

_NEW_SHARE = 1e-7  # of a column's variance, for it to count as a new direction
_EXACT_FIT = 1e-12  # residual share at which only rounding is left
_NEW_IN_SINGLE = 1e-5  # likewise, in single precision
_GENEROUS = 1.001  # allows for its rounding
_ONE_BY_ONE = 4  # columns; a matrix product would first repack the whole basis
_LEAST_FREEDOM = 0.25
_FEWEST_CLUSTER_DF = 10  # with fewer clusters, a strict test would find nothing at all
_LOGISTIC_ITERATIONS = 12  # a cap; from the last fit they settle in two or three
_SETTLED = 0.01  # root mean square change in the log odds, where they carry weight
_SMALLEST_VARIANCE = 0.02  # of the average, in a test: a surprising row must not decide it
_SMALLEST_IN_AN_ITERATION = 0.002  # lower, so that the iterations are nearly Newton's


@dataclass(frozen=True)
class Trial:
    """What a block of columns would add."""

    directions: Floats  # orthonormal, and orthogonal to the fit
    statistic: float  # about chi-squared on `df` when they add nothing

    @property
    def df(self) -> int:
        return self.directions.shape[1]


class Regression:
    """Rows are scaled by root weights, so that the fit is an orthogonal projection."""

    def __init__(
        self,
        y: Floats,
        weights: Floats,
        cluster: Integers | None,
        least_noise: float = 0.0,
    ) -> None:
        self.root = np.sqrt(weights)
        self._is_weighted = bool(np.any(weights != 1))
        self.basis = np.asfortranarray(self.root[:, None] / np.linalg.norm(self.root))
        self.residuals = self.root * (y - np.average(y, weights=weights))
        total = float(self.residuals @ self.residuals)
        self._least_sum = max(_EXACT_FIT * total, least_noise * len(y), 1e-300)
        self._membership = None
        if cluster is not None:
            self._membership = csr_array((np.ones(len(y)), (cluster, np.arange(len(y)))))
            # The share of each cluster's mean residual that the fit has not used up.
            self._cluster_freedom = 1 - (self._membership @ weights) / weights.sum() + 1e-9

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    @property
    def noise(self) -> float:
        """The residual variance."""
        return self.noise_of(float(self.residuals @ self.residuals))

    def noise_of(self, residual_sum: float) -> float:
        return max(residual_sum, self._least_sum) / max(len(self.root) - self.rank, 1)

    def critical(self, level: Floats | float, df: Integers | int) -> Floats:
        """What a trial's statistic must pass. It is NaN without degrees of freedom."""
        residual_df = len(self.root) - self.rank - np.asarray(df)
        if self._membership is not None:
            clusters = self._membership.shape[0]
            residual_df = np.minimum(residual_df, max(clusters - 1, _FEWEST_CLUSTER_DF))
        return df * fdtri(df, residual_df, 1 - level)

    def add(self, directions: Floats) -> None:
        self.basis = np.vstack([self.basis.T, directions.T]).T
        self.residuals = self.residuals - directions @ (self.residuals @ directions)
        if self._membership is not None:
            means = self._membership @ (directions * self.root[:, None])
            used = (means**2).sum(axis=1) / (self._membership @ self.root**2)
            self._cluster_freedom = np.maximum(self._cluster_freedom - used, _LEAST_FREEDOM)

    def directions(self, columns: Floats) -> Floats:
        columns = np.multiply(columns, self.root[:, None], order="F")
        columns /= np.sqrt(np.einsum("ij,ij->j", columns, columns)) + 1e-150
        if columns.shape[1] <= _ONE_BY_ONE:
            for column in columns.T:
                column -= self.basis @ (column @ self.basis)
        else:
            columns -= self.basis @ (self.basis.T @ columns)
        if columns.shape[1] == 1:
            share = np.vdot(columns, columns)
            return columns / np.sqrt(share) if share > _NEW_SHARE else columns[:, :0]
        gram = columns.T @ columns
        if not gram.diagonal().max(initial=0) > _NEW_SHARE:
            return columns[:, :0]
        # A pivoted Cholesky factorisation stops once no column has enough left that is new.
        triangle, pivots, rank, _ = lapack.dpstrf(gram, _NEW_SHARE, lower=True)
        inverse = lapack.dtrtri(triangle[:rank, :rank], lower=True)[0]
        new = columns[:, pivots[:rank] - 1]
        return blas.dtrmm(1.0, inverse, new, side=1, lower=True, trans_a=True, overwrite_b=True)

    def left_of(self, columns: Floats) -> Floats:
        """What the fit does not explain of them, on the scale of its residuals."""
        columns = columns * self.root[:, None]
        return columns - self.basis @ (self.basis.T @ columns)

    def gains(self, blocks: Sequence[Sequence[Floats]]) -> tuple[Floats, Integers]:
        """For many blocks, each given in parts: a bound on its trial's statistic, and its df."""
        widths = np.array([sum(part.shape[1] for part in parts) for parts in blocks])
        starts, n = np.cumsum(widths) - widths, len(self.root)
        parts = [part.T for block in blocks for part in block]
        columns = np.concatenate([np.empty((0, n)), *parts], dtype=np.float32)
        if self._is_weighted:
            columns *= self.root.astype(np.float32)
        against = np.vstack([self.residuals, self.basis.T], dtype=np.float32)
        products = (columns @ against.T).astype(float)
        explained, df = np.zeros(len(blocks)), np.zeros(len(blocks), int)
        for width in set(widths.tolist()) - {0}:
            alike = np.flatnonzero(widths == width)
            own = np.array([(x := columns[start : start + width]) @ x.T for start in starts[alike]])
            lengths = np.sqrt(own.diagonal(axis1=1, axis2=2), dtype=float)[..., None] + 1e-30
            crossed = products[starts[alike, None] + np.arange(width)] / lengths
            within = crossed[..., 1:] @ crossed[..., 1:].mT
            shares, axes = np.linalg.eigh(own / lengths / lengths.mT - within)
            is_new = shares > _NEW_IN_SINGLE
            squares = (axes.mT @ crossed[..., :1])[..., 0] ** 2 / np.maximum(shares, _NEW_IN_SINGLE)
            explained[alike], df[alike] = (squares * is_new).sum(axis=1), is_new.sum(axis=1)
        left = np.maximum(self.residuals @ self.residuals - explained, self._least_sum)
        return _GENEROUS * explained * (n - self.rank - df) / left, df

    def trial(self, columns: Floats) -> Trial:
        """Test against the largest of the pooled, the row-wise and the cluster-wise variance."""
        directions = self.directions(columns)
        df, n = directions.shape[1], len(directions)
        if not df or n - self.rank - df < 2:
            return Trial(directions[:, :0], 0.0)
        effects = self.residuals @ directions
        left = self.residuals - directions @ effects
        leverage = np.einsum("ij,ij->i", directions, directions)
        # A row that alone carries the block has no residual left, so its old one counts.
        row_wise = leverage @ (left**2 + leverage * self.residuals**2) / df
        variance = max(max(left @ left, self._least_sum) / (n - self.rank - df), row_wise)
        if self._membership is not None:
            totals = self._membership @ (directions * left[:, None])
            share = (self._membership @ leverage) / df
            carried = self._membership @ (directions * self.residuals[:, None])
            spread = (totals**2).sum(axis=1) / self._cluster_freedom + share * (carried**2).sum(
                axis=1
            )
            variance = max(variance, spread.sum() / df)
        return Trial(directions, float(effects @ effects / variance))


def logistic_fit(
    x: Floats, y: Floats, weights: Floats, start: Floats | None
) -> tuple[Floats, Floats, Floats]:
    """Log odds, and the values and weights whose least-squares fit is their next Newton iteration.

    It must converge, or curves and products would be entered to make up for the rest.
    """
    rate = np.average(y, weights=weights)
    x = np.column_stack([np.ones(len(y)), (x - x.mean(axis=0)) / (x.std(axis=0) + 1e-12)])
    ridge = np.diag(np.r_[0.0, np.ones(x.shape[1] - 1)])
    log_odds = np.full(len(y), np.log(rate / (1 - rate))) if start is None else start

    def linearised(floor: float) -> tuple[Floats, Floats]:
        probability = expit(log_odds)
        variance = np.maximum(probability * (1 - probability), 4 * floor * rate * (1 - rate))
        return log_odds + (y - probability) / variance, weights * variance

    for _ in range(_LOGISTIC_ITERATIONS):
        working, precisions = linearised(_SMALLEST_IN_AN_ITERATION)
        weighted = x.T * precisions
        change = x @ np.linalg.solve(weighted @ x + ridge, weighted @ working) - log_odds
        log_odds = log_odds + change
        if np.average(change**2, weights=precisions) < _SETTLED**2:
            break
    return log_odds, *linearised(_SMALLEST_VARIANCE)
