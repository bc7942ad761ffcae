"""Let those who skipped a visit and came back speak for those who missed it and did not.

A step of dropout takes everyone who missed a visit for good to be like all who went on. They may
be more like the returners, who missed it too. Where returners are common there is no such step,
and the visit is a covariate with a flag for its gaps. This bridges the two.
"""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags, Floats, effective_size
from aipwsparse.core.records import Adjustment
from aipwsparse.core.sample import Sample

# Between these many standard errors, a difference of the returners goes from chance to certain.
_DIFFERENT = (2.0, 3.5)
# Between these many of them, it goes from being one person's quirk to being theirs in common.
_ENOUGH = (5.0, 25.0)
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
    difference = np.average(residuals, weights=odds * returned) - np.average(
        residuals, weights=odds
    )
    share = max(skipping, _evidence(difference, residuals, odds, returned))

    has_returners = np.bincount(codes, odds * returned) > 0
    lost = np.bincount(codes, sample.target * ~sample.responded) * has_returners
    moved = share * lost[codes] * (_shares(odds * returned, sample) - _shares(odds, sample))
    missed = (returned | ~sample.responded) & has_returners[codes]
    return replace(
        adjustment,
        residual_weights=adjustment.residual_weights + moved,
        held_out=adjustment.held_out + share * difference * missed,
        held_out_weights=adjustment.held_out_weights + moved,
        implied_weights=adjustment.implied_weights + moved,
    )


def _evidence(difference: float, residuals: Floats, odds: Floats, returned: Flags) -> float:
    """From 0 to 1: how sure it is that the returners differ."""
    size = effective_size(odds * returned)
    error = np.sqrt(np.average(residuals**2, weights=odds) / size)
    clarity = np.interp(abs(difference) / error, _DIFFERENT, (0, 1)) if error else 0.0
    return float(clarity * np.interp(size, _ENOUGH, (0, 1)))


def _shares(weights: Floats, sample: Sample) -> Floats:
    """Of each domain's total."""
    totals = np.bincount(sample.domain_codes, weights)[sample.domain_codes]
    return np.divide(weights, totals, out=np.zeros(len(weights)), where=totals > 0)
