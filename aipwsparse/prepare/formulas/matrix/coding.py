"""How variables, and terms made of them, become columns of the matrix through formulaic."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, ModelSpec
from formulaic.parser.types import Factor as ParsedFactor
from formulaic.parser.types import Term as ParsedTerm
from formulaic.transforms.contrasts import TreatmentContrasts

from aipwsparse.arrays import Floats
from aipwsparse.phrases import MISSING_LABEL
from aipwsparse.prepare.formulas.evaluation import State
from aipwsparse.prepare.formulas.expressions import Node, label_of
from aipwsparse.prepare.formulas.functions.factors import recode
from aipwsparse.prepare.frames.values import Column, Factor, as_factor

Part = tuple[int, bool]  # a variable's position, and whether a factor's reference level is left out


@dataclass(frozen=True)
class VariableCoding:
    expression: Node
    state: State = field(default_factory=dict)
    levels: tuple[str | None, ...] | None = None  # reference first; None is the level of gaps
    width: int = 1  # the columns of a numeric variable
    fill: tuple[float, ...] | None = None  # per column, when a numeric variable had missing values
    contrasts: Floats | None = None  # levels by columns, in place of leaving out the first level
    contrast_names: tuple[str, ...] = ()

    @property
    def allows_gaps(self) -> bool:
        return self.fill is not None or None in (self.levels or ())

    def encode(self, column: Column, reduced: bool) -> Floats:
        if self.levels is None:
            values = np.reshape(column.values, (-1, self.width))  # type: ignore[union-attr]
            return values if self.fill is None else np.where(np.isnan(values), self.fill, values)
        labels = [level for level in self.levels if level is not None]
        factor = recode(as_factor(column), labels, f"'{label_of(self.expression)}'")
        codes = np.where(factor.gaps, len(labels), factor.codes)  # the level of gaps comes last
        if reduced and self.contrasts is not None:
            return self.contrasts[codes]
        positions = list(range(len(self.levels)))
        dummies = (np.array(positions)[:, None] == codes).T
        return np.asarray(TreatmentContrasts().apply(dummies, positions, reduced, "numpy"))

    def column_names(self, reduced: bool) -> list[str]:
        label = label_of(self.expression)
        if self.levels is None:
            return [label] if self.width == 1 else [f"{label}[{j + 1}]" for j in range(self.width)]
        levels = [MISSING_LABEL if level is None else level for level in self.levels]
        names = (self.contrast_names or levels[1:]) if reduced else levels
        return [f"{label}[{name}]" for name in names]


def learn_coding(expression: Node, state: State, column: Column) -> VariableCoding:
    if isinstance(column, Factor):
        if column.contrasts is None:
            return VariableCoding(expression, state, _levels_by_frequency(column))
        return _with_contrasts(expression, state, column, column.contrasts)
    values = column.values.reshape(len(column.values), -1)
    fill = tuple(map(_median, values.T)) if column.gaps.any() else None
    return VariableCoding(expression, state, None, values.shape[1], fill)


def _with_contrasts(
    expression: Node, state: State, factor: Factor, contrasts: Any
) -> VariableCoding:
    levels: list[str | None] = list(factor.without_unused().levels)
    matrix, names = contrasts.loc[levels].to_numpy(float), [*map(str, contrasts.columns)]
    if factor.gaps.any():
        levels, names = [*levels, None], [*names, MISSING_LABEL]
        matrix = np.pad(matrix, (0, 1))
        matrix[-1, -1] = 1
    return VariableCoding(
        expression, state, tuple(levels), contrasts=matrix, contrast_names=tuple(names)
    )


def _median(values: Floats) -> float:
    present = values[~np.isnan(values)]
    return float(np.median(present)) if present.size else 0.0


def _levels_by_frequency(factor: Factor) -> tuple[str | None, ...]:
    """Ties go by first appearance, so neither the levels' order nor their names matter."""
    codes, first_rows, counts = np.unique(factor.codes, return_index=True, return_counts=True)
    order = codes[np.lexsort((first_rows, -counts))]
    # New rows may fall in a bucket that is empty here.
    unused = np.flatnonzero((factor.counts == 0) & (factor.kind == "hashed"))
    levels = [factor.levels[code] for code in (*order, *unused) if code >= 0]
    return (*levels, None) if factor.gaps.any() else tuple(levels)


@dataclass(frozen=True)
class TermCoding:
    """The columns of each product, its last part varying fastest, then any 0/1 flag for gaps."""

    products: tuple[tuple[Part, ...], ...]
    retained: tuple[int, ...] | None = None  # which of the columns, if not all

    @property
    def variables(self) -> list[int]:
        return list(dict.fromkeys(variable for parts in self.products for variable, _ in parts))

    def has_flag(self, codings: Sequence[VariableCoding]) -> bool:
        return any(codings[variable].fill is not None for variable in self.variables)

    def full_width(self, codings: Sequence[VariableCoding]) -> int:
        widths = (prod(map(len, _names_of(parts, codings))) for parts in self.products)
        return sum(widths) + self.has_flag(codings)

    def width(self, codings: Sequence[VariableCoding]) -> int:
        return self.full_width(codings) if self.retained is None else len(self.retained)

    def column_names(self, codings: Sequence[VariableCoding], name: str) -> list[str]:
        names = [
            ":".join(one) for parts in self.products for one in product(*_names_of(parts, codings))
        ]
        names += [f"{name}[missing]"] * self.has_flag(codings)
        return names if self.retained is None else [names[j] for j in self.retained]


def _names_of(parts: tuple[Part, ...], codings: Sequence[VariableCoding]) -> list[list[str]]:
    return [codings[variable].column_names(reduced) for variable, reduced in parts]


def materialise(terms: list[list[str]], values: dict[str, Any], n_rows: int, **options: Any) -> Any:
    """formulaic's model matrix for products of the named `values`. "1" is the intercept."""
    parsed = [
        ParsedTerm(
            ParsedFactor(name, eval_method="literal" if name == "1" else "lookup") for name in term
        )
        for term in terms
    ]
    formula = Formula.from_spec(parsed, ordering="none")
    spec = ModelSpec(formula, na_action="ignore", output="numpy", **options)
    return spec.get_model_matrix(pd.DataFrame(index=range(n_rows)), context=values)


def term_columns(
    terms: Sequence[TermCoding], codings: Sequence[VariableCoding], columns: Sequence[Column]
) -> list[Floats]:
    products = list(dict.fromkeys(parts for term in terms for parts in term.products))
    used = {part for parts in products for part in parts}
    values = {str((i, reduced)): codings[i].encode(columns[i], reduced) for i, reduced in used}
    n_rows = len(next(iter(values.values())))
    # formulaic varies a product's first part fastest.
    names = [[str(part) for part in reversed(parts)] for parts in products]
    result = materialise(names, values, n_rows, ensure_full_rank=False)
    groups = dict(zip(products, result.model_spec.term_indices.values(), strict=True))
    matrix, blocks = np.asarray(result), []
    for term in terms:
        block = matrix[:, [column for parts in term.products for column in groups[parts]]]
        if term.has_flag(codings):
            flag = np.any([columns[variable].gaps for variable in term.variables], axis=0)
            block = np.column_stack([block, flag])
        blocks.append(block if term.retained is None else block[:, term.retained])
    return blocks
