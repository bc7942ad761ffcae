"""Proximal Newton steps on a working set: the descent's optimum, in a few passes over the data."""

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.core.lasso.accelerated import accelerate, safe_steps
from aipwsparse.core.lasso.descent import ROUNDING, SMALLEST_STEP
from aipwsparse.core.lasso.problem import Problem, Solution, violations

_INNER_STEPS = 3000
_FORCING = 1e-3
_SMALLEST_GROWTH = 50


def solve_by_newton(
    problem: Problem, penalty: float, start: Floats, tolerance: float, max_iter: int
) -> Solution:
    beta, limits, groups = start.astype(float), penalty * problem.factors, problem.groups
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
        beta[columns], log_odds = _step(
            problem.with_groups(working),
            penalty,
            beta[columns],
            gradient[columns],
            log_odds,
            _FORCING * gaps.max(),
        )
    return Solution(beta, bool(gaps.max() <= tolerance * problem.n), iteration)


def _step(
    problem: Problem,
    penalty: float,
    beta: Floats,
    gradient: Floats,
    log_odds: Floats,
    tolerance: float,
) -> tuple[Floats, Floats]:
    """Minimise the quadratic model, then halve the step until the objective falls."""
    hessian = problem.hessian(log_odds)
    target = accelerate(
        lambda point: gradient + hessian @ (point - beta),
        beta,
        safe_steps(hessian, problem.groups),
        penalty * problem.factors,
        problem.groups,
        tolerance,
        _INNER_STEPS,
    )
    shift = problem.log_odds(target - beta)

    def objective(step: float) -> float:
        point = (1 - step) * beta + step * target
        return problem.loss(log_odds + step * shift) + problem.penalty_value(point, penalty)

    ceiling, step = objective(0.0) * (1 + ROUNDING), 1.0
    while objective(step) > ceiling and step > SMALLEST_STEP:
        step /= 2
    return (1 - step) * beta + step * target, log_odds + step * shift
