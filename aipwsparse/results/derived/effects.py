"""The effects of a treatment: each arm against a baseline, in its mean or in a quantile."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.estimands.comparison import SCALES, differences
from aipwsparse.fitting.record import EstimateTable, FitRecord
from aipwsparse.inference.intervals import Alpha, IntervalForm, confidence_limits
from aipwsparse.labels import find_label
from aipwsparse.phrases import quoted
from aipwsparse.prepare.frames.columns import level_label
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.results import naming
from aipwsparse.results.derived.dropouts import check_dropouts, dropouts_note, reference_based_means
from aipwsparse.results.derived.quantiles import Quantiles, read_probabilities
from aipwsparse.results.derived.tables import Derived, all_means, paired, tabulate
from aipwsparse.results.inference import describing_columns, limits

_FORMS = {"difference": "{} - {}", "ratio": "{} / {}", "odds_ratio": "odds({}) / odds({})"}
_LOG_SCALE = "Intervals and tests are on the log scale, and the tests are of a ratio of 1."

LimitsOf = Callable[[Integers, Alpha], Floats]  # of some rows of a table


def effects(
    record: FitRecord,
    baseline: Any = None,
    scale: str = "difference",
    dropouts: str = "at_random",
    quantile: Any = None,
) -> Derived:
    if not isinstance(scale, str) or scale not in SCALES:
        raise InputError(f"scale is {scale!r}. It must be one of {quoted(SCALES)}.")
    reference = arm_named(record.dataset, baseline, "baseline")
    if quantile is not None and dropouts != "at_random":
        raise InputError(
            f"dropouts is {dropouts!r}, but only dropout at random gives quantiles: the other "
            "assumptions are about the arms' means. Leave out `dropouts` or `quantile`."
        )
    check_dropouts(record.dataset, dropouts)
    if quantile is None:
        derived = _on_means(record, reference, scale, dropouts)
    else:
        derived = _on_quantiles(record, reference, scale, quantile)
    derived = replace(derived, contrast=scale.replace("_", " "))
    return derived if scale == "difference" else _from_logarithms(derived)


def _on_means(record: FitRecord, reference: int, scale: str, dropouts: str) -> Derived:
    dataset, means = record.dataset, record.estimates
    _require_scale(means, scale)
    treated, control = arm_pairs(record, reference)
    title, compared, notes = naming.question(dataset), all_means(record), []
    if dropouts != "at_random":
        compared = reference_based_means(record, dropouts, reference)
        label = dataset.outcomes[means.parameters[control[0]].outcome].arm_label
        notes.append(dropouts_note(dataset, dropouts, str(label)))
        title += f", if dropouts {dropouts.replace('_', ' ')}"
    parameters = paired(means, treated, control, _FORMS[scale])
    form = IntervalForm.symmetric(_combined_df(dataset, means, treated, control))
    with np.errstate(all="ignore"):  # an arm without events has no logarithm
        contrasts = differences(compared, treated, control, SCALES[scale])
        table = tabulate(record, contrasts, parameters, form)
    is_estimated = ~np.isnan(means.values[treated] + means.values[control])
    if scale != "difference" and not np.isfinite(table.values[is_estimated]).all():
        notes.append('An arm with no events leaves no interval. Use scale="difference".')
    is_usual = scale == "difference" and dropouts == "at_random"
    return Derived(
        title,
        naming.row_names(dataset, parameters, reference),
        table,
        describing_columns(dataset, parameters),
        partial(_limits_with_few_events, means, table, treated, control) if is_usual else None,
        notes=notes,
    )


def _on_quantiles(record: FitRecord, reference: int, scale: str, quantile: Any) -> Derived:
    """Q1 - Q0, with variance v1 + v0 - 2c from the covariance that `quantile` gives the two."""
    dataset, probabilities = record.dataset, read_probabilities(quantile, "quantile")
    wanted = _with_quantiles(record, scale)
    found, (transform, slope) = Quantiles(record, wanted, probabilities), SCALES[scale]
    pairs = np.column_stack(arm_pairs(record, reference))
    treated, control = map(found.rows_of, pairs[np.isin(pairs[:, 0], wanted)].T)
    slopes = slope(found.table.values)
    each = replace(
        found.table,
        values=transform(found.table.values),
        covariance=found.table.covariance * np.outer(slopes, slopes),
    )
    with_arms = each.covariance[treated] - each.covariance[control]
    covariance = with_arms[:, treated] - with_arms[:, control]
    np.fill_diagonal(covariance, covariance.diagonal().clip(0))  # against rounding
    parameters = paired(each, treated, control, _FORMS[scale])
    table = EstimateTable(
        tuple(parameters),
        each.values[treated] - each.values[control],
        covariance,
        IntervalForm.symmetric(_combined_df(dataset, each, treated, control)),
    )

    def own_limits(rows: Integers, alpha: Alpha) -> Floats:
        return transform(found.closing_limits(rows, alpha))

    return Derived(
        naming.effects_title(dataset, f"the {found.words}"),
        found.names(treated, reference),
        table,
        found.about(treated),
        partial(_combined_limits, each, own_limits, treated, control),
        notes=[*found.edge_notes(), *found.tie_notes()],
    )


def _from_logarithms(logarithms: Derived) -> Derived:
    table = logarithms.table
    with np.errstate(all="ignore"):
        ratios = np.exp(table.values)
        covariance = table.covariance * np.outer(ratios, ratios)
    article = "an" if logarithms.contrast == "odds ratio" else "a"
    return replace(
        logarithms,
        title=f"{logarithms.title}, as {article} {logarithms.contrast}",
        table=replace(table, values=ratios, covariance=covariance),
        tested=table,
        notes=[*logarithms.notes, _LOG_SCALE],
    )


def arm_named(dataset: Dataset, given: Any, argument: str) -> int:
    """By default the first."""
    if dataset.arms is None:
        raise InputError(
            "This fit has no arms. Name their column in `treatment`: `by` only describes the "
            "groups as they are."
        )
    levels = dataset.arms.levels
    name = levels[0] if given is None else find_label(level_label(given), levels)
    if name not in levels:
        raise InputError(f"{argument} is {given!r}. It must be one of {quoted(levels)}.")
    return levels.index(name)


def arm_pairs(record: FitRecord, reference: int = 0) -> tuple[Integers, Integers]:
    """Each estimate in another arm than the `reference`, and its counterpart in that arm."""
    dataset, parameters = record.dataset, record.estimates.parameters
    rows = {(p.outcome, p.domain): row for row, p in enumerate(parameters)}
    arms = [(dataset.outcomes[p.outcome].arm or 0) - reference for p in parameters]
    pairs = [
        (row, rows[p.outcome - offset, p.domain])
        for row, (p, offset) in enumerate(zip(parameters, arms, strict=True))
        if offset
    ]
    treated, control = np.array(pairs).T
    return treated, control


def _combined_df(
    dataset: Dataset, each: EstimateTable, first: Integers, second: Integers
) -> Floats:
    """Welch's, but no more than the design has."""
    df = np.stack([each.df[first], each.df[second]])
    variances = np.stack([each.errors[first], each.errors[second]]) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        welch = 1 / ((variances / variances.sum(axis=0)) ** 2 / df).sum(axis=0)
    whole = dataset.sampling.units_less_strata(
        dataset.sampling.row_weights > 0, dataset.domain_codes
    )
    most = np.maximum(whole[[each.parameters[row].domain for row in first]], df.max(axis=0))
    return np.fmax(np.minimum(np.round(welch), most), df.min(axis=0))


def _limits_with_few_events(
    means: EstimateTable, table: EstimateTable, first: Integers, second: Integers, alpha: Alpha
) -> Floats:
    def own_limits(rows: Integers, alpha: Alpha) -> Floats:
        form = means.form.take(rows)
        return confidence_limits(means.values[rows], means.errors[rows], form, alpha)

    combined = _combined_limits(means, own_limits, first, second, alpha)
    is_rare = np.isfinite(means.form.size)
    return np.where((is_rare[first] | is_rare[second])[:, None], combined, limits(table, alpha))


def _combined_limits(
    each: EstimateTable, own_limits: LimitsOf, first: Integers, second: Integers, alpha: Alpha
) -> Floats:
    """Newcombe's limits for a difference, which keep the asymmetry of its two parts.

    With their own margins a and b, and correlation r, its margin is sqrt(a^2 + b^2 - 2 r a b).
    """
    a = np.abs(own_limits(first, alpha) - each.values[first, None])
    b = np.abs(own_limits(second, alpha) - each.values[second, None])[:, ::-1]
    spread = each.errors[first] * each.errors[second]
    r = np.divide(each.covariance[first, second], spread, out=0 * spread, where=spread > 0)
    margins = np.sqrt((a**2 + b**2 - 2 * r[:, None] * a * b).clip(0))
    return (each.values[first] - each.values[second])[:, None] + margins * [-1, 1]


def _require_scale(means: EstimateTable, scale: str) -> None:
    if scale == "odds_ratio" and not means.form.proportion.all():
        label = means.labels[np.argmin(means.form.proportion)]
        raise InputError(f'{label} is not a proportion, so it has no odds. Use scale="ratio".')
    if scale == "ratio" and (means.values < 0).any():
        label = means.labels[np.argmax(means.values < 0)]
        raise InputError(f'{label} is negative, so a ratio means little. Use scale="difference".')


def _with_quantiles(record: FitRecord, scale: str) -> list[int]:
    """The rows of the means whose outcomes have quantiles to compare on this scale."""
    outcomes = [record.dataset.outcomes[p.outcome] for p in record.estimates.parameters]
    wanted = [row for row, outcome in enumerate(outcomes) if not outcome.binary]
    if not wanted:
        raise InputError(
            "A factor or a 0/1 outcome has no quantiles to compare. Leave out `quantile` for the "
            "effect on its proportions."
        )
    if scale == "odds_ratio":
        raise InputError('A quantile has no odds. Use scale="difference" or scale="ratio".')
    for outcome in (outcomes[row] for row in wanted if scale == "ratio"):
        if np.nanmin(outcome.values) <= 0:
            raise InputError(
                f"{outcome.name} has values of 0 or less, so a ratio of its quantiles has no "
                'interval. Use scale="difference".'
            )
    return wanted
