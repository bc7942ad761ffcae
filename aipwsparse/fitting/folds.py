"""One set of folds for every step and outcome of a fit with learners."""

import numpy as np

from aipwsparse.arrays import Integers
from aipwsparse.prepare.study.dataset import Dataset


def deal_folds(dataset: Dataset, n_folds: int, seed: int) -> Integers:
    """Whole clusters, dealt in turn after sorting by arm, then response, then any events."""
    cluster, outcomes = dataset.sampling.row_cluster, dataset.outcomes
    units = np.arange(dataset.n_rows) if cluster is None else cluster
    events = sum(y.binary & (y.values == 1) for y in outcomes)
    passed = sum(step.passed for y in outcomes for step in y.steps)
    arms = np.zeros(len(units)) if dataset.arms is None else dataset.arms.codes
    sizes = np.bincount(units)
    keys = [np.bincount(units, key) / sizes for key in (events, passed, arms)]
    order = np.lexsort([np.random.default_rng(seed).random(len(sizes)), *keys])
    return (np.argsort(order) % n_folds)[units]
