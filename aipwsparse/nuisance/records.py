"""What the core returns. Arrays "per term" have one entry for each term of the design."""

from dataclasses import dataclass
from enum import IntFlag

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.predictor import Predictor


class Reason(IntFlag):
    """Why a term is in the outcome model."""

    KEPT = 1  # named by `keep`, or a domain variable
    GRADIENT = 2  # its gradient norm passed the threshold
    LINEAR = 4  # it explains residuals linearly
    CURVED = 8  # ... through a curve or a jump
    PRODUCT = 16  # ... through a product with another term
    RESPONSE = 32  # it predicts response
    JOINT = 64  # it predicts both outcome and response, though neither clearly alone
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
    unlikely_share: float = 0.0  # of the sample, with a propensity far below the response rate


@dataclass(frozen=True)
class Staying:
    """For an arm in which some rows lack the outcome. Both cover the rows of every arm."""

    entering: Floats  # the inverse weights of assignment alone; 0 outside the arm
    propensity: Propensity  # of having the outcome, once in the arm


@dataclass(frozen=True)
class Adjustment:
    """Every method's answer to one question: how do those who have a variable stand for all?

    Each row gets a prediction, and each respondent a weight with which its residual corrects the
    others' predictions. All arrays are per row. Weights are 0 for nonrespondents, and are on the
    scale of sampling weights with mean 1.
    """

    fitted: Floats
    residual_weights: Floats  # of y - fitted, in an estimate
    held_out: Floats  # predictions that are as far from y as they would be for a new row
    held_out_weights: Floats  # of y - held_out, in a standard error
    inverse_weights: Floats  # sampling weight over propensity, which is never negative
    implied_weights: Floats  # of y itself, once `fitted` is written out as a function of y
    outcome: OutcomeModel | None = None
    propensity: Propensity | None = None
    bounds: Link | None = None  # of the outcome, if the method respects them
    unseen_error: Floats | float = 0.0  # how far off a prediction may be, with no respondent near
    explained: Floats | float = 0.0  # the part of a row's error that fitting the propensity removes
    borrowed: Floats | float = 0.0  # the error that a row of another arm brings in
    staying: Staying | None = None  # `propensity` is then that of assignment alone
