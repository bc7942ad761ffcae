"""Quantiles, with Woodruff's intervals: those of the distribution function, inverted."""

from dataclasses import replace
from typing import Any

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.estimands.quantile import Distribution
from aipwsparse.fitting.parameters import Parameter
from aipwsparse.fitting.record import EstimateTable, FitRecord
from aipwsparse.influence import side_by_side, unknown
from aipwsparse.memory import require_memory
from aipwsparse.phrases import listed
from aipwsparse.results.derived.tables import Derived, tabulate
from aipwsparse.results.inference import describing_columns, limits
from aipwsparse.sampling.intervals import Alpha, Shape, critical_values
from aipwsparse.sampling.shape import design_df

_MOST_ESTIMATES = 5_000  # their covariance has the square of this many entries
_BYTES_PER_ROW = 160  # and quantile: its influence, and the copies that the covariance takes
_ALPHA = 0.05  # of the interval whose width gives the standard error, as in R's svyquantile


def quantiles(record: FitRecord, q: Any) -> Derived:
    dataset, means, probabilities = record.dataset, record.estimates, _probabilities(q)
    wanted = [
        k for k, p in enumerate(means.parameters) if not dataset.outcomes[p.outcome].counted_level
    ]
    if not wanted:
        raise InputError("A factor has no quantiles. Its levels' shares are in `params`.")
    if len(wanted) * len(probabilities) > _MOST_ESTIMATES:
        raise InputError(f"That is over {_MOST_ESTIMATES:,} quantiles. Ask for fewer at a time.")
    sizes = np.bincount(dataset.domain_codes)[[means.parameters[k].domain for k in wanted]]
    what = f"{len(wanted) * len(probabilities):,} quantiles of {dataset.n_rows:,} rows"
    require_memory(
        _BYTES_PER_ROW * sizes.sum() * len(probabilities), what, "Ask for fewer at a time."
    )
    rows = np.repeat(wanted, len(probabilities))
    levels = np.tile(probabilities, len(wanted))
    found = {k: _distribution(record, k) for k in wanted}
    distributions = [found[k] for k in rows]

    def inverted(shares: Floats) -> Floats:
        pairs = zip(distributions, shares, strict=True)
        return np.array(
            [one.quantile(share) if one and share == share else np.nan for one, share in pairs]
        )

    values = inverted(levels)
    pairs = zip(distributions, levels, strict=True)
    below = side_by_side(
        [one.share_near(level) if one else unknown(dataset.n_rows, 1) for one, level in pairs]
    )
    parameters = [
        _labelled(means.parameters[k], level) for k, level in zip(rows, levels, strict=True)
    ]
    df = means.pick(
        np.array(
            [
                design_df(dataset.sampling, dataset.domain_codes, y.responded)
                for y in dataset.outcomes
            ]
        )
    )
    shares = tabulate(record, below, parameters, Shape.symmetric(df[rows]))

    def woodruff(alpha: Alpha) -> Floats:
        lower, upper = limits(shares, alpha).T
        return np.column_stack([np.minimum(inverted(lower), values), inverted(upper)])

    errors = np.diff(woodruff(_ALPHA))[:, 0] / (2 * critical_values(shares.df, _ALPHA))
    slopes = np.divide(errors, shares.errors, out=0 * errors, where=shares.errors > 0)
    table = replace(shares, values=values, covariance=shares.covariance * np.outer(slopes, slopes))
    about = describing_columns(dataset, parameters) | {"quantile": levels.tolist()}
    return Derived("Population quantiles", table, about, woodruff, notes=_edge_notes(shares))


def _probabilities(q: Any) -> Floats:
    try:
        values = np.atleast_1d(np.asarray(q, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size or not ((values > 0) & (values < 1)).all():
        raise InputError(f"q is {q!r}. Give numbers between 0 and 1: 0.5 is the median.")
    return np.array(list(dict.fromkeys(values.tolist())))


def _distribution(record: FitRecord, row: int) -> Distribution | None:
    mean = record.estimates.parameters[row]
    if np.isnan(record.estimates.values[row]):
        return None
    return Distribution(record.chain_of(mean.outcome), record.dataset.domain_codes == mean.domain)


def _labelled(mean: Parameter, probability: float) -> Parameter:
    return replace(mean, label=f"{mean.label}[q={probability:.10g}]")


def _edge_notes(shares: EstimateTable) -> list[str]:
    lower, upper = limits(shares, _ALPHA).T
    at_edge = [
        label for label, a, b in zip(shares.labels, lower, upper, strict=True) if a <= 0 or b >= 1
    ]
    text = "The interval stops at the most extreme value seen, and may be too narrow"
    return [f"{text}: {listed(at_edge, 5)}."] if at_edge else []
