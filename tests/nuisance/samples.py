"""Small samples for the core's tests."""

import numpy as np
from scipy.special import expit

from aipwsparse.nuisance.groups import Groups
from aipwsparse.nuisance.sample import Sample


def as_sample(x, y, responded=None, sizes=None, factors=None, **design):
    responded = np.ones(len(y), bool) if responded is None else responded
    groups = Groups(np.ones(x.shape[1], int) if sizes is None else np.array(sizes))
    every = np.ones(len(groups), bool)
    factors = groups.sizes > 1 if factors is None else np.array(factors)
    return Sample(
        x,
        groups,
        factors,
        np.where(responded, y, 0.0),
        responded,
        False,
        every,
        every,
        ~every,
        **design,
    )


def curved_sample(seed=0, n=90, p=4, **design):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n, p))
    y = x[:, 0] + np.sin(2 * x[:, 1]) + 0.3 * rng.standard_normal(n)
    return as_sample(x, y, rng.random(n) < expit(0.7 + 0.8 * x[:, 0]), **design)


def dummies(codes, reference=0):
    return np.delete(np.eye(codes.max() + 1)[codes], reference, axis=1)
