"""What a fitted model says of itself. Arrays "per term" have an entry for each term."""

from dataclasses import dataclass
from enum import IntFlag
from typing import Any

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.nuisance.predictor import Predictor

UNLIKELY = 0.1  # a propensity below this share of the response rate


class Reason(IntFlag):
    """Why a term is in the outcome model."""

    KEPT = 1  # named by `keep`, or a domain variable
    GRADIENT = 2  # its gradient norm passed the threshold
    LINEAR = 4  # it explains residuals linearly
    CURVED = 8  # ... through a curve or a jump
    PRODUCT = 16  # ... through a product with another term
    RESPONSE = 32  # it predicts response
    JOINT = 64  # in stored fits only: it predicted outcome and response, though neither clearly
    UNSELECTED = 128  # no selection was made: few terms, or a method that uses them all


@dataclass(frozen=True)
class GradientSelection:
    norms: Floats  # per term: mean squared gradient; NaN for a term not offered
    frequency: Floats  # per term: share of half-samples that selected it; NaN if none were drawn
    threshold: float
    selected: Flags  # per term
    grid: Floats  # thresholds tried, ascending, on the scale of `norms`; empty if none were
    kappa: Floats  # mean agreement between half-samples at each


@dataclass(frozen=True)
class ResponseModel:
    sizes: Floats  # per term: standard deviation of its part of the log odds; 0 if left out
    penalty: float  # lambda_2; 0 for maximum likelihood
    converged: bool
    iterations: int
    path_penalties: Floats  # descending; empty when there was no cross-validation
    path_deviance: Floats  # held-out deviance per row at each penalty
    path_terms: Integers  # the terms that are in the model anywhere on the path
    path_sizes: Floats  # penalties x path_terms


@dataclass(frozen=True)
class OutcomeModel:
    fitted: Floats  # per row, as `predictor` gives it
    reasons: Integers  # per term: `Reason` bits; nonzero when it is in the model
    predictor: Predictor
    gradient: GradientSelection | None
    rank: int  # landmarks of the low-rank kernel; 0 for the exact kernel


@dataclass(frozen=True)
class Propensity:
    values: Floats  # per row, after any floor
    model: ResponseModel | None  # None when everyone responded
    floor: float = 0.0
    n_floored: int = 0
    unlikely_share: float = 0.0  # of the target, with a propensity far below the response rate
    before_floor: Floats | None = None  # None if that is `values`
    is_unlikely: Any = None  # per row of the step; it is not stored

    @property
    def unfloored(self) -> Floats:
        return self.values if self.before_floor is None else self.before_floor
