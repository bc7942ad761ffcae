"""Decide what a column of cells holds: numbers, dates, truth values or categories."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from aipwsparse.cli.reading import dates
from aipwsparse.cli.reading.cells import MISSING_WORDS, UNIT_SIGNS, Cell, as_text, parse_number
from aipwsparse.cli.reading.table import Column, ReadOptions


@dataclass(frozen=True)
class ColumnReader:
    options: ReadOptions
    decimal: str
    place: str  # "line" or "row"
    places: Sequence[int]  # each cell's number in the user's editor

    def read(self, name: str, cells: Sequence[Cell]) -> Column:
        values = pd.Series(cells, dtype=object)
        if name in self.options.factor:
            return Column(self.texts(values).astype("category"))
        numbers = self._plain_numbers(values)
        column = self._interpret(name, values) if numbers is None else Column(numbers)
        if self.options.holds_labels(name) and column.values.dtype.kind in "iuf":
            column = self._keeping_labels_apart(name, values, column)
        return replace(column, values=self.without_missing_codes(column.values))

    def texts(self, values: pd.Series) -> pd.Series:
        """Clean text, and NaN for the words that mean missing."""
        texts = {cell: as_text(cell) for cell in values.dropna().unique()}
        known = {cell: text for cell, text in texts.items() if text.lower() not in self._missing}
        return values.map(known).astype(object)

    def without_missing_codes(self, values: pd.Series) -> pd.Series:
        codes = [parse_number(word, self.decimal) for word in self.options.na]
        if not codes or values.dtype.kind not in "iuf":
            return values
        return values.mask(values.isin([code for code in codes if code is not None]))

    @cached_property
    def _missing(self) -> frozenset[str]:
        return MISSING_WORDS | {as_text(word).lower() for word in self.options.na}

    def _keeping_labels_apart(self, name: str, values: pd.Series, numbers: Column) -> Column:
        """As numbers, clusters 3.1 and 3.10 would merge, and so would very long identifiers."""
        texts = self.texts(values)
        if texts.nunique() <= numbers.values.nunique():
            return numbers
        note = f"Read {name!r} as text, since some of its labels differ but are equal as numbers."
        return Column(texts.astype("category"), note=note)

    def _plain_numbers(self, values: pd.Series) -> pd.Series | None:
        """Most columns convert at once. The others go cell by cell."""
        if self.decimal != ".":
            return None
        try:
            numbers = pd.to_numeric(values.mask(values.isin(("NA", "."))))
        except ValueError:
            return None
        return numbers if numbers.dtype.kind in "iuf" else None

    def _interpret(self, name: str, values: pd.Series) -> Column:
        texts = self.texts(values)
        distinct = values[texts.notna()].drop_duplicates()
        numbers = distinct.map(lambda cell: parse_number(cell, self.decimal)).astype(float)
        if numbers.notna().all():
            return self._numbers(name, values.map(numbers.set_axis(distinct)).astype(float), texts)
        words = texts[distinct.index]
        if words.str.lower().isin(("true", "false")).all():
            return Column(texts.str.lower().map({"true": True, "false": False}).astype("boolean"))
        if dates.looks_like_dates(words):
            return self._dates(name, texts)
        if name in self.options.numeric or _mostly_numbers(texts):
            return Column(texts, self._stray(name, words[numbers.isna()], texts, "numbers"))
        return Column(texts)

    def _numbers(self, name: str, numbers: pd.Series, texts: pd.Series) -> Column:
        joined = "".join(texts.dropna())
        signs = [sign for sign in UNIT_SIGNS if sign in joined]
        if len(signs) > 1 or 0 < joined.count("%") < texts.count():
            problem = f"Column {name!r} has {signs[0]} on only some numbers. Put all in one unit."
            return Column(texts, problem)
        return Column(numbers)

    def _dates(self, name: str, texts: pd.Series) -> Column:
        first, *others = dates.readings(texts, self.options.date_format)
        unread = texts[first.isna()].dropna()
        if first.count() > len(unread) > 0:
            return Column(texts, self._stray(name, unread, texts, "dates"))
        if others or len(unread):
            return Column(
                texts,
                f"Column {name!r} has dates such as {texts.dropna().iloc[0]!r}, whose day, month "
                "or century is unclear. Pass --date-format, such as %d/%m/%Y or %m/%d/%y, "
                f"or read them as categories with --factor {name!r}.",
            )
        return Column(first)

    def _stray(self, name: str, strays: pd.Series, texts: pd.Series, kind: str) -> str:
        word, number = strays.iloc[0], self.places[strays.index[0]]
        count = texts.isin(strays).sum()
        return (
            f"Column {name!r} holds {kind}, but {self.place} {number} has {word!r} ({count} of "
            f"{texts.count()} values are not {kind}). Correct it, or pass --na={word!r} if it "
            f"means missing, --skip-lines {number} if the {self.place} is not data, or "
            f"--factor {name!r} if the column holds categories."
        )


def _mostly_numbers(texts: pd.Series) -> bool:
    """Under either decimal mark, and counting either cells or distinct values."""
    counts = texts.value_counts()
    numeric = np.array(
        [any(parse_number(str(text), mark) is not None for mark in ".,") for text in counts.index]
    )
    return bool(numeric.mean() > 0.5 or counts[numeric].sum() > counts.sum() / 2)
