"""The record of how data became the matrix, to be repeated on new rows and stored as JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats, Integers
from aipwsparse.design.formula.evaluation import LARGEST, check_functions, evaluate
from aipwsparse.design.formula.expressions import from_json, label_of, to_json
from aipwsparse.design.frame.table import Table, as_span, frame_of_array, is_named
from aipwsparse.design.frame.values import Column, Factor, Memory, Numbers, as_factor
from aipwsparse.design.limits import MAX_COLUMNS, require_room
from aipwsparse.design.matrix.coding import TermCoding, VariableCoding
from aipwsparse.design.phrases import nearest, quoted
from aipwsparse.errors import InputError

_VERSION = 1
_FAMILIES = {"number": "numbers", "logical": "numbers", "date": "dates"}


@dataclass(frozen=True)
class Encoding:
    terms: tuple[str | TermCoding, ...]  # a name stands for a complete numeric column, as it is
    variables: tuple[VariableCoding, ...]
    sources: dict[str, str]  # the kind of each column that the variables read
    array_columns: tuple[str, ...] | None = None  # array form: the names of unnamed columns

    @property
    def widths(self) -> Integers:
        widths = [1 if isinstance(term, str) else term.width(self.variables) for term in self.terms]
        return np.array(widths, dtype=np.intp)

    def transform(self, new_data: Any) -> Floats:
        """The training matrix's columns, for new rows."""
        table = self._table(new_data)
        self._require_columns(table)
        if table.n_rows == 0:
            return np.zeros((0, self.widths.sum()))
        matrix = self.fill(table, [self._evaluate(variable, table) for variable in self.variables])
        starts = np.cumsum(self.widths) - self.widths
        with np.errstate(all="ignore"):
            is_clean = np.einsum("ij,ij->j", matrix, matrix) <= LARGEST**2
        for position in np.flatnonzero(~is_clean[starts]):
            if isinstance(name := self.terms[position], str):
                self._evaluate(VariableCoding(name, (), None, 1, None), table)  # says what is wrong
        return matrix

    def fill(self, table: Table, columns: Sequence[Column]) -> Floats:
        """Build the matrix from the table's plain columns and the variables' values."""
        widths = self.widths
        remedy = "Use fewer rows, terms or factor levels."
        require_room(table.n_rows, int(widths.sum()), "The design matrix", remedy, MAX_COLUMNS)
        matrix = np.zeros((table.n_rows, widths.sum()), order="F")
        encoded = [one.encode(column) for one, column in zip(self.variables, columns, strict=True)]
        in_blocks = {}
        for term, end, width in zip(self.terms, widths.cumsum().tolist(), widths, strict=True):
            if not isinstance(term, str):
                term.write(self.variables, encoded, matrix[:, end - width : end])
            elif term in table.numpy_numbers:
                in_blocks[term] = end - 1
            else:
                matrix[:, end - 1] = self._numbers(term, self._read(term, table), 1).values.ravel()
        targets = np.fromiter(in_blocks.values(), np.intp)
        for part, block in table.blocks(list(in_blocks)):
            matrix.T[as_span(targets[part])] = block.T
        return matrix

    def to_dict(self) -> dict[str, Any]:
        return {
            "version": _VERSION,
            "terms": [term if isinstance(term, str) else _fields(term) for term in self.terms],
            "variables": [
                _fields(variable) | {"expression": to_json(variable.expression)}
                for variable in self.variables
            ],
            "sources": dict(self.sources),
            "array_columns": None if self.array_columns is None else list(self.array_columns),
        }

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Encoding":
        """Expressions are stored as trees of known functions, so loading runs no code."""
        try:
            if stored["version"] != _VERSION:
                raise InputError(f"it has version {stored['version']}; upgrade aipwsparse")
            variables = tuple(map(_load_variable, stored["variables"]))
            terms = tuple(_load_term(term, variables) for term in stored["terms"])
            return cls(terms, variables, dict(stored["sources"]), _tuple(stored["array_columns"]))
        except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
            raise InputError(
                f"The stored encoding of the covariates is unusable: {error}"
            ) from None

    def _table(self, new_data: Any) -> Table:
        names = self.array_columns
        if _is_one_row(new_data):
            return Table([dict(new_data)])
        is_numbered = isinstance(new_data, pd.DataFrame) and isinstance(
            new_data.columns, pd.RangeIndex
        )
        if names is None or (is_named(new_data) and not is_numbered):
            return Table(new_data)
        frame = frame_of_array(new_data, "The new data")
        if np.ndim(new_data) == 1 and len(names) > 1:
            frame = frame.T
        if frame.shape[1] != len(names):
            raise InputError(
                f"The new data has {frame.shape[1]:,} columns but the fit had {len(names):,}. "
                f"Give {quoted(names, 8)}, in that order."
            )
        return Table(frame.set_axis(list(names), axis=1))

    def _require_columns(self, table: Table) -> None:
        needed = dict.fromkeys([*(t for t in self.terms if isinstance(t, str)), *self.sources])
        if absent := [name for name in needed if name not in table]:
            hint = nearest(absent[0], (name for name in table.names if name not in needed))
            raise InputError(f"The new data lacks the columns {quoted(absent, 8)}. Add them.{hint}")

    def _evaluate(self, variable: VariableCoding, table: Table) -> Column:
        name, memory = label_of(variable.expression), Memory(variable.learned)
        column = evaluate(variable.expression, table, memory, lambda n: self._read(n, table))
        if not variable.allows_gaps:
            problem = (
                f"'{name}' had no missing values in the fit, but in the new data it is missing"
            )
            table.refuse(column.gaps, problem, "Fill them in or remove those rows.")
        return self._numbers(name, column, variable.width) if variable.levels is None else column

    def _read(self, name: str, table: Table) -> Column:
        """The column as the kind it was in training. Numbers may stand for a factor's labels."""
        column, kind = table.read(name), self.sources.get(name, "number")
        if kind not in _FAMILIES:
            return replace(as_factor(column), kind=kind)
        if isinstance(column, Numbers) and _FAMILIES[column.kind] == _FAMILIES[kind]:
            return replace(column, kind=kind)
        if column.gaps.all():
            return Numbers(np.full(table.n_rows, np.nan), kind)
        raise InputError(
            f"Column '{name}' held {_FAMILIES[kind]} in the fit but holds "
            f"{_FAMILIES.get(column.kind, 'labels')} in the new data. Convert it."
        )

    @staticmethod
    def _numbers(name: str, column: Column, width: int) -> Numbers:
        if isinstance(column, Factor) or column.values[0].size != width:
            raise InputError(f"'{name}' had {width} numeric columns in the fit. Give as many.")
        return column


def _is_one_row(data: Any) -> bool:
    """Such as `{"age": 40, "sex": "male"}`."""
    return isinstance(data, Mapping) and all(map(pd.api.types.is_scalar, data.values()))


def _fields(record: TermCoding | VariableCoding) -> dict[str, Any]:
    return {name: list(v) if isinstance(v, tuple) else v for name, v in vars(record).items()}


def _tuple(items: Any) -> Any:
    return None if items is None else tuple(items)


def _load_variable(stored: dict[str, Any]) -> VariableCoding:
    expression = from_json(stored["expression"])
    check_functions(expression)
    levels, fill = _tuple(stored["levels"]), _tuple(stored["fill"])
    return VariableCoding(expression, tuple(stored["learned"]), levels, int(stored["width"]), fill)


def _load_term(stored: Any, variables: tuple[VariableCoding, ...]) -> str | TermCoding:
    if isinstance(stored, str):
        return stored
    term = TermCoding(*(_tuple(stored[name]) for name in ("variables", "all_levels", "retained")))
    width = term.full_width(variables)
    if width > MAX_COLUMNS or not all(0 <= column < width for column in term.retained or ()):
        raise ValueError("a term does not match its variables")
    return term
