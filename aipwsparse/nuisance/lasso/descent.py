"""Block co-ordinate gradient descent with an Armijo search: Appendix A of the paper."""

import numpy as np
from scipy.special import expit

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.lasso.problem import Problem, Solution, violations

CURVATURE_FLOOR = 0.01
ARMIJO_START, ARMIJO_SHRINK, ARMIJO_SIGMA = 1.0, 0.5, 0.1
SHORTEST_STRIDE = 1e-10
ROUNDING = 1e-14  # a change in the loss below this share of it cannot be measured


def solve_by_descent(
    problem: Problem, penalty: float, start: Floats, tolerance: float, max_iter: int
) -> Solution:
    """Sweep over the groups that violate the optimality conditions until none does."""
    beta, limits = start.astype(float), penalty * problem.multipliers
    log_odds = problem.log_odds(beta)
    for sweep in range(max_iter + 1):
        gaps = violations(beta, problem.gradient(beta, log_odds), limits, problem.groups)
        unsettled = np.flatnonzero(gaps > tolerance * problem.n)
        if not len(unsettled) or sweep == max_iter:
            break
        for group in unsettled.tolist():
            _update_block(problem, group, limits[group], beta, log_odds)
    return Solution(beta, not len(unsettled), sweep)


def _update_block(
    problem: Problem, group: int, limit: float, beta: Floats, log_odds: Floats
) -> None:
    span, ridge = problem.groups.span(group), problem.ridge[group]
    x, current, probability = problem.x[:, span].astype(float), beta[span], expit(log_odds)
    score = (problem.weights * (problem.response - probability)) @ x - ridge * current
    curvature = (problem.weights * probability * (1 - probability)) @ (x * x) + ridge
    direction = _direction(current, score, -max(curvature.max(), CURVATURE_FLOOR), limit)
    shift = x @ direction

    def objective(stride: float) -> float:
        norm = np.linalg.norm(current + stride * direction)
        return float(problem.loss(log_odds + stride * shift) + limit * norm + ridge * norm**2 / 2)

    promised = -direction @ score + limit * (
        np.linalg.norm(current + direction) - np.linalg.norm(current)
    )
    ceiling, stride = objective(0.0) * (1 + ROUNDING), ARMIJO_START
    while (
        objective(stride) > ceiling + stride * ARMIJO_SIGMA * promised and stride > SHORTEST_STRIDE
    ):
        stride *= ARMIJO_SHRINK
    beta[span] += stride * direction
    log_odds += stride * shift


def _direction(current: Floats, score: Floats, h: float, limit: float) -> Floats:
    pulled = score - h * current
    length = np.linalg.norm(pulled)
    return -current if length <= limit else -(score - limit * pulled / length) / h
