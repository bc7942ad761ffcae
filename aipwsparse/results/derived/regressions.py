"""The coefficients of a regression on a one-sided formula."""

import warnings
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from aipwsparse.arrays import Integers
from aipwsparse.errors import DataWarning, InputError
from aipwsparse.estimands.regression import coefficients_of, estimable_columns
from aipwsparse.fitting.record import FitRecord
from aipwsparse.linearised import Linearised, side_by_side, unknown
from aipwsparse.memory import require_memory
from aipwsparse.phrases import listed, quoted
from aipwsparse.prepare.formulas.evaluation import Context
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.prepare.study.fitted_rows import matching_frames
from aipwsparse.prepare.study.regressors import (
    BYTES_PER_CELL,
    Regressors,
    read_regressors,
    unseen_notes,
)
from aipwsparse.r import values as r_values
from aipwsparse.r.values.regressions import ModelMatrix
from aipwsparse.results import naming
from aipwsparse.results.columns import describing_columns
from aipwsparse.results.derived.tables import Derived
from aipwsparse.scores.scores import Scores

_FAMILIES = {"gaussian": "Linear regression", "binomial": "Logistic regression"}
_NO_ACCIDENT = 5  # so many nonrespondents do not all lack a regressor by chance
_BYTES_PER_PAIR = 45  # for each entry of the covariance; measured peaks were 39


def regress(record: FitRecord, formula: Any, data: Any, family: str, context: Context) -> Derived:
    dataset, means = record.dataset, record.estimates
    if not isinstance(family, str) or family not in _FAMILIES:
        raise InputError(f'family is {family!r}. It must be "gaussian" or "binomial".')
    for outcome in dataset.outcomes if family == "binomial" else ():
        if np.nanmin(outcome.values) < 0 or np.nanmax(outcome.values) > 1:
            raise InputError(
                f"'{outcome.name}' is not 0/1, so it has no logistic regression. Use \"gaussian\"."
            )
    is_pair = isinstance(data, tuple | list) and not isinstance(next(iter(data), {}), dict)
    tables = [r_values.python_frame(table) for table in (data if is_pair else [data])]
    if isinstance(formula, ModelMatrix):
        regressors = formula.regressors(dataset)
    else:
        regressors = read_regressors(formula, matching_frames(tables, dataset), dataset, context)
    names, notes = regressors.names, _gap_notes(regressors, dataset)
    notes += unseen_notes(regressors, dataset) if record.method.adjusts else []
    notes += _stored_notes(record)
    _require_memory(record, regressors)
    parts, parameters, terms, left_out = [], [], [], []
    for mean in means.parameters:
        scores = record.scores[mean.outcome]
        kept, coefficients = _in_domain(
            scores, mean.domain, regressors, logistic=family == "binomial"
        )
        prefix = f"{mean.label}: " * (len(means.values) > 1)
        parts.append(coefficients)
        parameters += [replace(mean, label=prefix + names[j]) for j in kept]
        terms += [names[j] for j in kept]
        left_out += [prefix + name for j, name in enumerate(names) if j not in kept]
    table = record.inference.table(side_by_side(parts), parameters)
    if (is_alone := (table.df == 0) & ~np.isnan(table.values)).any():
        labels = listed(compress(table.labels, is_alone), 5)
        notes.append(
            f"No standard error, interval or p-value for {labels}, which rests on a single "
            "respondent or sampling unit. Merge rare levels."
        )
    about = describing_columns(dataset, parameters) | {"coefficient": terms}
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    if left_out:
        notes.append(f"Left out, being redundant or having no respondent: {listed(left_out)}.")
    title = f"{_FAMILIES[family]} of {naming.outcome_names(dataset.outcomes)}"
    if len(means.values) > 1:
        groups = naming.row_names(dataset, parameters)
        terms = [f"{group}: {term}" for group, term in zip(groups, terms, strict=True)]
    return Derived(title, terms, table, about, notes=notes)


def _gap_notes(regressors: Regressors, dataset: Dataset) -> list[str]:
    counts, subject = dataset.sampling.row_weights > 0, quoted(regressors.with_gaps, 5)
    if not (lacking := counts & ~regressors.rows).any():
        return []
    absent = counts & ~np.any([y.responded for y in dataset.outcomes], axis=0)
    if absent.sum() >= _NO_ACCIDENT and lacking[absent].all():
        raise InputError(
            f"The regressor {subject} is missing for every nonrespondent, so the regression would "
            "describe only respondents. Fill it in, or leave it out."
        )
    return [
        f"The regression leaves out {lacking.sum():,} of {counts.sum():,} rows, which lack "
        f"{subject}. Its coefficients describe the others. To keep those rows, fill in their gaps."
    ]


def _stored_notes(record: FitRecord) -> list[str]:
    if not any(scores.has_hidden_allowances for scores in record.scores):
        return []
    return [
        "This fit was stored by an earlier release, whose regressions leave out the allowance for "
        "poor overlap that its means have. Their standard errors are too small: fit it again."
    ]


def _require_memory(record: FitRecord, regressors: Regressors) -> None:
    sampling, width = record.dataset.sampling, len(regressors.names)
    n_estimates = width * len(record.estimates.values)
    n_replicates = 0 if sampling.replicates is None else len(sampling.replicates.scales)
    n_bytes = BYTES_PER_CELL * regressors.matrix.size * len(record.fits)
    n_bytes += _BYTES_PER_PAIR * n_estimates * (n_estimates + n_replicates)
    what = f"{n_estimates:,} coefficients for {len(regressors.matrix):,} rows"
    require_memory(n_bytes, what, "Use fewer terms, levels or domains.")


def _in_domain(
    scores: Scores, domain: int, regressors: Regressors, *, logistic: bool
) -> tuple[Integers, Linearised]:
    """The columns that are kept, and their coefficients."""
    is_inside, every = scores.domains == domain, np.arange(len(regressors.names))
    rows, x = is_inside & regressors.rows, regressors.matrix[is_inside[regressors.rows]]
    kept = estimable_columns(scores, rows, x)
    if np.isnan(scores.means[domain]) or not kept.size:
        return every, unknown(len(rows), len(every))
    x = x if len(kept) == len(every) else x[:, kept]
    return kept, coefficients_of(scores, domain, rows, x, logistic=logistic)
