"""What a fitted model says of itself. Arrays "per term" have an entry for each term."""

from dataclasses import dataclass, field
from enum import IntFlag
from typing import Any, Protocol

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import Note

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
class Learned:
    """How well a user's learner did."""

    name: str
    error: float  # root mean square, on held-out rows
    spread: float  # the same for a constant
    lacks_weights: bool  # they were unequal, and it takes none


class Predicts(Protocol):
    def predict(self, matrix: Floats) -> Floats: ...


def _empty(*shape: int, dtype: type = float) -> Any:
    return field(default_factory=lambda: np.empty(shape, dtype))


@dataclass(frozen=True)
class ResponseModel:
    sizes: Floats  # per term: the spread of its part of the log odds; 0 if out, NaN if unknown
    penalty: float = 0.0  # lambda_2; 0 for maximum likelihood
    converged: bool = True
    iterations: int = 0
    path_penalties: Floats = _empty(0)  # descending; empty when there was no cross-validation
    path_deviance: Floats = _empty(0)  # held-out deviance per row at each penalty
    path_terms: Integers = _empty(0, dtype=int)  # the terms in the model anywhere on the path
    path_sizes: Floats = _empty(0, 0)  # penalties x path_terms
    learned: Learned | None = None  # stored with the step's chosen terms


@dataclass(frozen=True)
class OutcomeModel:
    fitted: Floats  # per row, as `predictor` gives it, or held out if it is a learner
    reasons: Integers  # per term: `Reason` bits; nonzero when it is in the model
    predictor: Predicts | None  # a stored fit holds no learner
    gradient: GradientSelection | None = None
    rank: int = 0  # landmarks of the low-rank kernel; 0 for the exact kernel
    learned: Learned | None = None  # stored with the step's chosen terms
    notes: tuple[Note, ...] = ()  # stored with the fit's own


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
