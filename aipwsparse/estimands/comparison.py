"""Differences and ratios of pairs of means."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.linearised import Linearised


class Scale(NamedTuple):
    """A comparison is the difference of two means after `transform`."""

    transform: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


SCALES = {
    "difference": Scale(lambda mean: mean, np.ones_like),
    "ratio": Scale(np.log, np.reciprocal),
    "odds_ratio": Scale(logit, lambda mean: 1 / (mean * (1 - mean))),
}


def differences(means: Linearised, first: Integers, second: Integers, scale: Scale) -> Linearised:
    def difference(values: Floats) -> Floats:
        return scale.transform(values[first]) - scale.transform(values[second])

    slopes = scale.slope(means.values[first]), -scale.slope(means.values[second])
    return means.transformed(difference, _jacobian(means, (first, second), slopes))


def at_zero(contrasts: Linearised, is_zero: Flags) -> Linearised:
    """Some are known to be 0."""
    if not is_zero.any():
        return contrasts
    return contrasts.transformed(
        lambda values: np.where(is_zero, 0, values), np.diag(1.0 * ~is_zero)
    )


def ratios(means: Linearised, first: Integers, second: Integers) -> Linearised:
    top, bottom = means.values[first], means.values[second]
    jacobian = _jacobian(means, (first, second), (1 / bottom, -top / bottom**2))
    return means.transformed(lambda values: values[first] / values[second], jacobian)


def _jacobian(
    means: Linearised, places: tuple[Integers, ...], slopes: tuple[Floats, ...]
) -> Floats:
    jacobian = np.zeros((len(places[0]), len(means.values)))
    for columns, values in zip(places, slopes, strict=True):
        jacobian[np.arange(len(jacobian)), columns] += values
    return jacobian
