"""From per-row weights and scores to each domain's estimate and degrees of freedom."""

from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.core.sample import Sample
from aipwsparse.core.variance import design_df, domain_means


@dataclass(frozen=True)
class Estimate:
    values: Floats  # per domain
    df: Floats
    weight: Floats  # per row
    score: Floats
    range_corrected: bool


def inverse_weights(sample: Sample, propensity: Floats) -> Floats:
    return sample.weights * sample.responded / propensity


def means(sample: Sample, values: Floats) -> Floats:
    return domain_means(values, sample.weights, sample.domain_codes)


def augmented_scores(sample: Sample, fitted: Floats, residual_weights: Floats) -> Floats:
    """Each row's prediction, plus its residual for every row that it stands for."""
    carried = sample.weights > 0
    inflation = np.divide(residual_weights, sample.weights, out=np.zeros(sample.n), where=carried)
    return fitted + inflation * (sample.y - fitted)


def augmented_means(sample: Sample, fitted: Floats, residual_weights: Floats) -> Floats:
    return means(sample, augmented_scores(sample, fitted, residual_weights))


def fill_domains(sample: Sample, weights: Floats, base: Floats) -> Floats:
    """Add a multiple of the positive weights `base`, so that each domain gets its own total."""
    codes = sample.domain_codes
    shortfall = np.bincount(codes, sample.weights - weights)
    weights = weights + base * (shortfall / np.bincount(codes, base))[codes]
    return np.where(_complete_domains(sample)[codes], sample.weights, weights)


def conclude(
    sample: Sample, estimates: Floats, weight: Floats, score: Floats, *, student: bool
) -> Estimate:
    """Settle the plain cases, hold a proportion in range, and centre the scores."""
    codes, complete = sample.domain_codes, _complete_domains(sample)
    estimates = np.where(complete, means(sample, sample.y), estimates)
    weight = np.where(complete[codes], sample.weights, weight)
    score = np.where(complete[codes], sample.y, score)
    outside = sample.binary & ((estimates < 0) | (estimates > 1))
    if outside.any():
        weight = np.where(outside[codes], _rescaled(sample, np.maximum(weight, 0)), weight)
        estimates = np.where(outside, domain_means(sample.y, weight, codes).clip(0, 1), estimates)
    score = score + (estimates - means(sample, score))[codes]
    df = _degrees_of_freedom(sample, score - estimates[codes], student)
    return Estimate(estimates, df, weight, score, bool(outside.any()))


def match_domains(
    sample: Sample, estimates: Floats, weights: Floats, base: Floats
) -> tuple[Floats, Floats]:
    """Estimates, and weights that reproduce them from each domain's own respondents.

    A domain's estimate borrows from other domains through the outcome model. The smallest
    change, linear in y, brings that into its own weights. Where its respondents all have the
    same outcome, the estimate is that outcome.
    """
    codes = sample.domain_codes
    weights, centre = fill_domains(sample, weights, base), domain_means(sample.y, base, codes)
    deviation = sample.y - centre[codes]
    spread = np.bincount(codes, base * deviation**2)
    varied = spread > 1e-24 * np.bincount(codes, base * sample.y**2)
    gap = np.bincount(codes, weights * (estimates[codes] - sample.y))
    tilt = np.divide(gap, spread, out=np.zeros(len(gap)), where=varied)
    return np.where(varied, estimates, centre), weights + tilt[codes] * base * deviation


def _rescaled(sample: Sample, weights: Floats) -> Floats:
    codes = sample.domain_codes
    return weights * (np.bincount(codes, sample.weights) / np.bincount(codes, weights))[codes]


def _complete_domains(sample: Sample) -> Flags:
    return np.bincount(sample.domain_codes, sample.weights * ~sample.responded) == 0


def _degrees_of_freedom(sample: Sample, deviations: Floats, student: bool) -> Floats:
    """The design's. Without clusters, fewer when a few scores carry the variance."""
    codes, carried = sample.domain_codes, sample.weights > 0
    df = np.full(codes.max() + 1, np.inf)
    if student or sample.has_design:
        df = design_df(carried, codes, sample.cluster, sample.strata)
    if student and sample.cluster is None:
        respondents = np.bincount(codes, carried & sample.responded)
        limit = np.minimum(respondents - 1, _satterthwaite(sample.weights * deviations, codes))
        df = np.where(_complete_domains(sample), df, np.minimum(df, limit))
    return np.maximum(df, 1.0)


def _satterthwaite(influence: Floats, codes: Integers) -> Floats:
    """Degrees of freedom of a chi-squared as variable as each domain's sum of squares."""
    squares = (influence / (np.abs(influence).max() or 1.0)) ** 2
    total = np.bincount(codes, squares)
    variance = np.bincount(codes, squares**2) - total**2 / np.bincount(codes)
    df = np.divide(2 * total**2, variance, out=np.full(len(total), np.inf), where=variance > 0)
    return np.round(df)
