"""The codes that the user declares to mean a missing answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from aipwsparse.errors import InputError
from aipwsparse.labels import as_names
from aipwsparse.prepare.frames.columns import level_label, parse_numbers
from aipwsparse.prepare.frames.values import Column, Factor


@dataclass(frozen=True)
class MissingCodes:
    """Codes and labels alike are held as text."""

    everywhere: tuple[str, ...] = ()
    by_column: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, na: Any) -> "MissingCodes":
        if isinstance(na, Mapping):
            return cls((), {str(name): _as_texts(codes) for name, codes in na.items()})
        return cls(_as_texts(na))

    def applied(self, name: str, column: Column) -> Column:
        declared = {*self.everywhere, *self.by_column.get(name, ())}
        if not declared or column.kind in ("date", "logical"):
            return column
        for code, label in column.value_labels.items():
            if code in declared or label in declared:
                declared = declared | {code, label}
        if isinstance(column, Factor):
            return column.with_levels([one for one in column.levels if one.strip() not in declared])
        codes = parse_numbers(list(declared))
        # A single-precision column holds 999.9 only approximately.
        is_code = np.isin(column.values, np.append(codes, codes.astype(np.float32)))
        return replace(column, values=np.where(is_code, np.nan, column.values))


def _as_texts(codes: Any) -> tuple[str, ...]:
    codes = as_names(codes)
    if not all(isinstance(code, str | int | float | np.number) for code in codes):
        raise InputError(
            f"na is {codes!r}. Give a list of numbers or labels, or a dict of such lists by column."
        )
    return tuple(level_label(code).strip() for code in codes)
