"""Keep apart labels that would be equal as numbers: 3.1 and 3.10, or two of 18 digits."""

from dataclasses import replace

import pandas as pd

from aipwsparse.cli.reading.contents import Column, ReadOptions, Remark

_LONG = 1e15  # from here on, a float does not hold every digit that people print
_KEPT_APART = Remark("Read {} as text, since labels that differ could be equal as numbers.")
_ROUNDED = Remark(
    "The labels in {} look rounded by a spreadsheet, so different ones may have merged. "
    "Export them as text."
)


def may_merge(name: str, numbers: pd.Series, options: ReadOptions) -> bool:
    return name in options.labels or (name not in options.numeric and _has_long(numbers))


def keeping_apart(name: str, numbers: Column, texts: pd.Series, options: ReadOptions) -> Column:
    """`numbers` if that loses no distinction, and otherwise a factor of `texts`."""
    floats = numbers.values.astype(float)
    texts = texts.where(floats.notna())
    distinct = texts.dropna().drop_duplicates()
    merges = len(distinct) > floats.nunique()
    if name not in options.labels:
        is_label = merges and all(map(str.isdecimal, distinct))
    elif distinct.map(lambda text: "e+1" in text.lower()).any():
        return Column(texts.astype("category"), remark=_ROUNDED)
    else:
        is_label = merges or _has_long(floats)
    if is_label:
        return Column(texts.astype("category"), remark=_KEPT_APART)
    return replace(numbers, as_labels=texts) if name in options.labels else numbers


def _has_long(numbers: pd.Series) -> bool:
    return bool((numbers.astype(float).abs() >= _LONG).any())
