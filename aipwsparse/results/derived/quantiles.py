"""Quantiles, with Woodruff's intervals: those of the distribution function, inverted."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.estimands.quantile import Distribution, correlation_of_shares
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.infer import USUAL_ALPHA
from aipwsparse.inference.table import EstimateTable, Parameter
from aipwsparse.inference.woodruff import WoodruffLimits
from aipwsparse.limits import MAX_ESTIMATES
from aipwsparse.linearised import side_by_side, unknown
from aipwsparse.memory import require_memory
from aipwsparse.phrases import listed
from aipwsparse.results import naming
from aipwsparse.results.columns import describing_columns
from aipwsparse.results.derived.tables import Derived

_BYTES_PER_ROW = 160  # and quantile: its influence, and the copies that the covariance takes


def quantiles_of(record: FitRecord, q: Any) -> Derived:
    dataset, means, probabilities = record.dataset, record.estimates, read_probabilities(q, "q")
    wanted = [
        k for k, p in enumerate(means.parameters) if not dataset.outcomes[p.outcome].counted_level
    ]
    if not wanted:
        raise InputError("A factor has no quantiles. Its levels' shares are in `params`.")
    found = Quantiles(record, wanted, probabilities)
    rows = np.arange(len(found.table.values))
    return Derived(
        record,
        naming.population_title(dataset, found.words),
        found.names(rows),
        found.table,
        found.about(rows),
        notes=found.edge_notes(),
        details=found.details(rows),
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
        self._shares = self._tabulate_shares(record)
        self._limits = WoodruffLimits(self._shares, self._levels, self._distributions)
        self._values, self.closing_limits = self._limits.values, self._limits.closing
        self.table = self._limits.table()
        names = naming.outcome_names(dataset.outcomes[means.parameters[k].outcome] for k in wanted)
        kind = "quantiles" if len(probabilities) > 1 else naming.quantile_words(probabilities[0])
        self.words = f"{kind} of {names}"

    def rows_of(self, means: Integers) -> Integers:
        first = np.searchsorted(self._means, means)
        return np.add.outer(first, np.arange(len(self._probabilities))).ravel()

    def names(self, rows: Integers, against: int | None = None) -> list[str]:
        groups = naming.row_names(self._dataset, self._parameters(rows), against)
        if len(self._probabilities) == 1:
            return groups
        return list(map(naming.in_a_row, groups, self.details(rows)))

    def details(self, rows: Integers) -> list[str]:
        return list(map(naming.quantile_words, self._levels[rows]))

    def about(self, rows: Integers) -> dict[str, list[Any]]:
        columns = describing_columns(self._dataset, self._parameters(rows))
        return columns | {"quantile": self._levels[rows].tolist()}

    def edge_notes(self) -> list[str]:
        lower, upper = self._shares.limits(USUAL_ALPHA).T
        text = "The interval reaches the most extreme value seen, and is rough on that side"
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
        below = record.with_between_arms(below, self._means, correlation_of_shares(self._levels))
        return record.inference.table(below, parameters)


def _require_room(record: FitRecord, wanted: Sequence[int], n_levels: int) -> None:
    dataset, count = record.dataset, len(wanted) * n_levels
    if count > MAX_ESTIMATES:
        raise InputError(f"That is over {MAX_ESTIMATES:,} quantiles. Ask for fewer at a time.")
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
    return Distribution(record.scores[mean.outcome], mean.domain)


def _labelled(mean: Parameter, probability: float) -> Parameter:
    return replace(mean, label=f"{mean.label}[q={probability:.10g}]")
