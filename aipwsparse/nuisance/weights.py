"""Weights on the respondents that more than one method uses."""

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.sample import Sample

_NEVER_ZERO = 1e-12  # so that every domain's respondents keep some weight


def inverse_weights(sample: Sample, propensity: Floats, in_target: Floats | None = None) -> Floats:
    """For each respondent, the weight of the target's rows that are like it.

    `in_target` is the chance of being among the described rows. By default those are everyone,
    or else the nonrespondents.
    """
    if in_target is None:
        in_target = np.ones(1) if sample.described is None or sample.complete else 1 - propensity
    return sample.weights * sample.responded * np.maximum(in_target, _NEVER_ZERO) / propensity


def fill_domains(sample: Sample, weights: Floats, positive: Floats) -> Floats:
    """Add a multiple of the `positive` weights, so that each domain gets its own total."""
    codes = sample.domain_codes
    shortfall = np.bincount(codes, sample.target - weights)
    filled = weights + positive * (shortfall / np.bincount(codes, positive))[codes]
    return np.where(sample.complete_domains[codes], sample.target, filled)
