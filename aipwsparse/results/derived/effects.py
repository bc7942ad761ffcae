"""The effects of a treatment: each arm against a baseline, in its mean or in a quantile."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.errors import InputError
from aipwsparse.estimands.comparison import SCALES, at_zero, differences
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.infer import with_few_events
from aipwsparse.inference.table import EstimateTable, Parameter, paired
from aipwsparse.labels import find_label
from aipwsparse.phrases import quoted
from aipwsparse.prepare.frames.columns import level_label
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.results import naming
from aipwsparse.results.columns import describing_columns
from aipwsparse.results.derived.dropouts import check_dropouts, dropouts_note, means_with_dropouts
from aipwsparse.results.derived.quantiles import Quantiles, quantiles_of, read_probabilities
from aipwsparse.results.derived.tables import Derived, over_copies

FORMS = {"difference": "{} - {}", "ratio": "{} / {}", "odds_ratio": "odds({}) / odds({})"}
_LOG_SCALE = "Intervals and tests are on the log scale, and the tests are of a ratio of 1."


@over_copies
def effects(
    record: FitRecord,
    baseline: Any = None,
    scale: str = "difference",
    dropouts: str = "at_random",
    quantile: Any = None,
) -> Derived:
    check_scale(scale)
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
    return on_scale(derived, scale)


def check_scale(scale: str) -> None:
    if not isinstance(scale, str) or scale not in SCALES:
        raise InputError(f"scale is {scale!r}. It must be one of {quoted(SCALES)}.")


@over_copies
def quantiles(record: FitRecord, q: Any) -> Derived:
    """Their effects keep the asymmetry of their limits."""
    own_effects = partial(effects, record, quantile=q)
    return replace(quantiles_of(record, q), own_effects=own_effects)


def _on_means(record: FitRecord, reference: int, scale: str, dropouts: str) -> Derived:
    dataset, means = record.dataset, record.estimates
    _require_scale(means, scale)
    treated, control = record.arm_pairs(reference)
    title, compared, notes = naming.question(dataset), record.means, []
    if dropouts != "at_random":
        compared = means_with_dropouts(record, dropouts, reference)
        label = dataset.outcomes[means.parameters[control[0]].outcome].arm_label
        notes.append(dropouts_note(dataset, dropouts, str(label)))
        title += f", if dropouts {dropouts.replace('_', ' ')}"
    parameters = paired(means, treated, control, FORMS[scale])
    form = record.inference.of_pairs(means, treated, control, are_independent=True)
    with np.errstate(all="ignore"):  # an arm without events has no logarithm
        contrasts = differences(compared, treated, control, SCALES[scale])
        contrasts = at_zero(contrasts, _is_baseline(dataset, parameters))
        table = record.inference.table(contrasts, parameters, form)
    is_estimated = ~np.isnan(means.values[treated] + means.values[control])
    if scale != "difference" and not np.isfinite(table.values[is_estimated]).all():
        notes.append('An arm with no events leaves no interval. Use scale="difference".')
    if scale == "difference" and dropouts == "at_random":
        table = with_few_events(table, means, treated, control, _is_baseline(dataset, parameters))
    return Derived(
        record,
        title,
        naming.row_names(dataset, parameters, reference),
        table,
        describing_columns(dataset, parameters),
        notes=notes,
    )


def _on_quantiles(record: FitRecord, reference: int, scale: str, quantile: Any) -> Derived:
    dataset, probabilities = record.dataset, read_probabilities(quantile, "quantile")
    wanted = _with_quantiles(record, scale)
    found, pairs = (
        Quantiles(record, wanted, probabilities),
        np.column_stack(record.arm_pairs(reference)),
    )
    treated, control = map(found.rows_of, pairs[np.isin(pairs[:, 0], wanted)].T)
    parameters = paired(found.table, treated, control, FORMS[scale])
    table = record.inference.compared(
        found.table, treated, control, SCALES[scale], parameters, found.closing_limits
    )
    return Derived(
        record,
        naming.effects_title(dataset, f"the {found.words}"),
        found.names(treated, reference),
        table,
        found.about(treated),
        notes=[*found.edge_notes(), *found.tie_notes()],
        details=found.details(treated),
    )


def on_scale(differences: Derived, scale: str) -> Derived:
    """Ratios come as differences of logarithms."""
    contrast = scale.replace("_", " ")
    if scale == "difference":
        return replace(differences, contrast=contrast)
    return replace(
        differences,
        title=f"{differences.title}, as {'an' if scale == 'odds_ratio' else 'a'} {contrast}",
        table=differences.table.exponentiated(),
        notes=[*differences.notes, _LOG_SCALE],
        contrast=contrast,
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


def _is_baseline(dataset: Dataset, parameters: list[Parameter]) -> Flags:
    """The treatment has no effect on a visit that came before it."""
    before = {one.outcome for one in dataset.roles if one.role == "outcome" and one.stage == 0}
    return np.array([dataset.outcomes[one.outcome].column in before for one in parameters])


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
