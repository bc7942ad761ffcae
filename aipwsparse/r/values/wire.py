"""R's native binary serialisation (version 2), for plain vectors, lists and their attributes.

Every message between R and Python is one such byte string. Base R writes and reads it at memory
speed, it keeps each type's NA, and it avoids the lossy converters of rpy2 and reticulate. The
layout is in "R Internals", under "Serialization Formats". Code is never read or written.
"""

import locale
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from aipwsparse.errors import InputError

NA_INTEGER = -(2**31)
LONGEST_VECTOR = 2**31 - 1

_INTEGER = struct.Struct("=i")
_HEADER = b"B\n" + struct.pack("=3i", 2, 0x040000, 0x020300)  # format, writer and oldest reader
_SYMBOL, _PAIR, _STRING, _REFERENCE = 1, 2, 9, 255
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG = 1 << 8, 1 << 9, 1 << 10
_LATIN1, _UTF8 = 1 << 14, 1 << 15


class RType(IntEnum):
    """R's own codes for the types that cross."""

    LOGICAL = 10
    INTEGER = 13
    DOUBLE = 14
    CHARACTER = 16
    LIST = 19
    RAW = 24
    NULL = 254


_DTYPES: dict[int, np.dtype] = {
    RType.LOGICAL: np.dtype(np.int32),
    RType.INTEGER: np.dtype(np.int32),
    RType.DOUBLE: np.dtype(np.float64),
    RType.RAW: np.dtype(np.uint8),
}


@dataclass(frozen=True)
class RValue:
    kind: int
    values: Any = ()  # an array, or a list of strings (None for NA) or of RValue
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def attribute(self, name: str) -> Any:
        """The values of an attribute; empty when it is absent."""
        return self.attributes[name].values if name in self.attributes else ()


def loads(message: Any) -> RValue:
    """Read the result of R's `serialize(x, NULL, xdr = FALSE, version = 2)` without copying it."""
    return _Reader(memoryview(message).cast("B")).value()


def dumps(value: RValue) -> bytearray:
    """Write what R's `unserialize` reads."""
    return bytearray().join([_HEADER, *_chunks(value)])


class _Reader:
    def __init__(self, buffer: memoryview) -> None:
        self._buffer = buffer
        self._position = len(_HEADER)
        self._symbols: list[str] = []

    def value(self) -> RValue:
        flags = self._integer()
        kind = flags & 0xFF
        if kind == RType.NULL:
            return RValue(kind)
        values = self._values(kind)
        return RValue(kind, values, self._attributes() if flags & _HAS_ATTRIBUTES else {})

    def _values(self, kind: int) -> Any:
        if kind in _DTYPES:
            dtype = _DTYPES[kind]
            return np.frombuffer(self._take(self._length() * dtype.itemsize), dtype)
        if kind == RType.CHARACTER:
            return [self._string() for _ in range(self._length())]
        if kind == RType.LIST:
            return [self.value() for _ in range(self._length())]
        raise InputError(
            "An argument holds a function, a formula or another R object that is not data. "
            "Pass numbers, text, logicals or lists of them."
        )

    def _attributes(self) -> dict[str, RValue]:
        attributes = {}
        while self._integer() & 0xFF == _PAIR:
            name = self._symbol()
            attributes[name] = self.value()
        return attributes

    def _symbol(self) -> str:
        flags = self._integer()
        if flags & 0xFF == _REFERENCE:
            return self._symbols[(flags >> 8) - 1]
        self._symbols.append(self._string() or "")
        return self._symbols[-1]

    def _string(self) -> str | None:
        flags, size = self._integer(), self._integer()
        return None if size < 0 else _decode(bytes(self._take(size)), flags)

    def _length(self) -> int:
        length = self._integer()
        if length >= 0:
            return length
        return (self._integer() << 32) + self._integer() % 2**32

    def _integer(self) -> int:
        return int(_INTEGER.unpack(self._take(4))[0])

    def _take(self, size: int) -> memoryview:
        self._position += size
        return self._buffer[self._position - size : self._position]


def _decode(text: bytes, flags: int) -> str:
    """R reads latin1 as Windows-1252. Unmarked text may be either, whatever the locale says."""
    likely = () if flags & _LATIN1 else ("utf-8", locale.getencoding())
    for encoding in (*likely, "cp1252"):
        try:
            return text.decode(encoding)
        except UnicodeDecodeError:
            continue
    return text.decode("latin-1")


def _chunks(value: RValue) -> Iterator[Any]:
    flags = value.kind | _HAS_ATTRIBUTES * bool(value.attributes)
    yield _INTEGER.pack(flags | _IS_OBJECT * ("class" in value.attributes))
    if value.kind == RType.NULL:
        return
    yield _packed_length(len(value.values))
    if value.kind == RType.CHARACTER:
        yield from map(_packed_string, value.values)
    elif value.kind == RType.LIST:
        for item in value.values:
            yield from _chunks(item)
    else:
        yield np.ascontiguousarray(value.values, _DTYPES[value.kind]).data
    yield from _attribute_chunks(value.attributes)


def _attribute_chunks(attributes: dict[str, RValue]) -> Iterator[Any]:
    for name, attribute in attributes.items():
        yield struct.pack("=2i", _PAIR | _HAS_TAG, _SYMBOL) + _packed_string(name)
        yield from _chunks(attribute)
    if attributes:
        yield _INTEGER.pack(RType.NULL)


def _packed_length(length: int) -> bytes:
    if length <= LONGEST_VECTOR:
        return _INTEGER.pack(length)
    return struct.pack("=iII", -1, *divmod(length, 2**32))


def _packed_string(text: str | None) -> bytes:
    if text is None:
        return struct.pack("=2i", _STRING, -1)
    encoded = text.encode("utf-8", "replace")
    return struct.pack("=2i", _STRING | _UTF8, len(encoded)) + encoded
