"""Ratios of any two estimates."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from aipwsparse.arrays import Integers
from aipwsparse.errors import InputError
from aipwsparse.estimands.comparison import ratios
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.infer import USUAL_ALPHA
from aipwsparse.inference.pooling import pooled_as_logarithms
from aipwsparse.inference.table import Parameter, paired
from aipwsparse.phrases import listed, nearest, quoted
from aipwsparse.results import naming
from aipwsparse.results.columns import describing_columns
from aipwsparse.results.derived.tables import Derived, over_copies

_ACROSS_ARMS = "These ratios already compare the arms. Name outcomes, for a ratio within each arm."


@partial(over_copies, pool=pooled_as_logarithms)
def ratio(record: FitRecord, numerator: Any, denominator: Any) -> Derived:
    dataset, means = record.dataset, record.estimates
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
    parameters = paired(means, top, bottom, "{} / {}")
    form = record.inference.of_pairs(means, top, bottom, are_independent=False)
    table = record.inference.table(ratios(record.means, top, bottom), parameters, form)
    unsure = np.unique(bottom[np.prod(means.limits(USUAL_ALPHA)[bottom], axis=1) <= 0])
    text = "A denominator's interval includes 0, so the ratio's cannot be trusted"
    notes = [f"{text}: {listed((means.labels[k] for k in unsure), 5)}."] * bool(len(unsure))
    words = [naming.estimate_words(dataset, parameter) for parameter in means.parameters]
    names = [f"{words[one]} / {words[other]}" for one, other in zip(top, bottom, strict=True)]
    above, below = (
        naming.outcome_names(dataset.outcomes[means.parameters[row].outcome] for row in rows)
        for rows in (top, bottom)
    )
    subject = f"ratios of the means of {above}" + f" to {below}" * (above != below)
    tops, bottoms = ([means.parameters[row] for row in rows] for rows in (top, bottom))
    arms = [[dataset.outcomes[one.outcome].arm for one in side] for side in (tops, bottoms)]
    return Derived(
        record,
        f"R{subject[1:]}",
        names,
        table,
        describing_columns(dataset, parameters),
        notes=notes,
        subject=subject,
        details=[_denominator_words(record, *pair) for pair in zip(tops, bottoms, strict=True)],
        why_incomparable=_ACROSS_ARMS * (arms[0] != arms[1]),
    )


def _denominator_words(record: FitRecord, top: Parameter, bottom: Parameter) -> str:
    dataset, outcome = record.dataset, record.dataset.outcomes[bottom.outcome]
    domain = naming.domain_words(dataset, bottom) * (top.domain != bottom.domain)
    words = naming.level_words(outcome), naming.visit_words(dataset, outcome), domain
    return f"per {naming.in_a_row(*words)}"


def _rows_named(record: FitRecord, names: Any) -> Integers:
    """A label of `params` is one estimate. An outcome's name is its estimate in every domain."""
    known: dict[str, list[int]] = {}
    for row, parameter in enumerate(record.estimates.parameters):
        outcome = record.dataset.outcomes[parameter.outcome]
        for name in {
            parameter.label,
            outcome.name,
            outcome.variable,
            outcome.column,
            outcome.measure,
            outcome.variable.removesuffix(f"[{outcome.visit}]"),
        }:
            known.setdefault(name, []).append(row)
    given: Sequence[Any] = list(names) if np.ndim(names) == 1 and len(names) else [names]
    for name in given:
        if not isinstance(name, str) or name not in known:
            hint = nearest(str(name), known) or f" They are {quoted(record.estimates.labels, 6)}."
            raise InputError(f"ratio names {name!r}, which is not a label of params.{hint}")
    return np.concatenate([known[name] for name in given])
