"""What is assumed of those who drop out of an arm, and which visits make a series."""

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.errors import InputError
from aipwsparse.estimands.dropouts import reference_based_means, share_in_arm
from aipwsparse.fitting.record import FitRecord
from aipwsparse.linearised import Linearised
from aipwsparse.phrases import quoted
from aipwsparse.prepare.study.dataset import Dataset, Outcome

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


def means_with_dropouts(record: FitRecord, dropouts: str, reference: int) -> Linearised:
    dataset, outcomes = record.dataset, record.dataset.outcomes
    return reference_based_means(
        record.means,
        [arms_share(record, k, _is_last_seen(dataset, y)) for k, y in enumerate(outcomes)],
        [_series(dataset, outcome) for outcome in outcomes],
        [reference - (outcome.arm or 0) for outcome in outcomes],
        copies_increments=dropouts == "copy_increments",
    )


def arms_share(record: FitRecord, position: int, values: Floats | Flags) -> Linearised:
    dataset, arms = record.dataset, record.dataset.arms
    is_by_lot = arms is not None and arms.randomized and arms.chances is None
    scores, is_opt_in = record.scores[position], bool(dataset.sampling.n_volunteers)
    by_lot = dataset.cohort(dataset.outcomes[position]) if is_by_lot and not is_opt_in else None
    return share_in_arm(scores, scores.entry + 1 + is_opt_in, values, by_lot)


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
