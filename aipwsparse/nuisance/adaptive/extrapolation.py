"""An allowance for rows unlike any respondent, where no residual tests the outcome model.

Its error there does not average out. The model's own posterior variance is no guide: its
smoothness was learned where the respondents are.
"""

import numpy as np
from scipy.special import logit

from aipwsparse.arrays import Flags, Floats
from aipwsparse.nuisance.blocks import thinned
from aipwsparse.nuisance.records import UNLIKELY
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.scaling import Scaled

FEW_EXPECTED = 2.0  # respondents: rows that between them expect fewer are not represented
UNSHARED = 0.4  # of the allowance for noise, when other arms have outcomes among those rows
_FADING = (UNLIKELY / 2, 2 * UNLIKELY)  # shares of the response rate between which it fades out
_EDGE_RESPONDENTS = 4  # the least likely ones, whose mean marks where the evidence ends
_FURTHEST = 2.0  # standard deviations of the log odds; further out they say nothing more
_ROWS = 5_000  # enough for a mean and a covariance
_LEAST_VARIANCE = 1e-4  # of a scaled column, so that one which no respondent varies stays finite


def extrapolation_bias(
    sample: Sample,
    propensity: Floats,
    target: Floats,
    scaled: Scaled,
    terms: Flags,
    carried: Floats,
    noise: float,
) -> Floats:
    """Per row, its part in the total of  sqrt((noise * share beyond)^2 + (trend carried on)^2).

    The first part is for a bend that the noise hides, and the second for a trend that ends with
    the respondents. `carried` holds the predictions, or NaN where they say nothing of the trend.

    A smooth model errs with the square of the distance that it is carried. So there is little
    to allow for when those rows lie in gaps among the respondents, and not beyond them.
    """
    unlikely = np.interp(propensity / sample.response_rate, _FADING, (1, 0)) * target
    if not unlikely.any():
        return np.zeros(sample.n)
    hidden = noise * unlikely * (_expected_up_to(sample, propensity) < FEW_EXPECTED)
    ended = unlikely * _trend_beyond(sample, propensity, carried)
    both = hidden + ended
    if not both.any():
        return both
    both *= np.hypot(hidden.sum(), ended.sum()) / both.sum()
    columns = scaled.groups.columns(terms)
    if not len(columns):
        return both
    respondents, others = (
        scaled.z[np.ix_(thinned(some, _ROWS), columns)].astype(float)
        for some in (sample.training_rows, np.flatnonzero(both))
    )
    return both * min(_squared_distance_beyond(respondents, others), 1.0)


def _expected_up_to(sample: Sample, propensity: Floats) -> Floats:
    """The respondents expected among the rows that are no likelier to respond than this one."""
    order, expected = np.argsort(propensity, kind="stable"), np.empty(sample.n)
    expected[order] = np.cumsum((propensity * (sample.weights > 0))[order])
    return expected


def _trend_beyond(sample: Sample, propensity: Floats, carried: Floats) -> Floats:
    """The predictions' slope on the log odds, times how far a row lies past the respondents.

    As a standard error, it lets the interval reach an outcome that turns back as fast as it rose.
    """
    log_odds = logit(propensity.clip(1e-12, 1 - 1e-12))
    known = ~np.isnan(carried) & (sample.weights > 0)
    if not known.any():
        return np.zeros(sample.n)
    centred = log_odds[known] - log_odds[known].mean()
    slope = centred @ carried[known] / max(centred @ centred, 1e-12)
    edge = np.sort(log_odds[sample.training_rows])[:_EDGE_RESPONDENTS].mean()
    return abs(slope) * (edge - log_odds).clip(0, _FURTHEST * log_odds.std())


def _squared_distance_beyond(respondents: Floats, others: Floats) -> float:
    """In the respondents' Mahalanobis metric: to one side of them, or further out on all sides."""
    centre = respondents.mean(axis=0)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(respondents, rowvar=False, ddof=0)))
    whitener = axes / np.sqrt(np.maximum(variances, _LEAST_VARIANCE))
    own, theirs = (respondents - centre) @ whitener, (others - centre) @ whitener
    to_one_side = np.sum(theirs.mean(axis=0) ** 2)
    further_out = np.sum(np.mean(theirs**2, axis=0) - np.mean(own**2, axis=0))
    return float(max(to_one_side, further_out))
