"""Tests and intervals for a table of estimates."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.fitting.parameters import Parameter
from aipwsparse.fitting.record import EstimateTable
from aipwsparse.sampling.intervals import confidence_limits
from aipwsparse.study.dataset import Dataset


def check_alpha(alpha: float) -> None:
    if not isinstance(alpha, Real) or not 0 < alpha < 1:
        raise InputError(f"alpha is {alpha!r}. It must lie between 0 and 1: 0.05 gives 95%.")


def statistics(table: EstimateTable) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return table.values / table.errors


def pvalues(table: EstimateTable) -> Floats:
    return 2 * stdtr(table.df, -np.abs(statistics(table)))


def limits(table: EstimateTable, alpha: float) -> Floats:
    check_alpha(alpha)
    return confidence_limits(table.values, table.errors, table.shape, alpha)


def inference(table: EstimateTable, alpha: float) -> pd.DataFrame:
    """With broom's column names."""
    low, high = limits(table, alpha).T
    return pd.DataFrame(
        {
            "term": table.labels,
            "estimate": table.values,
            "std.error": table.errors,
            "statistic": statistics(table),
            "p.value": pvalues(table),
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
    """What each row is an estimate of: its outcome, level, arm and domain."""
    outcomes = [dataset.outcomes[parameter.outcome] for parameter in parameters]
    columns: dict[str, list[Any]] = {
        "outcome": [outcome.column for outcome in outcomes],
        "level": [outcome.counted_level for outcome in outcomes],
    }
    groups = {}
    if (arms := dataset.arms) is not None:
        groups[arms.name] = [arms.levels[outcome.arm or 0] for outcome in outcomes]
    if (domains := dataset.domains) is not None:
        for position, name in enumerate(domains.names):
            groups[name] = [domains.levels[parameter.domain][position] for parameter in parameters]
    return columns | {name + ".by" * (name in columns): levels for name, levels in groups.items()}
