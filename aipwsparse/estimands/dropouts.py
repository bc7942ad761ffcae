"""The arms' means if those who drop out of an arm lose some of its effect.

With t_k for an arm's effect at visit k when dropout is at random, and p_k for the share of that arm
last seen at k, its mean at visit T is the reference arm's plus

    jump to reference:  t_T * (p_T + p_T+1 + ...)
    copy increments:    that, plus p_k t_k for every k before T.

Under a linear model with one covariance for all arms, these are the estimands of Carpenter, Roger
and Kenward (2013). A visit that was skipped before a later one is still missing at random.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.estimands.mean import means
from aipwsparse.linearised import Linearised, side_by_side
from aipwsparse.scores.scores import Scores


def reference_based_means(
    at_random: Linearised,
    last_seen: Sequence[Linearised],
    series: Sequence[list[int]],
    offsets: Sequence[int],
    *,
    copies_increments: bool,
) -> Linearised:
    """The others have an entry for each outcome.

    `series` holds the positions of its arm's visits in order, and `offsets` how many positions
    further on its counterpart in the reference arm is.
    """
    count, joint = len(at_random.values), side_by_side([at_random, *last_seen])
    # Each summand is a share times a difference of two means: their places, and the row it joins.
    rows = np.arange(count).reshape(len(series), -1)
    baselines, summands = [], []
    for position, (visits, offset) in enumerate(zip(series, offsets, strict=True)):
        baselines.append(rows[position + offset])
        for visit in visits:
            is_before = visits.index(visit) < visits.index(position)
            if copies_increments or not is_before:
                at = visit if is_before else position
                summands.append([count + rows[visit], rows[at], rows[at + offset], rows[position]])
    places = np.concatenate(baselines), *np.concatenate(summands, axis=1)
    return joint.transformed(partial(_means, places), _jacobian(places, joint.values))


def share_in_arm(
    scores: Scores, n_steps: int, values: Floats | Flags, by_lot: Flags | None
) -> Linearised:
    """In each domain: the mean of some `values`, were everyone in this outcome's arm.

    The first `n_steps` lead into it. `by_lot` marks its rows, if every row had the same chance.
    """
    expansions = [step.expansion for step in scores.steps[:n_steps]]
    standing = np.prod(expansions, axis=0).clip(0) if by_lot is None else by_lot
    return means(scores.of_known(1.0 * values, scores.weights * standing))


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
