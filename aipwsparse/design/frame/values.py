"""What a column or an expression evaluates to, and conversions between those kinds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import InputError

EPOCH = pd.Timestamp("1970-01-01").as_unit("s")


def by_row(flags: Any) -> Flags:
    """A row of a matrix is flagged if any of its entries is."""
    return flags.any(axis=1) if flags.ndim == 2 else flags


@dataclass(frozen=True)
class Numbers:
    """A constant, a column or a matrix. NaN is missing."""

    values: Floats
    kind: str = "number"  # or "logical" (0 and 1), or "date" (days since 1970)

    @property
    def gaps(self) -> Flags:
        return by_row(np.isnan(self.values))

    def take(self, rows: Flags) -> "Numbers":
        return replace(self, values=self.values[rows])


@dataclass(frozen=True)
class Factor:
    codes: Integers  # positions in `levels`; -1 is missing
    levels: tuple[str, ...]
    kind: str = "text"  # or "factor" or "ordered", when the user declared it one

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

    def without_unused(self) -> "Factor":
        return self.with_levels([self.levels[code] for code in np.flatnonzero(self.counts)])


Column: TypeAlias = Numbers | Factor
Value: TypeAlias = Numbers | Factor | str | tuple[Any, ...] | None


class Memory:
    """What an expression learns from the training rows, such as knots, in order of use."""

    def __init__(self, learned: Sequence[Any] | None = None) -> None:
        self.learned = [] if learned is None else list(learned)
        self._is_training = learned is None
        self._n_recalled = 0

    def recall(self, learn: Callable[[], Any]) -> Any:
        """Run `learn` on training rows; on new rows, give what it gave then. It must give JSON."""
        if self._is_training:
            self.learned.append(learn())
        self._n_recalled += 1
        return self.learned[self._n_recalled - 1]


def number(value: float, kind: str = "number") -> Numbers:
    return Numbers(np.array(float(value)), kind)


TRUE, FALSE = number(1, "logical"), number(0, "logical")


def number_label(value: float, kind: str = "number") -> str:
    if kind == "logical" and value in (0, 1):
        return str(bool(value))
    if kind == "date":
        return str(EPOCH + np.timedelta64(round(value * 86400), "s")).removesuffix(" 00:00:00")
    return str(int(value)) if abs(value) <= 2**53 and value == int(value) else f"{value:.15g}"


def as_array(value: Value) -> Floats:
    if isinstance(value, Numbers):
        return value.values
    found = "text or a factor" if isinstance(value, Factor | str) else "a list or NULL"
    raise InputError(f"it needs numbers but was given {found}. Convert with as.numeric().")


def as_vector(value: Value) -> Floats:
    if as_array(value).ndim != 1:
        raise InputError("it needs a single column. Give it one.")
    return as_array(value)


def as_constant(value: Value) -> float:
    if not isinstance(value, Numbers) or value.values.ndim or np.isnan(value.values):
        raise InputError("one of its options must be a single number. Write the number out.")
    return float(value.values)


def as_items(value: Value) -> tuple[Value, ...]:
    return value if isinstance(value, tuple) else (value,)


def as_constants(value: Value) -> list[float]:
    return [as_constant(item) for item in as_items(value)]


def as_label(value: Value) -> str:
    if isinstance(value, Numbers):
        return number_label(as_constant(value), value.kind)
    if not isinstance(value, str):
        raise InputError("a level must be a number or text in quotes. Write the level out.")
    return value


def as_factor(value: Value) -> Factor:
    if isinstance(value, Factor):
        return value
    codes, distinct = pd.factorize(as_vector(value), sort=True)
    kind = value.kind if isinstance(value, Numbers) else "number"
    return Factor(codes, (), "factor").renamed(
        [number_label(item, kind) for item in distinct.tolist()]
    )
