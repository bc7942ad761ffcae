"""Ratios of any two estimates, and the effects of a treatment."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.estimands.comparison import SCALES, differences, ratios
from aipwsparse.fitting.parameters import Parameter
from aipwsparse.fitting.record import EstimateTable, FitRecord
from aipwsparse.frames.columns import level_label
from aipwsparse.labels import find_label
from aipwsparse.phrases import listed, nearest, quoted
from aipwsparse.results.derived.tables import Derived, all_means, tabulate
from aipwsparse.results.inference import describing_columns, limits
from aipwsparse.sampling.intervals import Alpha, Shape, confidence_limits

_FORMS = {"difference": "{} - {}", "ratio": "{} / {}", "odds_ratio": "odds({}) / odds({})"}


def ratio(record: FitRecord, numerator: Any, denominator: Any) -> Derived:
    means = record.estimates
    top, bottom = _rows_named(record, numerator), _rows_named(record, denominator)
    if len(top) != len(bottom) and 1 not in (len(top), len(bottom)):
        raise InputError(
            f"ratio has {len(top)} numerators for {len(bottom)} denominators. Name as many of "
            "each, or a single one."
        )
    top, bottom = np.broadcast_arrays(top, bottom)
    if (is_zero := means.values[bottom] == 0).any():
        label = means.labels[bottom[is_zero][0]]
        raise InputError(f"The denominator {label} is estimated at 0. Choose another.")
    parameters = _paired(means, top, bottom, _FORMS["ratio"])
    shape = Shape.symmetric(np.minimum(means.df[top], means.df[bottom]))
    table = tabulate(record, ratios(all_means(record), top, bottom), parameters, shape)
    unsure = np.unique(bottom[np.prod(limits(means, 0.05)[bottom], axis=1) <= 0])
    text = "A denominator's interval includes 0, so the ratio's cannot be trusted"
    notes = [f"{text}: {listed((means.labels[k] for k in unsure), 5)}."] * bool(len(unsure))
    return Derived("Ratios", table, describing_columns(record.dataset, parameters), notes=notes)


def effects(record: FitRecord, baseline: Any, scale: str) -> Derived:
    means = record.estimates
    if not isinstance(scale, str) or scale not in SCALES:
        raise InputError(f"scale is {scale!r}. It must be one of {quoted(SCALES)}.")
    treated, control = arm_pairs(record, baseline)
    _require_scale(means, scale)
    parameters = _paired(means, treated, control, _FORMS[scale])
    shape = Shape.symmetric(combined_df(record, treated, control))
    with np.errstate(all="ignore"):  # an arm without events has no logarithm; see the note below
        contrasts = differences(all_means(record), treated, control, SCALES[scale])
        table = tabulate(record, contrasts, parameters, shape)
    about = describing_columns(record.dataset, parameters)
    arms = record.dataset.arms
    assert arms is not None
    title = "Effects on " + (
        "everyone" if arms.target == "all" else f"the treated ({arms.treated})"
    )
    if scale == "difference":
        return Derived(
            title, table, about, lambda a: _difference_limits(means, table, treated, control, a)
        )
    with np.errstate(all="ignore"):
        factors = np.exp(table.values)
        natural = replace(
            table, values=factors, covariance=table.covariance * np.outer(factors, factors)
        )
    notes = ["Intervals and tests are on the log scale, and the tests are of a ratio of 1."]
    if not np.isfinite(table.values[~np.isnan(means.values[treated])]).all():
        notes.append('An arm with no events leaves no interval. Use scale="difference".')
    return Derived(title, natural, about, tested=table, notes=notes)


def arm_pairs(record: FitRecord, baseline: Any = None) -> tuple[Integers, Integers]:
    """Each estimate in another arm than the baseline, and its counterpart in the baseline."""
    dataset, parameters = record.dataset, record.estimates.parameters
    if dataset.arms is None:
        raise InputError(
            "This fit has no arms. Name their column in `treatment`: `by` only describes the "
            "groups as they are."
        )
    levels = dataset.arms.levels
    name = levels[0] if baseline is None else find_label(level_label(baseline), levels)
    if name not in levels:
        raise InputError(f"baseline is {baseline!r}. It must be one of {quoted(levels)}.")
    rows = {(p.outcome, p.domain): row for row, p in enumerate(parameters)}
    arms = [(dataset.outcomes[p.outcome].arm or 0) - levels.index(name) for p in parameters]
    pairs = [
        (row, rows[p.outcome - offset, p.domain])
        for row, (p, offset) in enumerate(zip(parameters, arms, strict=True))
        if offset
    ]
    treated, control = np.array(pairs).T
    return treated, control


def combined_df(record: FitRecord, first: Integers, second: Integers) -> Floats:
    """Welch's, but no more than the design has."""
    means, dataset = record.estimates, record.dataset
    df = np.stack([means.df[first], means.df[second]])
    variances = np.stack([means.errors[first], means.errors[second]]) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        welch = 1 / ((variances / variances.sum(axis=0)) ** 2 / df).sum(axis=0)
    whole = dataset.sampling.units_less_strata(
        dataset.sampling.row_weights > 0, dataset.domain_codes
    )
    most = np.maximum(whole[[means.parameters[row].domain for row in first]], df.max(axis=0))
    return np.fmax(np.minimum(np.round(welch), most), df.min(axis=0))


def _difference_limits(
    means: EstimateTable, table: EstimateTable, first: Integers, second: Integers, alpha: Alpha
) -> Floats:
    """With few events, Newcombe's.

    With the two proportions' own margins a and b, and correlation r, it is
    sqrt(a^2 + b^2 - 2 r a b).
    """

    def margins(rows: Integers) -> Floats:
        values = means.values[rows]
        own = confidence_limits(values, means.errors[rows], means.shape.take(rows), alpha)
        return np.abs(own - values[:, None])

    a, b, spread = (
        margins(first),
        margins(second)[:, ::-1],
        means.errors[first] * means.errors[second],
    )
    r = np.divide(means.covariance[first, second], spread, out=0 * spread, where=spread > 0)
    squares = (a**2 + b**2 - 2 * r[:, None] * a * b).clip(0)
    combined = table.values[:, None] + np.sqrt(squares) * [-1, 1]
    is_rare = np.isfinite(means.shape.size)
    return np.where((is_rare[first] | is_rare[second])[:, None], combined, limits(table, alpha))


def _require_scale(means: EstimateTable, scale: str) -> None:
    if scale == "odds_ratio" and not means.shape.proportion.all():
        label = means.labels[np.argmin(means.shape.proportion)]
        raise InputError(f'{label} is not a proportion, so it has no odds. Use scale="ratio".')
    if scale == "ratio" and (means.values < 0).any():
        label = means.labels[np.argmax(means.values < 0)]
        raise InputError(f'{label} is negative, so a ratio means little. Use scale="difference".')


def _paired(means: EstimateTable, first: Integers, second: Integers, form: str) -> list[Parameter]:
    labels = means.labels
    return [
        replace(means.parameters[one], label=form.format(labels[one], labels[other]))
        for one, other in zip(first, second, strict=True)
    ]


def _rows_named(record: FitRecord, names: Any) -> Integers:
    """A label of `params` is one estimate. An outcome's name is its estimate in every domain."""
    known: dict[str, list[int]] = {}
    for row, parameter in enumerate(record.estimates.parameters):
        outcome = record.dataset.outcomes[parameter.outcome]
        for name in {parameter.label, outcome.name, outcome.variable}:
            known.setdefault(name, []).append(row)
    given: Sequence[Any] = list(names) if np.ndim(names) == 1 and len(names) else [names]
    for name in given:
        if not isinstance(name, str) or name not in known:
            hint = nearest(str(name), known) or f" They are {quoted(record.estimates.labels, 6)}."
            raise InputError(f"ratio names {name!r}, which is not a label of params.{hint}")
    return np.concatenate([known[name] for name in given])
