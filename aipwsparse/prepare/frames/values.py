"""What a column or an expression evaluates to, and conversions between those kinds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import InputError

EPOCH = pd.Timestamp("1970-01-01").as_unit("s")
LONG = 2**53  # beyond it, floats skip some integers


def by_row(flags: Any) -> Flags:
    """A row of a matrix is flagged if any of its entries is."""
    return flags.any(axis=1) if flags.ndim == 2 else flags


@dataclass(frozen=True)
class Numbers:
    """A constant, a column or a matrix. NaN is missing."""

    values: Floats
    kind: str = "number"  # or "logical" (0 and 1), or "date" (days since 1970)
    value_labels: Mapping[str, str] = field(default_factory=dict)  # Stata's or SPSS's, by code
    exact: Any = None  # the integers themselves, where some are too long for `values`

    @property
    def gaps(self) -> Flags:
        return by_row(np.isnan(self.values))

    def take(self, rows: Flags) -> "Numbers":
        exact = None if self.exact is None else self.exact[rows]
        return replace(self, values=self.values[rows], exact=exact)


@dataclass(frozen=True)
class Factor:
    codes: Integers  # positions in `levels`; -1 is missing
    levels: tuple[str, ...]
    kind: str = "text"  # or "factor" or "ordered", when the user declared it one; or "hashed"
    contrasts: pd.DataFrame | None = None  # levels by columns, when the formula names a coding
    value_labels: Mapping[str, str] = field(default_factory=dict)  # the level that each code became

    @property
    def gaps(self) -> Flags:
        return self.codes < 0

    @property
    def counts(self) -> Integers:
        return np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:]

    def take(self, rows: Flags) -> "Factor":
        return replace(self, codes=self.codes[rows])

    def lookup(self, per_level: Any, missing: Any) -> Any:
        """For each row, its level's entry of `per_level`."""
        return np.array([*per_level, missing])[self.codes]

    def with_levels(self, levels: Sequence[str]) -> "Factor":
        """Recode by label. A row whose level is not among `levels` becomes missing."""
        position = {level: code for code, level in enumerate(levels)}
        codes = self.lookup([position.get(level, -1) for level in self.levels], -1)
        return replace(self, codes=codes, levels=tuple(levels))

    def renamed(self, labels: Sequence[str]) -> "Factor":
        """Relabel the levels, merging those that get the same label."""
        return replace(self, levels=tuple(labels)).with_levels(list(dict.fromkeys(labels)))

    def with_gaps_as(self, label: str) -> "Factor":
        return replace(self, codes=self.codes + 1).renamed([label, *self.levels])

    def without_unused(self) -> "Factor":
        return self.with_levels([self.levels[code] for code in np.flatnonzero(self.counts)])


Column: TypeAlias = Numbers | Factor


def number_label(value: float, kind: str = "number") -> str:
    if kind == "logical" and value in (0, 1):
        return str(bool(value))
    if kind == "date":
        return str(EPOCH + np.timedelta64(round(value * 86400), "s")).removesuffix(" 00:00:00")
    is_whole = isinstance(value, int) or (abs(value) <= 2**64 and value == int(value))
    return str(int(value)) if is_whole else f"{value:.15g}"


def as_factor(column: Column) -> Factor:
    if isinstance(column, Factor):
        return column
    if not isinstance(column, Numbers) or column.values.ndim != 1:
        raise InputError("it needs a single column. Give it one.")
    values = column.values if column.exact is None else np.where(column.gaps, np.nan, column.exact)
    codes, distinct = pd.factorize(values, sort=True)
    labels = [number_label(item, column.kind) for item in distinct.tolist()]
    return Factor(codes, (), "factor").renamed(labels)
