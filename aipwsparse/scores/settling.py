"""From an arm's last pseudo-outcomes to its means, its scores and its respondents' weights."""

from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Flags, Floats, quotient
from aipwsparse.nuisance.link import Link
from aipwsparse.prepare.study.dataset import Outcome
from aipwsparse.scores.recursion import Completed, Domains
from aipwsparse.scores.scores import MISTAKES, OVERLAP, SELECTION

_ROUNDING = 1e-24  # a spread below this share of the mean square is that of a constant
_MATERIAL = 0.5  # standard errors: a smaller move into the possible range is not worth a warning
_Z_SQUARED = 3.84  # of a 95% interval


class Settled(NamedTuple):
    means: Floats  # per domain; NaN where there is no estimate
    score: Floats
    weight: Floats  # with these, a domain's mean is that of its respondents
    allowances: dict[str, Floats]
    range_corrected: bool


class Settling:
    """Its arrays have an entry for each row, even where that is the row's domain's."""

    def __init__(self, outcome: Outcome, completed: Completed, tilt: Floats, domains: Domains):
        self._completed, self._domains, self._is_binary = completed, domains, outcome.binary
        self._y, self._responded = np.nan_to_num(outcome.values), outcome.responded
        self._tilt = tilt * completed.rows
        self._sizes = domains.totals(self._tilt)
        self._is_complete = domains.totals(self._tilt * ~outcome.responded) == 0

    def settle(self, bounds: Link | None, predicted: Floats, *, matches_weights: bool) -> Settled:
        """There are `bounds` if the method respects them. `predicted` is the last step's."""
        completed, domains, d = self._completed, self._domains, self._domains.weights
        is_exact = self._is_complete & (
            domains.totals(completed.parts != self._tilt * self._y) == 0
        )
        found = quotient(domains.totals(completed.parts), self._sizes)
        found = np.where(is_exact, domains.means(self._y, self._tilt), found)
        deviations = completed.parts - self._tilt * found
        errors = quotient(np.sqrt(domains.totals(d * deviations**2)), self._sizes)
        means, weight, is_corrected = self._within_range(found, errors, bounds)
        if matches_weights:
            means, weight = self._with_matching_weights(means, weight)
        score = means + deviations * quotient(domains.totals(np.ones(len(d))), self._sizes)
        score = np.where(is_exact & (domains.totals(self._tilt != 1) == 0), self._y, score)
        allowances = {SELECTION: d * np.sqrt(completed.optimism), OVERLAP: d * completed.bias}
        if self._is_binary and bounds is not None:
            allowances[MISTAKES] = d * self._possible_mistakes(weight, predicted)
        by_domain = np.full(domains.codes.max() + 1, np.nan)
        by_domain[domains.codes] = np.where(self._sizes > 0, means, np.nan)
        return Settled(
            means=by_domain,
            score=np.where(self._sizes > 0, score, np.nan),
            weight=weight * d / d.mean(),
            allowances={name: parts for name, parts in allowances.items() if parts.any()},
            range_corrected=bool((is_corrected & (self._sizes > 0)).any()),
        )

    def _within_range(
        self, means: Floats, errors: Floats, bounds: Link | None
    ) -> tuple[Floats, Floats, Flags]:
        """No mean can be less than if every nonrespondent had the least value.

        A method without `bounds` only keeps a proportion inside [0, 1], by giving up its negative
        weights.
        """
        weight, domains = self._completed.weight, self._domains
        if bounds is not None:
            held = np.clip(means, self._filled_with(bounds.low), self._filled_with(bounds.high))
            return held, weight, (np.abs(held - means) > _MATERIAL * errors) & ~self._is_complete
        is_outside, positive = self._is_binary & ((means < 0) | (means > 1)), np.maximum(weight, 0)
        means = np.where(is_outside, domains.means(self._y, positive).clip(0, 1), means)
        positive *= quotient(self._sizes, domains.totals(positive))
        return means, np.where(is_outside, positive, weight), is_outside

    def _filled_with(self, bound: float) -> Floats | float:
        if np.isinf(bound):
            return bound
        return self._domains.means(np.where(self._responded, self._y, bound), self._tilt)

    def _with_matching_weights(self, means: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """Make the weights reproduce the means.

        A mean borrows from other domains and arms, and curves with the link, through the outcome
        model. The smallest change that is linear in y brings that into a domain's own weights.
        Where its respondents all have the same outcome, the mean is that outcome.
        """
        y, domains, positive = self._y, self._domains, self._completed.positive
        weight = np.where(
            self._is_complete, self._tilt, domains.filled(weight, positive, self._tilt)
        )
        centre = domains.means(y, positive)
        spread = domains.totals(positive * (y - centre) ** 2)
        is_varied = spread > _ROUNDING * domains.totals(positive * y**2)
        slope = quotient(domains.totals(weight * (means - y)), spread * is_varied)
        weight = weight + slope * ~self._is_complete * positive * (y - centre)
        return np.where(is_varied, means, centre), weight

    def _possible_mistakes(self, weight: Floats, predicted: Floats) -> Floats:
        """A model that has made no mistake on m answers of 0 or 1 may still make some.

        Wilson's limit for its rate of mistakes is then z^2 / (m + z^2). The rows that were
        predicted get whatever error the residuals' variance lacks to allow for that rate.
        """
        domains, d = self._domains, self._domains.weights
        counts = Domains(1.0 * (d > 0) * self._responded, domains.codes)
        rarer = np.minimum(counts.totals(self._y == 0), counts.totals(self._y == 1))
        total, lacks = domains.totals(weight), self._tilt * ~self._responded
        answers = quotient(total**2, domains.totals(d * weight**2))
        # An outcome with still fewer events gets Wilson's interval in any case.
        least = np.minimum(_Z_SQUARED, rarer) / (answers + _Z_SQUARED) ** 2
        residuals = weight * np.nan_to_num(self._y - predicted)
        seen = quotient(domains.totals(d * residuals**2), domains.totals(lacks) ** 2)
        return lacks * np.sqrt((least - seen).clip(0))
