"""Whether it matters that the design is only guessed to have come before the treatment."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Floats, group_means, quotient
from aipwsparse.errors import Note
from aipwsparse.fitting.record import FitRecord
from aipwsparse.prepare.study.dataset import Dataset

_WORTH_A_REFIT = 0.5  # standard errors by which least squares moves, since it is only a rough guide


def design_notes(record: FitRecord, refit: Callable[[Dataset], FitRecord]) -> list[Note]:
    dataset, arms, table = record.dataset, record.dataset.arms, record.estimates
    if arms is None or not arms.doubtful_design or not record.method.uses_design:
        return []
    first, second = record.arm_pairs()
    each, covariance = table.covariance.diagonal(), table.covariance[first, second]
    errors = np.sqrt((each[first] + each[second] - 2 * covariance).clip(0))
    positions = range(0, len(record.fits), len(arms.levels))
    rough = np.repeat([_rough_move(record, k) for k in positions], len(first) // len(positions))
    if not (rough > _WORTH_A_REFIT * errors).any():
        return []
    barred = replace(arms, later_design=(*arms.later_design, *arms.doubtful_design))
    without = refit(replace(dataset, arms=barred)).estimates.values
    adjusted, unadjusted = (values[first] - values[second] for values in (table.values, without))
    moves = np.nan_to_num(quotient(np.abs(adjusted - unadjusted), errors))
    if moves[k := int(moves.argmax())] <= 1:
        return []
    text = (
        f"The effect {table.labels[first[k]]} - {table.labels[second[k]]} is {adjusted[k]:.3g} "
        f"with the arms adjusted for the design, and {unadjusted[k]:.3g} without. The first is "
        f"reported, on the guess that the design was known before. {arms.design_remedy}"
    )
    return [Note(text.strip(), "data")]


def _rough_move(record: FitRecord, position: int) -> float:
    """How far the design moves the arms' coefficients in least squares on the predictions."""
    dataset, arms, sampling = record.dataset, record.dataset.arms, record.dataset.sampling
    assert arms is not None
    own = slice(position, position + len(arms.levels))
    y = np.nansum([outcome.values for outcome in dataset.outcomes[own]], axis=0)
    weights = sampling.row_weights * np.any(
        [one.responded for one in dataset.outcomes[own]], axis=0
    )
    predicted = np.mean([fit.fitted for fit in record.fits[own]], axis=0)
    dummies = [1.0 * (arms.codes == arm) for arm in range(1, len(arms.levels))]

    def effects(groups: np.ndarray | None, *further: Floats) -> Floats:
        codes = np.zeros(len(y), int) if groups is None else groups
        with np.errstate(invalid="ignore"):
            columns = [
                x - group_means(x, weights, codes)[codes]
                for x in (y, *dummies, predicted, *further)
            ]
        centred = np.nan_to_num(np.sqrt(weights) * columns)
        return np.linalg.lstsq(centred[1:].T, centred[0])[0][: len(dummies)]

    with_design = [
        effects(groups, sampling.row_weights)
        for groups in (sampling.row_strata, sampling.row_cluster)
    ]
    return float(np.abs(np.array(with_design) - effects(None)).max())
