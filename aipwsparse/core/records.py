"""What the core returns. Arrays "per term" have one entry for each term of the design."""

from dataclasses import dataclass
from enum import IntFlag

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.core.predictor import Predictor


class Reason(IntFlag):
    """Why a term is in the outcome model."""

    KEPT = 1  # named by `keep`, or a domain variable
    GRADIENT = 2  # its gradient norm passed the threshold
    LINEAR = 4  # it explains residuals linearly
    CURVED = 8  # ... through a curve or a step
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
class MeanFit:
    """One outcome's fit by one method. Without domains there is one domain."""

    method: str
    estimates: Floats  # per domain
    df: Floats  # per domain: degrees of freedom of the interval; inf for a normal one
    fitted: Floats  # per row; NaN when the method has no outcome model
    propensity: Floats  # per row, after any floor; NaN when the method has no response model
    weight: Floats  # per row, 0 for nonrespondents; sums to the rows' number (but for "ps")
    score: Floats  # per row; its design-based mean and standard error are the fit's; NaN if none
    predictor: Predictor | None  # `predictor.predict(matrix)`
    reasons: Integers  # per term: `Reason` bits; nonzero when it is in the outcome model
    gradient: GradientSelection | None
    response: ResponseModel | None
    floor: float  # the propensity floor; 0 for none
    n_floored: int
    unlikely_share: float  # of the sample, with a propensity far below the response rate
    rank: int  # landmarks of the low-rank kernel; 0 for the exact kernel
    range_corrected: bool  # negative weights were removed to keep a proportion inside [0, 1]
