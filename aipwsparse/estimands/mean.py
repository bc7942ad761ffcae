"""The mean of a variable in each domain."""

from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Floats, group_means
from aipwsparse.estimands.chain import Chain
from aipwsparse.influence import Linearised, by_domain
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.records import Adjustment
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.weights import fill_domains

_ROUNDING = 1e-24  # a spread below this share of the mean square is that of a constant
_MATERIAL = 0.5  # standard errors: a smaller move into the possible range is not worth a warning


@dataclass(frozen=True)
class Means:
    values: Floats  # per domain
    weight: Floats  # per row: with these, a domain's value is its respondents' weighted mean
    score: Floats  # per row: what it would count for with full response; the value is their mean
    range_corrected: bool = False  # a value was brought back into the possible range


def adjusted_means(sample: Sample, adjustment: Adjustment) -> Means:
    """One step's AIPW estimate in each domain, with each row's pseudo-outcome and weight.

    Let d be the sampling weight, r the response indicator, f the outcome model and pi the response
    model. With sums over a domain's rows, the estimate and the pseudo-outcome (`score`) are

        theta = sum(d (f + r (y - f) / pi)) / sum(d),
        S = g + r w (y - g).

    Here g is the prediction from a fit without the row, and w is the row's weight once f is written
    out as a function of the outcomes. The default method also puts w for 1 / pi when there are
    domains. S is shifted to have the mean theta, and spread out to add the allowance for poor
    overlap. A row's influence is then d (S - theta) / sum(d).

    If only some rows are described, as for the treated or an opt-in sample's population, f and g
    count for those alone, and 1 / pi is multiplied by the chance of being one of them.

    The weights are the method's own. They need not reproduce the values exactly.
    """
    codes, complete = sample.domain_codes, sample.complete_domains
    totals = np.bincount(codes, sample.target)
    correction = np.bincount(codes, adjustment.residual_weights * (sample.y - adjustment.fitted))
    values = group_means(adjustment.fitted, sample.target, codes) + correction / totals

    # Where everyone responded there is nothing to adjust.
    values = np.where(complete, group_means(sample.y, sample.target, codes), values)

    predicted = adjustment.held_out - values[codes]
    residuals = adjustment.held_out_weights * (sample.y - adjustment.held_out)
    errors = sample.target * (predicted - adjustment.explained) + residuals + adjustment.borrowed
    errors -= sample.target * (np.bincount(codes, errors) / totals)[codes]
    errors *= _widening(sample, errors, adjustment.unseen_error)[codes]
    errors = np.where(complete[codes], sample.target * (sample.y - values[codes]), errors)
    per_weight = np.divide(errors, sample.weights, out=predicted, where=sample.weights > 0)
    score = values[codes] + per_weight * (np.bincount(codes, sample.weights) / totals)[codes]
    if sample.described is None:
        score = np.where(complete[codes], sample.y, score)  # which it is but for rounding
    weight = np.where(complete[codes], sample.target, adjustment.implied_weights)
    return Means(values, weight, score)


def within_range(sample: Sample, means: Means, bounds: Link | None) -> Means:
    """`bounds` are the outcome's, if the method respects them.

    No mean can then be less than if every nonrespondent had the least value. The other methods
    only keep a proportion inside [0, 1], by giving up their negative weights.
    """
    codes, values, weight = sample.domain_codes, means.values, means.weight
    if bounds is None:
        outside = sample.binary & ((values < 0) | (values > 1))
        if outside.any():
            weight = np.where(outside[codes], np.maximum(weight, 0), weight)
            values = np.where(outside, group_means(sample.y, weight, codes).clip(0, 1), values)
            totals = np.bincount(codes, sample.target) / np.bincount(codes, weight)
            weight = np.where(outside[codes], weight * totals[codes], weight)
    else:
        values = np.clip(
            values, _filled_with(sample, bounds.low), _filled_with(sample, bounds.high)
        )
        deviations = sample.weights * (means.score - means.values[codes])
        errors = np.sqrt(np.bincount(codes, deviations**2)) / np.bincount(codes, sample.weights)
        outside = (np.abs(values - means.values) > _MATERIAL * errors) & ~sample.complete_domains
    score = means.score + (values - means.values)[codes]
    return Means(values, weight, score, bool(outside.any()))


def with_matching_weights(sample: Sample, means: Means, positive: Floats) -> Means:
    """Make the weights reproduce the values. `positive` holds weights that are never negative.

    A value borrows from other domains and arms, and bends with the link, through the outcome
    model. The smallest change that is linear in y brings that into a domain's own weights. Where
    its respondents all have the same outcome, the value is that outcome.
    """
    codes, values = sample.domain_codes, means.values
    weight = fill_domains(sample, means.weight, positive)
    centre = group_means(sample.y, positive, codes)
    deviation = sample.y - centre[codes]
    spread = np.bincount(codes, positive * deviation**2)
    varied = spread > _ROUNDING * np.bincount(codes, positive * sample.y**2)
    gap = np.bincount(codes, weight * (values[codes] - sample.y))
    tilt = np.divide(gap, spread, out=np.zeros(len(gap)), where=varied & ~sample.complete_domains)
    values = np.where(varied, values, centre)
    score = means.score + (values - means.values)[codes]
    return replace(
        means, values=values, weight=weight + tilt[codes] * positive * deviation, score=score
    )


def _filled_with(sample: Sample, bound: float) -> Floats:
    """Each domain's mean if every nonrespondent's outcome were `bound`."""
    if np.isinf(bound):
        return np.array(bound)
    return group_means(
        np.where(sample.responded, sample.y, bound), sample.target, sample.domain_codes
    )


def _widening(sample: Sample, errors: Floats, unseen_error: Floats | float) -> Floats:
    """The multiplier on each domain's standard error that adds the error of extrapolating."""
    codes = sample.domain_codes
    unseen, seen = np.bincount(codes, sample.target * unseen_error), np.bincount(codes, errors**2)
    return np.sqrt(1 + np.divide(unseen**2, seen, out=np.zeros(len(seen)), where=seen > 0))


def mean_influence(chain: Chain, values: Floats, score: Floats) -> Floats:
    """Each row's part in the error of its domain's mean."""
    totals = chain.sums(chain.weights)
    shares = chain.weights / np.where(totals > 0, totals, 1)[chain.domains]
    return np.where(chain.weights > 0, shares * (score - values[chain.domains]), 0.0)


def nonresponse_influence(chain: Chain, values: Floats) -> Floats:
    """Each row's part in the error that its domain's mean would have in a census."""
    sizes = np.where(np.isnan(values), 1.0, chain.sums(chain.target))
    return chain.complete_outcome()[1] / sizes[chain.domains]


def linearised_means(chain: Chain, values: Floats, score: Floats) -> Linearised:
    influence = mean_influence(chain, values, score)
    sizes = np.where(np.isnan(values), 1.0, chain.sums(chain.target))

    def reweigh(multipliers: Floats) -> Floats:
        return values + chain.sums(multipliers * influence) * sizes / chain.sums(
            multipliers * chain.target
        )

    nonresponse = nonresponse_influence(chain, values)
    columns = by_domain(influence, chain.domains), by_domain(nonresponse, chain.domains)
    return Linearised(values, *columns, reweigh)
