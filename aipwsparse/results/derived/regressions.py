"""The coefficients of a regression on a one-sided formula."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import qr

from aipwsparse import rvalues
from aipwsparse.arrays import Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.estimands.regression import linearised_coefficients
from aipwsparse.fitting.record import FitRecord
from aipwsparse.formulas.evaluation import Context
from aipwsparse.influence import Linearised, side_by_side, unknown
from aipwsparse.phrases import listed, quoted
from aipwsparse.results.derived.tables import Derived, tabulate
from aipwsparse.results.inference import describing_columns
from aipwsparse.sampling.intervals import Shape
from aipwsparse.sampling.shape import carried_df, design_df
from aipwsparse.study.regressors import read_regressors

_FAMILIES = {"gaussian": "Linear regression", "binomial": "Logistic regression"}
_DEPENDENT = 1e-9  # what the earlier columns leave of one of length 1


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
    tables = [rvalues.python_frame(table) for table in (data if is_pair else [data])]
    x, names, unadjusted = read_regressors(formula, tables, dataset, context)
    parts, parameters, terms, df, left_out = [], [], [], [], []
    for row, mean in enumerate(means.parameters):
        kept, coefficients, own_df = _in_domain(record, row, x, logistic=family == "binomial")
        prefix = f"{mean.label}: " * (len(means.values) > 1)
        parts.append(coefficients)
        df.append(own_df)
        parameters += [replace(mean, label=prefix + names[j]) for j in kept]
        terms += [names[j] for j in kept]
        left_out += [prefix + name for j, name in enumerate(names) if j not in kept]
    table = tabulate(record, side_by_side(parts), parameters, Shape.symmetric(np.concatenate(df)))
    about = describing_columns(dataset, parameters) | {"coefficient": terms}
    notes = []
    if left_out:
        notes.append(f"Left out, being redundant or having no respondent: {listed(left_out)}.")
    if (
        unadjusted
        and record.method.adjusts
        and not all(y.responded.all() for y in dataset.outcomes)
    ):
        notes.append(
            f"Not among the fit's covariates: {quoted(unadjusted)}. The coefficients are biased if "
            "response depends on such a column. Add it to the fit's formula."
        )
    return Derived(_FAMILIES[family], table, about, notes=notes)


def _in_domain(
    record: FitRecord, row: int, x: Floats, *, logistic: bool
) -> tuple[Integers, Linearised, Floats]:
    """For one row of the means: the columns that are kept, their coefficients, and their df."""
    dataset, means, kept = record.dataset, record.estimates, np.arange(x.shape[1])
    mean, value = means.parameters[row], means.values[row]
    if np.isnan(value):
        return kept, unknown(dataset.n_rows, len(kept)), np.zeros(len(kept))
    rows, responded = dataset.domain_codes == mean.domain, dataset.outcomes[mean.outcome].responded
    # A coefficient needs both respondents and described rows to tell it from the others.
    for weights in (dataset.target_weights, dataset.sampling.row_weights * responded):
        kept = kept[_independent(x[rows & (weights > 0)][:, kept])]
    chain = record.chain_of(mean.outcome)
    coefficients = linearised_coefficients(chain, value, rows, x[:, kept], logistic=logistic)
    has_gaps = record.method.small_sample and (dataset.target_weights * ~responded)[rows].any()
    of_mean = (
        design_df(dataset.sampling, dataset.domain_codes, responded)[mean.domain]
        if has_gaps
        else means.df[row]
    )
    df = np.full(len(kept), max(of_mean + 1 - len(kept), min(of_mean, 1)))
    if has_gaps:
        df = np.minimum(df, carried_df(dataset.sampling, coefficients, rows))
    return kept, coefficients, df


def _independent(x: Floats) -> list[int]:
    """The columns that are no combination of those before them."""
    kept = list(range(x.shape[1]))
    unit_columns = x / np.maximum(np.linalg.norm(x, axis=0), np.finfo(float).tiny)
    triangle = qr(unit_columns, mode="r")[0][: len(kept)]
    while kept:
        lengths = np.abs(qr(triangle[:, kept], mode="r")[0].diagonal())
        is_dependent = np.pad(lengths, (0, len(kept) - len(lengths))) < _DEPENDENT
        if not is_dependent.any():
            break
        del kept[int(is_dependent.argmax())]
    return kept
