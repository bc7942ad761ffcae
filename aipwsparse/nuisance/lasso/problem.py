"""The group-lasso logistic problem, and the one optimality measure that all solvers use.

    minimise  -loglik(beta) + penalty * sum_g multiplier_g |beta_g| + sum_g ridge_g |beta_g|^2 / 2

The first column is the intercept, a group of its own with neither penalty.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.nuisance.blocks import map_blocks, slices, sum_blocks
from aipwsparse.nuisance.groups import Groups
from aipwsparse.nuisance.sample import take_rows


@dataclass(frozen=True)
class Solution:
    beta: Floats
    converged: bool
    iterations: int


@dataclass(frozen=True)
class Problem:
    x: Floats  # column-major, of either precision
    response: Floats  # 0 or 1
    weights: Floats  # with mean 1
    groups: Groups
    multipliers: Floats  # per group: sqrt(df), or 0 for a group that is always in the model
    ridge: Floats  # per group: keeps such a group finite when it separates the classes

    @property
    def n(self) -> int:
        return len(self.response)

    def with_groups(self, chosen: Flags) -> "Problem":
        if chosen.all():
            return self
        x, groups = self.x[:, self.groups.columns(chosen)], self.groups.subset(chosen)
        return Problem(
            x, self.response, self.weights, groups, self.multipliers[chosen], self.ridge[chosen]
        )

    def with_rows(self, rows: Integers) -> "Problem":
        if len(rows) == self.n:
            return self
        weights = self.weights[rows] / self.weights[rows].mean()
        return replace(
            self, x=take_rows(self.x, rows), response=self.response[rows], weights=weights
        )

    def null_start(self) -> Floats:
        beta, rate = np.zeros(self.x.shape[1]), np.average(self.response, weights=self.weights)
        beta[0] = np.log(rate / (1 - rate))
        return beta

    def log_odds(self, beta: Floats) -> Floats:
        used = np.flatnonzero(beta) if 2 * np.count_nonzero(beta) < len(beta) else slice(None)
        parts = map_blocks(lambda rows: self.x[rows, used] @ beta[used], self._blocks())
        return np.concatenate(list(parts))

    def gradient(self, beta: Floats, log_odds: Floats) -> Floats:
        """Of the smooth part of the objective."""
        residuals = self.weights * (expit(log_odds) - self.response)
        slope = sum_blocks(lambda rows: residuals[rows] @ self.x[rows], self._blocks())
        return slope + self.groups.spread(self.ridge) * beta

    def hessian(self, log_odds: Floats) -> Floats:
        root = np.sqrt(self.weights * expit(log_odds) * expit(-log_odds))

        def block(rows: slice) -> Floats:
            weighted = self.x[rows] * root[rows, None]
            return weighted.T @ weighted

        return sum_blocks(block, self._blocks()) + np.diag(self.groups.spread(self.ridge))

    def loss(self, log_odds: Floats) -> float:
        return float(self.weights @ row_losses(log_odds, self.response))

    def penalty_value(self, beta: Floats, penalty: float) -> float:
        norms = self.groups.norms(beta)
        return float(penalty * self.multipliers @ norms + self.ridge @ norms**2 / 2)

    def _blocks(self) -> list[slice]:
        return slices(*self.x.shape)


def row_losses(log_odds: Floats, response: Floats) -> Floats:
    return np.maximum(log_odds, 0) + np.log1p(np.exp(-np.abs(log_odds))) - response * log_odds


def violations(beta: Floats, gradient: Floats, limits: Floats, groups: Groups) -> Floats:
    """Per group, the distance from zero to the objective's subdifferential."""
    norms = groups.norms(beta)
    pull = groups.spread(limits / np.where(norms > 0, norms, 1)) * beta
    slack = groups.norms(gradient + pull)
    return np.where(norms > 0, slack, np.maximum(slack - limits, 0))


def shrink(values: Floats, limits: Floats, groups: Groups) -> Floats:
    """Group soft-thresholding."""
    norms = groups.norms(values)
    return values * groups.spread(np.maximum(norms - limits, 0) / np.maximum(norms, 1e-30))
