"""Notes on evidence that is too thin for the usual interval."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from aipwsparse.arrays import Flags, effective_size, quotient
from aipwsparse.errors import Note
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.degrees import skewness
from aipwsparse.phrases import counted, listed
from aipwsparse.prepare.study.dataset import Dataset

FEW_UNITS = 5  # design degrees of freedom, or effective rows
SKEWED = 1.0  # the usual mark of a highly skewed variable
FEW_VALUES = 3
MOST_OF_THE_VARIANCE = 0.5
_FEWEST_FOR_TAILS = 50  # respondents; among fewer, a few always carry much of the variance
_NAMES_SHOWN = 5


def evidence_notes(record: FitRecord) -> Iterator[Note]:
    yield from _degrees_of_freedom(record)
    yield from _weights(record.dataset)
    yield from _strata(record.dataset)
    yield from _estimates(record)
    yield from _tails(record)


def _degrees_of_freedom(record: FitRecord) -> Iterator[Note]:
    sampling = record.dataset.sampling
    if sampling.cluster is None or sampling.n_volunteers:
        return
    whole, counts = np.zeros(record.dataset.n_rows, int), sampling.row_weights > 0
    df = min(
        sampling.units_less_strata(y.responded & counts, whole)[0] for y in record.dataset.outcomes
    )
    if df < FEW_UNITS and record.estimates.df.any():
        yield Note(
            f"The clusters of {sampling.cluster_name!r} that have respondents leave {df:.0f} "
            "degrees of freedom, so the standard error is itself very uncertain. Quote the "
            "interval, which allows for that.",
            "data",
        )


def _weights(dataset: Dataset) -> Iterator[Note]:
    weights = dataset.sampling.row_weights
    size = effective_size(weights / weights.max())
    if size < min(FEW_UNITS, len(weights) / 2):
        yield Note(
            f"The weights in {dataset.sampling.weights_name!r} leave {size:.1f} effective rows of "
            f"{len(weights):,}, too few for a reliable standard error. Check the largest weights.",
            "data",
        )


def _strata(dataset: Dataset) -> Iterator[Note]:
    sampling, strata = dataset.sampling, dataset.sampling.row_strata
    if strata is None:
        return
    lonely = sampling.all_stages[0].is_lonely.sum()
    if lonely and sampling.lonely == "adjust" and sampling.replicates is None:
        yield Note(
            f"Strata of {sampling.strata_name!r} with a single sampling unit: {lonely}. Each "
            "is centred at the overall mean, which tends to overstate the variance. Merge it "
            "with a similar stratum to avoid that.",
            "data",
        )
    weights = sampling.row_weights
    answered = [np.bincount(strata, weights * y.responded) > 0 for y in dataset.outcomes]
    silent = (np.bincount(strata, weights) > 0) & ~np.all(answered, axis=0)
    if silent.any() and dataset.arms is None and not sampling.n_volunteers:
        share = weights[silent[strata]].sum() / weights.sum()
        yield Note(
            f"Strata of {sampling.strata_name!r} with no respondent: {silent.sum()}, holding "
            f"{share:.1%} of the weight. Their outcomes are predicted from other strata, an error "
            "that the interval leaves out. Merge each with a similar stratum.",
            "overlap",
        )


def _estimates(record: FitRecord) -> Iterator[Note]:
    estimates = record.estimates

    def labels(flags: Flags) -> str:
        return listed(compress(estimates.labels, flags), _NAMES_SHOWN)

    if (absent := np.isnan(estimates.values)).any():
        in_arm = " in some arm" * (record.dataset.arms is not None)
        yield Note(
            f"No estimate for {labels(absent)}, which has no weight or fewer than 2 respondents"
            f"{in_arm}. Merge such a domain with another.",
            "data",
        )
    if (single := ~absent & (estimates.df == 0)).any():
        yield Note(
            f"No standard error, interval or p-value for {labels(single)}, whose respondents lie "
            "in a single sampling unit. Merge such a domain with another.",
            "data",
        )
    if (rare := np.isfinite(estimates.form.size) & (estimates.df > 0)).any():
        yield Note(
            f"Fewer than 5 respondents have the rarer outcome in {labels(rare)}. The interval is "
            "rough, and rests on their effective number rather than on the standard error."
        )


def _tails(record: FitRecord) -> Iterator[Note]:
    dataset, estimates, found = record.dataset, record.estimates, []
    domains = dataset.domain_codes
    for position, (outcome, scores) in enumerate(zip(dataset.outcomes, record.scores, strict=True)):
        seen = outcome.values[outcome.responded & (scores.weights > 0)]
        if outcome.binary or abs(skewness(seen)) <= SKEWED:
            continue
        own = estimates.of_outcome(position)
        influence = quotient(scores.deviations, scores.sizes[domains])
        is_large = np.bincount(domains, outcome.responded) >= _FEWEST_FOR_TAILS
        for domain in np.flatnonzero(is_large & (estimates.errors[own] > 0)):
            squares = np.sort((influence[domains == domain] / estimates.errors[own][domain]) ** 2)
            share = squares[-FEW_VALUES:].sum() / squares.sum()
            if share > MOST_OF_THE_VARIANCE:
                found.append(f"{estimates.labels[np.flatnonzero(own)[domain]]} ({share:.0%})")
    if found:
        yield Note(
            f"Just {counted(FEW_VALUES, 'value')} carry most of the variance of "
            f"{listed(found, _NAMES_SHOWN)}. Another sample could give a quite different standard "
            "error, so the interval is rough. Check those values, and report quantiles too.",
            "data",
        )
