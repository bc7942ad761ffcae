"""A dataset in the core's terms."""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.core.groups import Groups
from aipwsparse.core.sample import Sample
from aipwsparse.study.dataset import Dataset, Outcome


def whole_sample(dataset: Dataset, outcome: Outcome) -> Sample:
    """Every row, with every term."""
    covariates, sampling = dataset.covariates, dataset.sampling
    is_sampled = not sampling.n_volunteers  # volunteers share no cluster or stratum with the rest
    return Sample(
        matrix=covariates.matrix,
        groups=Groups(np.bincount(covariates.groups, minlength=dataset.n_terms)),
        factors=covariates.factors,
        y=np.where(outcome.responded, outcome.values, 0.0),
        responded=outcome.responded,
        binary=outcome.binary,
        outcome_candidates=outcome.outcome_candidates,
        response_candidates=outcome.response_candidates,
        kept=covariates.kept,
        sampling_weights=None if sampling.weights is None else sampling.row_weights,
        cluster=sampling.row_cluster if is_sampled else None,
        strata=sampling.row_strata if is_sampled else None,
        domains=dataset.domains.codes if dataset.domains else None,
        described=dataset.described,
    )


def with_known_terms(sample: Sample, outcome: Outcome, stage: int) -> Sample:
    """Without the terms that only become known after this stage of dropout."""
    if outcome.dropout is None:
        return sample
    known = outcome.dropout.term_stages <= stage
    return replace(
        sample,
        outcome_candidates=sample.outcome_candidates & known,
        response_candidates=sample.response_candidates & known,
        kept=sample.kept & known,
    )


def earlier_outcomes(dataset: Dataset, outcome: Outcome, stage: int) -> list[Outcome]:
    """The fit's other outcomes, in the same arm, that this stage of dropout may use."""
    if outcome.dropout is None:
        return []
    peers = [other for other in dataset.outcomes if other.arm == outcome.arm]
    pairs = zip(peers, outcome.dropout.outcome_stages, strict=True)
    return [other for other, first in pairs if 0 <= first <= stage]


def with_outcomes_as_terms(sample: Sample, others: list[Outcome], rows: Flags) -> Sample:
    """`sample` has only the dataset's `rows`. As for a covariate, gaps get a median and a flag."""
    if not others:
        return sample
    columns = [sample.matrix]
    for other in others:
        gaps = ~other.responded[rows]
        columns += [np.where(gaps, np.nanmedian(other.values), other.values[rows])[:, None]]
        columns += [1.0 * gaps[:, None]]
    yes, no = np.ones(len(others), bool), np.zeros(len(others), bool)
    return replace(
        sample,
        matrix=np.asfortranarray(np.hstack(columns)),
        groups=Groups(np.append(sample.groups.sizes, np.full(len(others), 2))),
        factors=np.append(sample.factors, [other.binary for other in others]),
        outcome_candidates=np.append(sample.outcome_candidates, yes),
        response_candidates=np.append(sample.response_candidates, yes),
        kept=np.append(sample.kept, no),
    )
