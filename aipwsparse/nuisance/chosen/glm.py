"""The formula as written: generalised linear models, with outcome slopes common to the arms."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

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

_OWN_SLOPES = 10  # rows of the rarer class for each coefficient, the usual rule for a logistic fit
_TOO_FEW = 3  # rows for each coefficient; with fewer, a held-out residual says little
_SEPARATE = "No maximum-likelihood fit of the outcome model exists: its terms separate"
_LOGIT = Link(0.0, 1.0, 1e4)  # so soft, it is the logistic function to ten digits


def fit_glm(task: Task) -> Nuisance:
    sample, responses = task.sample, ResponseTasks(task)
    design = design_columns(sample, with_shares=False)  # a share holds the row's own response

    @cache
    def pooled() -> Regression:
        weights = sample.weights * np.isin(sample.arm_codes, list(responses.staying))
        y = 1.0 * sample.responded
        return Regression(sample, sample.response_candidates, design, y, weights, "response")

    def propensity(own: Sample, arm: int | None = None) -> Propensity:
        if (known := without_model(own)) is not None:
            return known
        terms, y = own.response_candidates, 1.0 * own.responded
        rarer = np.bincount(own.responded[own.weights > 0]).min()
        if arm is None or rarer >= _OWN_SLOPES * (len(own.groups.columns(terms)) + 1):
            return _propensity(own, Regression(own, terms, design, y, own.weights, "response"), 0)
        return _propensity(own, pooled(), arm)

    task.announce("response model")
    fits = [propensity(part.sample) for part in responses.tasks if part.sample.kind == "assignment"]
    fits += [propensity(own, arm) for arm, own in responses.staying.items()]
    chances = responses.chances(fits, lambda own, _: float(FLOORS[0] * own.response_rate))
    return Nuisance(chances, partial(_predict, task))


def _propensity(sample: Sample, fit: Regression, arm: int) -> Propensity:
    sizes = np.zeros(len(sample.groups))
    of_column = sample.groups.of_column[fit.columns]
    for term in np.unique(of_column):
        own = np.flatnonzero(of_column == term)
        slopes = fit.coefficients[own]
        sizes[term] = abs(slopes[0]) if len(own) == 1 else (fit.x[:, own] @ slopes).std()
    model = ResponseModel(sizes, 0.0, not fit.separates, fit.iterations)
    return Propensity(fit.mean(fit.under_each_arm()[:, arm]), model)


def _predict(task: Task, weights: Weights) -> Predictions:
    task.announce("outcome model")
    sample, terms = task.sample, task.sample.outcome_candidates
    trained = sample.weights * sample.responded
    design, rows, notes = design_columns(sample), sample.training_rows, []
    fit = Regression(sample, terms, design, sample.y, trained, "outcome")
    if fit.separates and np.array_equal(fit.x[rows] @ fit.coefficients > 0, sample.y[rows]):
        # Its residuals would all be 0, and so the interval far too narrow.
        fit = Regression(replace(sample, binary=False), terms, design, sample.y, trained, "outcome")
        text = f"{_SEPARATE} every 0 from every 1. Least squares is used instead. {REMEDY}"
        notes.append(Note(text, "convergence"))
    if fit.confounds_arms():
        raise InputError(
            "The outcome model's terms determine the arm, so its effect cannot be told from "
            "theirs. Remove those that only record the treatment, or that it was assigned by."
        )
    fitted = fit.mean(fit.under_each_arm())
    held_out, residuals = fitted.copy(), fit.held_out_residuals(sample.cluster)
    held_out[rows, sample.arm_codes[rows]] = (sample.y - residuals)[rows]
    said = (*notes, *_notes(sample, fit))
    # New rows have no cluster, stratum or weight, so they get the average of those effects.
    from_terms = fit.x[:, : len(fit.columns)] @ fit.coefficients[: len(fit.columns)]
    intercepts = np.average(fit.under_each_arm() - from_terms[:, None], 0, sample.weights)
    reasons = Reason.UNSELECTED.value * terms
    models = [
        OutcomeModel(fit.mean(a + from_terms), reasons, _predictor(sample, fit, a), notes=said)
        for a in intercepts.tolist()
    ]
    return Predictions(fitted, held_out, fit.adjoint(weights.imbalance), True, models=models)


def _notes(sample: Sample, fit: Regression) -> Iterator[Note]:
    rows, count = sample.training_rows, fit.x.shape[1] - fit.unseen.shape[1]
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
