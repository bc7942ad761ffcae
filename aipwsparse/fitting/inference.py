"""From the fitted outcomes to the table of their means, with what each interval needs."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.estimands.mean import linearised_means, mean_influence, nonresponse_influence
from aipwsparse.fitting.census import between_arms
from aipwsparse.fitting.joining import Estimated
from aipwsparse.fitting.parameters import list_parameters
from aipwsparse.fitting.record import EstimateTable, OutcomeFit
from aipwsparse.inference.intervals import IntervalForm
from aipwsparse.inference.small_samples import (
    degrees_of_freedom,
    design_df,
    largest_share,
    uncorrected,
)
from aipwsparse.influence import side_by_side
from aipwsparse.nuisance.methods import Method
from aipwsparse.prepare.study.dataset import Dataset, Outcome

FEW_EVENTS = 5  # with fewer, the sample's own variance says little about a proportion's
# Between these two skewnesses of an outcome, the allowance for a long tail is phased in. Below
# them, the t interval covered 93% or more on real populations; above, as little as 85%.
LONG_TAIL = (2.0, 3.0)
BEYOND_THE_LARGEST = 1.1  # an unseen value may pass the largest seen; chosen on those populations


def table_of_means(
    dataset: Dataset, method: Method, estimated: Sequence[Estimated]
) -> EstimateTable:
    pairs = list(zip(dataset.outcomes, estimated, strict=True))
    means = side_by_side(
        [linearised_means(fit.chain(dataset, y), values, fit.score) for y, (fit, values) in pairs]
    )
    unseen = between_arms(dataset, [fit for fit, _ in estimated])
    covariance = dataset.sampling.covariance(replace(means, unseen=unseen))
    errors = np.split(np.sqrt(covariance.diagonal()), len(pairs))
    forms = [_form(dataset, method, *pair, own) for pair, own in zip(pairs, errors, strict=True)]
    form = IntervalForm(
        *(np.concatenate([getattr(s, f.name) for s in forms]) for f in fields(IntervalForm))
    )
    covariance = where_estimable(covariance, form.df)
    return EstimateTable(list_parameters(dataset), means.values, covariance, form, unseen)


def where_estimable(covariance: Floats, df: Floats) -> Floats:
    """With no degrees of freedom, a variance of zero would only mislead."""
    return np.where(np.outer(df > 0, df > 0), covariance, np.nan)


def _form(
    dataset: Dataset, method: Method, outcome: Outcome, estimated: Estimated, errors: Floats
) -> IntervalForm:
    (fit, values), sampling, domains = estimated, dataset.sampling, dataset.domain_codes
    chain = fit.chain(dataset, outcome)
    influence = carrying = mean_influence(chain, values, fit.score)
    if sampling.row_fractions.any():
        carrying = uncorrected(
            influence, nonresponse_influence(chain, values), sampling.row_fractions
        )
    # Wilson's form already allows for rare events, so only uneven weights cost a proportion any.
    carrying = fit.weight if outcome.binary else carrying
    df = degrees_of_freedom(
        sampling, carrying, domains, outcome.responded, small_sample=method.small_sample
    )
    df = np.where(np.isnan(values), 0.0, df)
    form = replace(
        IntervalForm.symmetric(df),
        proportion=np.full(len(df), outcome.binary),
        size=_size_with_few_events(dataset, outcome, fit),
    )
    if fit.bounds is None:
        return form
    low, high = np.full(len(df), fit.bounds.low), np.full(len(df), fit.bounds.high)
    return _with_tail(replace(form, low=low, high=high), dataset, outcome, influence, errors)


def _with_tail(
    form: IntervalForm, dataset: Dataset, outcome: Outcome, influence: Floats, errors: Floats
) -> IntervalForm:
    """With full response the interval stays that of any survey package."""
    skew, domains = skewness(outcome, dataset.sampling.row_weights), dataset.domain_codes
    has_gaps = np.bincount(domains, dataset.target_weights * ~outcome.responded) > 0
    phase = np.interp(abs(skew), LONG_TAIL, (0, 1)) * (has_gaps & (form.df > 0))
    if not phase.any():
        return form
    side = np.sign(skew)
    largest = largest_share(side * influence, domains, errors)
    of_design = design_df(dataset.sampling, domains, outcome.responded)
    with np.errstate(divide="ignore", invalid="ignore"):
        blended = np.round(1 / ((1 - phase) / form.df + phase / of_design))
    return replace(
        form,
        tail=phase * side * BEYOND_THE_LARGEST * largest,
        limit_df=np.where(phase > 0, blended, form.df),
    )


def skewness(outcome: Outcome, weights: Floats) -> float:
    """Among the respondents. It is 0 for a proportion, whose interval has its own form."""
    y = outcome.values[outcome.responded & (weights > 0)]
    if outcome.binary or not np.ptp(y):
        return 0.0
    centred = (y - y.mean()) / np.ptp(y)
    return float(np.mean(centred**3) / np.mean(centred**2) ** 1.5)


def _size_with_few_events(dataset: Dataset, outcome: Outcome, fit: OutcomeFit) -> Floats:
    """Per domain: the effective respondents, where few of them have the rarer answer."""
    domains, counts = dataset.domain_codes, dataset.sampling.row_weights > 0
    events, others = (np.bincount(domains, counts & (outcome.values == y)) for y in (1, 0))
    squares = np.bincount(domains, fit.weight**2)
    is_few = outcome.binary & (np.minimum(events, others) < FEW_EVENTS) & (squares > 0)
    totals = np.bincount(domains, fit.weight)
    return np.divide(totals**2, squares, out=np.full(len(totals), np.inf), where=is_few)
