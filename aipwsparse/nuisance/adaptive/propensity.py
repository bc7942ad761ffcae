"""The default method's response model: the group lasso, around what the search found."""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.adaptive.design import weight_columns
from aipwsparse.nuisance.features import standardised
from aipwsparse.nuisance.records import Propensity
from aipwsparse.nuisance.response import Exempt, fit_response
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.scaling import Scaled
from aipwsparse.nuisance.search.forward import Findings
from aipwsparse.nuisance.task import Task

# Propensity floors to choose from, as shares of the response rate. They cap a respondent's
# weight at between 50 and 2.5 times the average.
FLOORS = np.geomspace(0.02, 0.4, 15)
RESPONSE_RIDGE = 1.0  # a standard normal prior on log odds per standard deviation


def model_response(scaled: Scaled, task: Task, found: Findings) -> Propensity:
    """The propensities before any floor."""
    flags = [task.sample.responded, task.sample.response_candidates]
    fit: Propensity = task.remember("response model", flags, lambda: _fit(task, scaled, found))
    task.choose("response model", fit.model)
    return fit


def _fit(task: Task, scaled: Scaled, found: Findings) -> Propensity:
    sample, control = task.sample, task.control
    terms = np.isin(np.arange(len(sample.groups)), list(found.terms))
    features = [standardised(shape.atoms, scaled.z) for shape in found.shapes.values()]
    exempt = Exempt(terms, RESPONSE_RIDGE, features, weight_columns(sample))
    if control.response_penalty is not None:  # a penalty that was asked for applies to all
        exempt = Exempt(sample.kept, RESPONSE_RIDGE)
    if (first := task.chosen("response model")) is not None:
        control = replace(control, response_penalty=first.penalty or None)
    rng = task.generator("folds")
    return fit_response(sample, scaled, exempt, control, rng, prefer_descent=False)


def best_floor(sample: Sample, propensity: Floats) -> float:
    """The floor whose inverse weights are nearest to the true ones, in mean square.

    Up to a constant, that distance is the mean of responded * w^2 - 2 w. It raises the floor
    only where the rows below it respond more often than the model says.
    """

    def distance(floor: float) -> float:
        inverse = 1 / np.maximum(propensity, floor)
        return float(sample.weights @ (sample.responded * inverse**2 - 2 * inverse))

    return float(min(sample.response_rate * FLOORS, key=distance))
