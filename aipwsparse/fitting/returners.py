"""Let those who skipped a visit and came back speak for those who missed it and did not.

A step of dropout takes everyone who missed a visit for good to be like all who went on. They may
be more like the returners, who missed it too. The more of those there are, the more they are used.
"""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags, Floats, effective_size
from aipwsparse.nuisance.records import Adjustment
from aipwsparse.nuisance.sample import Sample

# Between these many standard errors, a difference of the returners goes from chance to certain.
_DIFFERENT = (2.0, 3.5)
# Between these many of them, it goes from being one person's quirk to being theirs in common.
_ENOUGH = (5.0, 25.0)
_LARGEST_TILT = 2.0  # in the logarithm of a weight, so that no outlier takes it all
_LEAST_ODDS = 1e-6  # of being lost, for a method that models none


def with_returners(
    adjustment: Adjustment, sample: Sample, returned: Flags, skipping: float
) -> Adjustment:
    """Move a share s of the lost rows' weight from all who went on to the `returned`.

    The estimate moves by s * (the lost rows' share) * d, where d is the returners' mean residual
    less everyone's. s is `skipping`, or more if d is clearly not zero.
    """
    codes = sample.domain_codes
    own = sample.weights * sample.responded
    odds = np.maximum(adjustment.inverse_weights - own, _LEAST_ODDS * own)
    if not (odds * returned).any():
        return adjustment
    residuals = sample.y - adjustment.held_out
    speaking = _like_the_lost(odds * returned, adjustment.held_out, sample)
    difference = np.average(residuals, weights=speaking) - np.average(residuals, weights=odds)
    share = max(skipping, _evidence(difference, residuals, odds, effective_size(speaking)))

    has_returners = np.bincount(codes, speaking) > 0
    lost = np.bincount(codes, sample.target * ~sample.responded) * has_returners
    moved = share * lost[codes] * (_shares(speaking, sample) - _shares(odds, sample))
    missed = (returned | ~sample.responded) & has_returners[codes]
    # A returner's held-out prediction must not rest on its own residual.
    others = np.maximum(speaking.sum() - speaking, speaking)
    own_part = speaking * (residuals - np.average(residuals, weights=speaking)) / others
    return replace(
        adjustment,
        residual_weights=adjustment.residual_weights + moved,
        held_out=adjustment.held_out + share * (difference - own_part) * missed,
        held_out_weights=adjustment.held_out_weights + moved,
        implied_weights=adjustment.implied_weights + moved,
    )


def _like_the_lost(weights: Floats, predicted: Floats, sample: Sample) -> Floats:
    """Tilt the returners' weights towards the lost rows' mean prediction, if there are enough."""
    lost, variance = sample.target * ~sample.responded, predicted.var()
    if not (lost.any() and variance > 0):
        return weights
    centred = predicted - np.average(predicted, weights=weights)
    slope = np.average(centred, weights=lost) / variance
    slope *= np.interp(effective_size(weights), _ENOUGH, (0, 1))
    return weights * np.exp(np.clip(slope * centred, -_LARGEST_TILT, _LARGEST_TILT))


def _evidence(difference: float, residuals: Floats, odds: Floats, size: float) -> float:
    """From 0 to 1: how sure it is that so many returners differ."""
    error = np.sqrt(np.average(residuals**2, weights=odds) / size)
    clarity = np.interp(abs(difference) / error, _DIFFERENT, (0, 1)) if error else 0.0
    return float(clarity * np.interp(size, _ENOUGH, (0, 1)))


def _shares(weights: Floats, sample: Sample) -> Floats:
    """Of each domain's total."""
    totals = np.bincount(sample.domain_codes, weights)[sample.domain_codes]
    return np.divide(weights, totals, out=np.zeros(len(weights)), where=totals > 0)
