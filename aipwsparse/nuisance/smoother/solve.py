"""Fit the respondents' outcomes: tune the kernel, and bend the fit at the outcome's bounds."""

from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.smoother.components import HeldOut, Ratio
from aipwsparse.nuisance.smoother.noise import Noise
from aipwsparse.nuisance.smoother.training import Training
from aipwsparse.nuisance.smoother.tuning import Solver, solver_for, tune

SOFTNESS = 0.6  # noise standard deviations: the link is then the mean of a censored normal
_NEWTON_ITERATIONS = 8  # a cap; they settle in three or four
_TUNED_ITERATIONS = 2  # later iterations move the fit too little to change the best ratios
_SETTLED = 0.02  # the root mean square change in the predictions, over the softness
_FLATTEST = 0.02  # a floor on the slope, which keeps each update finite and not the fit


@dataclass(frozen=True)
class LinearFit:
    """A weighted linear fit of `working` values. With the identity link they are the outcomes."""

    solver: Solver  # of (working - mean) / unit
    ratios: list[Ratio]
    working: Floats
    weights: Floats
    mean: float
    unit: float
    link: Link
    slopes: Floats  # of the link, where it was linearised

    def linear(self) -> Floats:
        return self.mean + self.unit * self.solver.fitted()

    def inside(self, linear: Floats) -> Floats:
        """A straight fit is only cut off for display, so that it stays linear in the outcomes."""
        return self.link.mean(linear) if self.link.softness else linear


def solve(
    training: Training, y: Floats, weights: Floats, cluster: Integers | None, bounds: Link | None
) -> tuple[LinearFit, HeldOut]:
    """Fit, and if that has passed through rows which it cannot predict, fit again with more noise.

    Without `bounds` the fit is left as published. So it is with clusters, whose held-out errors
    include their own effects.
    """
    solution = _fit(training, y, weights, bounds, Noise.even(len(y)))
    held_out = solution.solver.held_out(cluster)
    if bounds is None or held_out.own_residuals is None:
        return solution, held_out
    left_out = solution.working - solution.unit * held_out.residuals
    fitted = solution.working - solution.unit * held_out.own_residuals
    noise = Noise.overlooked(y, solution.inside(fitted), solution.inside(left_out))
    if noise.is_even:
        return solution, held_out
    solution = _fit(training, y, weights, bounds, noise)
    return solution, solution.solver.held_out(cluster)


def _fit(
    training: Training, y: Floats, weights: Floats, bounds: Link | None, noise: Noise
) -> LinearFit:
    """Start with the identity link. Near the `bounds`, quasi-likelihood iterations follow."""
    ratios = training.ratios
    unit, link = float(np.ptp(y)) or 1.0, bounds or Link()
    solution = _linear_fit(training, y, weights, np.ones(len(y)), ratios, unit, link, noise)
    if not (bounds and link.presses_on(y)):
        return solution
    linear = solution.linear()
    variance = max(np.average((y - linear) ** 2, weights=solution.weights), noise.least)
    link = replace(link, softness=SOFTNESS * float(np.sqrt(variance)))
    for iteration in range(_NEWTON_ITERATIONS):
        predicted, slopes = link.mean(linear), np.maximum(link.slope(linear), _FLATTEST)
        working = linear + (y - predicted) / slopes
        training = solution.solver.training  # without what tuning has dropped
        ratios = solution.ratios if iteration < _TUNED_ITERATIONS else _fixed(solution.ratios)
        least = max(noise.least, _known_variance(y, predicted, link)) / slopes.mean()
        per_slope = replace(noise, least=least)
        solution = _linear_fit(training, working, weights, slopes, ratios, unit, link, per_slope)
        linear = solution.linear()
        if np.sqrt(np.mean((link.mean(linear) - predicted) ** 2)) <= _SETTLED * link.softness:
            break
    return solution


def _known_variance(y: Floats, predicted: Floats, link: Link) -> float:
    """The mean of p (1 - p) for an outcome that is always at a bound, and otherwise 0.

    Estimated from the residuals, it would fall to nothing as the fit came near to separating the
    two values, and take every penalty with it.
    """
    if not np.isin(y, (link.low, link.high)).all() or np.isinf(link.high - link.low):
        return 0.0
    return float(np.mean((predicted - link.low) * (link.high - predicted)))


def _linear_fit(
    training: Training,
    working: Floats,
    sampling: Floats,
    slopes: Floats,
    ratios: list[Ratio],
    unit: float,
    link: Link,
    noise: Noise,
) -> LinearFit:
    precisions, least_noise = slopes * noise.precisions, noise.least / unit**2
    weights = sampling * precisions
    mean = working[0] + np.average(working - working[0], weights=weights)  # exact for a constant
    centred = (working - mean) / unit
    if np.ptp(sampling) > 0 and any(ratio.lowest < ratio.highest for ratio in ratios):
        # The likelihood would read sampling weights as precisions, and overfit the heavy rows.
        unweighted, ratios = tune(solver_for(training, centred, precisions), ratios, least_noise)
        solver, _ = tune(solver_for(unweighted.training, centred, weights), _fixed(ratios))
    else:
        solver, ratios = tune(solver_for(training, centred, weights), ratios, least_noise)
    return LinearFit(solver, ratios, working, weights, float(mean), unit, link, slopes)


def _fixed(ratios: list[Ratio]) -> list[Ratio]:
    return [replace(ratio, lowest=ratio.start, highest=ratio.start) for ratio in ratios]
