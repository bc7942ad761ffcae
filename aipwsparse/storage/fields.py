"""The kinds of field that the schema is written in. Each checks what it reads."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

Sizes = dict[str, int]  # the length of each named axis, as first seen


class Field(Protocol):
    def write(self, value: Any) -> Any: ...

    def read(self, stored: Any, sizes: Sizes) -> Any: ...


@dataclass(frozen=True)
class AsIs:
    """Stored as it is."""

    types: Any

    def write(self, value: Any) -> Any:
        return value

    def read(self, stored: Any, sizes: Sizes) -> Any:
        if not isinstance(stored, self.types):
            raise ValueError(f"a {type(stored).__name__} is out of place")
        return stored


class Array:
    """`kinds` holds numpy's letters for dtypes. Axes of one name have one length in a file."""

    def __init__(self, kinds: str, *axes: str | None) -> None:
        self.kinds, self.axes = kinds, axes

    def write(self, value: Any) -> Any:
        return value

    def read(self, stored: Any, sizes: Sizes) -> Any:
        if not isinstance(stored, np.ndarray) or stored.dtype.kind not in self.kinds:
            raise ValueError("an array is of the wrong type")
        for axis, length in zip(self.axes, stored.shape, strict=bool(self.axes)):
            _require_length(axis, length, sizes)
        return stored


@dataclass(frozen=True)
class Each:
    item: Field
    axis: str | None = None

    def write(self, value: Any) -> Any:
        return tuple(map(self.item.write, value))

    def read(self, stored: Any, sizes: Sizes) -> Any:
        _require_length(self.axis, len(stored), sizes)
        return tuple(self.item.read(item, sizes) for item in stored)


@dataclass(frozen=True)
class ByName:
    item: Field

    def write(self, value: Any) -> Any:
        return {name: self.item.write(one) for name, one in value.items()}

    def read(self, stored: Any, sizes: Sizes) -> Any:
        return {name: self.item.read(one, sizes) for name, one in stored.items()}


@dataclass(frozen=True)
class Maybe:
    item: Field
    only: type = object  # a value of another type is left out

    def write(self, value: Any) -> Any:
        return None if value is None or not isinstance(value, self.only) else self.item.write(value)

    def read(self, stored: Any, sizes: Sizes) -> Any:
        return None if stored is None else self.item.read(stored, sizes)


@dataclass(frozen=True)
class TextOr:
    item: Field

    def write(self, value: Any) -> Any:
        return value if isinstance(value, str) else self.item.write(value)

    def read(self, stored: Any, sizes: Sizes) -> Any:
        return stored if isinstance(stored, str) else self.item.read(stored, sizes)


@dataclass(frozen=True)
class Named:
    """One of `choices`, stored as its name."""

    choices: Mapping[str, Any]

    def write(self, value: Any) -> Any:
        return value.name

    def read(self, stored: Any, sizes: Sizes) -> Any:
        return self.choices[stored]


class Record:
    """An object, stored as a dict. The keywords are the names in the file."""

    def __init__(self, build: Callable[..., Any], /, **fields: Field) -> None:
        self.build, self.fields = build, fields

    def write(self, value: Any) -> Any:
        return {name: field.write(getattr(value, name)) for name, field in self.fields.items()}

    def read(self, stored: Any, sizes: Sizes) -> Any:
        return self.build(
            **{name: one.read(stored[name], sizes) for name, one in self.fields.items()}
        )


def _require_length(axis: str | None, length: int, sizes: Sizes) -> None:
    if axis is not None and sizes.setdefault(axis, length) != length:
        raise ValueError(f"its arrays differ in their number of {axis}")


TEXT, FLAG, WHOLE, NUMBER = AsIs(str), AsIs(bool), AsIs(int), AsIs(int | float)
NUMBERS = Array("f")  # of any shape
ROW_NUMBERS, ROW_FLAGS, ROW_CODES = (Array(kinds, "rows") for kinds in ("f", "b", "iu"))
TERM_NUMBERS, TERM_FLAGS = Array("f", "terms"), Array("b", "terms")
COLUMN_NUMBERS = Array("f", "columns")
