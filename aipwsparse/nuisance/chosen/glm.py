"""The formula as written: generalised linear models, with outcome slopes common to the arms."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from aipwsparse.errors import InputError, Note
from aipwsparse.nuisance.adaptive.propensity import FLOORS
from aipwsparse.nuisance.arms import ResponseTasks, without_model
from aipwsparse.nuisance.chosen.design import design_columns
from aipwsparse.nuisance.chosen.regression import REMEDY, Regression
from aipwsparse.nuisance.features import Atom, Feature
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.predictor import Basis, Predictor
from aipwsparse.nuisance.protocol import Nuisance, Predictions, Weights
from aipwsparse.nuisance.records import OutcomeModel, Propensity, Reason, ResponseModel
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.scaling import Scaling
from aipwsparse.nuisance.task import Task

# Between these many dropouts for each coefficient, an arm's chance of staying goes from its rate to
# its logistic fit. Weights from fewer are mostly noise, which a mixed model does not pay for.
_DROPOUTS = (1.0, 5.0)
_TOO_FEW = 3  # rows for each coefficient; with fewer, a held-out residual says little
_SEPARATE = "No maximum-likelihood fit of the outcome model exists: its terms separate"
_LOGIT = Link(0.0, 1.0, 1e4)  # so soft, it is the logistic function to ten digits


def fit_glm(task: Task) -> Nuisance:
    task.announce("response model")
    responses = ResponseTasks(task)
    fits = [without_model(one.sample) or _respond(task, one.sample) for one in responses.tasks]
    chances = responses.chances(fits, lambda own, _: float(FLOORS[0] * own.response_rate))
    return Nuisance(chances, partial(_predict, task))


def _respond(task: Task, own: Sample) -> Propensity:
    """Of being in an arm, or of having the outcome."""
    design = design_columns(task.sample, with_shares=False)  # a share holds the row's own answer
    terms, rate, trust = own.response_candidates, own.response_rate, 1.0
    if own.kind == "response" and task.sample.arms is not None:
        rarer = np.bincount(own.responded[own.weights > 0]).min()
        width = 1 + len(own.groups.columns(terms)) + design.shape[1]
        trust = float(np.interp(rarer / width, _DROPOUTS, (0, 1)))
    if not trust:
        return Propensity(np.full(own.n, rate), ResponseModel(np.zeros(len(terms))))
    fit = Regression(own, terms, design, 1.0 * own.responded, own.weights, "response")
    sizes, of_column = np.zeros(len(terms)), own.groups.of_column[fit.columns]
    for term in np.flatnonzero(terms):
        slopes = fit.coefficients[columns := np.flatnonzero(of_column == term)]
        sizes[term] = abs(slopes[0]) if len(slopes) == 1 else (fit.x[:, columns] @ slopes).std()
    values = trust * fit.mean(fit.x @ fit.coefficients) + (1 - trust) * rate
    return Propensity(values, ResponseModel(sizes, 0.0, not fit.separates, fit.iterations))


def _predict(task: Task, weights: Weights) -> Predictions:
    task.announce("outcome model")
    sample, terms = task.sample, task.sample.outcome_candidates
    trained = sample.weights * sample.responded
    design, notes = design_columns(sample), []
    fit = Regression(sample, terms, design, sample.y, trained, "outcome")
    if fit.separates_all:
        # Its residuals would all be 0, and so the interval far too narrow.
        fit = Regression(replace(sample, binary=False), terms, design, sample.y, trained, "outcome")
        text = f"{_SEPARATE} every 0 from every 1. Least squares is used instead. {REMEDY}"
        notes.append(Note(text, "convergence"))
    if fit.confounds_arms():
        raise InputError(
            "The outcome model's terms determine the arm, so its effect cannot be told from "
            "theirs. Remove those that only record the treatment, or that it was assigned by."
        )
    linear, held_out = fit.under_each_arm(), fit.held_out(sample.in_arm, sample.cluster)
    said = (*notes, *_notes(sample, fit))
    # New rows have no cluster, stratum or weight, so they get the average of those effects.
    from_terms = fit.x[:, : len(fit.columns)] @ fit.coefficients[: len(fit.columns)]
    intercepts = np.average(linear - from_terms[:, None], 0, sample.weights)
    reasons = Reason.UNSELECTED.value * terms
    models = [
        OutcomeModel(fit.mean(a + from_terms), reasons, _predictor(sample, fit, a), notes=said)
        for a in intercepts.tolist()
    ]
    adjoint = fit.adjoint(weights.imbalance)
    return Predictions(fit.mean(linear), held_out, adjoint, is_linearised=True, models=models)


def _notes(sample: Sample, fit: Regression) -> Iterator[Note]:
    rows, count = sample.training_rows, fit.x.shape[1] - fit.null_space.shape[1]
    if fit.separates:
        text = "some 0s from the 1s. The limit is used, and the interval may be too narrow."
        yield Note(f"{_SEPARATE} {text} {REMEDY}", "convergence")
    enough = np.bincount(sample.y[rows] > 0).min() if fit.is_logistic else len(rows)
    if len(fit.columns) and enough < _TOO_FEW * count:
        whom = "rows with the rarer outcome" if fit.is_logistic else "rows"
        text = f"The outcome model has {count:,} coefficients for {enough:,} {whom}."
        yield Note(f"{text} It overfits, so the interval is only rough. {REMEDY}", "data")
    if unknown := int((fit.is_undetermined() & (sample.weights > 0)).sum()):
        text = f"No row with the outcome has the level or combination of terms of {unknown:,} that"
        yield Note(f"{text} lack it, so those get an average effect. {REMEDY}", "overlap")


def _predictor(sample: Sample, fit: Regression, intercept: float) -> Predictor:
    own, width = slice(len(fit.columns)), sample.matrix.shape[1]
    center, scale, nothing = np.zeros(width), np.full(width, np.inf), np.zeros(width)
    center[fit.columns], scale[fit.columns] = fit.center[own], fit.scale[own]
    basis = Basis((Feature((Atom(fit.columns),), np.zeros(1), np.ones(1)),))
    link, middle, unit = (_LOGIT, 0.5, _LOGIT.softness) if fit.is_logistic else (Link(), 0.0, 1.0)
    scaling = Scaling(nothing, nothing, 0.0, center, scale, ())
    slopes = unit * fit.coefficients[own]
    return Predictor(scaling, middle + unit * intercept, (basis,), (slopes,), link)
