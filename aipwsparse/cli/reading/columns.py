"""Decide what a column of cells holds: numbers, dates, times, truth values or categories."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from aipwsparse.cli.reading import clocks, dates, identifiers
from aipwsparse.cli.reading.cells import (
    MARKS,
    MISSING_WORDS,
    Cell,
    as_text,
    is_number,
    parse_number,
    unit_of,
)
from aipwsparse.cli.reading.contents import Column, ReadOptions, Remark
from aipwsparse.cli.reading.marks import MarkEvidence, are_lists_of_answers

_NA_AS_GAP = Remark("Took 'NA' in {} for missing. If it is a label, pass --keep-na COLUMN.")
_LISTS = Remark("Read {} as lists of answers, such as 1,2. For decimals, pass --decimal ,")


@dataclass(frozen=True)
class ColumnReader:
    """Reads each column from its own cells alone."""

    options: ReadOptions
    separator: str | None
    place: str  # "line" or "row"
    places: Sequence[int]  # each cell's number in the user's editor
    can_skip: bool = True  # whether --skip-lines applies to the format

    def read(self, name: str, cells: Sequence[Cell]) -> Column:
        values = pd.Series(cells, dtype=object)
        if name not in self.options.factor:
            column = self._judged(name, values)
            may_be_labels = name in self.options.labels and name not in self.options.numeric
            if not (column.problem and may_be_labels):  # such as Placebo beside 5 and 10
                return column
        column = self.labels(name, values)
        return replace(column, values=column.values.astype("category"))

    def _judged(self, name: str, values: pd.Series) -> Column:
        written = (cell.strip() for cell in values.unique() if isinstance(cell, str))
        missing = self._missing(name)
        evidence = MarkEvidence.gather(text for text in written if text.lower() not in missing)
        shown = evidence.shown_mark(self.separator)
        mark = evidence.mark()
        if self.options.decimal and (not shown or evidence.only[self.options.decimal]):
            mark = self.options.decimal
        if mark is None:
            return self._with_either_mark(name, values, evidence)
        column = self._with_mark(name, values, mark)
        return replace(column, shown_mark=shown) if column.values.dtype.kind == "f" else column

    def labels(self, name: str, values: pd.Series) -> Column:
        """Text, with a word of caution where NA could be Namibia or North America."""
        texts = self._texts(name, values)
        is_lost = texts.isna() & (values == "NA")
        if not is_lost.any() or "NA" in self.options.codes_for(name):
            return Column(texts)
        if name in self.options.in_every_row:
            problem = (
                f"Column {name!r} needs a label in every row, but {self.place} "
                f"{self.places[int(is_lost.argmax())]} has 'NA', which means missing. "
                f"Fill it in or, if it is a label, pass --keep-na {name!r}."
            )
            return Column(texts, problem)
        has_like_labels = any(text.isupper() for text in texts.dropna().unique())
        is_doubtful = has_like_labels or name in self.options.labels or (values == "").any()
        return Column(texts, remark=_NA_AS_GAP if is_doubtful else None)

    def without_missing_codes(self, name: str, values: pd.Series, mark: str) -> pd.Series:
        if not self.options.na or values.dtype.kind not in "iuf":
            return values
        codes = [parse_number(word, mark) for word in self.options.missing_codes(name)]
        is_missing = values.isin([code for code in codes if code is not None])
        return values.mask(is_missing) if is_missing.any() else values

    def _missing(self, name: str) -> set[str]:
        """A word cannot be a weight, so only a column of labels is spared the declared words."""
        options = self.options
        words = [word for word in options.codes_for(name) if not is_number(word)]
        codes = [*options.missing_codes(name), *([] if name in options.labels else words)]
        declared = {"", *(as_text(code).lower() for code in codes)}
        return declared if name in options.keep_na else declared | MISSING_WORDS

    def _texts(self, name: str, values: pd.Series) -> pd.Series:
        """Clean text, and NaN for the words that mean missing."""
        missing = self._missing(name)
        texts = {cell: as_text(cell) for cell in values.dropna().unique()}
        known = {cell: text for cell, text in texts.items() if text.lower() not in missing}
        return values.map(known).astype(object)

    def _with_either_mark(self, name: str, values: pd.Series, evidence: MarkEvidence) -> Column:
        readings = {mark: self._with_mark(name, values, mark) for mark in MARKS}
        column = readings["."]
        if all(reading.values.dtype.kind != "f" for reading in readings.values()):
            return column
        if not evidence.needs_asking(self.separator):
            return column if column.problem else replace(column, by_mark=readings)
        problem = (
            f"In column {name!r}, the number {evidence.either[0]!r} may have decimals or "
            "thousands. Name the decimal mark with --decimal . or --decimal ,"
        )
        return replace(column, problem=problem, by_mark=readings)

    def _with_mark(self, name: str, values: pd.Series, mark: str) -> Column:
        has_defaults = mark == "." and name not in self.options.keep_na
        numbers = _standard_numbers(values) if has_defaults else None
        column = self._interpret(name, values, mark) if numbers is None else Column(numbers)
        if column.values.dtype.kind not in "iuf" or column.remark:
            return column
        column = Column(self.without_missing_codes(name, column.values, mark))
        if identifiers.may_merge(name, column.values, self.options):
            gaps = self.labels(name, values)
            if gaps.problem:
                return gaps
            return identifiers.keeping_apart(name, column, gaps.values, self.options)
        return column

    def _interpret(self, name: str, values: pd.Series, mark: str) -> Column:
        labels = self.labels(name, values)
        texts = labels.values
        distinct = values[texts.notna()].drop_duplicates()
        words = texts[distinct.index]
        is_declared = self.options.decimal == "," or name in self.options.numeric
        if not is_declared and are_lists_of_answers(words.tolist(), self.separator):
            return replace(labels, values=texts.astype("category"), remark=_LISTS)
        numbers = distinct.map(lambda cell: parse_number(cell, mark)).astype(float)
        if numbers.notna().all():
            return _in_one_unit(name, values.map(numbers.set_axis(distinct)).astype(float), texts)
        if words.str.lower().isin(("true", "false")).all():
            return Column(texts.str.lower().map({"true": True, "false": False}).astype("boolean"))
        if dates.are_dates(words, self.options.date_format):
            return self._dates_or_labels(name, labels)
        if name not in self.options.labels and clocks.parse_days(words).notna().mean() > 0.5:
            return self._times(name, texts)
        if name in self.options.numeric or _mostly_numbers(texts):
            return Column(texts, self._stray(name, words[numbers.isna()], texts, "numbers"))
        # As plain text, `aipw` would try codes such as 1001-20-30 as dates once more.
        looks_like_dates = words.str.match(r"\d{4}-\d\d-\d\d").mean() > 0.5
        return replace(labels, values=texts.astype("category")) if looks_like_dates else labels

    def _dates_or_labels(self, name: str, labels: Column) -> Column:
        column = self._dates(name, labels.values)
        is_faithful = not column.problem and column.values.nunique() == labels.values.nunique()
        if name in self.options.labels and not is_faithful:
            return replace(labels, values=labels.values.astype("category"))
        return column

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

    def _times(self, name: str, texts: pd.Series) -> Column:
        days = clocks.parse_days(texts)
        unread = texts[days.isna()].dropna()
        spelling = None if name in self.options.numeric else texts
        if len(unread):
            return Column(texts, self._stray(name, unread, texts, "times"), spelling=spelling)
        return Column(days, remark=clocks.IN_DAYS, spelling=spelling)

    def _stray(self, name: str, strays: pd.Series, texts: pd.Series, kind: str) -> str:
        word, number = strays.iloc[0], self.places[strays.index[0]]
        count = texts.isin(strays).sum()
        skip = f"--skip-lines {number} if the {self.place} is not data, " if self.can_skip else ""
        return (
            f"Column {name!r} holds {kind}, but {self.place} {number} has {word!r} ({count} of "
            f"{texts.count()} values are not {kind}). Correct it, or pass --na={word!r} if it "
            f"means missing, {skip}or --factor {name!r} if the column holds categories."
        )


def _standard_numbers(values: pd.Series) -> pd.Series | None:
    """Most columns convert at once. The others go cell by cell."""
    try:
        numbers = pd.to_numeric(values.mask(values.isin(("NA", "."))))
    except (ValueError, OverflowError):
        return None
    return numbers if numbers.dtype.kind in "iuf" else None


def _in_one_unit(name: str, numbers: pd.Series, texts: pd.Series) -> Column:
    units = {unit_of(text) for text in texts.dropna().unique()}
    signs = sorted(units - {""})
    if len(signs) > 1 or units == {"", "%"}:
        problem = f"Column {name!r} has {signs[0]} on only some numbers. Put all in one unit."
        return Column(texts, problem)
    return Column(numbers)


def _mostly_numbers(texts: pd.Series) -> bool:
    """Under either decimal mark, and counting either cells or distinct values."""
    counts = texts.value_counts()
    numeric = counts[[is_number(str(text)) for text in counts.index]]
    return bool(len(numeric) > len(counts) / 2 or numeric.sum() > counts.sum() / 2)
