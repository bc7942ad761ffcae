"""Tests and intervals for a table of estimates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from aipwsparse.arrays import Flags, Floats
from aipwsparse.errors import InputError
from aipwsparse.fitting.parameters import Parameter
from aipwsparse.fitting.record import EstimateTable
from aipwsparse.inference.intervals import Alpha, IntervalForm, confidence_limits
from aipwsparse.prepare.study.dataset import Dataset

Limits = Callable[[Alpha], Floats]  # each estimate's lower and upper one
_LEAST_ALPHA = 1e-12  # below it, 1 - alpha is too near 1 to give a critical value
_BISECTIONS = 35  # they fix a p-value to nine digits


def check_alpha(alpha: float) -> None:
    if not isinstance(alpha, Real) or not 0 < alpha < 1:
        raise InputError(f"alpha is {alpha!r}. It must lie between 0 and 1: 0.05 gives 95%.")


def statistics(table: EstimateTable) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return table.values / table.errors


def pvalues(table: EstimateTable, own_limits: Limits | None = None) -> Floats:
    """Each is the least alpha at which the estimate's interval excludes 0.

    For a symmetric interval that is the t test's. Any other is inverted by bisection.
    """
    by_t = 2 * stdtr(table.df, -np.abs(statistics(table)))
    at = own_limits or partial(limits, table)
    symmetric = replace(table, form=IntervalForm.symmetric(table.df))
    usual = np.full(len(by_t), 0.05)
    is_own = ~np.isclose(at(usual), limits(symmetric, usual), 1e-9, 0, equal_nan=True).all(axis=1)
    is_own |= (table.errors == 0) & (own_limits is not None)  # a tied quantile's may yet widen

    def excludes_zero(log_alpha: Floats) -> Flags:
        lower, upper = at(np.exp(log_alpha)).T
        return (lower > 0) | (upper < 0)

    low, high = np.full(len(by_t), np.log(_LEAST_ALPHA)), np.zeros(len(by_t))
    is_tiny = is_own & excludes_zero(low)
    for _ in range(_BISECTIONS if (is_own & ~is_tiny).any() else 0):
        middle = (low + high) / 2
        is_above = excludes_zero(middle)
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    inverted = np.where(is_tiny, np.fmin(by_t, _LEAST_ALPHA), np.exp(high))
    return np.where(is_own & (table.df > 0) & ~np.isnan(table.errors), inverted, by_t)


def limits(table: EstimateTable, alpha: Alpha) -> Floats:
    if not isinstance(alpha, np.ndarray):
        check_alpha(alpha)
    return confidence_limits(table.values, table.errors, table.form, alpha)


def inference(table: EstimateTable, alpha: float, own_limits: Limits | None = None) -> pd.DataFrame:
    """With broom's column names."""
    check_alpha(alpha)
    low, high = (limits(table, alpha) if own_limits is None else own_limits(alpha)).T
    return pd.DataFrame(
        {
            "term": table.labels,
            "estimate": table.values,
            "std.error": table.errors,
            "statistic": statistics(table),
            "p.value": pvalues(table, own_limits),
            "conf.low": low,
            "conf.high": high,
            "df": table.df,
        }
    )


def with_columns(table: pd.DataFrame, about: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    for name, values in about.items():
        while name in table:  # a `by` column may be called "df" or "term"
            name += ".by"
        table[name] = pd.Series(values, dtype=object if name == "level" else None)
    return table


def describing_columns(dataset: Dataset, parameters: Sequence[Parameter]) -> dict[str, list[Any]]:
    """What each row is an estimate of: its outcome, level, arm, visit and domain."""
    outcomes = [dataset.outcomes[parameter.outcome] for parameter in parameters]
    columns: dict[str, list[Any]] = {
        "outcome": [outcome.measure for outcome in outcomes],
        "level": [outcome.counted_level for outcome in outcomes],
    }
    groups = {}
    if (arms := dataset.arms) is not None:
        groups[arms.name] = [arms.levels[outcome.arm or 0] for outcome in outcomes]
    if dataset.visit is not None:
        groups[dataset.visit] = [str(y.visit).removeprefix(f"{dataset.visit}=") for y in outcomes]
    if (domains := dataset.domains) is not None:
        for position, name in enumerate(domains.names):
            groups[name] = [domains.levels[parameter.domain][position] for parameter in parameters]
    return columns | {name + ".by" * (name in columns): levels for name, levels in groups.items()}
