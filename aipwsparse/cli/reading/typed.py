"""Columns whose file declares their types: their value labels, options, and counts of time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.cli.reading import identifiers
from aipwsparse.cli.reading.cells import as_text
from aipwsparse.cli.reading.clocks import IN_DAYS, SECONDS_PER_DAY
from aipwsparse.cli.reading.columns import ColumnReader
from aipwsparse.cli.reading.contents import (
    Column,
    Labels,
    ReadOptions,
    Remark,
    by_name,
    leaving_out,
)
from aipwsparse.errors import InputError

_PARTLY_LABELLED = (
    "Only some values of {} have labels, so all count as numbers. "
    "Pass --na LABEL if one means missing, or --factor COLUMN if all are categories."
)
_LISTED_LABELS = 3  # the highest codes, which are those that tend to mean missing
_EARLIEST, _LATEST = np.datetime64("0001-01-01", "ms"), np.datetime64("10000-01-01", "ms")


def read_typed(columns: Sequence[tuple[str, Column]], options: ReadOptions) -> dict[str, Column]:
    if options.skip_lines:
        raise InputError("--skip-lines applies to text files and spreadsheets. Leave it out.")
    n_rows = len(columns[0][1].values) if columns else 0
    # Programs write numbers with a point, as in a file with commas for separators.
    reader = ColumnReader(options, ",", "row", range(1, n_rows + 1), can_skip=False)
    return by_name((name, _read(name, column, reader)) for name, column in columns)


def _read(name: str, stored: Column, reader: ColumnReader) -> Column:
    if stored.problem or stored.remark:
        return stored
    content = pd.api.types.infer_dtype(stored.values)
    if content == "string":
        return _text_column(name, stored, reader)
    if content == "categorical":
        return _category_column(name, stored.values, reader)
    if content in ("time", "timedelta", "timedelta64") and name not in reader.options.factor:
        return replace(stored, remark=IN_DAYS)
    column = _coded_column(name, stored.values, stored.labels, reader)
    is_exact = content in ("integer", "decimal") and column.codes is None
    if is_exact and identifiers.may_merge(name, column.values, reader.options):
        texts = stored.values.astype(object).map(str)
        column = identifiers.keeping_apart(name, column, texts, reader.options)
    return replace(column, labels={**stored.labels, **column.labels})


def _coded_column(name: str, values: pd.Series, labels: Labels, reader: ColumnReader) -> Column:
    options = reader.options
    declared = options.missing_codes(name)
    if unanswered := [code for code, label in labels.items() if label in declared]:
        values = values.mask(values.isin(unanswered))
    values = reader.without_missing_codes(name, values, options.decimal or ".")
    if name in options.numeric or not (labels or name in options.factor):
        return Column(values)
    codes = sorted(values.dropna().unique())
    labelled = [code for code in codes if code in labels]
    if name in options.factor or (codes and labelled == codes):
        return _factor(values, codes, labels)
    listed = ", ".join(f"{code:g} = {labels[code]!r}" for code in labelled[-_LISTED_LABELS:])
    return Column(values, remark=Remark(_PARTLY_LABELLED, listed) if labelled else None)


def _factor(values: pd.Series, codes: list[Any], labels: Labels) -> Column:
    """Levels keep the order of their codes, and codes that share a label stay apart."""
    spelled = {code: str(code).removesuffix(".0") for code in codes}
    texts = {code: labels.get(code, spelled[code]) for code in codes}
    uses = Counter(texts.values())
    levels = {
        code: f"{text} ({spelled[code]})" if uses[text] > 1 else text
        for code, text in texts.items()
    }
    factor = values.astype(pd.CategoricalDtype(codes)).cat.rename_categories([*levels.values()])
    as_levels = {code: levels[code] for code in labels if code in levels}
    return Column(factor, labels=as_levels, codes=values)


def _category_column(name: str, values: pd.Series, reader: ColumnReader) -> Column:
    if name in reader.options.numeric:
        return reader.read(name, values.astype(object).fillna("").map(str).tolist())
    declared, column = reader.options.missing_codes(name), Column(values)
    if name not in reader.options.keep_na:
        column = reader.labels(name, values.astype(object).fillna("").map(str))
        declared += map(str, values[column.values.isna()].dropna().unique())
    unanswered = [level for level in values.cat.categories if str(level) in declared]
    return replace(column, values=values.cat.remove_categories(unanswered))


def _text_column(name: str, stored: Column, reader: ColumnReader) -> Column:
    """Unless an option says what it holds, `aipw` judges it as it does any text column."""
    labels = {code: as_text(label) for code, label in stored.labels.items()}
    values = stored.values.astype(object).fillna("")
    if name not in reader.options.numeric:
        values = values.map(lambda text: labels.get(text, text))
    if name in reader.options.numeric or name in reader.options.factor:
        return replace(reader.read(name, values.tolist()), labels=labels)
    return replace(reader.labels(name, values), labels=labels)


def as_durations(seconds: pd.Series) -> Column:
    return Column(seconds / SECONDS_PER_DAY, remark=IN_DAYS)


def as_dates(name: str, seconds: pd.Series, origin: str) -> Column:
    start = np.datetime64(origin, "ms")
    milliseconds = (seconds.to_numpy(float, na_value=np.nan) * 1000).round()
    least, most = ((limit - start).astype(float) for limit in (_EARLIEST, _LATEST))
    is_outside = (milliseconds < least) | (milliseconds >= most)
    if is_outside.any():
        problem = (
            f"Column {name!r} holds dates, but row {is_outside.argmax() + 1} lies outside the "
            f"years 1 to 9999. Correct it, or {leaving_out(name)}."
        )
        return Column(seconds, problem)
    return Column(pd.Series(start + milliseconds.astype("timedelta64[ms]")))
