"""The record of how data became the matrix, to be repeated on new rows."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.limits import MAX_COLUMNS, require_room
from aipwsparse.phrases import nearest, quoted
from aipwsparse.prepare.formulas.evaluation import LARGEST, Context, Evaluator
from aipwsparse.prepare.formulas.expressions import columns_of, label_of
from aipwsparse.prepare.formulas.matrix.coding import TermCoding, VariableCoding, term_columns
from aipwsparse.prepare.frames.declared import MissingCodes
from aipwsparse.prepare.frames.frame import Frame, as_span, is_named, pandas_of_array
from aipwsparse.prepare.frames.values import Column, Factor, Numbers, as_factor

_BATCH_CELLS = 2**23  # formulaic copies what it builds, so it is given a few terms at a time
_FAMILIES = {"number": "numbers", "logical": "numbers", "date": "dates"}


@dataclass(frozen=True)
class Encoding:
    terms: tuple[str | TermCoding, ...]  # a name stands for a complete numeric column, as it is
    variables: tuple[VariableCoding, ...]
    sources: dict[str, str]  # the kind of each column that the variables read
    array_columns: tuple[str, ...] | None = None  # array form: the names of unnamed columns
    missing_codes: MissingCodes = field(default_factory=MissingCodes)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)  # of the sources
    context: Context = None  # the user's own names in the terms, which are never stored

    @property
    def widths(self) -> Integers:
        widths = [1 if isinstance(term, str) else term.width(self.variables) for term in self.terms]
        return np.array(widths, dtype=np.intp)

    def is_factor(self, position: int) -> bool:
        """Whether a term is a factor, or one product of factors, with a column for each cell."""
        term = self.terms[position]
        if isinstance(term, str) or len(term.products) > 1:
            return False
        variables = [self.variables[variable] for variable in term.variables]
        return all(one.levels and one.contrasts is None for one in variables)

    def columns_read(self, position: int) -> list[str]:
        """The columns of the data that a term is made from."""
        term = self.terms[position]
        if isinstance(term, str):
            return [term]
        expressions = (self.variables[variable].expression for variable in term.variables)
        return [name for expression in expressions for name in columns_of(expression)]

    def restricted(self, retained: Flags) -> "Encoding":
        """The encoding of some of the matrix's columns. It asks new data for nothing else."""
        widths = self.widths
        if retained.all() and widths.all():
            return self
        positions: dict[int, int] = {}
        codings = []
        for term, own in zip(self.terms, np.split(retained, widths.cumsum()[:-1]), strict=True):
            if not own.any():
                continue
            if not isinstance(term, str):
                moved = tuple(
                    tuple(
                        (positions.setdefault(i, len(positions)), reduced) for i, reduced in parts
                    )
                    for parts in term.products
                )
                columns = np.array(term.retained or range(len(own)))[own]
                term = TermCoding(moved, term.retained if own.all() else tuple(columns.tolist()))
            codings.append(term)
        variables = tuple(self.variables[i] for i in positions)
        needed = (name for variable in variables for name in columns_of(variable.expression))
        sources = {name: self.sources[name] for name in needed}
        return replace(self, terms=tuple(codings), variables=variables, sources=sources)

    def transform(self, new_data: Any) -> Floats:
        """The training matrix's columns, for new rows."""
        frame = Frame(self._as_table(new_data), self.missing_codes)
        self._require_columns(frame)
        if frame.n_rows == 0:
            return np.zeros((0, self.widths.sum()))
        matrix = self.fill(frame, [self._evaluate(variable, frame) for variable in self.variables])
        starts = np.cumsum(self.widths) - self.widths
        with np.errstate(all="ignore"):
            is_clean = np.einsum("ij,ij->j", matrix, matrix) <= LARGEST**2
        for position in np.flatnonzero(~is_clean[starts]):
            if isinstance(name := self.terms[position], str):
                self._evaluate(VariableCoding(name), frame)  # says what is wrong
        return matrix

    def fill(self, frame: Frame, columns: Sequence[Column]) -> Floats:
        """Build the matrix from the frame's bare columns and the variables' values."""
        widths = self.widths
        remedy = "Use fewer rows, terms or factor levels."
        require_room(frame.n_rows, int(widths.sum()), "The design matrix", remedy, MAX_COLUMNS)
        matrix = np.zeros((frame.n_rows, widths.sum()), order="F")
        starts = list(zip(self.terms, (widths.cumsum() - widths).tolist(), strict=True))
        coded = [(term, start) for term, start in starts if not isinstance(term, str)]
        for _, batch in groupby(coded, lambda pair: pair[1] * frame.n_rows // _BATCH_CELLS):
            terms, own = zip(*batch, strict=True)
            for start, block in zip(own, term_columns(terms, self.variables, columns), strict=True):
                matrix[:, start : start + block.shape[1]] = block
        bare = {term: start for term, start in starts if isinstance(term, str)}
        in_blocks = {name: bare.pop(name) for name in list(bare) if name in frame.numpy_numbers}
        for name, column in bare.items():
            matrix[:, column] = self._numbers(name, self._read(name, frame), 1).values.ravel()
        targets = np.fromiter(in_blocks.values(), np.intp)
        for part, block in frame.blocks(list(in_blocks)):
            matrix.T[as_span(targets[part])] = block.T
        return matrix

    def _as_table(self, new_data: Any) -> Any:
        names = self.array_columns
        if is_one_row(new_data):
            return [dict(new_data)]
        is_pandas = isinstance(new_data, pd.DataFrame)
        is_numbered = is_pandas and isinstance(new_data.columns, pd.RangeIndex)
        if names is None or (is_named(new_data) and not is_numbered):
            return new_data
        given = pandas_of_array(new_data, "The new data")
        if np.ndim(new_data) == 1 and len(names) > 1:
            given = given.T
        if given.shape[1] != len(names):
            raise InputError(
                f"The new data has {given.shape[1]:,} columns but the fit had {len(names):,}. "
                f"Give {quoted(names, 8)}, in that order."
            )
        return given.set_axis(list(names), axis=1)

    def _require_columns(self, frame: Frame) -> None:
        needed = dict.fromkeys([*(t for t in self.terms if isinstance(t, str)), *self.sources])
        if absent := [name for name in needed if name not in frame]:
            hint = nearest(absent[0], (name for name in frame.names if name not in needed))
            raise InputError(f"The new data lacks the columns {quoted(absent, 8)}. Add them.{hint}")

    def _evaluate(self, variable: VariableCoding, frame: Frame) -> Column:
        name = label_of(variable.expression)
        evaluator = Evaluator(frame, self.context, lambda source: self._read(source, frame))
        column = evaluator.evaluate(variable.expression, deepcopy(variable.state))
        if not variable.allows_gaps:
            problem = (
                f"'{name}' had no missing values in the fit, but in the new data it is missing"
            )
            frame.refuse(column.gaps, problem, "Fill them in or remove those rows.")
        return self._numbers(name, column, variable.width) if variable.levels is None else column

    def _read(self, name: str, frame: Frame) -> Column:
        """The column as the kind it was in training. Numbers may stand for a factor's labels."""
        column = frame.labelled(name, self.value_labels.get(name, {}))
        kind = self.sources.get(name, "number")
        if kind not in _FAMILIES:
            return replace(as_factor(column), kind=kind)
        if isinstance(column, Numbers) and _FAMILIES[column.kind] == _FAMILIES[kind]:
            return replace(column, kind=kind)
        if column.gaps.all():
            return Numbers(np.full(frame.n_rows, np.nan), kind)
        raise InputError(
            f"Column '{name}' held {_FAMILIES[kind]} in the fit but holds "
            f"{_FAMILIES.get(column.kind, 'labels')} in the new data. Convert it."
        )

    @staticmethod
    def _numbers(name: str, column: Column, width: int) -> Numbers:
        if isinstance(column, Factor) or column.values[0].size != width:
            raise InputError(f"'{name}' had {width} numeric columns in the fit. Give as many.")
        return column


def is_one_row(data: Any) -> bool:
    """Such as `{"age": 40, "sex": "male"}`."""
    return isinstance(data, Mapping) and all(map(pd.api.types.is_scalar, data.values()))
