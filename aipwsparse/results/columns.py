"""A table of estimates as a data frame, with broom's column names."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from aipwsparse.errors import InputError
from aipwsparse.inference.table import EstimateTable, Parameter
from aipwsparse.prepare.study.dataset import Dataset


def check_alpha(alpha: float) -> float:
    if not isinstance(alpha, Real) or not 0 < alpha < 1:
        raise InputError(f"alpha is {alpha!r}. It must lie between 0 and 1: 0.05 gives 95%.")
    return alpha


def inference(table: EstimateTable, alpha: float) -> pd.DataFrame:
    low, high = table.limits(check_alpha(alpha)).T
    return pd.DataFrame(
        {
            "term": table.labels,
            "estimate": table.values,
            "std.error": table.errors,
            "statistic": table.statistics,
            "p.value": table.pvalues(),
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
