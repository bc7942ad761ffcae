"""What a finite-population correction must not remove: the chance in response and in assignment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from aipwsparse.arrays import Flags, Floats, Integers, quotient
from aipwsparse.linearised import Linearised, summing
from aipwsparse.scores.scores import Scores


def cluster_correlation(cluster: Integers, counts: Flags, responded: Flags) -> float:
    """From 0 if a cluster's rows have the outcome independently, to 1 if all or none of them do.

    It is (1 - p / c) / (1 - p), where p is a row's chance of having it, and c that chance given
    that another row of its cluster has. `counts` marks the rows that have weight.
    """
    sizes, having = np.bincount(cluster, counts), np.bincount(cluster, responded & counts)
    pairs, with_first, with_both = sizes @ (sizes - 1), having @ (sizes - 1), having @ (having - 1)
    if not with_both or with_first == pairs:
        return 0.0
    chance, given_another = with_first / pairs, with_both / with_first
    return float(np.clip((1 - chance / given_another) / (1 - chance), 0, 1))


def between_arms(arms: Sequence[Scores], fractions: Floats, target_arm: int | None) -> Floats:
    """The covariance of the arms' means that no row shows, since none is seen under two arms.

    Whoever raises one arm's mean is missing from the others'. With G for the variance that an
    arm's outcomes give a sample's mean, and that the correction removed, Neyman's bound on the
    covariance of two arms is -sqrt(G G'). It is exact when the effect is constant. If one arm is
    the target, its own G is added to every other arm, which cannot foresee its noise.
    """
    removed = np.array([_removed(scores, fractions) for scores in arms])
    covariance = np.zeros((*removed.shape, *removed.shape))
    for domain, own in enumerate(removed.T):
        block = np.diag(own) - np.sqrt(np.outer(own, own))
        if target_arm is not None:
            others = np.arange(len(arms)) != target_arm
            block = own[target_arm] * np.outer(others, others)
        covariance[:, domain, :, domain] = block
    return covariance.reshape(removed.size, removed.size)


def _removed(scores: Scores, fractions: Floats) -> Floats:
    """G in each domain: the squared residuals of assignment, less their part from dropout."""
    step, ones = scores.steps[scores.entry], np.ones(len(fractions))
    later = replace(scores, tilt=ones, steps=scores.steps[scores.entry + 1 :], cluster=None)
    completed, from_dropout = later.complete(scores.y)
    root = np.sqrt(np.abs(step.expansion))
    residuals = root * (completed - scores.weights * np.nan_to_num(step.predicted))
    own_share = 1 - quotient(scores.sums((root * from_dropout) ** 2), scores.sums(residuals**2))
    removed = scores.sums(fractions * scores.by_cluster(residuals) ** 2)
    return quotient((removed * own_share).clip(0), scores.sizes**2)


def carried_between_arms(
    estimates: Linearised, means: Linearised, rows: Integers, of_means: Floats, correlation: Floats
) -> csc_array:
    """That covariance of their `rows` of the means, rescaled to other `estimates`.

    The `correlation` is the one that these would have, were every row seen under both arms.
    """
    own, theirs = (np.sqrt(one.nonresponse.power(2).sum(axis=0)) for one in (estimates, means))
    scales = np.nan_to_num(quotient(own, theirs[rows]))
    return csc_array(of_means[np.ix_(rows, rows)] * np.outer(scales, scales) * correlation)


def correlation_within_arms(estimates: Linearised, kinds: Integers) -> Floats:
    """Estimates of one kind differ only in their arm. It is the mean over the arms."""
    covariance = np.nan_to_num((estimates.nonresponse.T @ estimates.nonresponse).toarray())
    spreads, adding = np.sqrt(covariance.diagonal()), summing(kinds)
    total = adding @ quotient(covariance, np.outer(spreads, spreads)) @ adding.T
    sizes = np.sqrt(total.diagonal())
    return quotient(total, np.outer(sizes, sizes))[np.ix_(kinds, kinds)]
