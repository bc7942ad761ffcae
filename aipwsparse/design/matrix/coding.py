"""How a variable, and a term made of variables, become columns of the matrix."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.design.formula.expressions import Node, label_of
from aipwsparse.design.frame.values import Column, Factor, Numbers, as_factor
from aipwsparse.design.functions.factors import recode
from aipwsparse.design.phrases import MISSING_LABEL


@dataclass(frozen=True)
class VariableCoding:
    expression: Node
    learned: tuple[Any, ...]  # see `Memory`
    levels: tuple[str | None, ...] | None  # reference first; None is the level of missing values
    width: int  # the columns of a numeric variable; 1 for a factor
    fill: tuple[float, ...] | None  # per column, when a numeric variable had missing values

    @property
    def allows_gaps(self) -> bool:
        return self.fill is not None or None in (self.levels or ())

    def encode(self, column: Column) -> Column:
        """A factor as positions in `levels`; numbers as they are."""
        if self.levels is None:
            return column
        labels = [level for level in self.levels if level is not None]
        factor = recode(as_factor(column), labels, f"'{label_of(self.expression)}'")
        positions = [code for code, level in enumerate(self.levels) if level is not None]
        missing = self.levels.index(None) if self.allows_gaps else -1
        return Factor(factor.lookup(positions, missing), ())

    def column_names(self, all_levels: bool) -> list[str]:
        label = label_of(self.expression)
        if self.levels is not None:
            levels = self.levels[0 if all_levels else 1 :]
            return [f"{label}[{MISSING_LABEL if level is None else level}]" for level in levels]
        return [label] if self.width == 1 else [f"{label}[{j + 1}]" for j in range(self.width)]

    def n_columns(self, all_levels: bool) -> int:
        return self.width if self.levels is None else len(self.levels) - (not all_levels)


def learn_coding(expression: Node, learned: tuple[Any, ...], column: Column) -> VariableCoding:
    if isinstance(column, Factor):
        return VariableCoding(expression, learned, _levels_by_frequency(column), 1, None)
    values = column.values.reshape(len(column.values), -1)
    fill = tuple(map(_median, values.T)) if column.gaps.any() else None
    return VariableCoding(expression, learned, None, values.shape[1], fill)


def _median(values: Floats) -> float:
    present = values[~np.isnan(values)]
    return float(np.median(present)) if present.size else 0.0


def _levels_by_frequency(factor: Factor) -> tuple[str | None, ...]:
    """Ties go by first appearance, so neither the levels' order nor their names matter."""
    codes, first_rows, counts = np.unique(factor.codes, return_index=True, return_counts=True)
    order = np.lexsort((first_rows, -counts, codes < 0))  # the level of missing values comes last
    return tuple(None if code < 0 else factor.levels[code] for code in codes[order])


@dataclass(frozen=True)
class TermCoding:
    """All products of the variables' columns, the last varying fastest, then any 0/1 gap flag."""

    variables: tuple[int, ...]  # positions in the encoding's variables
    all_levels: tuple[bool, ...]  # per variable: the reference level has a column too
    retained: tuple[int, ...] | None = None  # which of the columns, if not all

    def full_width(self, codings: Sequence[VariableCoding]) -> int:
        parts = zip(self.variables, self.all_levels, strict=True)
        return prod(codings[i].n_columns(every) for i, every in parts) + self._has_flag(codings)

    def width(self, codings: Sequence[VariableCoding]) -> int:
        return self.full_width(codings) if self.retained is None else len(self.retained)

    def column_names(self, codings: Sequence[VariableCoding], name: str) -> list[str]:
        parts = zip(self.variables, self.all_levels, strict=True)
        names = [
            ":".join(p) for p in product(*(codings[i].column_names(every) for i, every in parts))
        ]
        names += [f"{name}[missing]"] * self._has_flag(codings)
        return names if self.retained is None else [names[j] for j in self.retained]

    def write(
        self, codings: Sequence[VariableCoding], columns: Sequence[Column], out: Floats
    ) -> None:
        """Fill `out`, which is zero, from the variables' encoded columns."""
        full = out if self.retained is None else np.zeros((len(out), self.full_width(codings)))
        self._write_products(codings, columns, full)
        if self._has_flag(codings):
            full[:, -1] = np.any([columns[i].gaps for i in self.variables], axis=0)
        if self.retained is not None:
            out[:] = full[:, self.retained]

    def _has_flag(self, codings: Sequence[VariableCoding]) -> bool:
        return any(codings[i].fill is not None for i in self.variables)

    def _write_products(
        self, codings: Sequence[VariableCoding], columns: Sequence[Column], out: Floats
    ) -> None:
        # A row has one level of each factor, so only its own cell's columns are written.
        values: Any = np.ones((len(out), 1))
        offsets: Any = np.zeros(1, dtype=np.intp)
        cells: Any = 0
        in_cell: Any = None
        for i, every in zip(self.variables, self.all_levels, strict=True):
            column, width = columns[i], codings[i].n_columns(every)
            cells, offsets = cells * width, offsets * width
            if isinstance(column, Factor):
                codes = column.codes - (not every)
                cells, in_cell = cells + codes, (codes >= 0) & (in_cell is None or in_cell)
            else:
                filled = _filled(column, codings[i].fill)
                values = (values[:, :, None] * filled[:, None, :]).reshape(len(out), -1)
                offsets = (offsets[:, None] + np.arange(width)).ravel()
        if in_cell is None:
            out[:, : values.shape[1]] = values
        else:
            rows = np.flatnonzero(in_cell)
            out[rows[:, None], cells[rows, None] + offsets] = values[rows]


def _filled(column: Numbers, fill: tuple[float, ...] | None) -> Floats:
    values = column.values if column.values.ndim == 2 else column.values[:, None]
    return values if fill is None else np.where(np.isnan(values), fill, values)
