"""The coefficients of a regression on a one-sided formula."""

import warnings
from dataclasses import replace
from functools import partial
from itertools import compress, cycle
from typing import Any

import numpy as np

from aipwsparse.errors import DataWarning, InputError
from aipwsparse.estimands.census import correlation_within_arms
from aipwsparse.estimands.regression import FAMILIES, Family, Regression, regression_in
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.table import EstimateTable
from aipwsparse.linearised import side_by_side
from aipwsparse.memory import require_memory
from aipwsparse.phrases import listed, quoted
from aipwsparse.prepare.formulas.evaluation import Context
from aipwsparse.prepare.study.dataset import Dataset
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
from aipwsparse.results.derived.predictions import predict
from aipwsparse.results.derived.tables import Derived, pooled_derived

_LEFT_OUT = "Left out, being redundant or having no respondent: "
_UNLIKE_ARMS = (
    "An arm has no respondent at some level, so its coefficients mean something else than the "
    "others'. Merge rare levels, or compare the results of predict()."
)
_NO_ACCIDENT = 5  # so many nonrespondents do not all lack a regressor by chance
_BYTES_PER_PAIR = 45  # for each entry of the covariance; measured peaks were 39


def regress(record: FitRecord, formula: Any, data: Any, family: str, context: Context) -> Derived:
    dataset, chosen = record.dataset, _family(record.dataset, family)
    if isinstance(formula, ModelMatrix):
        each = formula.regressors(dataset)
    else:
        datasets = [one.dataset for one in record.copies]
        each = read_regressors(formula, _tables(data), dataset, datasets, context)
    notes = _gap_notes(each[0], dataset)
    notes += unseen_notes(each[0], dataset) if record.method.adjusts else []
    notes += _stored_notes(record)
    _require_memory(record, each[0])
    copies = map(partial(_regress_copy, chosen, notes), record.each, cycle(each))
    derived = pooled_derived(list(copies))
    for note in derived.notes:
        if not note.startswith(_LEFT_OUT):
            warnings.warn(note, DataWarning, stacklevel=3)
    return derived


def _family(dataset: Dataset, name: str) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"family is {name!r}. It must be one of {quoted(FAMILIES)}.")
    family = FAMILIES[name]
    for outcome in dataset.outcomes:
        low, high = family.outcomes
        if np.nanmin(outcome.values) < low or np.nanmax(outcome.values) > high:
            problem = "is not 0/1" if name == "binomial" else "has negative values"
            kind = family.title.lower()
            raise InputError(
                f"'{outcome.name}' {problem}, so it has no {kind} regression. Use \"gaussian\"."
            )
    return family


def _tables(data: Any) -> list[Any]:
    """The data, and then any population. The data may be a list of imputed tables."""
    if isinstance(data, tuple | list) and not isinstance(next(iter(data), {}), dict):
        return list(map(r_values.python_frame, data))
    return [r_values.python_frame(data)]


def _regress_copy(
    family: Family, notes: list[str], record: FitRecord, regressors: Regressors
) -> Derived:
    dataset, means, names = record.dataset, record.estimates.parameters, regressors.names
    regressions = [
        regression_in(
            record.scores[mean.outcome], mean.domain, regressors.rows, regressors.matrix, family
        )
        for mean in means
    ]
    parameters, rows, terms, left_out = [], list[int](), list[str](), []
    for row, (mean, regression) in enumerate(zip(means, regressions, strict=True)):
        prefix, kept = f"{mean.label}: " * (len(means) > 1), regression.kept
        parameters += [replace(mean, label=prefix + names[j]) for j in kept]
        rows += [row] * len(kept)
        terms += [names[j] for j in kept]
        left_out += [prefix + name for j, name in enumerate(names) if j not in kept]
    coefficients = side_by_side([one.coefficients for one in regressions])
    if record.between_arms is not None:
        variables = [dataset.outcomes[one.outcome].variable for one in parameters]
        kinds = np.column_stack([variables, [one.domain for one in parameters], terms])
        codes = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        correlation = correlation_within_arms(coefficients, codes)
        coefficients = record.with_between_arms(coefficients, np.array(rows), correlation)
    table = record.inference.table(coefficients, parameters)
    subject = f"{family.title.lower()} regression of {naming.outcome_names(dataset.outcomes)}"
    groups = [f"{name}: " * (len(means) > 1) for name in naming.row_names(dataset, parameters)]
    derived = Derived(
        record,
        subject[0].upper() + subject[1:],
        [group + term for group, term in zip(groups, terms, strict=True)],
        table,
        describing_columns(dataset, parameters) | {"coefficient": terms},
        notes=[*notes, *_lone_notes(table), *[f"{_LEFT_OUT}{listed(left_out)}."] * bool(left_out)],
        subject=subject,
        details=terms,
        why_incomparable=_UNLIKE_ARMS * _mean_different_things(record, regressions),
    )
    return replace(derived, predict=partial(predict, derived, regressors, regressions, family))


def _mean_different_things(record: FitRecord, regressions: list[Regression]) -> bool:
    """As where one arm lacks the reference level, and so takes another."""
    pairs = ([regressions[row] for row in pair] for pair in zip(*record.arm_pairs(), strict=True))
    return any(
        (one.is_aliased or other.is_aliased) and not np.array_equal(one.kept, other.kept)
        for one, other in pairs
    )


def _lone_notes(table: EstimateTable) -> list[str]:
    labels = listed(compress(table.labels, (table.df == 0) & ~np.isnan(table.values)), 5)
    text = (
        f"No standard error, interval or p-value for {labels}, which rests on a single "
        "respondent or sampling unit. Merge rare levels."
    )
    return [text] if labels else []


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
        f"{subject}. Its coefficients describe the others. To keep those rows, fit with such a "
        'column among the covariates, and with missing="impute".'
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
