"""Rubin's rules, for the same estimates from each imputed copy of the data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from aipwsparse.arrays import Floats, quotient
from aipwsparse.inference.intervals import Alpha, IntervalForm, critical_values
from aipwsparse.inference.table import EstimateTable


def pooled(tables: Sequence[EstimateTable]) -> EstimateTable:
    """With U for the mean covariance of m tables and B for that of their values, U + (1 + 1/m) B.

    Ratios that are tested on the log scale are pooled there.
    """
    if len(tables) == 1:
        return tables[0]
    if logarithms := [table.logarithms for table in tables if table.logarithms]:
        return pooled(logarithms).exponentiated()
    each, missing = [table.values for table in tables], missing_information(tables)
    values, covariance = pooled_moments(each, [table.covariance for table in tables])
    form = _form(tables, missing)
    limits = None
    if any(table.own_limits for table in tables):
        limits = partial(_limits, tables, values, missing * covariance.diagonal(), form)
    return EstimateTable(tables[0].parameters, values, covariance, form, limits)


def pooled_as_logarithms(tables: Sequence[EstimateTable]) -> EstimateTable:
    """For ratios with symmetric intervals, unless one of them is not positive."""
    if any((table.values <= 0).any() for table in tables):
        return pooled(tables)
    logarithms = pooled([table.through(np.log, np.reciprocal) for table in tables])
    return replace(logarithms.through(np.exp, np.exp), own_limits=None)


def pooled_moments(
    values: Sequence[Floats], covariances: Sequence[Floats]
) -> tuple[Floats, Floats]:
    between = _between(values) if len(values) > 1 else 0.0
    return np.mean(values, axis=0), np.mean(covariances, axis=0) + between


def missing_information(tables: Sequence[EstimateTable]) -> Floats:
    """Per estimate: the share of its pooled variance that lies between the imputations."""
    between = _between([table.values for table in tables]).diagonal()
    return quotient(between, between + np.mean([table.errors**2 for table in tables], axis=0))


def _between(values: Sequence[Floats]) -> Floats:
    with np.errstate(invalid="ignore"):  # an arm without events has an infinite logarithm
        spread = np.cov(np.subtract(values, values[0]), rowvar=False)
    return (1 + 1 / len(values)) * np.atleast_2d(spread)


def _form(tables: Sequence[EstimateTable], missing: Floats) -> IntervalForm:
    def each(field: str) -> Floats:
        return np.array([getattr(table.form, field) for table in tables])

    def barnard_rubin(of_each: Floats) -> Floats:
        """Their (1999) degrees of freedom. Where the copies agree, nothing is lost."""
        with np.errstate(divide="ignore", invalid="ignore"):
            complete = 1 / np.mean(1 / of_each, axis=0)
            observed = complete * (1 - 2 / (complete + 3)) * (1 - missing)
            df = 1 / (missing**2 / (len(tables) - 1) + 1 / observed)
        return np.where(missing > 0, df, complete)

    return IntervalForm(
        df=barnard_rubin(each("df")),
        proportion=np.logical_and.reduce(each("proportion")),
        tail=each("tail").mean(axis=0) * np.sqrt(1 - np.nan_to_num(missing)),
        limit_df=barnard_rubin(each("limit_df")),
        low=each("low").min(axis=0),
        high=each("high").max(axis=0),
        size=each("size").min(axis=0),
    )


def _limits(
    tables: Sequence[EstimateTable],
    values: Floats,
    between: Floats,
    form: IntervalForm,
    alpha: Alpha,
) -> Floats:
    """Each side is pooled as if its margin were a standard error's, which keeps the asymmetry."""
    errors = [
        (table.limits(alpha) - table.values[:, None]).T
        / critical_values(table.form.limit_df, alpha)
        for table in tables
    ]
    margins = critical_values(form.limit_df, alpha) * np.sqrt(
        np.mean(np.square(errors), 0) + between
    )
    return np.clip(values + margins * [[-1], [1]], form.low, form.high).T
