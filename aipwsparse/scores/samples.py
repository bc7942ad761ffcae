"""A dataset's rows and terms, as a learner sees them in one step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.errors import InputError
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
        matrix=dataset.matrix,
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
    )


def at_entry(sample: Sample, step: Step, arms: Arms | None) -> Sample:
    """For the step into an opt-in sample, or into the arms."""
    if step.kind == "opting in":
        # Volunteers' weights mean something else than those of the sample beneath them.
        return replace(sample, kind=step.kind, barred_design=("weights",))
    assert arms is not None
    chances = None
    if arms.chances is not None:
        # With two arms this is exact. With more, only a row's own chance enters an estimate.
        count, own = len(arms.levels), arms.chances[:, None]
        if count > 2 and arms.target != "all":
            raise InputError(
                f'target="{arms.target}" needs each row\'s chance of every arm, and `randomized` '
                'gives only one. Use target="all", or compare two arms with `subset`.'
            )
        chances = np.where(arms.codes[:, None] == np.arange(count), own, (1 - own) / (count - 1))
    return replace(
        sample,
        kind=step.kind,
        target_arm=arms.target_arm,
        is_for_overlap=arms.target == "overlap",
        randomized=arms.randomized,
        arm_chances=chances,
        barred_design=arms.later_design,
    )


class FurtherTerm(NamedTuple):
    """What a step knows beside the covariates. Its columns cover every row of the dataset."""

    name: str
    columns: Floats
    is_factor: bool


def earlier_outcomes(dataset: Dataset, step: Step) -> list[FurtherTerm]:
    """Their gaps get a flag, and the median of the row's arm."""
    n_arms, terms = 1 if dataset.arms is None else len(dataset.arms.levels), []
    for position in step.outcomes:
        arms = dataset.outcomes[position * n_arms : (position + 1) * n_arms]
        columns = np.zeros((dataset.n_rows, 2))
        for one in arms:
            filled = np.where(one.responded, one.values, np.nanmedian(one.values))
            cohort = dataset.cohort(one)
            columns[cohort] = np.column_stack([filled, ~one.responded])[cohort]
        terms.append(FurtherTerm(arms[0].variable, columns, arms[0].binary))
    return terms


def arms_as_term(arms: Arms) -> FurtherTerm:
    dummies = 1.0 * (arms.codes[:, None] == np.arange(1, len(arms.levels)))
    return FurtherTerm(arms.name, dummies, True)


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
