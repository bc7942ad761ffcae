"""The weights, strata and clusters as covariates. They can confound, yet the dot omits them."""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.adaptive.design import group_shares, weight_columns
from aipwsparse.nuisance.sample import Sample

_LARGE_STRATUM = 20  # rows; among fewer, a logistic model's effect for it is mostly noise
_MOST_STRATA = 100  # each costs a column, so it needs this fraction of the rows as well


def design_columns(sample: Sample, *, with_shares: bool = True) -> Floats:
    """The weights, a flag for each large stratum, and who passed in each cluster or small one."""
    columns: list[Floats] = [np.empty((sample.n, 0))]
    grouped = [sample.modelled_cluster]
    is_plain_trial = sample.randomized and sample.complete
    # Weights that only tell the arms apart would take the place of the treatment.
    if not is_plain_trial and any(np.ptp(sample.weights[rows]) for rows in sample.in_arm.T):
        columns.append(weight_columns(sample))
    if (strata := sample.modelled_strata) is not None:
        is_large = np.bincount(strata) >= max(_LARGE_STRATUM, sample.n / _MOST_STRATA)
        for rows in sample.in_arm.T:
            is_large &= np.bincount(strata, rows * sample.responded * sample.weights) > 0
        flagged = np.flatnonzero(is_large)[int(is_large.all()) :]
        columns.append(1.0 * (strata[:, None] == flagged))
        grouped.append(None if is_large.all() else strata)
    if with_shares:
        passing = replace(sample, arms=None) if sample.kind == "response" else sample
        columns += [group_shares(passing, codes) for codes in grouped if codes is not None]
    return np.hstack(columns)
