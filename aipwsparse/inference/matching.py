"""Matched sets: strata so small that an arm has a single unit in them.

An effect's own noise cannot be told from such a stratum's level, so centring within it cancels
both. The variance is taken between the sets instead, as a paired test does (Imai, 2008).
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Integers
from aipwsparse.inference.plan import Sampling
from aipwsparse.inference.stages import SamplingStage

_UNITS_PER_ARM = 2  # in a larger stratum, centring loses under a tenth of the variance
_LEAST_SHARE = 0.1  # of the rows; fewer in such strata change a standard error by under 5%


def with_sets_as_clusters(sampling: Sampling, arms: Integers) -> Sampling:
    """The same design, but for its matched sets, which become the clusters of one stratum."""
    if sampling.strata is None or sampling.replicates is not None:
        return sampling
    first = sampling.all_stages[0]
    is_set = _matched_sets(first, sampling.analysed, arms)
    in_set = is_set[first.strata]
    if is_set.sum() < 2 or in_set.mean() < _LEAST_SHARE:
        return sampling
    units = pd.factorize(np.where(in_set, -1 - first.strata, first.units))[0]
    strata, former = pd.factorize(np.where(in_set, -1, first.strata))
    stratum_of_unit = np.zeros(units.max() + 1, int)
    stratum_of_unit[units] = strata
    sampled = np.where(former < 0, is_set.sum(), first.sampled[former])
    # Assignment is as random in a census as in a sample, so the sets get no correction.
    fractions = np.where(former < 0, 0.0, first.fractions[former])
    stage = SamplingStage(units, stratum_of_unit, sampled, fractions)
    return replace(
        sampling,
        cluster=units,
        strata=None if in_set.all() else strata,
        cluster_name=f"matched sets of {sampling.strata_name}",
        strata_name=None if in_set.all() else sampling.strata_name,
        stages=(stage, *sampling.stages[1:]) if sampling.stages else (),
    )


def _matched_sets(stage: SamplingStage, analysed: Flags | None, arms: Integers) -> Flags:
    """Per stratum: its few units each lie in one arm, not all the same, and some arm has one."""
    units = stage.units if analysed is None else stage.units[analysed]
    n_arms, n_strata = int(arms.max()) + 1, len(stage.sampled)
    has_arm = np.zeros((len(stage.stratum_of_unit), n_arms), int)
    has_arm[units, arms] = 1
    counts = np.zeros((n_strata, n_arms), int)
    np.add.at(counts, stage.stratum_of_unit, has_arm)
    is_mixed = np.bincount(stage.stratum_of_unit, has_arm.sum(axis=1) > 1, n_strata) > 0
    is_small = counts.sum(axis=1) <= _UNITS_PER_ARM * n_arms
    return ~is_mixed & is_small & (counts == 1).any(axis=1) & ((counts > 0).sum(axis=1) > 1)
