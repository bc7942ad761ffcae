"""Records to JSON and back, field by field. Only classes that a `FitRecord` holds are built."""

from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, get_args, get_type_hints

import numpy as np
import pandas as pd

from aipwsparse.design.encoding import Encoding
from aipwsparse.results.record import FitRecord
from aipwsparse.storage.indexes import index_from_parts, index_parts
from aipwsparse.storage.scalars import decode_scalar, encode_scalar


def _records_within(annotation: Any) -> Iterator[type]:
    if isinstance(annotation, type) and is_dataclass(annotation) and annotation is not Encoding:
        yield annotation
        inner = tuple(get_type_hints(annotation).values())
    else:
        inner = get_args(annotation)
    for part in inner:
        yield from _records_within(part)


RECORD_CLASSES = {cls.__name__: cls for cls in _records_within(FitRecord)}


class Encoder:
    """Turns values into JSON nodes, and collects the arrays that the nodes name."""

    def __init__(self) -> None:
        self.arrays: dict[str, np.ndarray] = {}
        self._names: dict[int, str] = {}

    def encode(self, value: Any) -> Any:
        if type(value) is str:  # first, as names and labels come by the thousand
            return value
        if isinstance(value, tuple):
            return [self.encode(item) for item in value]
        if isinstance(value, list):
            return _node("list", [self.encode(item) for item in value])
        if isinstance(value, dict):
            return _node("dict", self._encode_each(value))
        if isinstance(value, np.ndarray):
            return _node("array", self._name(value))
        if isinstance(value, pd.Index):
            return _node("index", self._encode_each(index_parts(value)))
        if isinstance(value, Encoding):
            return _node("Encoding", self._encode_each(value.to_dict()))
        if is_dataclass(value) and type(value) in RECORD_CLASSES.values():
            values = {field.name: getattr(value, field.name) for field in fields(value)}
            return _node(type(value).__name__, self._encode_each(values))
        kind, content = encode_scalar(value)
        return content if kind is None else _node(kind, content)

    def _encode_each(self, values: dict[str, Any]) -> dict[str, Any]:
        return {name: self.encode(value) for name, value in values.items()}

    def _name(self, array: np.ndarray) -> str:
        if array.dtype.hasobject:
            raise TypeError("An array of Python objects cannot be stored.")
        name = self._names.setdefault(id(array), f"arrays/{len(self.arrays)}.npy")
        self.arrays[name] = array
        return name


class Decoder:
    """The inverse of `Encoder`, given a way to read a named array."""

    def __init__(self, read_array: Callable[[str], np.ndarray]) -> None:
        self._read_array = cache(read_array)

    def decode(self, node: Any) -> Any:
        if isinstance(node, list):
            return tuple(self.decode(item) for item in node)
        if not isinstance(node, dict):
            return node
        kind, content = node["type"], node["value"]
        if kind == "list":
            return [self.decode(item) for item in content]
        if kind == "array":
            return self._read_array(content)
        if isinstance(content, dict):
            return _build(kind, {name: self.decode(item) for name, item in content.items()})
        return decode_scalar(kind, content)


def _node(kind: str, content: Any) -> dict[str, Any]:
    return {"type": kind, "value": content}


def _build(kind: str, values: dict[str, Any]) -> Any:
    if kind == "dict":
        return values
    if kind == "index":
        return index_from_parts(values)
    if kind == "Encoding":
        return Encoding.from_dict(values)
    if kind not in RECORD_CLASSES:
        raise ValueError(f"it names an unknown type, {kind!r}")
    return RECORD_CLASSES[kind](**values)
