"""Let those who skipped a visit and came back speak for those who missed it and did not.

A step of dropout takes everyone who missed a visit for good to be like all who went on. They may
be more like the returners, who missed it too. The more of those there are, the more they are used.
"""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Floats, effective_size, quotient
from aipwsparse.prepare.study.dataset import Step
from aipwsparse.scores.recursion import Adjustment, Completed, Domains

# Between these many standard errors, a difference of the returners goes from chance to certain.
_DIFFERENT = (2.0, 3.5)
# Between these many of them, it goes from being one person's quirk to being theirs in common.
_ENOUGH = (5.0, 25.0)
_LARGEST_TILT = 2.0  # in the logarithm of a weight, so that no outlier takes it all
_LEAST_ODDS = 1e-6  # of being lost, for a method that models none


def with_returners(step: Adjustment, later: Completed, domains: Domains, visit: Step) -> Adjustment:
    """Move a share s of the lost rows' weight from all who went on to the returners.

    The estimate moves by s * (the lost rows' share) * d, where d is the returners' mean residual
    less everyone's. s is the visit's `skipping`, or more if d is clearly not zero.
    """
    assert visit.returned is not None
    returned, passed, weights = visit.returned, later.rows & step.entered, domains.weights
    odds = np.maximum(step.inverse - passed, _LEAST_ODDS * passed)
    if not (weights * odds * returned).any():
        return step
    residuals, lost = later.parts - step.held_out, step.own * ~passed
    tilt = _like_the_lost(weights * odds * returned, weights * lost, step)
    standing, speaking = odds * returned * tilt, weights * odds * returned * tilt
    of_returners = np.average(residuals, weights=speaking)
    difference = of_returners - np.average(residuals, weights=weights * odds)
    evidence = _evidence(difference, residuals, weights * odds, effective_size(speaking))
    share, has_returners = max(visit.skipping, evidence), domains.totals(standing) > 0

    towards, away = (quotient(one, domains.totals(one)) for one in (standing, odds))
    moved = share * domains.totals(lost) * has_returners * (towards - away)
    missed = (returned | ~passed) & has_returners
    # A returner's held-out prediction must not rest on its own residual.
    others = np.maximum(speaking.sum() - speaking, speaking)
    own_part = speaking * (residuals - of_returners) / others
    return replace(
        step,
        on_fitted=step.on_fitted + moved,
        held_out=step.held_out + share * (difference - own_part) * missed,
        on_held_out=step.on_held_out + moved,
        implied=step.implied + moved,
    )


def _like_the_lost(weights: Floats, lost: Floats, step: Adjustment) -> Floats | float:
    """A tilt on the returners' weights towards the lost rows' mean prediction."""
    variance = step.held_out[step.entered].var()
    if not (lost.any() and variance > 0):
        return 1.0
    centred = step.held_out - np.average(step.held_out, weights=weights)
    slope = np.average(centred, weights=lost) / variance
    slope *= np.interp(effective_size(weights), _ENOUGH, (0, 1))
    return np.exp(np.clip(slope * centred, -_LARGEST_TILT, _LARGEST_TILT))


def _evidence(difference: float, residuals: Floats, odds: Floats, size: float) -> float:
    """From 0 to 1: how sure it is that so many returners differ."""
    error = np.sqrt(np.average(residuals**2, weights=odds) / size)
    clarity = np.interp(abs(difference) / error, _DIFFERENT, (0, 1)) if error else 0.0
    return float(clarity * np.interp(size, _ENOUGH, (0, 1)))
