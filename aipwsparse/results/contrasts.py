"""Tests of linear combinations of the estimates."""

import re
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.utils.constraints import LinearConstraints
from statsmodels.stats.contrast import ContrastResults

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.inference.table import EstimateTable
from aipwsparse.inference.wald import combined, joint_test

_AS_GOOD_AS_NORMAL = 1e9  # degrees of freedom; the F distribution takes no infinite ones


def t_test(
    estimates: EstimateTable, hypotheses: Any, cov_p: Any, use_t: bool | None
) -> ContrastResults:
    covariance = estimates.covariance if cov_p is None else np.asarray(cov_p, dtype=float)
    count = len(estimates.labels)
    if covariance.shape != (count, count):
        raise InputError(f"cov_p has shape {covariance.shape}. It must be {count} by {count}.")
    rows, targets = _constraints(hypotheses, estimates.labels)
    tested = combined(replace(estimates, covariance=covariance), rows, ())
    effect, error, df = tested.values, tested.errors, tested.df
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = (effect - targets) / error
    shared = {"effect": effect, "sd": error, "df_denom": df[0] if (df == df[0]).all() else df}
    if np.isfinite(estimates.df).any() if use_t is None else use_t:
        return ContrastResults(t=statistic, **shared)
    return ContrastResults(statistic=statistic, distribution="norm", **shared)


def wald_test(estimates: EstimateTable, hypotheses: Any, *, is_usual: bool) -> ContrastResults:
    targets: Floats | float
    if is_usual:  # of the estimates that could be made
        rows, targets = hypotheses[~hypotheses[:, np.isnan(estimates.errors)].any(axis=1)], 0.0
        if not len(rows):
            raise InputError("There are no slopes, domains or arms to compare. Give `r_matrix`.")
    else:
        rows, targets = _constraints(hypotheses, estimates.labels)
    statistic, count, df = joint_test(
        combined(estimates.logarithms or estimates, rows, ()), targets
    )
    return ContrastResults(F=statistic, df_num=count, df_denom=min(df, _AS_GOOD_AS_NORMAL))


def _constraints(hypotheses: Any, labels: list[str]) -> tuple[Floats, Floats]:
    # A label may hold commas, signs and brackets, so the parser sees a simple alias instead.
    aliases = {label: f"estimate_{position}_" for position, label in enumerate(labels)}
    try:
        parsed = LinearConstraints.from_spec(_aliased(hypotheses, aliases), list(aliases.values()))
        rows, targets = (
            parsed.constraint_matrix.astype(float),
            parsed.constraint_values.astype(float),
        )
        if not len(rows):
            raise ValueError("there is no hypothesis")
    except (
        FormulaicError,
        ValueError,
        TypeError,
        LookupError,
        ArithmeticError,
        RuntimeError,
    ) as error:
        shown = ", ".join(map(repr, labels[:6])) + (", ..." if len(labels) > 6 else "")
        raise InputError(
            f"t_test cannot read {hypotheses!r}. Write linear equations in the labels of params "
            f"({shown}), or pass an array with {len(labels)} column(s), one for each."
        ) from error
    if not (rows.any(axis=1).all() and np.isfinite(rows).all()):
        raise InputError("t_test: each hypothesis needs finite weights, not all of them zero.")
    return rows, targets


def _aliased(hypotheses: Any, aliases: dict[str, str]) -> Any:
    if isinstance(hypotheses, str):
        hypotheses = [hypotheses]
    if isinstance(hypotheses, pd.Series | pd.DataFrame):
        return _in_label_order(hypotheses, list(aliases))
    if isinstance(hypotheses, Mapping):
        names = aliases | dict(enumerate(aliases.values()))
        return {names[label]: value for label, value in hypotheses.items()}
    if isinstance(hypotheses, list | tuple) and all(isinstance(h, str) for h in hypotheses):
        texts = (part for text in hypotheses for part in _replace_labels(text, aliases).split(","))
        return [equation for text in texts for equation in _split_equations(text)]
    return hypotheses


def _split_equations(text: str) -> list[str]:
    """formulaic cannot read 1e-3 or a sign after an operator, and takes a = b = c for a = b + c."""
    text = re.sub(r"(?<![\w.])[\d.]+[eE][-+]?\d+", lambda n: f"{Decimal(n[0]):f}", text)
    text = re.sub(r"([-+*/])\s*-", lambda m: f"{m[1]}(-1){'/' if m[1] == '/' else '*'}", text)
    sides = text.split("=")
    if not all(side.strip() for side in sides):
        raise ValueError("a side of the equation is empty")
    return [f"({left}) = ({right})" for left, right in pairwise(sides)] or sides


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
