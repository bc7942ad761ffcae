"""Tests of linear combinations of the estimates."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from patsy import DesignInfo, PatsyError
from statsmodels.stats.contrast import ContrastResults

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.results.estimates import Estimates


def t_test(
    estimates: Estimates, covariance: Floats, hypotheses: Any, use_t: bool
) -> ContrastResults:
    count = len(estimates.labels)
    if covariance.shape != (count, count):
        raise InputError(f"cov_p has shape {covariance.shape}. It must be {count} by {count}.")
    rows, targets = _constraints(hypotheses, estimates.labels)
    effect, error, df = np.array([_combine(row, estimates, covariance) for row in rows]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = (effect - targets) / error
    shared = {"effect": effect, "sd": error, "df_denom": df[0] if (df == df[0]).all() else df}
    if use_t:
        return ContrastResults(t=statistic, **shared)
    return ContrastResults(statistic=statistic, distribution="norm", **shared)


def _combine(row: Floats, estimates: Estimates, covariance: Floats) -> tuple[float, float, float]:
    """One combination's value, error and df. Estimates outside it may be NaN."""
    involved = np.flatnonzero(row)
    if not involved.size or not np.isfinite(row).all():
        raise InputError("t_test: each hypothesis needs finite weights, not all of them zero.")
    weights = row[involved]
    variance = np.maximum(weights @ covariance[np.ix_(involved, involved)] @ weights, 0)
    effect = float(weights @ estimates.values[involved])
    return effect, float(np.sqrt(variance)), float(estimates.df[involved].min())


def _constraints(hypotheses: Any, labels: list[str]) -> tuple[Floats, Floats]:
    # A label may hold commas, signs and brackets, so the parser sees a plain alias instead.
    aliases = {label: f"estimate_{position}_" for position, label in enumerate(labels)}
    try:
        parsed = DesignInfo(list(aliases.values())).linear_constraint(_aliased(hypotheses, aliases))
    except (PatsyError, ValueError, TypeError, IndexError, ZeroDivisionError) as error:
        shown = ", ".join(map(repr, labels[:6])) + (", ..." if len(labels) > 6 else "")
        raise InputError(
            f"t_test cannot read {hypotheses!r}. Write linear equations in the labels of params "
            f"({shown}), or pass an array with {len(labels)} column(s), one for each."
        ) from error
    return parsed.coefs, parsed.constants.ravel()


def _aliased(hypotheses: Any, aliases: dict[str, str]) -> Any:
    if isinstance(hypotheses, str):
        return _replace_labels(hypotheses, aliases)
    if isinstance(hypotheses, pd.Series | pd.DataFrame):
        return _in_label_order(hypotheses, list(aliases))
    if isinstance(hypotheses, Mapping):
        return {aliases.get(label, label): value for label, value in hypotheses.items()}
    if isinstance(hypotheses, list | tuple) and all(isinstance(h, str) for h in hypotheses):
        return [_replace_labels(text, aliases) for text in hypotheses]
    return hypotheses


def _in_label_order(weights: pd.Series | pd.DataFrame, labels: list[str]) -> Floats:
    frame = weights.to_frame().T if isinstance(weights, pd.Series) else weights
    if frame.columns.isin(labels).all():
        frame = frame.reindex(columns=labels, fill_value=0)
    elif any(isinstance(name, str) for name in frame.columns):
        raise ValueError("named weights are matched by name, never by position")
    return frame.to_numpy(dtype=float)


def _replace_labels(text: str, aliases: dict[str, str]) -> str:
    any_label = "|".join(map(re.escape, sorted(aliases, key=len, reverse=True)))
    pattern = rf"`({any_label})`|(?<![\w.])({any_label})(?![\w.])"
    return re.sub(pattern, lambda match: aliases[match[1] or match[2]], text)
