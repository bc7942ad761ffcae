"""He, Mao and Wang's estimator as published, and the four that they compare it with."""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers, group_means
from aipwsparse.nuisance.blocks import slices, sum_blocks
from aipwsparse.nuisance.features import whole_terms
from aipwsparse.nuisance.gradients import PAPER_RIDGE, select_by_gradient
from aipwsparse.nuisance.kernels import median_distance, squared_distances
from aipwsparse.nuisance.records import (
    Adjustment,
    GradientSelection,
    OutcomeModel,
    Propensity,
    Reason,
)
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
from aipwsparse.nuisance.weights import fill_domains, inverse_weights
from aipwsparse.nuisance.workspace import Workspace

PAPER_SPLITS = 20
_KEPT_RIDGE = 1e-3  # only keeps a kept term finite when it separates the classes


def fit_paper(work: Workspace) -> Adjustment:
    sample, control, rng = work.sample, work.control, work.generator("gradient")
    rows = sample.training_rows
    rows = at_most(rows, EXACT_RESPONDENTS, rng) if work.rank else rows
    work.announce("selecting terms")
    splits = control.n_splits or PAPER_SPLITS
    gradient = select_by_gradient(sample, work.scaled, rows, control, splits, rng)
    kept = sample.kept & sample.outcome_candidates
    reasons = Reason.GRADIENT.value * gradient.selected + Reason.KEPT.value * kept
    work.announce("response model")
    exempt, rng = Exempt(sample.kept, _KEPT_RIDGE), work.generator("folds")
    propensity = fit_response(sample, work.scaled, exempt, control, rng, prefer_descent=True)
    return _augmented(work, reasons, work.floored(propensity), gradient)


def fit_complete_cases(work: Workspace) -> Adjustment:
    sample = work.sample
    own = sample.weights * sample.responded
    means = group_means(sample.y, own, sample.domain_codes)[sample.domain_codes]
    scaled_up = fill_domains(sample, own, own)
    # For a simple sample, this multiplier turns the linearised variance into the usual s^2 / m.
    n, m = sample.n, len(sample.training_rows)
    multiplier = np.sqrt(m * (n - 1) / (n * max(m - 1, 1))) if sample.is_simple else 1.0
    return Adjustment(
        fitted=means,
        residual_weights=np.zeros(n),
        held_out=means,
        held_out_weights=multiplier * scaled_up,
        inverse_weights=own,
        implied_weights=scaled_up,
    )


def fit_propensity_score(work: Workspace) -> Adjustment:
    sample, likelihood = work.sample, work.likelihood()
    propensity = work.floored(likelihood.propensity)
    weights = inverse_weights(sample, propensity.values)
    # The sandwich variance. A domain's takes the propensity as known, which is conservative.
    terms = sample.responded * sample.y / propensity.values
    return Adjustment(
        fitted=np.zeros(sample.n),
        residual_weights=weights,
        held_out=np.zeros(sample.n),
        held_out_weights=weights,
        inverse_weights=weights,
        implied_weights=weights,
        propensity=propensity,
        explained=likelihood.explained(terms)
        if sample.domains is None and sample.described is None
        else 0.0,
    )


def fit_imputation(work: Workspace) -> Adjustment:
    """AIPW with every propensity at 1."""
    return _augmented(work, Reason.UNSELECTED.value * work.sample.outcome_candidates, None)


def fit_naive(work: Workspace) -> Adjustment:
    reasons = Reason.UNSELECTED.value * work.sample.outcome_candidates
    return _augmented(work, reasons, work.floored(work.likelihood().propensity))


def _augmented(
    work: Workspace,
    reasons: Integers,
    propensity: Propensity | None,
    gradient: GradientSelection | None = None,
) -> Adjustment:
    """The published form: in-sample residuals and inverse weights serve the variance too."""
    sample = work.sample
    inverse = inverse_weights(
        sample, np.ones(sample.n) if propensity is None else propensity.values
    )
    work.announce("outcome model")
    fit = _kernel_ridge(work, reasons != 0, contrast=sample.target - inverse)
    return Adjustment(
        fitted=fit.fitted,
        residual_weights=inverse,
        held_out=fit.fitted,
        held_out_weights=inverse,
        inverse_weights=inverse,
        implied_weights=inverse + fit.weights,
        outcome=OutcomeModel(fit.predicted, reasons, fit.predictor, gradient, work.rank),
        propensity=propensity,
    )


def _kernel_ridge(work: Workspace, terms: Flags, contrast: Floats) -> Smooth:
    sample, scaled, control, rank = work.sample, work.scaled, work.control, work.rank
    ratio = Ratio.fixed(1 / (len(sample.training_rows) * (control.ridge or PAPER_RIDGE)))
    pool = landmark_pool(
        sample, scaled, rank and max(rank, EXACT_RESPONDENTS), work.generator("landmarks")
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
    return Smoother(sample, scaled, [component]).read(contrast)
