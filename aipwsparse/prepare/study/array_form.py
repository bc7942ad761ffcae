"""From arrays, as statsmodels takes them, to a `Dataset`."""

from collections import defaultdict
from dataclasses import replace
from typing import Any
from warnings import catch_warnings

import numpy as np
import pandas as pd

from aipwsparse.arguments import ARRAY_ARGUMENTS, Argument, DataArguments, Kind
from aipwsparse.errors import InputError
from aipwsparse.phrases import nearest
from aipwsparse.prepare.formulas.expressions import Node, Term, call_on, columns_of, label_of
from aipwsparse.prepare.frames.declared import MissingCodes
from aipwsparse.prepare.frames.frame import Frame, as_pandas, is_named, pandas_of_array
from aipwsparse.prepare.study.assembly import assemble
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.prepare.study.declared import read_stages
from aipwsparse.prepare.study.frequency import expanded
from aipwsparse.prepare.study.plan import Roles, make_plan
from aipwsparse.prepare.study.rows import read_rows

_STEMS = {
    "indicator": "responded",
    "by": "domain",
    "treatment": "arm",
}  # names for columns that come without one


def from_arrays(endog: Any, exog: Any, groups: Any, arguments: DataArguments) -> Dataset:
    """`groups` labels each column of `exog`; `keep` holds names, column positions or flags."""
    columns = _FrameBuilder(endog, exog)
    outcomes = columns.add(endog, "endog", "y")
    named = [one for one in ARRAY_ARGUMENTS if one.holds_columns(getattr(arguments, one.name))]
    added = {one.name: columns.add_argument(getattr(arguments, one.name), one) for one in named}
    roles = Roles.of(outcomes, added, arguments)
    table, counts = expanded(columns.data, roles.column("frequency"))
    frame = Frame(table, MissingCodes.of(arguments.na))
    variables = _grouped(columns.covariates, groups)
    terms: list[Term] = list(zip(variables))
    kept = _kept_terms(arguments.keep, variables, columns.covariates)
    stages = read_stages(arguments.stages, frame, roles)
    plan = make_plan(terms, terms, kept, roles.by, set(), stages, {*outcomes, *roles.reserved})
    dataset = assemble(frame.index, read_rows(frame, roles, None), plan, arguments.missing)
    order = tuple(dict.fromkeys([*columns.covariates, *roles.by]))
    encoding = replace(dataset.covariates.encoding, array_columns=order)
    return replace(
        dataset, covariates=replace(dataset.covariates, encoding=encoding), counts=counts
    )


class _FrameBuilder:
    """Gathers the arguments in one frame, without copying the covariates."""

    def __init__(self, endog: Any, exog: Any) -> None:
        outcomes = _with_names(endog, "endog", "y")
        if outcomes.shape[1] == 0:
            raise InputError("endog has no values. Pass the outcome, with NaN for nonrespondents.")
        given = outcomes.iloc[:, :0] if exog is None else _with_names(exog, "exog", "x")
        self.data = given.copy(deep=False)
        self.covariates = Frame(given).names
        self.data.columns = pd.Index(self.covariates)
        self._is_indexed = isinstance(exog, pd.Series | pd.DataFrame)

    def add(self, values: Any, argument: str, stem: str) -> tuple[str, ...]:
        if values is None:
            return ()
        given = _with_names(values, argument, stem)
        self._require_aligned(given, argument, isinstance(values, pd.Series | pd.DataFrame))
        return tuple(self._insert(str(name), column, argument) for name, column in given.items())

    def add_argument(self, values: Any, argument: Argument) -> tuple[str, ...]:
        name, stem = argument.name, _STEMS.get(argument.name, argument.name)
        if argument.kind is Kind.COLUMNS and self._is_list_of_columns(values):
            each = (self.add(one, name, f"{stem}{j}") for j, one in enumerate(values, 1))
            return sum(each, ())
        names = self.add(values, name, stem)
        if argument.kind is not Kind.COLUMNS and len(names) > 1:
            raise InputError(f"{name} has {len(names)} columns. Give one value per row.")
        return names

    def _is_list_of_columns(self, values: Any) -> bool:
        is_list = isinstance(values, list | tuple) and 0 < len(values) != len(self.data)
        return is_list and np.ndim(values[0]) == 1

    def _require_aligned(self, given: pd.DataFrame, argument: str, is_indexed: bool) -> None:
        if len(given) != len(self.data):
            raise InputError(
                f"{argument} has {len(given):,} rows but the other arrays have "
                f"{len(self.data):,}. Give one value per row."
            )
        if is_indexed and self._is_indexed and not given.index.equals(self.data.index):
            raise InputError(
                f"The index of {argument} differs from that of the other arrays, so their rows "
                "may not match. Align them, or pass plain arrays."
            )
        if is_indexed:
            self.data.index, self._is_indexed = given.index, True

    def _insert(self, name: str, column: pd.Series, argument: str) -> str:
        column = column.set_axis(self.data.index)
        if name in self.covariates and column.equals(self.data[name]):
            if argument in ("endog", "indicator"):
                raise InputError(f"'{name}' is in both {argument} and exog. Remove it from exog.")
            return name
        while name in self.data.columns:
            name += "_"
        with catch_warnings(action="ignore", category=pd.errors.PerformanceWarning):
            self.data[name] = column.array
        return name


def _with_names(values: Any, argument: str, stem: str) -> pd.DataFrame:
    """Unnamed columns are called y, or y1, y2 and so on; covariates always have a number."""
    if is_named(values):
        return as_pandas(values)
    given = pandas_of_array(values, argument).copy(deep=False)
    if (name := getattr(values, "name", None)) not in (None, ""):
        given.columns = pd.Index([str(name)])
    elif given.shape[1] == 1 and argument != "exog":
        given.columns = pd.Index([stem])
    else:
        given.columns = pd.Index([f"{stem}{j + 1}" for j in range(given.shape[1])])
    return given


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
    return text if names == [text] else call_on("cbind" if len(names) > 1 else "I", names, text)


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
