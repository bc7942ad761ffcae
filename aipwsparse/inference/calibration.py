"""Weights that reproduce known totals, and the smaller variance that they earn."""

from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import Floats

_NEWTON_ITERATIONS = 50  # raking settles in about five, unless the totals cannot be met
_MET = 1e-10  # relative to the sum of a column's absolute values
_LARGEST_CHANGE = 2.0  # in the logarithm of any weight


@dataclass(frozen=True)
class Calibration:
    """What the known totals explain of a row's influence has no sampling error."""

    columns: Floats  # rows x totals
    weights: Floats  # of the regression that finds that part: those from before calibration
    scale: Floats  # the weights after it, of which the influence is a multiple

    def residuals(self, influence: Floats) -> Floats:
        scale, root = self.scale[:, None], np.sqrt(self.weights)[:, None]
        per_weight = np.divide(influence, scale, out=np.zeros_like(influence), where=scale != 0)
        coefficients = np.linalg.lstsq(root * self.columns, root * per_weight)[0]
        return influence - scale * (self.columns @ coefficients)


def calibrate(weights: Floats, columns: Floats, totals: Floats, *, raking: bool) -> Floats | None:
    """Deville and Sarndal's (1992) weights, or `None` if none meet the totals."""
    shift, tolerance = np.zeros(len(weights)), _MET * (weights @ np.abs(columns) + np.abs(totals))
    for _ in range(_NEWTON_ITERATIONS):
        calibrated = weights * (np.exp(shift) if raking else 1 + shift)
        shortfall = totals - calibrated @ columns
        if (np.abs(shortfall) <= tolerance).all():
            return calibrated
        hessian = (columns.T * (calibrated if raking else weights)) @ columns
        change = columns @ np.linalg.lstsq(hessian, shortfall, rcond=1e-12)[0]
        shift += (
            change * min(1.0, _LARGEST_CHANGE / (np.abs(change).max() or 1.0)) if raking else change
        )
    return None
