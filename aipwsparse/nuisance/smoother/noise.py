"""Noise that the marginal likelihood overlooks, as the held-out errors show it.

The likelihood takes every row to be equally noisy. It will read a few huge outcomes as signal,
pass through them, and predict the like for any row near them.
"""

from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import Floats

_ORDINARY_OPTIMISM = 3.0  # held-out over fitted squared error, at 0.4 degrees of freedom a row
_NEGLIGIBLE = 0.02  # of the outcome's variance: a fit that errs so little is not wild
_NOISE_SHARE = 0.5  # of the held-out error, which also holds the fit's own
# A power of 1 would be the row's precision. An outlier is often far out in the covariates too,
# where that much weight still lets it steer the fit.
_STEEPNESS = 3
_LEAST_PRECISION = 1e-8  # the solvers divide by its root


@dataclass(frozen=True)
class Noise:
    precisions: Floats  # per row, at most 1
    least: float  # variance of a row whose precision is 1

    @classmethod
    def even(cls, rows: int) -> "Noise":
        return cls(np.ones(rows), 0.0)

    @classmethod
    def overlooked(cls, y: Floats, fitted: Floats, held_out: Floats) -> "Noise":
        """Both corrections grow from nothing, so that neither makes the estimate jump.

        A row whose squared held-out error passes the sum of all the others' is weighted down.
        Its residual still enters the estimate in full, through its inverse weight.
        """
        errors, precisions = (y - held_out) ** 2, np.ones(len(y))
        negligible, worst = _NEGLIGIBLE * y.var(), np.argmax(errors)
        allowed = errors.sum() - errors[worst] + negligible * len(y)
        if errors[worst] > allowed > 0:
            precisions[worst] = max((allowed / errors[worst]) ** _STEEPNESS, _LEAST_PRECISION)
        held_out_error = min(np.mean(precisions * errors), y.var())
        ordinary = _ORDINARY_OPTIMISM * np.mean(precisions * (y - fitted) ** 2) + negligible
        return cls(precisions, _NOISE_SHARE * max(float(held_out_error - ordinary), 0.0))

    @property
    def is_even(self) -> bool:
        return not self.least and bool(self.precisions.min() == 1)
