"""A dataset in the core's terms."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.nuisance.groups import Groups
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.sample import Sample
from aipwsparse.prepare.study.dataset import Arms, Dataset, Outcome, Step


def whole_sample(dataset: Dataset, outcome: Outcome) -> Sample:
    """Every row, with every term."""
    covariates, sampling = dataset.covariates, dataset.sampling
    is_opt_in = bool(sampling.n_volunteers)  # volunteers share no cluster or stratum with the rest
    is_clustered = not is_opt_in or sampling.volunteers.cluster is not None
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
        sampling_weights=sampling.row_weights if sampling.is_weighted else None,
        cluster=sampling.row_cluster if is_clustered else None,
        strata=None if is_opt_in else sampling.row_strata,
        domains=dataset.domains.codes if dataset.domains else None,
        bounds=None if outcome.bounds is None else Link(*outcome.bounds),
        described=dataset.described,
        # Volunteers' weights mean something else than those of the sample beneath them.
        barred_design=("weights",) if is_opt_in else (),
    )


def with_arms(sample: Sample, arms: Arms) -> Sample:
    """For the step into the arms, which nothing that came after the treatment may adjust."""
    chances = None
    if arms.chances is not None:
        # With two arms this is exact. With more, only a row's own chance enters an estimate.
        count, own = len(arms.levels), arms.chances[:, None]
        chances = np.where(arms.codes[:, None] == np.arange(count), own, (1 - own) / (count - 1))
    return replace(
        sample,
        arms=arms.codes,
        randomized=arms.randomized,
        arm_chances=chances,
        barred_design=arms.later_design,
    )


class FurtherTerm(NamedTuple):
    """What a step knows beside the covariates. Its columns cover every row of the dataset."""

    name: str
    columns: Floats
    is_factor: bool


def further_terms(
    dataset: Dataset, outcome: Outcome, step: Step, *, with_arms: bool
) -> list[FurtherTerm]:
    """The earlier outcomes of the same arm, whose gaps get a median and a flag; and the arms."""
    peers = [other for other in dataset.outcomes if other.arm == outcome.arm]
    terms = []
    for other in (peers[position] for position in step.outcomes):
        filled = np.where(other.responded, other.values, np.nanmedian(other.values))
        columns = np.column_stack([filled, ~other.responded])
        terms.append(FurtherTerm(other.variable, columns, other.binary))
    if with_arms and (arms := dataset.arms) is not None:
        dummies = 1.0 * (arms.codes[:, None] == np.arange(1, len(arms.levels)))
        terms.append(FurtherTerm(arms.name, dummies, True))
    return terms


def step_sample(
    sample: Sample, step: Step, rows: Flags, further: Sequence[FurtherTerm] = ()
) -> Sample:
    """Some `rows`, with the terms that are known by this step."""
    sample = replace(
        sample,
        outcome_candidates=sample.outcome_candidates & step.terms,
        response_candidates=sample.response_candidates & step.terms,
        kept=sample.kept & step.terms,
    ).take(rows)
    if not further:
        return sample
    blocks = [term.columns[rows] for term in further]
    offered = np.ones(len(further), bool)
    return replace(
        sample,
        matrix=np.asfortranarray(np.hstack([sample.matrix, *blocks])),
        groups=Groups(np.append(sample.groups.sizes, [block.shape[1] for block in blocks])),
        factors=np.append(sample.factors, [term.is_factor for term in further]),
        outcome_candidates=np.append(sample.outcome_candidates, offered),
        response_candidates=np.append(
            sample.response_candidates, offered & (sample.chances is None)
        ),
        kept=np.append(sample.kept, ~offered),
    )
