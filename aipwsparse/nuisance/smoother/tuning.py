"""Choose the components' weights by marginal likelihood, and drop those that get none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.nuisance.smoother.components import Ratio
from aipwsparse.nuisance.smoother.exact import ExactSolver
from aipwsparse.nuisance.smoother.low_rank import LowRankSolver
from aipwsparse.nuisance.smoother.training import Training

Solver = ExactSolver | LowRankSolver

_LEAST_NOISE = 1e-5  # of the outcome's variance; with none, every kernel would interpolate
# A component's prior standard deviation, in ranges of the outcome. With more, a few huge outcomes
# are fitted by parts that cancel among the respondents, and fly apart beyond them.
WIDEST_PRIOR = 1.0
_LEAST_RATIO = 1e-12
_TUNING_ITERATIONS = 15  # a cap; they settle in four to eight
_SETTLED = 0.4  # gain in log-likelihood
_MOST_BOOST = 4.0  # times MacKay's update; with more, like components swing back and forth
_MOST_ADDED = 2.0  # to an update, in the logarithm of a ratio
_IDLE = 0.05  # degrees of freedom: a component with fewer, and falling, would end with none
_WORTH_DROPPING = 0.08  # of the features; for fewer, a new solver costs more than it saves


def solver_for(training: Training, y: Floats, weights: Floats) -> Solver:
    """The one whose matrix is smaller."""
    has_kernel = any(component.is_kernel for component in training.components)
    if has_kernel or len(training.owner) > len(y):
        return ExactSolver(training, y, weights)
    return LowRankSolver(training, y, weights)


def tune(
    solver: Solver, ratios: Sequence[Ratio], least_noise: float = 0.0
) -> tuple[Solver, list[Ratio]]:
    """Raise the marginal likelihood by MacKay's fixed-point updates. The solver is left fitted.

    An update sets a ratio to |b|^2 / (df * noise), from its component's coefficients b and degrees
    of freedom. Every choice of ratios gives a valid linear smoother, so the updates stop at a small
    gain. They take the noise variance to be at least `least_noise`.
    """
    current, lowest, highest = np.array([(r.start, r.lowest, r.highest) for r in ratios]).T
    lowest = np.maximum(lowest, _LEAST_RATIO)
    n, least_noise = len(solver.y), max(least_noise, _LEAST_NOISE * np.mean(solver.y**2))
    live = np.arange(len(ratios))  # the places of those that the solver still has
    update, moved, previous = np.zeros(len(ratios)), np.zeros(len(ratios)), -np.inf
    evidence = solver.fit_at(current)
    for _ in range(_TUNING_ITERATIONS):
        misfit = evidence.residual_sum + evidence.squared_norms @ (1 / current[live])
        if misfit <= 1e-300 or np.all(lowest == highest):
            break
        likelihood = -(n * np.log(misfit) + evidence.log_determinant) / 2
        if abs(likelihood - previous) < _SETTLED:
            break
        noise = max(evidence.residual_sum / max(n - evidence.df.sum(), 1e-3), least_noise)
        proposal, variances = current.copy(), evidence.squared_norms / evidence.df.clip(1e-12)
        if solver.training.effects is not None:  # what the groups' effects may not hold is noise
            noise = max(noise, variances[-1] / highest[-1])
        proposal[live] = variances / noise
        most = np.clip(WIDEST_PRIOR**2 / noise, lowest, highest)
        last_update, update = update, np.log(proposal.clip(lowest, most) / current)
        following = (current * np.exp(_boosted(update, last_update, moved))).clip(lowest, most)
        moved, current, previous = np.log(following / current), following, likelihood
        is_idle = (evidence.df < _IDLE) & ((update < 0) & (lowest == _LEAST_RATIO))[live]
        is_idle[len(solver.training.components) :] = False  # the groups' effects stay
        if is_idle[solver.training.owner].mean() >= _WORTH_DROPPING:
            solver, live = _without(solver, is_idle), live[~is_idle]
        evidence = solver.fit_at(current[live])
    spent = np.array([ratio.spent for ratio in ratios])  # a fixed one keeps what it has
    spent[live] = np.where((current > lowest)[live], np.minimum(evidence.df, 1), spent[live])
    return solver, [replace(ratios[k], start=current[k], spent=spent[k]) for k in live.tolist()]


def _boosted(update: Floats, last_update: Floats, moved: Floats) -> Floats:
    """A weak component creeps towards its best ratio. The secant method takes it further."""
    slope = np.divide(last_update - update, moved, out=np.ones(len(update)), where=moved != 0)
    boost = 1 / slope.clip(1 / _MOST_BOOST, 1)
    return update + ((boost - 1) * update).clip(-_MOST_ADDED, _MOST_ADDED)


def _without(solver: Solver, is_idle: Flags) -> Solver:
    kept = ~is_idle[: len(solver.training.components)]
    if isinstance(solver, LowRankSolver):
        return solver.only(kept)
    return solver_for(solver.training.only(kept), solver.y / solver.root, solver.root**2)
