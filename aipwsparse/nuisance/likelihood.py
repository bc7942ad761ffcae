"""The unpenalised logistic response model of the competitors PS and NAIPW."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import expit

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.memory import require_memory
from aipwsparse.nuisance.lasso.problem import Problem
from aipwsparse.nuisance.records import Propensity, ResponseModel
from aipwsparse.nuisance.response import Exempt, build_problem
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.scaling import Scaled

_MAX_ITERATIONS = 30
_SETTLED = 1e-7  # largest change in a row's log odds
_REMEDY = 'Use method="adaptive" or "paper", or name fewer terms in response_formula.'


@dataclass(frozen=True)
class Likelihood:
    propensity: Propensity
    problem: Problem | None = None

    def explained(self, values: Floats) -> Floats:
        """The part of per-row `values` that the likelihood's score equations cancel."""
        if self.problem is None:
            return np.zeros_like(values)
        problem, probability = self.problem, self.propensity.values
        log_odds = np.log(probability) - np.log(np.maximum(1 - probability, 1e-300))
        sensitivity = (problem.weights * values * (1 - probability)) @ problem.x
        direction = _newton_direction(problem, log_odds, sensitivity)
        return (problem.response - probability) * problem.log_odds(direction)


def fit_likelihood(sample: Sample, scaled: Scaled) -> Likelihood:
    if sample.complete:
        return Likelihood(Propensity(np.ones(sample.n), None))
    if sample.chances is not None:
        return Likelihood(Propensity(sample.chances, None))
    offered = sample.response_candidates
    width = 1 + int(scaled.df[offered].sum())
    if width >= sample.n:
        raise InputError(
            f"No maximum-likelihood fit of the response model exists: it has {width:,} "
            f"coefficients and there are {sample.n:,} rows. {_REMEDY}"
        )
    require_memory(40 * width**2, f"A logistic model of {width:,} coefficients", _REMEDY)
    problem = build_problem(sample, scaled, offered, Exempt(offered, 0.0))
    beta, converged, iterations = _maximise(problem)
    sizes = np.zeros(len(offered))
    sizes[offered] = problem.groups.norms(beta)[1:]
    model = ResponseModel(sizes, 0.0, converged, iterations)
    values = np.maximum(expit(problem.log_odds(beta)), np.finfo(float).tiny)
    return Likelihood(Propensity(values, model), problem)


def _maximise(problem: Problem) -> tuple[Floats, bool, int]:
    beta = problem.null_start()
    log_odds = problem.log_odds(beta)
    for iteration in range(1, _MAX_ITERATIONS + 1):
        change = _newton_direction(problem, log_odds, -problem.gradient(beta, log_odds))
        shift, ceiling = problem.log_odds(change), problem.loss(log_odds) * (1 + 1e-12)
        while problem.loss(log_odds + shift) > ceiling:
            change, shift = change / 2, shift / 2
        beta, log_odds = beta + change, log_odds + shift
        if np.all(((log_odds > 0) == (problem.response == 1))[problem.weights > 0]):
            raise InputError(
                "No maximum-likelihood fit of the response model exists: its "
                f"{len(beta):,} coefficients separate respondents from nonrespondents. {_REMEDY}"
            )
        if np.abs(shift).max() < _SETTLED:
            return beta, True, iteration
    return beta, False, _MAX_ITERATIONS


def _newton_direction(problem: Problem, log_odds: Floats, target: Floats) -> Floats:
    hessian = problem.hessian(log_odds)
    hessian[np.diag_indices(len(hessian))] += 1e-11 * problem.n  # collinear columns
    return cho_solve(cho_factor(hessian, check_finite=False), target, check_finite=False)
