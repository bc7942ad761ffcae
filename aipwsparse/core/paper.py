"""He, Mao and Wang's estimator as published, and the four that they compare it with."""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.core.blocks import slices, sum_blocks
from aipwsparse.core.estimate import (
    Estimate,
    augmented_scores,
    conclude,
    fill_domains,
    inverse_weights,
    match_domains,
    means,
)
from aipwsparse.core.features import whole_terms
from aipwsparse.core.gradients import PAPER_RIDGE, select_by_gradient
from aipwsparse.core.kernels import median_distance, squared_distances
from aipwsparse.core.records import MeanFit, Reason
from aipwsparse.core.response import Exempt, fit_response
from aipwsparse.core.sample import at_most
from aipwsparse.core.smoother.components import (
    Component,
    Ratio,
    gaussian_component,
    linear_component,
)
from aipwsparse.core.smoother.fit import EXACT_RESPONDENTS, Smooth, landmark_pool, smooth
from aipwsparse.core.variance import domain_means
from aipwsparse.core.workspace import OutcomeModel, Workspace

PAPER_SPLITS = 20
_KEPT_RIDGE = 1e-3


def fit_paper(work: Workspace) -> MeanFit:
    sample, control, rng = work.sample, work.control, work.generator("gradient")
    rows = sample.training_rows
    rows = at_most(rows, EXACT_RESPONDENTS, rng) if work.rank else rows
    work.announce("selecting terms")
    splits = control.n_splits or PAPER_SPLITS
    gradient = select_by_gradient(sample, work.scaled, rows, control, splits, rng)
    kept = sample.kept & sample.outcome_candidates
    work.announce("response model")
    exempt, rng = Exempt(sample.kept, _KEPT_RIDGE), work.generator("folds")
    response = work.floored(
        fit_response(sample, work.scaled, exempt, control, rng, prefer_descent=True)
    )
    work.announce("outcome model")
    estimate, fit = _augment(work, gradient.selected | kept, response.values)
    reasons = Reason.GRADIENT.value * gradient.selected + Reason.KEPT.value * kept
    outcome = OutcomeModel(fit.fitted, reasons, fit.predictor, gradient, work.rank)
    return work.record("paper", estimate, outcome, response)


def fit_complete_cases(work: Workspace) -> MeanFit:
    sample, codes = work.sample, work.sample.domain_codes
    base = sample.weights * sample.responded
    estimates, weight = domain_means(sample.y, base, codes), fill_domains(sample, base, base)
    # For a simple sample, this factor turns the linearised variance into the usual s^2 / m.
    n, m = sample.n, len(sample.training_rows)
    factor = 1.0 if sample.has_design else np.sqrt(m * (n - 1) / (n * max(m - 1, 1)))
    score = augmented_scores(sample, estimates[codes], factor * weight)
    return work.record("cc", conclude(sample, estimates, weight, score, student=True))


def fit_propensity_score(work: Workspace) -> MeanFit:
    sample, likelihood = work.sample, work.likelihood()
    response = work.floored(likelihood.propensity)
    terms = sample.responded * sample.y / response.values
    # The sandwich variance. A domain's takes the propensity as known, which is conservative.
    score = terms - likelihood.explained(terms) if sample.domains is None else terms
    weight = inverse_weights(sample, response.values)
    estimate = conclude(sample, means(sample, terms), weight, score, student=False)
    return work.record("ps", estimate, response=response)


def fit_imputation(work: Workspace) -> MeanFit:
    """AIPW with every propensity at 1. Its bias outweighs its variance, so it has no error bar."""
    estimate, outcome = _without_selection(work, np.ones(work.sample.n))
    if not work.sample.complete:
        estimate = replace(estimate, score=np.full(work.sample.n, np.nan))
    return work.record("di", estimate, outcome)


def fit_naive(work: Workspace) -> MeanFit:
    response = work.floored(work.likelihood().propensity)
    return work.record("naipw", *_without_selection(work, response.values), response)


def _without_selection(work: Workspace, propensity: Floats) -> tuple[Estimate, OutcomeModel]:
    terms = work.sample.outcome_candidates
    work.announce("outcome model")
    estimate, fit = _augment(work, terms, propensity)
    reasons = Reason.UNSELECTED.value * terms
    return estimate, OutcomeModel(fit.fitted, reasons, fit.predictor, None, work.rank)


def _augment(work: Workspace, terms: Flags, propensity: Floats) -> tuple[Estimate, Smooth]:
    sample = work.sample
    base = inverse_weights(sample, propensity)
    fit = _kernel_ridge(work, terms, sample.weights - base)
    weight: Floats = base + fit.weights
    score = augmented_scores(sample, fit.fitted, base)
    estimates = means(sample, score)
    if sample.domains is not None:
        estimates, weight = match_domains(sample, estimates, weight, base)
    return conclude(sample, estimates, weight, score, student=False), fit


def _kernel_ridge(work: Workspace, terms: Flags, contrast: Floats) -> Smooth:
    sample, scaled, control, rank = work.sample, work.scaled, work.control, work.rank
    ratio = Ratio.fixed(1 / (len(sample.training_rows) * (control.ridge or PAPER_RIDGE)))
    pool = landmark_pool(sample, scaled, rank, work.generator("landmarks"))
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
    return smooth(sample, scaled, [component], rank, contrast)
