"""The arms' means if those who drop out of an arm lose some of its effect.

With t_k for an arm's effect at visit k when dropout is at random, and p_k for the share of that arm
last seen at k, its mean at visit T is the reference arm's plus

    jump to reference:  t_T * (p_T + p_T+1 + ...)
    copy increments:    that, plus p_k t_k for every k before T.

Under a linear model with one covariance for all arms, these are the estimands of Carpenter, Roger
and Kenward (2013). A visit that was skipped before a later one is still missing at random.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.errors import InputError
from aipwsparse.estimands.mean import linearised_means
from aipwsparse.fitting.record import FitRecord
from aipwsparse.influence import Linearised, side_by_side
from aipwsparse.phrases import quoted
from aipwsparse.prepare.study.dataset import Dataset, Outcome
from aipwsparse.results.derived.tables import all_means

_MEANINGS = {
    "at_random": "",
    "jump_to_reference": "lose all of their arm's effect",
    "copy_increments": "keep the effect that their arm had at their last visit, and gain no more",
}


def check_dropouts(dataset: Dataset, dropouts: str) -> None:
    if not isinstance(dropouts, str) or dropouts not in _MEANINGS:
        raise InputError(f"dropouts is {dropouts!r}. It must be one of {quoted(_MEANINGS)}.")
    if dropouts != "at_random" and not (dataset.arms and dataset.arms.randomized):
        raise InputError(
            f'dropouts="{dropouts}" takes the arms to be alike but for the treatment. If they were '
            "assigned by chance, fit with randomized=True."
        )


def dropouts_note(dataset: Dataset, dropouts: str, reference: str) -> str:
    scale = "probabilities" if all(outcome.binary for outcome in dataset.outcomes) else "means"
    text = (
        f"Those who leave an arm other than {reference} are assumed to {_MEANINGS[dropouts]}, as "
        f"a difference of {scale}."
    )
    visits = [dataset.outcomes[k].column for k in _series(dataset, dataset.outcomes[0])]
    is_guessed = dataset.visit is None and len(visits) > 1
    return text + f" The visits are taken in the order {quoted(visits)}." * is_guessed


def reference_based_means(record: FitRecord, dropouts: str, reference: int) -> Linearised:
    dataset, count = record.dataset, len(record.estimates.values)
    last_seen = [
        share_in_arm(record, position, _is_last_seen(dataset, outcome))
        for position, outcome in enumerate(dataset.outcomes)
    ]
    joint = side_by_side([all_means(record), *last_seen])
    # Each summand is a share times a difference of two means: their places, and the row it joins.
    rows = np.arange(count).reshape(len(dataset.outcomes), -1)
    baselines, summands = [], []
    for position, outcome in enumerate(dataset.outcomes):
        offset, series = reference - (outcome.arm or 0), _series(dataset, outcome)
        baselines.append(rows[position + offset])
        for visit in series:
            is_before = series.index(visit) < series.index(position)
            if dropouts == "copy_increments" or not is_before:
                at = visit if is_before else position
                summands.append([count + rows[visit], rows[at], rows[at + offset], rows[position]])
    places = np.concatenate(baselines), *np.concatenate(summands, axis=1)
    return joint.transformed(partial(_means, places), _jacobian(places, joint.values))


def share_in_arm(record: FitRecord, position: int, flags: Flags) -> Linearised:
    """In each domain: how many would have these `flags`, were everyone in this outcome's arm."""
    chain = record.chain_of(position)
    arms = record.dataset.arms
    if arms is not None and arms.randomized and arms.chances is None:
        weights = chain.weights * record.dataset.cohort(record.dataset.outcomes[position])
    else:
        expansions = [step.expansion for step in chain.steps[: chain.entry + 1]]
        weights = (chain.weights * np.prod(expansions, axis=0)).clip(0)
    with np.errstate(invalid="ignore"):
        shares = chain.sums(weights * flags) / chain.sums(weights)
    own = replace(chain, y=1.0 * flags, weights=weights, target=weights, steps=(), entry=0)
    return linearised_means(own, shares, own.y)


def _means(places: tuple[np.ndarray, ...], values: Floats) -> Floats:
    baselines, shares, own, others, rows = places
    gains = values[shares] * (values[own] - values[others])
    return values[baselines] + np.bincount(rows, gains, len(baselines))


def _jacobian(places: tuple[np.ndarray, ...], values: Floats) -> Floats:
    baselines, shares, own, others, rows = places
    jacobian = np.zeros((len(baselines), len(values)))
    jacobian[np.arange(len(baselines)), baselines] = 1
    np.add.at(jacobian, (rows, shares), values[own] - values[others])
    np.add.at(jacobian, (rows, own), values[shares])
    np.add.at(jacobian, (rows, others), -values[shares])
    return jacobian


def _series(dataset: Dataset, outcome: Outcome) -> list[int]:
    """The positions of its visits in its arm. They go by their stage, and then by their gaps."""
    alike = [
        position
        for position, other in enumerate(dataset.outcomes)
        if (other.arm, other.counted_level) == (outcome.arm, outcome.counted_level)
        and (dataset.visit is None or other.measure == outcome.measure)
    ]
    stages = {one.outcome: one.stage or 0 for one in dataset.roles if one.role == "outcome"}

    def time(position: int) -> tuple[int, int]:
        column = dataset.outcomes[position].column
        seen = sum(int(one.responded.sum()) for one in dataset.outcomes if one.column == column)
        return stages.get(column, 0), -seen

    return sorted(alike, key=time)


def _is_last_seen(dataset: Dataset, outcome: Outcome) -> Flags:
    visits = [dataset.outcomes[position] for position in _series(dataset, outcome)]
    later = visits[[one.name for one in visits].index(outcome.name) + 1 :]
    return outcome.responded & ~np.any([one.responded for one in later], axis=0)
