"""He, Mao and Wang's estimator as published, and the four that they compare it with."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers, group_means
from aipwsparse.nuisance.arms import ResponseTasks, arm_by_arm
from aipwsparse.nuisance.blocks import slices, sum_blocks
from aipwsparse.nuisance.features import whole_terms
from aipwsparse.nuisance.gradients import PAPER_RIDGE, select_by_gradient
from aipwsparse.nuisance.kernels import median_distance, squared_distances
from aipwsparse.nuisance.protocol import Chances, Nuisance, Predictions, Weights
from aipwsparse.nuisance.records import GradientSelection, OutcomeModel, Propensity, Reason
from aipwsparse.nuisance.response import Exempt, fit_response
from aipwsparse.nuisance.sample import at_most
from aipwsparse.nuisance.smoother.components import (
    Component,
    Ratio,
    gaussian_component,
    linear_component,
)
from aipwsparse.nuisance.smoother.fit import Smooth, Smoother
from aipwsparse.nuisance.smoother.landmarks import EXACT_RESPONDENTS, landmark_pool
from aipwsparse.nuisance.task import Task

PAPER_SPLITS = 20
_KEPT_RIDGE = 1e-3  # only keeps a kept term finite when it separates the classes


def fit_paper(task: Task) -> Nuisance:
    def lasso(part: Task) -> Propensity:
        part.announce("response model")
        exempt, rng = Exempt(part.sample.kept, _KEPT_RIDGE), part.generator("folds")
        return fit_response(
            part.sample, part.scaled, exempt, part.control, rng, prefer_descent=True
        )

    return _nuisance(task, lasso, _with_selection)


def fit_complete_cases(task: Task) -> Nuisance:
    return _nuisance(task, None, _respondents_means)


def fit_propensity_score(task: Task) -> Nuisance:
    return _nuisance(task, _by_likelihood, _without_model)


def fit_imputation(task: Task) -> Nuisance:
    """AIPW with every propensity at 1."""
    return _nuisance(task, None, _on_all_terms)


def fit_naive(task: Task) -> Nuisance:
    return _nuisance(task, _by_likelihood, _on_all_terms)


def _nuisance(
    task: Task,
    respond: Callable[[Task], Propensity] | None,
    predict: Callable[[Task, Weights], Predictions],
) -> Nuisance:
    nothing = [None] * task.sample.n_arms
    chances, responses = Chances(nothing, nothing), ResponseTasks(task)
    if respond is not None:
        chances = responses.chances(list(map(respond, responses.tasks)))
    return Nuisance(chances, partial(arm_by_arm, predict, task))


def _by_likelihood(task: Task) -> Propensity:
    return task.likelihood().propensity


def _respondents_means(task: Task, weights: Weights) -> Predictions:
    sample, own = task.sample, task.sample.weights * task.sample.responded
    codes = np.zeros(sample.n, int) if sample.domains is None else sample.domains
    means = group_means(sample.y, own, codes)[codes]
    # For a simple sample, this multiplier turns the linearised variance into the usual s^2 / m.
    n, m = sample.n, len(sample.training_rows)
    multiplier = np.sqrt(m * (n - 1) / (n * max(m - 1, 1))) if sample.is_simple else 1.0
    expansion = (np.bincount(codes, weights.target[:, 0]) / np.bincount(codes, own))[codes]
    further = (multiplier - 1) * expansion * sample.responded * (sample.y - means)
    adjoint = expansion * own - weights.inverse[:, 0]
    return Predictions(means[:, None], means[:, None], adjoint[:, None], True, further[:, None])


def _without_model(task: Task, weights: Weights) -> Predictions:
    """The sandwich variance. For a part of the sample it takes the propensity as known."""
    sample, nothing = task.sample, np.zeros_like(weights.target)
    if sample.domains is not None or not np.array_equal(weights.target[:, 0], sample.weights):
        return Predictions(nothing, nothing)
    terms = sample.y * weights.inverse[:, 0] / np.where(sample.weights > 0, sample.weights, 1)
    return Predictions(
        nothing, nothing, further_influence=-task.likelihood().explained(terms)[:, None]
    )


def _with_selection(task: Task, weights: Weights) -> Predictions:
    sample, control, rng = task.sample, task.control, task.generator("gradient")
    rows = sample.training_rows
    rows = at_most(rows, EXACT_RESPONDENTS, rng) if task.rank else rows
    task.announce("selecting terms")
    splits = control.n_splits or PAPER_SPLITS
    gradient = select_by_gradient(sample, task.scaled, rows, control, splits, rng)
    kept = sample.kept & sample.outcome_candidates
    reasons = Reason.GRADIENT.value * gradient.selected + Reason.KEPT.value * kept
    return _in_sample(task, weights, reasons, gradient)


def _on_all_terms(task: Task, weights: Weights) -> Predictions:
    return _in_sample(task, weights, Reason.UNSELECTED.value * task.sample.outcome_candidates, None)


def _in_sample(
    task: Task, weights: Weights, reasons: Integers, gradient: GradientSelection | None
) -> Predictions:
    """The published form: in-sample residuals and inverse weights serve the variance too."""
    task.announce("outcome model")
    fit = _kernel_ridge(task, reasons != 0, weights.imbalance)
    model = OutcomeModel(fit.predicted[:, 0], reasons, fit.predictors[0], gradient, task.rank)
    return Predictions(fit.fitted, fit.fitted, fit.adjoint, models=[model])


def _kernel_ridge(task: Task, terms: Flags, imbalance: Floats) -> Smooth:
    sample, scaled, control, rank = task.sample, task.scaled, task.control, task.rank
    ratio = Ratio.fixed(1 / (len(sample.training_rows) * (control.ridge or PAPER_RIDGE)))
    pool = landmark_pool(
        sample, scaled, rank and max(rank, EXACT_RESPONDENTS), task.generator("landmarks")
    )
    inputs = whole_terms(scaled, terms)
    if not terms.any():
        component = Component(ratio)
    elif control.kernel == "linear":
        # The kernel has no intercept, so its line must pass through the respondents' centre.
        shares = sample.weights * sample.responded / sample.weights[sample.responded].sum()
        centre = sum_blocks(lambda rows: shares[rows] @ scaled.z[rows], slices(*scaled.z.shape))
        centred = replace(inputs, center=centre[scaled.groups.columns(terms)])
        component = linear_component(centred, ratio, pool, rank)
    else:
        points = inputs.evaluate(pool)
        bandwidth = control.bandwidth or median_distance(squared_distances(points, points))
        component = gaussian_component((whole_terms(scaled, terms, bandwidth),), ratio, pool, rank)
    return Smoother(sample, scaled, [component]).read(imbalance)
