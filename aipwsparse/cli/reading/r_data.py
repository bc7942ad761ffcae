"""R's .rds and .RData files. `rdata` parses them, and runs none of their code."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.cli.reading.clocks import SECONDS_PER_DAY
from aipwsparse.cli.reading.contents import Column, Contents, ReadOptions, leaving_out
from aipwsparse.cli.reading.typed import as_dates, as_durations, read_typed
from aipwsparse.errors import InputError
from aipwsparse.phrases import quoted

_ORIGIN = "1970-01-01"
_UNIT_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_INTEGER64_NA = np.iinfo(np.int64).min
_VECTOR_TYPES = ("LGL", "INT", "REAL", "STR")
_PARTIAL_CLASSES = {"Period", "Interval"}  # lubridate keeps part of their values in attributes


class RObject:
    """Converts only the parts that are asked for, so that an odd one stops nothing else."""

    def __init__(self, parsed: Any, convert: Callable[[Any], Any]) -> None:
        self._parsed, self._convert = parsed, convert
        self.type = parsed.info.type.name
        self.attributes = dict(self._pairs(parsed.attributes))
        self.classes = set(self.attribute("class"))

    def attribute(self, name: str) -> list[Any]:
        return self.attributes[name].vector().tolist() if name in self.attributes else []

    def vector(self) -> pd.Series:
        if self.type == "STR":
            texts = (self._convert(text) for text in self._parsed.value)
            # Bytes are left where old files name no encoding and are not UTF-8.
            decoded = [one.decode("latin-1") if isinstance(one, bytes) else one for one in texts]
            return pd.Series(decoded, dtype=object)
        values = pd.Series(np.ma.getdata(self._parsed.value))
        is_missing = np.ma.getmaskarray(self._parsed.value)
        if not is_missing.any():
            return values
        return values.astype("boolean" if self.type == "LGL" else "float64").mask(is_missing)

    def members(self) -> list[tuple[str, "RObject"]]:
        if self.type == "LIST":
            return list(self._pairs(self._parsed))
        if self.type != "VEC":
            return []
        items = (RObject(item, self._convert) for item in self._parsed.value)
        return list(zip(map(str, self.attribute("names")), items, strict=False))

    def _pairs(self, link: Any) -> Iterator[tuple[str, "RObject"]]:
        while link is not None and link.info.type.name == "LIST":
            item, following = link.value
            if link.tag is not None:
                yield str(self._convert(link.tag)), RObject(item, self._convert)
            link = following


def read_r(path: Path, options: ReadOptions) -> Contents:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about endings and encodings, which are dealt with here
        parsed = rdata.parser.parse_data(path.read_bytes())
        encoding = options.encoding or parsed.extra.encoding or "utf-8"
        converter = rdata.conversion.SimpleConverter(default_encoding=encoding)
        frame, notes = _choose(RObject(parsed.object, converter.convert), options.sheet)
        n_rows = _count_rows(frame)
        columns = [(name, _column(name, one, n_rows)) for name, one in frame.members()]
    # R marks its own gaps, so the text "NA" is a label.
    texts = [name for name, _ in columns if name not in options.numeric]
    return Contents(read_typed(columns, replace(options, keep_na=texts)), notes)


def _choose(saved: RObject, wanted: str | None) -> tuple[RObject, tuple[str, ...]]:
    if "data.frame" in saved.classes:
        return saved, ()
    frames = {name: one for name, one in saved.members() if "data.frame" in one.classes}
    if not frames:
        raise InputError("The file holds no data frame. In R, save as.data.frame() of the data.")
    if wanted in frames:
        return frames[wanted], ()
    if wanted or len(frames) > 1:
        raise InputError(f"The file has the data frames {quoted(frames)}. Choose one with --sheet.")
    ((name, frame),) = frames.items()
    return frame, (f"Read the data frame {name!r}.",) if len(saved.members()) > 1 else ()


def _count_rows(frame: RObject) -> int:
    names = frame.attribute("row.names")
    is_compact = len(names) == 2 and pd.isna(names[0])  # R stores 1:n as NA and -n
    return abs(int(names[1])) if is_compact else len(names)


def _column(name: str, stored: RObject, n_rows: int) -> Column:
    classes = stored.classes
    is_vector = stored.type in _VECTOR_TYPES and not classes & _PARTIAL_CLASSES
    if not is_vector or len(values := stored.vector()) != n_rows:
        problem = (
            f"Column {name!r} is a list, a matrix or another object with several parts to a row. "
            f"Convert it in R, or {leaving_out(name)}."
        )
        return Column(pd.Series(np.full(n_rows, np.nan)), problem)
    if "factor" in classes:
        levels = dict(enumerate(stored.attribute("levels"), 1))
        known = [level for level in dict.fromkeys(levels.values()) if level is not None]
        dtype = pd.CategoricalDtype(known, ordered="ordered" in classes)
        return Column(values.map(levels).astype(dtype))
    if "integer64" in classes:
        integers = values.to_numpy(np.float64).view(np.int64)
        return Column(pd.Series(pd.arrays.IntegerArray(integers, integers == _INTEGER64_NA)))
    if "Date" in classes:
        return as_dates(name, values.astype(float) * SECONDS_PER_DAY, _ORIGIN)
    if "POSIXct" in classes:
        return as_dates(name, values.astype(float), _ORIGIN)
    if classes & {"difftime", "Duration", "ITime"}:
        (unit,) = stored.attribute("units") or ["secs"]
        return as_durations(values.astype(float) * _UNIT_SECONDS[unit])
    return _labelled(values, stored)


def _labelled(values: pd.Series, stored: RObject) -> Column:
    """haven keeps value labels and SPSS's user-missing codes in attributes."""
    if codes := stored.attribute("na_values"):
        values = values.mask(values.isin(codes))
    if limits := stored.attribute("na_range"):
        values = values.mask(values.between(*limits))
    labels = stored.attributes.get("labels")
    if labels is None or labels.type not in _VECTOR_TYPES:
        return Column(values)
    pairs = zip(labels.vector().tolist(), labels.attribute("names"), strict=False)
    return Column(values, labels={code: label for code, label in pairs if pd.notna(code)})
