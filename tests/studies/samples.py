"""Small studies whose hidden outcomes are known."""

import numpy as np
from scipy.special import expit

from aipwsparse import aipw as fit

__all__ = ["assert_near", "fit", "panel", "respondents", "said"]


def respondents(seed, n=800):
    """A generator, a covariate, and who responded, which follows that covariate."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal(n)
    return rng, x, rng.random(n) < expit(0.7 + x)


def panel(people, visits, seed=0):
    """Every visit's value, and those that were seen. Low values make people leave."""
    rng = np.random.default_rng(seed)
    deviation = 2 * rng.standard_normal((people, 1)) + rng.standard_normal((people, visits))
    stays = rng.random((people, visits)) < expit(1.5 + 0.6 * deviation)
    seen = np.cumprod(np.column_stack([np.ones(people), stays[:, :-1]]), axis=1) > 0
    y = 10 - np.arange(visits) + deviation
    return y, np.where(seen, y, np.nan)


def assert_near(result, right, errors=2.0, widest=0.15):
    """Every estimate is within so many of its standard errors, and none of those is too large.

    The default suits some hundreds of rows with noise near 1.
    """
    np.testing.assert_array_less(result.bse, widest, "the interval is too wide")
    np.testing.assert_array_less(np.abs(result.params - np.asarray(right)), errors * result.bse)


def said(result):
    return "\n".join(result.notes)
