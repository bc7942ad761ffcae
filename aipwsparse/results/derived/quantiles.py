"""Quantiles, with Woodruff's intervals: those of the distribution function, inverted."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.estimands.quantile import Distribution
from aipwsparse.fitting.parameters import Parameter
from aipwsparse.fitting.record import EstimateTable, FitRecord
from aipwsparse.inference.intervals import Alpha, IntervalForm, confidence_limits, critical_values
from aipwsparse.inference.small_samples import design_df
from aipwsparse.influence import Linearised, side_by_side, unknown
from aipwsparse.memory import require_memory
from aipwsparse.phrases import listed
from aipwsparse.results import naming
from aipwsparse.results.derived.tables import Derived, all_means, tabulate
from aipwsparse.results.inference import describing_columns, limits

_MOST_ESTIMATES = 5_000  # their covariance has the square of this many entries
_BYTES_PER_ROW = 160  # and quantile: its influence, and the copies that the covariance takes
_ALPHA = 0.05  # of the interval whose width gives the standard error, as in R's svyquantile


def quantiles(record: FitRecord, q: Any) -> Derived:
    dataset, means, probabilities = record.dataset, record.estimates, read_probabilities(q, "q")
    wanted = [
        k for k, p in enumerate(means.parameters) if not dataset.outcomes[p.outcome].counted_level
    ]
    if not wanted:
        raise InputError("A factor has no quantiles. Its levels' shares are in `params`.")
    found = Quantiles(record, wanted, probabilities)
    rows = np.arange(len(found.table.values))
    return Derived(
        naming.population_title(dataset, found.words),
        found.names(rows),
        found.table,
        found.about(rows),
        partial(found.limits, rows),
        notes=found.edge_notes(),
    )


class Quantiles:
    """A row for each probability, within each of the `wanted` rows of the means."""

    def __init__(self, record: FitRecord, wanted: Sequence[int], probabilities: Floats) -> None:
        dataset, means = record.dataset, record.estimates
        _require_room(record, wanted, len(probabilities))
        self._dataset, self._probabilities = dataset, probabilities
        self._means = np.repeat(wanted, len(probabilities))
        self._levels = np.tile(probabilities, len(wanted))
        found = {k: _distribution(record, k) for k in wanted}
        self._distributions = [found[k] for k in self._means]
        rows = np.arange(len(self._means))
        self._values = self._inverted(rows, self._levels)
        self._shares = self._tabulate_shares(record)
        shares = self._shares
        errors = np.diff(self.limits(rows, _ALPHA))[:, 0] / (2 * critical_values(shares.df, _ALPHA))
        slopes = np.divide(errors, shares.errors, out=0 * errors, where=shares.errors > 0)
        covariance = shares.covariance * np.outer(slopes, slopes)
        self.table = replace(shares, values=self._values, covariance=covariance)
        names = naming.outcome_names(dataset.outcomes[means.parameters[k].outcome] for k in wanted)
        kind = "quantiles" if len(probabilities) > 1 else naming.quantile_words(probabilities[0])
        self.words = f"{kind} of {names}"

    def rows_of(self, means: Integers) -> Integers:
        first = np.searchsorted(self._means, means)
        return np.add.outer(first, np.arange(len(self._probabilities))).ravel()

    def limits(self, rows: Integers, alpha: Alpha) -> Floats:
        """Around the share up to each quantile, as in R's survey package."""
        return self._limits_around(self._shares.values[rows], rows, alpha)

    def closing_limits(self, rows: Integers, alpha: Alpha) -> Floats:
        """Around each probability itself, so that they close on the estimate as alpha nears 1."""
        return self._limits_around(self._levels[rows], rows, alpha)

    def _limits_around(self, centres: Floats, rows: Integers, alpha: Alpha) -> Floats:
        errors, form = self._shares.errors[rows], self._shares.form.take(rows)
        lower, upper = confidence_limits(centres, errors, form, alpha).T
        lowest = np.minimum(self._inverted(rows, lower), self._values[rows])
        return np.column_stack([lowest, self._inverted(rows, upper)])

    def names(self, rows: Integers, against: int | None = None) -> list[str]:
        groups = naming.row_names(self._dataset, self._parameters(rows), against)
        if len(self._probabilities) == 1:
            return groups
        levels = map(naming.quantile_words, self._levels[rows])
        return [naming.in_a_row(*pair) for pair in zip(groups, levels, strict=True)]

    def about(self, rows: Integers) -> dict[str, list[Any]]:
        columns = describing_columns(self._dataset, self._parameters(rows))
        return columns | {"quantile": self._levels[rows].tolist()}

    def edge_notes(self) -> list[str]:
        lower, upper = limits(self._shares, _ALPHA).T
        text = "The interval stops at the most extreme value seen, and may be too narrow"
        return self._note(text, (lower <= 0) | (upper >= 1))

    def tie_notes(self) -> list[str]:
        """Ties matter once they hold more of the distribution than its standard error."""
        is_tied = []
        for row, parameter in enumerate(self._shares.parameters):
            outcome = self._dataset.outcomes[parameter.outcome]
            in_domain = self._dataset.domain_codes == parameter.domain
            seen = outcome.values[outcome.responded & in_domain]
            n_others = np.count_nonzero(seen == self._values[row]) - 1
            is_tied.append(n_others > self._shares.errors[row] * len(seen))
        text = (
            "Many rows share the quantile's value, so the effect moves in jumps. Go by its "
            "interval and p-value, not by its standard error"
        )
        return self._note(text, np.array(is_tied))

    def _note(self, text: str, concerns: Flags) -> list[str]:
        labels = [parameter.label for parameter in self._parameters(np.flatnonzero(concerns))]
        return [f"{text}: {listed(labels, 5)}."] if labels else []

    def _parameters(self, rows: Integers) -> list[Parameter]:
        return [self._shares.parameters[row] for row in rows]

    def _inverted(self, rows: Integers, shares: Floats) -> Floats:
        pairs = zip((self._distributions[row] for row in rows), shares, strict=True)
        return np.array(
            [one.quantile(share) if one and share == share else np.nan for one, share in pairs]
        )

    def _tabulate_shares(self, record: FitRecord) -> EstimateTable:
        """The shares on which the intervals are centred."""
        dataset, means = record.dataset, record.estimates
        pairs = zip(self._distributions, self._levels, strict=True)
        below = side_by_side(
            [one.share_near(level) if one else unknown(dataset.n_rows, 1) for one, level in pairs]
        )
        parameters = [
            _labelled(means.parameters[k], level)
            for k, level in zip(self._means, self._levels, strict=True)
        ]
        sampling, domains = dataset.sampling, dataset.domain_codes
        df = np.array([design_df(sampling, domains, y.responded) for y in dataset.outcomes])
        below = replace(below, unseen=self._between_arms(record, below))
        return tabulate(
            record, below, parameters, IntervalForm.symmetric(means.pick(df)[self._means])
        )

    def _between_arms(self, record: FitRecord, shares: Linearised) -> Floats | None:
        """The means' covariance that no row shows, rescaled to the shares' own residuals.

        If the arms rank the rows alike, the shares up to p < q have the correlation
        sqrt(p (1 - q) / (q (1 - p))).
        """
        if (unseen := record.estimates.between_arms) is None:
            return None
        own, of_means = (
            np.sqrt(one.nonresponse.power(2).sum(axis=0)) for one in (shares, all_means(record))
        )
        of_means = of_means[self._means]
        scales = np.divide(own, of_means, out=0 * own, where=of_means > 0)
        odds = self._levels / (1 - self._levels)
        correlation = np.sqrt(np.minimum.outer(odds, odds) / np.maximum.outer(odds, odds))
        return unseen[np.ix_(self._means, self._means)] * np.outer(scales, scales) * correlation


def _require_room(record: FitRecord, wanted: Sequence[int], n_levels: int) -> None:
    dataset, count = record.dataset, len(wanted) * n_levels
    if count > _MOST_ESTIMATES:
        raise InputError(f"That is over {_MOST_ESTIMATES:,} quantiles. Ask for fewer at a time.")
    domains = [record.estimates.parameters[k].domain for k in wanted]
    n_bytes = _BYTES_PER_ROW * np.bincount(dataset.domain_codes)[domains].sum() * n_levels
    what = f"{count:,} quantiles of {dataset.n_rows:,} rows"
    require_memory(n_bytes, what, "Ask for fewer at a time.")


def read_probabilities(q: Any, argument: str) -> Floats:
    try:
        values = np.atleast_1d(np.asarray(q, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size or not ((values > 0) & (values < 1)).all():
        raise InputError(f"{argument} is {q!r}. Give numbers between 0 and 1: 0.5 is the median.")
    return np.array(list(dict.fromkeys(values.tolist())))


def _distribution(record: FitRecord, row: int) -> Distribution | None:
    mean = record.estimates.parameters[row]
    if np.isnan(record.estimates.values[row]):
        return None
    return Distribution(record.chain_of(mean.outcome), record.dataset.domain_codes == mean.domain)


def _labelled(mean: Parameter, probability: float) -> Parameter:
    return replace(mean, label=f"{mean.label}[q={probability:.10g}]")
