"""The default estimator, from its selected terms to the estimate and its scores."""

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.core.adaptive.kernel import outcome_components
from aipwsparse.core.adaptive.selection import Selection, select_terms
from aipwsparse.core.estimate import (
    augmented_means,
    augmented_scores,
    conclude,
    fill_domains,
    inverse_weights,
    match_domains,
)
from aipwsparse.core.records import MeanFit
from aipwsparse.core.response import Exempt, fit_response
from aipwsparse.core.sample import Sample
from aipwsparse.core.scaling import Scaled
from aipwsparse.core.smoother.fit import smooth
from aipwsparse.core.workspace import Floored, OutcomeModel, Workspace

FLOORS = np.geomspace(0.02, 0.4, 15)  # propensity floors to choose from, over the response rate
RESPONSE_RIDGE = 1.0


def fit_adaptive(work: Workspace) -> MeanFit:
    sample, rank = work.sample, work.rank
    scaled = work.standardise(compress_tails=True)
    work.announce("selecting terms")
    selection = select_terms(work, scaled)
    work.announce("response model")
    propensity = _propensity(work, scaled, selection)
    work.announce("outcome model")
    base = inverse_weights(sample, propensity.values)
    components = outcome_components(work, scaled, selection)
    fit = smooth(sample, scaled, components, rank, sample.weights - base)
    weight = fill_domains(sample, base + fit.weights, base)
    score = augmented_scores(sample, fit.held_out, weight)
    if sample.domains is None:
        estimates = augmented_means(sample, fit.fitted, base)
    else:
        estimates = augmented_means(sample, fit.fitted, weight)
        estimates, weight = match_domains(sample, estimates, weight, base)
    estimate = conclude(sample, estimates, weight, score, student=True)
    outcome = OutcomeModel(
        fit.predicted, selection.reasons, fit.predictor, selection.gradient, rank
    )
    return work.record("adaptive", estimate, outcome, propensity)


def _propensity(work: Workspace, scaled: Scaled, selection: Selection) -> Floored:
    sample, control = work.sample, work.control
    exempt = Exempt(selection.response_terms, RESPONSE_RIDGE, selection.response_features)
    if control.response_penalty is not None:
        exempt = Exempt(sample.kept, RESPONSE_RIDGE)  # a penalty that was asked for applies to all
    rng = work.generator("folds")
    fitted = fit_response(sample, scaled, exempt, control, rng, prefer_descent=False)
    return work.floored(fitted, best_floor(sample, fitted.values))


def best_floor(sample: Sample, propensity: Floats) -> float:
    """The floor whose inverse weights are nearest to the true ones, in mean square.

    Up to a constant, that distance is the mean of responded * w^2 - 2 w. It raises the floor
    only where the rows below it respond more often than the model says.
    """

    def distance(floor: float) -> float:
        inverse = 1 / np.maximum(propensity, floor)
        return float(sample.weights @ (sample.responded * inverse**2 - 2 * inverse))

    return float(min(sample.response_rate * FLOORS, key=distance))
