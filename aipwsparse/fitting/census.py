"""What a finite-population correction must not remove: the chance in response and in assignment."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.estimands.chain import Chain
from aipwsparse.estimands.mean import mean_influence
from aipwsparse.fitting.record import OutcomeFit
from aipwsparse.prepare.study.dataset import Dataset, Outcome


def togetherness(dataset: Dataset, outcome: Outcome) -> float:
    """From 0 if a cluster's rows have the outcome independently, to 1 if all or none of them do.

    It is (1 - p / c) / (1 - p), where p is a row's chance of having it, and c that chance given
    that another row of its cluster has.
    """
    sampling = dataset.sampling
    if sampling.row_cluster is None or not sampling.row_fractions.any():
        return 0.0
    sizes = np.bincount(sampling.row_cluster, sampling.row_weights > 0)
    having = np.bincount(sampling.row_cluster, outcome.responded & (sampling.row_weights > 0))
    pairs, with_first, with_both = sizes @ (sizes - 1), having @ (sizes - 1), having @ (having - 1)
    if not with_both or with_first == pairs:
        return 0.0
    chance, given_another = with_first / pairs, with_both / with_first
    return float(np.clip((1 - chance / given_another) / (1 - chance), 0, 1))


def widening(chain: Chain, values: Floats, score: Floats) -> Floats:
    """Per domain, the multiplier on the error from nonresponse that the steps alone do not show.

    The scores also allow for choosing terms, for extrapolating and for what other arms lend. None
    of that is error from sampling. With S for the scores' variance, C for that of the completed
    outcomes and N for their part from nonresponse, the multiplier is sqrt(1 + (S - C) / N).
    """
    completed, nonresponse = chain.complete_outcome()
    sizes = np.where(np.isnan(values), 1.0, chain.sums(chain.target))
    centred = completed - chain.target * (chain.sums(completed) / sizes)[chain.domains]
    of_scores = sizes**2 * chain.sums(mean_influence(chain, values, score) ** 2)
    further, own = np.nan_to_num(of_scores - chain.sums(centred**2)), chain.sums(nonresponse**2)
    return np.sqrt(1 + np.divide(further.clip(0), own, out=np.zeros(len(own)), where=own > 0))


def between_arms(dataset: Dataset, fits: Sequence[OutcomeFit]) -> Floats | None:
    """The covariance of the means that no row shows, since none is seen under two arms.

    Whoever raises one arm's mean is missing from the others'. With G for the variance that an
    arm's outcomes give a sample's mean, and that the correction removed, Neyman's bound on the
    covariance of two arms is -sqrt(G G'). It is exact when the effect is constant. For the effect
    on the treated, their own G is added to every other arm, which cannot foresee their noise.
    """
    if dataset.arms is None or not dataset.sampling.row_fractions.any():
        return None
    removed = np.array(
        [_removed(dataset, *pair) for pair in zip(dataset.outcomes, fits, strict=True)]
    )
    n_arms, n_domains = len(dataset.arms.levels), removed.shape[1]
    covariance = np.zeros((*removed.shape, *removed.shape))
    for first, domain in np.ndindex(len(removed) // n_arms, n_domains):
        arms = slice(first * n_arms, (first + 1) * n_arms)
        own = removed[arms, domain]
        if dataset.described is None:
            block = np.diag(own) - np.sqrt(np.outer(own, own))
        else:
            block = np.pad(np.full((n_arms - 1, n_arms - 1), own[-1]), (0, 1))
        covariance[arms, domain, arms, domain] = block
    return covariance.reshape(removed.size, removed.size)


def _removed(dataset: Dataset, outcome: Outcome, fit: OutcomeFit) -> Floats:
    """G in each domain: the squared residuals of assignment, less their part from dropout."""
    chain = fit.chain(dataset, outcome)
    step, weights = chain.steps[chain.entry], chain.weights
    later = replace(
        chain, target=weights, steps=chain.steps[chain.entry + 1 :], together=0.0, widening=None
    )
    completed, from_dropout = later.complete_outcome()
    root = np.sqrt(np.abs(step.expansion))
    residuals = root * (completed - weights * np.nan_to_num(step.predicted))
    squares = chain.sums(residuals**2)
    own_share = 1 - chain.sums((root * from_dropout) ** 2) / np.where(squares > 0, squares, 1)
    removed = chain.sums(dataset.sampling.row_fractions * chain.by_cluster(residuals) ** 2)
    sizes = chain.sums(chain.target)
    return (removed * own_share).clip(0) / np.where(sizes > 0, sizes, 1) ** 2
