"""The warm-started penalty path, with cross-validated deviance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.nuisance.lasso.accelerated import accelerate, safe_strides
from aipwsparse.nuisance.lasso.descent import solve_by_descent
from aipwsparse.nuisance.lasso.newton import solve_by_newton
from aipwsparse.nuisance.lasso.problem import Problem, row_losses, violations

RATIO = 0.85  # of each penalty to the one before
LENGTH = 40
PATIENCE = 2  # penalties tried past the best one
_TOLERANCE = 0.01  # a share of the penalty: the path only ranks penalties and gives a start
_MAX_ITERATIONS = 300
_MAX_EXPANSIONS = 10


@dataclass(frozen=True)
class Path:
    penalties: Floats
    deviance: Floats  # held out, per row
    betas: Floats  # penalties x columns, fitted to all rows

    @property
    def best(self) -> int:
        return int(np.argmin(self.deviance))


def null_model(problem: Problem) -> tuple[Floats, float]:
    """The fit without penalised groups, and the smallest penalty at which it is the optimum."""
    free, beta = problem.multipliers == 0, problem.null_start()
    columns = problem.groups.columns(free)
    beta[columns] = solve_by_newton(problem.with_groups(free), 0.0, beta[columns], 1e-9, 50).beta
    pulls = problem.groups.norms(problem.gradient(beta, problem.log_odds(beta)))
    return beta, float(np.max(pulls[~free] / problem.multipliers[~free], initial=0.0)) * (1 + 1e-6)


def assign_folds(
    response: Floats, cluster: Integers | None, n_folds: int, rng: np.random.Generator
) -> Integers | None:
    """Folds of whole clusters with like response rates; None if a fit would lack a class."""
    units = np.arange(len(response)) if cluster is None else cluster
    rates = np.bincount(units, response) / np.bincount(units)
    n_folds = min(n_folds, int(np.sum(rates < 1)), int(np.sum(rates > 0)))
    if n_folds < 2:
        return None
    fold_of_unit = np.empty(len(rates), int)
    fold_of_unit[np.lexsort((rng.random(len(rates)), rates))] = np.arange(len(rates)) % n_folds
    folds = fold_of_unit[units]
    return folds if all(np.ptp(response[folds != k]) for k in range(n_folds)) else None


def cross_validate(
    problem: Problem, folds: Integers, start: Floats, largest: float, *, by_descent: bool
) -> Path:
    """Follow the path down from `largest` until the held-out deviance has turned up."""
    penalties = largest * RATIO ** np.arange(LENGTH)
    # One column of weights per fold, and a last one for all rows.
    weights = problem.weights[:, None] * (folds[:, None] != np.arange(folds.max() + 2))
    follow = _follow_by_descent if by_descent else _follow_together
    deviance, betas = [], []
    for coefficients, log_odds in follow(problem, weights, start, penalties):
        held_out = log_odds[np.arange(problem.n), folds].astype(float)
        deviance.append(2 * problem.weights @ row_losses(held_out, problem.response) / problem.n)
        betas.append(coefficients[:, -1].astype(float))
        if len(deviance) - 1 - np.argmin(deviance) >= PATIENCE:
            break
    return Path(penalties[: len(betas)], np.array(deviance), np.array(betas))


def _follow_by_descent(
    problem: Problem, weights: Floats, start: Floats, penalties: Floats
) -> Iterator[tuple[Floats, Floats]]:
    betas = np.tile(start[:, None], weights.shape[1])
    for penalty in penalties:
        tolerance = _TOLERANCE * penalty / problem.n
        for k, column in enumerate(weights.T):
            fold, level = replace(problem, weights=column), penalty * column.mean()
            betas[:, k] = solve_by_descent(
                fold, level, betas[:, k], tolerance, _MAX_ITERATIONS
            ).beta
        yield betas, problem.x @ betas


def _follow_together(
    problem: Problem, weights: Floats, start: Floats, penalties: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """All folds as columns of one single-precision problem, on a working set that grows."""
    groups, folds = problem.groups, _Folds(problem, weights.astype(np.float32))
    betas = np.tile(start[:, None], weights.shape[1]).astype(np.float32)
    shares = np.outer(problem.multipliers, weights.mean(axis=0)).astype(np.float32)
    log_odds = problem.x @ betas
    gradient = folds.gradient(betas, log_odds)
    for penalty in map(float, penalties):
        limits, tolerance = penalty * shares, _TOLERANCE * penalty
        working = (groups.norms(betas) > 0).any(axis=1) | (problem.multipliers == 0)
        for expansion in range(_MAX_EXPANSIONS):
            violating = violations(betas, gradient, limits, groups).max(axis=1) > tolerance
            if expansion and not (violating & ~working).any():
                break
            working |= violating
            columns, part = groups.columns(working), problem.with_groups(working)
            betas[columns] = _Folds(part, folds.weights).solve(
                betas[columns], limits[working], tolerance
            )
            log_odds = part.x @ betas[columns]
            gradient = folds.gradient(betas, log_odds)
        yield betas, log_odds


class _Folds:
    """One problem under several columns of row weights."""

    def __init__(self, problem: Problem, weights: Floats) -> None:
        self.problem, self.weights = problem, weights
        self._half_weights = weights / 2
        self._signs = (2 * problem.response[:, None] - 1).astype(np.float32)
        self._ridge = problem.groups.spread(problem.ridge)[:, None].astype(np.float32)

    def gradient(self, betas: Floats, log_odds: Floats) -> Floats:
        # expit(t) = (1 + tanh(t / 2)) / 2, and numpy's tanh is many times faster.
        residuals = (np.tanh(log_odds / 2) - self._signs) * self._half_weights
        return self.problem.x.T @ residuals + self._ridge * betas

    def solve(self, betas: Floats, limits: Floats, tolerance: float) -> Floats:
        x, groups = self.problem.x, self.problem.groups
        weighted = x * np.sqrt(self.weights[:, -1:] / 4)
        ceiling = weighted.T @ weighted + np.diag(self._ridge[:, 0])
        strides = safe_strides(ceiling.astype(float), groups).astype(np.float32)[:, None]
        return accelerate(
            lambda point: self.gradient(point, x @ point),
            betas,
            strides,
            limits,
            groups,
            tolerance,
            _MAX_ITERATIONS,
        )
