"""The user's data, read by column name and never changed."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.arrow import sorted_labels, unordered_dictionaries
from aipwsparse.errors import InputError, UnknownColumnError
from aipwsparse.limits import MAX_COLUMNS, require_room
from aipwsparse.phrases import nearest, quoted, rows_where
from aipwsparse.prepare.frames.columns import level_label, read_column, with_true_zeros
from aipwsparse.prepare.frames.declared import MissingCodes
from aipwsparse.prepare.frames.values import LONG, Column

_BLOCK_CELLS = 2**22
_DATA = "The data"


def as_pandas(data: Any) -> pd.DataFrame:
    """Accept a pandas, polars or Arrow table, a dict of columns, or records."""
    if isinstance(data, pd.DataFrame):
        return data
    wrapped = nw.from_native(data, pass_through=True)
    if isinstance(wrapped, nw.LazyFrame):
        wrapped = wrapped.collect()
    if isinstance(wrapped, nw.DataFrame):
        columns = wrapped.iter_columns()
        if wrapped.implementation.is_polars():
            return pd.DataFrame({one.name: _converted(one) for one in columns}, copy=False)
        frame = wrapped.to_pandas()
        if wrapped.implementation.is_pyarrow():
            for name in unordered_dictionaries(frame, wrapped.to_native().schema):
                frame[name] = sorted_labels(frame[name])
        return frame.assign(**{one.name: _converted(one) for one in columns if _is_long(one)})
    if isinstance(data, list) and data and all(isinstance(row, Mapping) for row in data):
        return pd.DataFrame(data)
    if not is_named(data):
        raise InputError(
            f"The data is a {type(data).__name__}. Pass a data frame or a dict of columns."
        )
    try:
        return pd.DataFrame(dict(data) if isinstance(data, Mapping) else data, copy=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"The data is not a table: {error}. Give columns of one length.") from None


def pandas_of_array(values: Any, what: str) -> pd.DataFrame:
    """A vector or matrix as a frame with numbered columns, without a copy where possible."""
    if hasattr(values, "toarray"):
        require_room(
            values.shape[0], values.shape[-1], what, "Use fewer rows or columns.", MAX_COLUMNS
        )
        values = values.toarray()
    column = nw.from_native(values, series_only=True, pass_through=True)
    if isinstance(column, nw.Series) and not column.implementation.is_pandas():
        values = _converted(column)
    try:
        return pd.DataFrame(values, copy=False)
    except (ValueError, TypeError):
        raise InputError(f"{what} must be a vector or a matrix, with one entry per row.") from None


def is_named(data: Any) -> bool:
    """Whether the data carries names for its columns."""
    is_records = isinstance(data, np.ndarray) and data.dtype.names is not None
    is_frame = isinstance(nw.from_native(data, pass_through=True), nw.DataFrame | nw.LazyFrame)
    return isinstance(data, pd.DataFrame | Mapping) or is_records or is_frame


def _is_long(column: nw.Series[Any]) -> bool:
    return column.dtype.is_integer() and max(column.max() or 0, -(column.min() or 0)) >= LONG


def _converted(column: nw.Series[Any]) -> Any:
    """polars' columns go through numpy, since its own conversion needs pyarrow."""
    if _is_long(column):
        return np.array(column.to_list(), dtype=object)  # a gap would make floats of them
    if not column.implementation.is_polars():
        return column.to_pandas()
    if column.dtype in (nw.Int128, nw.UInt128):  # which numpy lacks
        column = column.cast(nw.Float64)
    values = column.to_numpy()
    if isinstance(column.dtype, nw.Enum):
        return pd.Categorical(values, categories=list(column.dtype.categories))
    if column.dtype == nw.Categorical:
        return pd.Categorical(values)
    return values if values.ndim == 1 else pd.Series(list(values), dtype=object)


def as_span(positions: Integers) -> slice | Integers:
    """Consecutive positions as a slice, which indexes without a copy."""
    is_run = len(positions) > 0 and bool((np.diff(positions) == 1).all())
    return slice(int(positions[0]), int(positions[-1]) + 1) if is_run else positions


class Frame:
    def __init__(self, data: Any, missing_codes: MissingCodes | None = None, title: str = _DATA):
        self._data, self.title = as_pandas(data), title  # which is what messages call it
        self.missing_codes = missing_codes or MissingCodes()
        self._rows: Integers | None = None
        self._last_block: tuple[Integers, Floats] | None = None
        self.index = self._data.index
        self._labels = self._data.columns.tolist()
        self.names = list(map(str, self._labels))
        self._positions = dict(zip(self.names, range(len(self.names)), strict=True))
        if len(self._positions) < len(self.names):
            repeated = [name for name, count in Counter(self.names).items() if count > 1]
            raise InputError(
                f"{title} has duplicate column names: {quoted(repeated)}. Rename them."
            )
        self.numpy_numbers = {  # these can be read in blocks
            name
            for name, dtype in zip(self.names, self._data.dtypes.tolist(), strict=True)
            if isinstance(dtype, np.dtype) and dtype.kind in "fiub"
        } - self._with_missing_codes()

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    @property
    def n_rows(self) -> int:
        return len(self.index)

    def take(self, rows: Flags) -> "Frame":
        """Some of the rows. Nothing is copied until a column is read."""
        part = copy(self)
        part._rows = np.flatnonzero(rows) if self._rows is None else self._rows[rows]
        part.index = self.index[rows]
        return part

    def as_given(self) -> "Frame":
        """Without the declared codes, which do not apply to weights, clusters and the like."""
        whole = copy(self)
        whole.missing_codes = MissingCodes()
        return whole

    def require(self, name: str, named_in: str, advice: str = "") -> None:
        if name not in self:
            if name in self.index.names:
                raise InputError(
                    f"'{name}', named in {named_in}, is the data's index and not a column. "
                    "Call reset_index() first."
                )
            hint = nearest(name, self.names) or f" Its columns are {quoted(self.names, 8)}."
            raise UnknownColumnError(
                f"{self.title} has no column '{name}', named in {named_in}.{hint} {advice}".strip()
            )

    def refuse(
        self, rows: Flags, problem: str, remedy: str, error: type[InputError] = InputError
    ) -> None:
        """Raise if any row is flagged, with their count and first labels."""
        if rows.any():
            whose = "" if self.title == _DATA else f" of {self.title}"
            raise error(f"{problem} in {rows_where(self.index, rows)}{whose}. {remedy}")

    def series(self, name: str) -> pd.Series:
        position = self._positions[name]
        is_label = self._labels[position] == name  # then the quicker look-up is unambiguous
        series = self._data[name] if is_label else self._data.iloc[:, position]
        return series if self._rows is None else series.iloc[self._rows]

    def value_labels(self, name: str) -> dict[str, str]:
        """The labels that Stata or SPSS gave to a column's codes, by the codes as text."""
        labels = self._data.attrs.get("value_labels", {}).get(name, {})
        return {level_label(code): str(label) for code, label in labels.items() if code == code}

    def read(self, name: str) -> Column:
        return self.labelled(name, self.value_labels(name))

    def labelled(self, name: str, value_labels: Mapping[str, str]) -> Column:
        column = read_column(self.series(name), name)
        return self.missing_codes.applied(name, replace(column, value_labels=value_labels))

    def blocks(self, names: Sequence[str]) -> Iterator[tuple[slice, Floats]]:
        """Read `numpy_numbers` many at a time: which of `names`, and their values."""
        positions = np.array([self._positions[name] for name in names], dtype=np.intp)
        size = max(_BLOCK_CELLS // max(len(self._data), 1), 1)
        for start in range(0, len(names), size):
            part = slice(start, start + size)
            block = self._block(positions[part])
            yield part, block if self._rows is None else block[self._rows]

    def _with_missing_codes(self) -> set[str]:
        codes = self.missing_codes
        named = self.names if codes.everywhere else filter(self.__contains__, codes.by_column)
        numeric = (name for name in named if self.series(name).dtype.kind in "fiu")
        return {name for name in numeric if self.read(name).gaps.any()}

    def _block(self, positions: Integers) -> Floats:
        """The last block is remembered: a small frame is checked and then copied in one read."""
        if self._last_block is None or not np.array_equal(self._last_block[0], positions):
            values = self._data.iloc[:, as_span(positions)].to_numpy(np.float64)
            self._last_block = positions, with_true_zeros(values)
        return self._last_block[1]
