"""From arrays, as statsmodels takes them, to a `Dataset`."""

from collections import defaultdict
from dataclasses import replace
from typing import Any
from warnings import catch_warnings

import numpy as np
import pandas as pd

from aipwsparse.design.assembly import assemble
from aipwsparse.design.dataset import Dataset
from aipwsparse.design.formula.expressions import Call, Node, Term, columns_of, label_of
from aipwsparse.design.formula_form import one_per_outcome
from aipwsparse.design.frame.table import Table, as_frame, frame_of_array, is_named
from aipwsparse.design.phrases import nearest
from aipwsparse.design.plan import Roles, make_plan
from aipwsparse.errors import InputError


def from_arrays(
    endog: Any,
    exog: Any = None,
    *,
    indicator: Any = None,
    groups: Any = None,
    keep: Any = None,
    weights: Any = None,
    cluster: Any = None,
    strata: Any = None,
    by: Any = None,
    missing: str = "indicate",
) -> Dataset:
    """`groups` labels each column of `exog`; `keep` holds names, column positions or flags."""
    columns = _Columns(endog, exog)
    outcomes = columns.add(endog, "endog", "y")
    roles = Roles(
        outcomes=outcomes,
        indicators=one_per_outcome(columns.add(indicator, "indicator", "responded"), len(outcomes)),
        weights=columns.add_one(weights, "weights"),
        cluster=columns.add_one(cluster, "cluster"),
        strata=columns.add_one(strata, "strata"),
        by=columns.add(by, "by", "domain"),
    )
    table = Table(columns.frame)
    variables = _grouped(columns.covariates, groups)
    terms: list[Term] = list(zip(variables))
    kept = _kept_terms(keep, variables, columns.covariates)
    dataset = assemble(table, roles, make_plan(terms, terms, kept, roles.by, set()), missing)
    order = tuple(dict.fromkeys([*columns.covariates, *roles.by]))
    encoding = replace(dataset.covariates.encoding, array_columns=order)
    return replace(dataset, covariates=replace(dataset.covariates, encoding=encoding))


class _Columns:
    """Gathers the arguments in one frame, without copying the covariates."""

    def __init__(self, endog: Any, exog: Any) -> None:
        outcomes = _named_frame(endog, "endog", "y")
        if outcomes.shape[1] == 0:
            raise InputError("endog has no values. Pass the outcome, with NaN for nonrespondents.")
        frame = outcomes.iloc[:, :0] if exog is None else _named_frame(exog, "exog", "x")
        self.frame = frame.copy(deep=False)
        self.covariates = Table(frame).names
        self.frame.columns = pd.Index(self.covariates)
        self._is_indexed = isinstance(exog, pd.Series | pd.DataFrame)

    def add(self, values: Any, argument: str, stem: str) -> tuple[str, ...]:
        if values is None:
            return ()
        if argument in ("by", "indicator") and self._is_list_of_columns(values):
            stems = [f"{stem}{j + 1}" for j in range(len(values))]
            return sum(map(self.add, values, [argument] * len(values), stems), ())
        frame = _named_frame(values, argument, stem)
        self._require_aligned(frame, argument, isinstance(values, pd.Series | pd.DataFrame))
        return tuple(self._insert(str(name), column, argument) for name, column in frame.items())

    def add_one(self, values: Any, argument: str) -> str | None:
        names = self.add(values, argument, argument)
        if len(names) > 1:
            raise InputError(f"{argument} has {len(names)} columns. Give one value per row.")
        return next(iter(names), None)

    def _is_list_of_columns(self, values: Any) -> bool:
        is_list = isinstance(values, list | tuple) and 0 < len(values) != len(self.frame)
        return is_list and np.ndim(values[0]) == 1

    def _require_aligned(self, frame: pd.DataFrame, argument: str, is_indexed: bool) -> None:
        if len(frame) != len(self.frame):
            raise InputError(
                f"{argument} has {len(frame):,} rows but the other arrays have "
                f"{len(self.frame):,}. Give one value per row."
            )
        if is_indexed and self._is_indexed and not frame.index.equals(self.frame.index):
            raise InputError(
                f"The index of {argument} differs from that of the other arrays, so their rows "
                "may not match. Align them, or pass plain arrays."
            )
        if is_indexed:
            self.frame.index, self._is_indexed = frame.index, True

    def _insert(self, name: str, column: pd.Series, argument: str) -> str:
        column = column.set_axis(self.frame.index)
        if name in self.covariates and column.equals(self.frame[name]):
            if argument in ("endog", "indicator"):
                raise InputError(f"'{name}' is in both {argument} and exog. Remove it from exog.")
            return name
        while name in self.frame.columns:
            name += "_"
        with catch_warnings(action="ignore", category=pd.errors.PerformanceWarning):
            self.frame[name] = column.array
        return name


def _named_frame(values: Any, argument: str, stem: str) -> pd.DataFrame:
    """Unnamed columns are called y, or y1, y2 and so on; covariates always have a number."""
    if is_named(values):
        return as_frame(values)
    frame = frame_of_array(values, argument).copy(deep=False)
    if (name := getattr(values, "name", None)) not in (None, ""):
        frame.columns = pd.Index([str(name)])
    elif frame.shape[1] == 1 and argument != "exog":
        frame.columns = pd.Index([stem])
    else:
        frame.columns = pd.Index([f"{stem}{j + 1}" for j in range(frame.shape[1])])
    return frame


def _grouped(names: list[str], groups: Any) -> list[Node]:
    if groups is None:
        return list(names)
    if np.ndim(groups) != 1 or len(groups) != len(names) or pd.isna(np.asarray(groups)).any():
        raise InputError(f"groups must give a label to each of the {len(names):,} columns of exog.")
    members = defaultdict(list)
    for name, label in zip(names, groups, strict=True):
        members[label].append(name)
    return [_group(label, own) for label, own in members.items()]


def _group(label: object, names: list[str]) -> Node:
    """A group is known by its label if that is text, and otherwise by its columns."""
    text = str(label) if isinstance(label, str) else "+".join(names)
    if len(names) > 1:
        return Call("cbind", tuple(names), text=text)
    return names[0] if text == names[0] else Call("I", (names[0],), text=text)


def _kept_terms(keep: Any, variables: list[Node], names: list[str]) -> list[Term]:
    if keep is None:
        return []
    items: list[Any] = [keep] if isinstance(keep, str | int | np.integer) else list(keep)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != len(names):
            raise InputError(
                f"keep has {len(items)} flags for {len(names)} columns. Give one each."
            )
        items = np.flatnonzero(items).tolist()
    known: dict[Any, Node] = {name: node for node in variables for name in columns_of(node)}
    known |= {position: known[name] for position, name in enumerate(names)}
    known |= {label_of(node): node for node in variables}
    for item in items:
        if item not in known:
            hint = nearest(str(item), names) or " Give names, or positions counted from 0."
            raise InputError(f"keep names {item!r}, which is not a column or group of exog.{hint}")
    return [(known[item],) for item in items]
