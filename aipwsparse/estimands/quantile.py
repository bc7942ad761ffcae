"""Quantiles, from a doubly robust estimate of the distribution function.

At each step, whether the outcome lies below a value is regressed on a broken line in that step's
prediction of the outcome. The regression's residuals are then weighted as the mean's are. Either
part corrects the other, and as both are linear, one set of weights serves every value.
"""

from dataclasses import replace
from math import ceil

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.special import ndtr

from aipwsparse.arrays import Flags, Floats, effective_size, quotient
from aipwsparse.linearised import Linearised, Support, by_domain
from aipwsparse.scores.scores import SELECTION, Reweighting, Scores

_MOST_KNOTS = 20
_RESPONDENTS_PER_KNOT = 20  # a share among fewer would be too noisy to help
# A held-out prediction moves slightly against its row's own outcome. Knots this far apart, in
# mean absolute residuals, cannot read the outcome back from it.
_LEAST_GAP = 0.5
_FURTHEST = 0.5  # standard errors; a discrete outcome's interval has that much coverage to spare
_ROUNDING = 1e-12  # so that a distribution function of 0.5 but for rounding reaches 0.5


class Distribution:
    """Of one outcome in one domain."""

    def __init__(self, scores: Scores, domain: int) -> None:
        self._support = Support(scores.y, scores.domains, np.array([domain]))
        self._rows = scores.domains == domain
        self._scores = scores.take(self._rows)
        self._lines = {id(step): _BrokenLine(step, self._scores) for step in self._scores.steps}
        weights = self._respondents_weights()
        known = np.flatnonzero(~np.isnan(self._scores.y) & (self._scores.weights > 0))
        self._values, codes = np.unique(self._scores.y[known], return_inverse=True)
        self._shares = np.cumsum(np.bincount(codes, weights[known])) / weights[known].sum()
        # Weights can be negative. Sorted, the shares are a distribution all the same.
        self._sorted = np.sort(self._shares)
        self._is_tied = np.bincount(codes) > 1
        self._size = effective_size(weights[known])
        ordered = np.sort(self._scores.y[known])
        count = min(ceil(np.sqrt(len(ordered))), len(ordered) - 1) or 1  # a usual choice of tail
        ends = ordered[: count + 1], ordered[-count - 1 :]
        excesses = ends[0][-1] - ends[0].mean(), ends[1].mean() - ends[1][0]
        self._tail_scales = np.array(excesses) * ~self._is_tied[[0, -1]] * (count + 1) / count

    def quantile(self, probability: float) -> float:
        """The least value with at least this share at or below it."""
        return float(self._values[self._position(probability)])

    def beyond(self, probability: float, alpha: float) -> Floats:
        """How far below the least value seen, and above the largest, the quantile could well lie.

        The largest of m values has at most -log(alpha / 2) / m of the distribution above it. If the
        quantile has less above it, then it may lie further out, along an exponential tail.
        """
        outside = np.array([probability, 1 - probability]) * self._size
        distances = np.log(-np.log(alpha / 2) / outside).clip(0) * self._tail_scales
        least, greatest = self._scores.bounds or (-np.inf, np.inf)
        return np.minimum(distances, [self._values[0] - least, greatest - self._values[-1]])

    def share_near(self, probability: float) -> Linearised:
        """The share on which the quantile's interval is centred, with its influence.

        That is the share up to the quantile, as in R's survey package. Ties can carry it far past
        `probability`, and the interval would then miss a lower value. So the centre is held near
        `probability`, and the influence is that of whichever end of the tied value is nearer.
        The share up to the largest value is 1 in any sample, so the next lower one stands in.
        """
        position = self._position(probability)
        share, is_last = self._shares[position], position == len(self._values) - 1
        furthest = probability + _FURTHEST * np.sqrt(probability * (1 - probability) / self._size)
        if not is_last and (not self._is_tied[position] or share <= furthest):
            return self._share_up_to(self._values[position])
        below = self._shares[position - 1] if position else -np.inf
        is_nearer = probability - below < share - probability or is_last
        found = self._share_up_to(self._values[position - (is_nearer and position > 0)])
        move = min(furthest, share) - found.values
        moved = found.transformed(lambda shares: shares + move, np.eye(1))
        return replace(moved, supports=found.supports)

    def _position(self, probability: float) -> int:
        position = int(np.searchsorted(self._sorted, probability - _ROUNDING))
        return min(position, len(self._values) - 1)

    def _share_up_to(self, value: float) -> Linearised:
        scores, size = self._scores, self._scores.target.sum()
        below = 1.0 * (scores.y <= value)
        parts, nonresponse = scores.complete(
            below, lambda step, v: self._lines[id(step)].held_out(v)
        )
        share = self._shares[np.searchsorted(self._values, value)]
        influence = (parts - scores.target * parts.sum() / size) / size
        if np.isnan(scores.deviations).any():  # the method has no standard error
            influence *= np.nan

        def reweigh(multipliers: Floats) -> Floats:
            own = multipliers[self._rows]
            return np.array([share + own @ influence * size / (own @ scores.target)])

        def column(values: Floats) -> csc_array:
            whole = np.zeros(len(self._rows))
            whole[self._rows] = values
            return by_domain(whole, np.zeros(len(whole), int))

        allowances = {
            name: csc_array([[self._allowance(name, value, nonresponse) / size**2]])
            for name in scores.allowances
        }
        columns = column(influence), column(nonresponse / size)
        return Linearised(np.array([share]), *columns, reweigh, allowances, [self._support])

    def _allowance(self, name: str, value: float, nonresponse: Floats) -> float:
        """The variance that one of the mean's allowances adds to the total below a `value`."""
        scores, parts = self._scores, self._scores.allowances[name]
        if name == SELECTION:  # in proportion to the errors of nonresponse, as for the mean
            of_mean = np.sum(scores.nonresponse**2)
            return float(quotient(np.sum(parts**2), of_mean) * np.sum(nonresponse**2))
        # A prediction that is off carries part of its row's distribution across the value.
        predicted = scores.steps[scores.entry].predicted
        noise = np.sqrt(np.nanmean((scores.y - predicted) ** 2)) or 1.0
        shifts = quotient(parts, scores.weights)
        lower, upper = (ndtr((value - predicted + side * shifts) / noise) for side in (-1, 1))
        return float(np.nansum(scores.weights * (upper - lower) / 2) ** 2)

    def _respondents_weights(self) -> Floats:
        """Run `Scores.complete` backwards, to find what each respondent's own value counts for."""
        scores = self._scores
        carried = scores.weights
        for position, step in enumerate(scores.steps):
            arriving, passing = carried * scores.counted_at(position), carried * step.expansion
            carried = passing + self._lines[id(step)].weights(arriving - passing)
        return carried


def correlation_of_shares(levels: Floats) -> Floats:
    """Up to p < q it is sqrt(p (1 - q) / (q (1 - p))), also between arms that rank rows alike."""
    odds = levels / (1 - levels)
    return np.sqrt(np.minimum.outer(odds, odds) / np.maximum.outer(odds, odds))


class _BrokenLine:
    """Weighted least squares, among the rows that passed a step, on hats of its prediction."""

    def __init__(self, step: Reweighting, scores: Scores) -> None:
        self._weights = scores.weights * (step.expansion != 0)
        place, n_knots = _places(step, scores, self._weights > 0)
        lower = np.minimum(place.astype(int), n_knots - 2)
        entries = np.column_stack([1 + lower - place, place - lower]).ravel()
        columns = np.column_stack([lower, lower + 1]).ravel()
        starts = np.arange(0, len(entries) + 1, 2)
        self._hats = csr_array((entries, columns, starts), shape=(len(place), n_knots))
        gram = (self._hats.T @ (self._hats * self._weights[:, None])).toarray()
        self._inverse = np.linalg.pinv(gram, rtol=1e-10, hermitian=True)

    def held_out(self, values: Floats) -> Floats:
        """Each row's fitted value, from the other rows."""
        fitted = self._hats @ (self._inverse @ (self._hats.T @ (self._weights * values)))
        leverage = self._weights * (self._hats * (self._hats @ self._inverse)).sum(axis=1)
        # A row that is alone at a knot has nothing else to go by.
        return values - (values - fitted) / np.maximum(1 - leverage, 0.1)

    def weights(self, contrast: Floats) -> Floats:
        """Those of the passing rows' values in `contrast` @ fitted."""
        return self._weights * (self._hats @ (self._inverse @ (self._hats.T @ contrast)))


def _places(step: Reweighting, scores: Scores, passed: Flags) -> tuple[Floats, int]:
    """Where each row's prediction lies among the knots, from 0 on, and the number of knots."""
    own, predicted = np.sort(step.predicted[passed]), np.nan_to_num(step.predicted)
    if len(own) < _RESPONDENTS_PER_KNOT:  # too few for a slope
        return np.zeros(len(predicted)), 2
    count = int(np.clip(len(own) // _RESPONDENTS_PER_KNOT, 2, _MOST_KNOTS))
    evenly = np.quantile(own, np.linspace(0, 1, count))
    noise = np.nanmean(np.abs(scores.y - step.predicted))
    # Fits stored before version 3 keep their quantiles, whose regression was on the ranks of the
    # predictions, unless those lie so close that a row's own outcome decides its rank.
    if scores.stored_version == 2 and np.diff(evenly).min() > noise / np.sqrt(len(own)):
        ranks = np.searchsorted(own, predicted, "left") + np.searchsorted(own, predicted, "right")
        return ranks / (2 * len(own)) * (count - 1), count
    knots = [evenly[0]]
    for knot in evenly[1:]:
        if knot - knots[-1] > _LEAST_GAP * noise:
            knots.append(knot)
    return np.interp(predicted, knots, np.arange(len(knots))), max(len(knots), 2)
