"""Proximal Newton on a working set: the descent's optimum, in a few passes over the data."""

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.lasso.accelerated import accelerate, safe_strides
from aipwsparse.nuisance.lasso.descent import ROUNDING, SHORTEST_STRIDE
from aipwsparse.nuisance.lasso.problem import Problem, Solution, violations

_INNER_ITERATIONS = 3000
_FORCING = 1e-3
_SMALLEST_GROWTH = 50


def solve_by_newton(
    problem: Problem, penalty: float, start: Floats, tolerance: float, max_iter: int
) -> Solution:
    beta, limits, groups = start.astype(float), penalty * problem.multipliers, problem.groups
    log_odds = problem.log_odds(beta)
    for iteration in range(max_iter + 1):
        gradient = problem.gradient(beta, log_odds)
        gaps = violations(beta, gradient, limits, groups)
        if gaps.max() <= tolerance * problem.n or iteration == max_iter:
            break
        working = (groups.norms(beta) > 0) | (limits == 0)
        worst = np.argsort(-gaps)[: working.sum() + _SMALLEST_GROWTH]
        working[worst[gaps[worst] > 0]] = True
        columns = groups.columns(working)
        beta[columns], log_odds = _iterate(
            problem.with_groups(working),
            penalty,
            beta[columns],
            gradient[columns],
            log_odds,
            _FORCING * gaps.max(),
        )
    return Solution(beta, bool(gaps.max() <= tolerance * problem.n), iteration)


def _iterate(
    problem: Problem,
    penalty: float,
    beta: Floats,
    gradient: Floats,
    log_odds: Floats,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """Minimise the quadratic model, then halve the stride until the objective falls."""
    hessian = problem.hessian(log_odds)
    target = accelerate(
        lambda point: gradient + hessian @ (point - beta),
        beta,
        safe_strides(hessian, problem.groups),
        penalty * problem.multipliers,
        problem.groups,
        tolerance,
        _INNER_ITERATIONS,
    )
    shift = problem.log_odds(target - beta)

    def objective(stride: float) -> float:
        point = (1 - stride) * beta + stride * target
        return problem.loss(log_odds + stride * shift) + problem.penalty_value(point, penalty)

    ceiling, stride = objective(0.0) * (1 + ROUNDING), 1.0
    while objective(stride) > ceiling and stride > SHORTEST_STRIDE:
        stride /= 2
    return (1 - stride) * beta + stride * target, log_odds + stride * shift
