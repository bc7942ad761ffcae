"""The coefficients of a regression on a one-sided formula."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import DataWarning, InputError
from aipwsparse.estimands.regression import linearised_coefficients
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.intervals import IntervalForm
from aipwsparse.inference.small_samples import carried_df, design_df
from aipwsparse.influence import Linearised, side_by_side, unknown
from aipwsparse.memory import require_memory
from aipwsparse.phrases import listed, quoted
from aipwsparse.prepare.formulas.evaluation import Context
from aipwsparse.prepare.formulas.expressions import columns_of
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.prepare.study.regressors import (
    BYTES_PER_CELL,
    Regressors,
    matching_frames,
    read_regressors,
)
from aipwsparse.r import values as r_values
from aipwsparse.r.values.regressions import ModelMatrix
from aipwsparse.results import naming
from aipwsparse.results.derived.tables import Derived, tabulate
from aipwsparse.results.inference import describing_columns

_FAMILIES = {"gaussian": "Linear regression", "binomial": "Logistic regression"}
_DEPENDENT = 1e-9  # what the earlier columns leave of one of length 1
_BLOCK_ROWS = 10_000  # factorised at a time, so that the matrix is not copied whole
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
    _require_memory(record, regressors)
    parts, parameters, terms, df, left_out = [], [], [], [], []
    for row, mean in enumerate(means.parameters):
        kept, coefficients, own_df = _in_domain(
            record, row, regressors, logistic=family == "binomial"
        )
        prefix = f"{mean.label}: " * (len(means.values) > 1)
        parts.append(coefficients)
        df.append(own_df)
        parameters += [replace(mean, label=prefix + names[j]) for j in kept]
        terms += [names[j] for j in kept]
        left_out += [prefix + name for j, name in enumerate(names) if j not in kept]
    table = tabulate(
        record, side_by_side(parts), parameters, IntervalForm.symmetric(np.concatenate(df))
    )
    about = describing_columns(dataset, parameters) | {"coefficient": terms}
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    if left_out:
        notes.append(f"Left out, being redundant or having no respondent: {listed(left_out)}.")
    unadjusted = _not_covariates(regressors.sources, dataset)
    has_gaps = not all(y.responded.all() for y in dataset.outcomes)
    if unadjusted and record.method.adjusts and has_gaps:
        notes.append(
            f"Not among the fit's covariates: {quoted(unadjusted)}. The coefficients are biased if "
            "response depends on such a column. Add it to the fit's formula."
        )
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


def _require_memory(record: FitRecord, regressors: Regressors) -> None:
    sampling, width = record.dataset.sampling, len(regressors.names)
    n_estimates = width * len(record.estimates.values)
    n_replicates = 0 if sampling.replicates is None else len(sampling.replicates.scales)
    n_bytes = BYTES_PER_CELL * regressors.matrix.size * len(record.fits)
    n_bytes += _BYTES_PER_PAIR * n_estimates * (n_estimates + n_replicates)
    what = f"{n_estimates:,} coefficients for {len(regressors.matrix):,} rows"
    require_memory(n_bytes, what, "Use fewer terms, levels or domains.")


def _not_covariates(columns: list[str], dataset: Dataset) -> list[str]:
    encoding = dataset.covariates.encoding
    known = {term for term in encoding.terms if isinstance(term, str)}
    known.update(*(columns_of(variable.expression) for variable in encoding.variables))
    return [name for name in columns if name not in known]


def _in_domain(
    record: FitRecord, row: int, regressors: Regressors, *, logistic: bool
) -> tuple[Integers, Linearised, Floats]:
    """For one row of the means: the columns that are kept, their coefficients, and their df."""
    dataset, means, every = record.dataset, record.estimates, np.arange(len(regressors.names))
    mean, value = means.parameters[row], means.values[row]
    domain = dataset.domain_codes == mean.domain
    rows, responded = domain & regressors.rows, dataset.outcomes[mean.outcome].responded
    x, kept = regressors.matrix[domain[regressors.rows]], every
    # A coefficient needs both respondents and described rows to tell it from the others.
    for is_telling in (dataset.target_weights > 0, responded):
        kept = kept[_independent(x, np.flatnonzero(is_telling[rows]), kept)]
    if np.isnan(value) or not kept.size:
        return every, unknown(dataset.n_rows, len(every)), np.zeros(len(every))
    x = x if len(kept) == len(every) else x[:, kept]
    chain = record.chain_of(mean.outcome)
    coefficients = linearised_coefficients(chain, value, domain, rows, x, logistic=logistic)
    has_gaps = record.method.small_sample and (dataset.target_weights * ~responded)[rows].any()
    of_mean = means.df[row]
    if has_gaps:
        of_mean = design_df(dataset.sampling, dataset.domain_codes, responded)[mean.domain]
    if regressors.with_gaps:
        of_mean = min(of_mean, _df_among(dataset, regressors.rows)[mean.domain])
    df = np.full(len(kept), max(of_mean + 1 - len(kept), min(of_mean, 1)))
    if has_gaps:
        df = np.minimum(df, carried_df(dataset.sampling, coefficients, rows))
    return kept, coefficients, df


def _df_among(dataset: Dataset, rows: Flags) -> Floats:
    """Rows that are left out may take whole sampling units with them."""
    return dataset.sampling.units_less_strata(rows, dataset.domain_codes).clip(1)


def _independent(x: Floats, rows: Integers, columns: Integers) -> list[int]:
    """Which of the `columns` are, at these `rows`, no combination of those before them."""
    kept, triangle = list(range(len(columns) if len(rows) else 0)), np.empty((0, len(columns)))
    for start in range(0, len(rows) if kept else 0, _BLOCK_ROWS):
        block = x[np.ix_(rows[start : start + _BLOCK_ROWS], columns)]
        triangle = _triangle(np.vstack([triangle, block]))
    triangle /= np.maximum(np.linalg.norm(triangle, axis=0), np.finfo(float).tiny)
    while kept:
        lengths = np.abs(_triangle(triangle[:, kept]).diagonal())
        is_dependent = np.pad(lengths, (0, len(kept) - len(lengths))) < _DEPENDENT
        if not is_dependent.any():
            break
        del kept[int(is_dependent.argmax())]
    return kept


def _triangle(x: Floats) -> Any:
    return np.linalg.qr(x, mode="r")
