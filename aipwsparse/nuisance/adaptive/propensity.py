"""The default method's response model: the group lasso, around what the search found."""

from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.adaptive.design import weight_columns
from aipwsparse.nuisance.features import standardised
from aipwsparse.nuisance.records import Propensity
from aipwsparse.nuisance.response import Exempt, fit_response
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.scaling import Scaled
from aipwsparse.nuisance.search.forward import Findings
from aipwsparse.nuisance.weights import inverse_weights
from aipwsparse.nuisance.workspace import Workspace

# Propensity floors to choose from, as shares of the response rate. They cap a respondent's
# weight at between 50 and 2.5 times the average.
FLOORS = np.geomspace(0.02, 0.4, 15)
RESPONSE_RIDGE = 1.0  # a standard normal prior on log odds per standard deviation


@dataclass(frozen=True)
class Weighting:
    """How the respondents of a `sample` stand for its target."""

    sample: Sample
    unfloored: Floats  # the fitted propensities
    propensity: Propensity
    inverse: Floats


def model_response(work: Workspace, scaled: Scaled, found: Findings) -> Propensity:
    """The propensities before any floor."""
    flags = [work.sample.responded, work.sample.response_candidates]
    return work.remember("response model", flags, lambda: _fit(work, scaled, found))


def _fit(work: Workspace, scaled: Scaled, found: Findings) -> Propensity:
    sample, control = work.sample, work.control
    terms = np.isin(np.arange(len(sample.groups)), list(found.terms))
    features = [standardised(shape.atoms, scaled.z) for shape in found.shapes.values()]
    exempt = Exempt(terms, RESPONSE_RIDGE, features, weight_columns(sample))
    if control.response_penalty is not None:  # a penalty that was asked for applies to all
        exempt = Exempt(sample.kept, RESPONSE_RIDGE)
    rng = work.generator("folds")
    return fit_response(sample, scaled, exempt, control, rng, prefer_descent=False)


def weigh(work: Workspace, unfloored: Propensity, in_target: Floats | None = None) -> Weighting:
    sample = work.sample
    floor = best_floor(sample, unfloored.values) if sample.chances is None else 0.0
    propensity = work.floored(unfloored, floor)
    inverse = inverse_weights(sample, propensity.values, in_target)
    return Weighting(sample, unfloored.values, propensity, inverse)


def best_floor(sample: Sample, propensity: Floats) -> float:
    """The floor whose inverse weights are nearest to the true ones, in mean square.

    Up to a constant, that distance is the mean of responded * w^2 - 2 w. It raises the floor
    only where the rows below it respond more often than the model says.
    """

    def distance(floor: float) -> float:
        inverse = 1 / np.maximum(propensity, floor)
        return float(sample.weights @ (sample.responded * inverse**2 - 2 * inverse))

    return float(min(sample.response_rate * FLOORS, key=distance))
