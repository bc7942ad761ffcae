"""Imputed copies of one table that the user made. The first decides what each column is."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.errors import InputError, Note
from aipwsparse.phrases import quoted
from aipwsparse.prepare.frames.frame import Frame, as_pandas, is_named
from aipwsparse.prepare.study.dataset import Dataset, Imputable, Outcome
from aipwsparse.prepare.study.imputation.blocks import imputation_of, source_table
from aipwsparse.prepare.study.rows import Rows

_REMEDY = "Pass imputed copies of one table, with the same rows in the same order."


def are_tables(data: Any) -> bool:
    """A list of records is one table."""

    def is_table(item: Any) -> bool:
        is_record = isinstance(item, Mapping) and any(np.ndim(one) == 0 for one in item.values())
        return is_named(item) and not is_record

    return isinstance(data, list | tuple) and len(data) > 0 and all(map(is_table, data))


def matching_tables(data: Sequence[Any]) -> list[pd.DataFrame]:
    first, *others = tables = list(map(as_pandas, data))
    for number, table in enumerate(others, 2):
        with about_table(number):
            _require_alike(table, first)
    return tables


@contextmanager
def about_table(number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Imputed table {number}: {error}") from None


def _require_alike(table: pd.DataFrame, first: pd.DataFrame) -> None:
    if len(table) != len(first):
        raise InputError(f"It has {len(table):,} rows, but the first has {len(first):,}. {_REMEDY}")
    if unshared := list(table.columns.symmetric_difference(first.columns, sort=False)):
        raise InputError(f"Only one of it and the first has {quoted(unshared)}. {_REMEDY}")
    own, firsts, shares = Frame(table), Frame(first), []
    for name in firsts.names:
        is_equal = _agree(own.series(name), firsts.series(name))
        if is_equal.all() and firsts.series(name).astype(str).nunique() > 1:
            return  # a column that varies vouches for the order of the rows
        shares.append(is_equal.mean())
    if np.mean(shares) < 0.5:
        raise InputError(f"Most of its values differ from those of the first. {_REMEDY}")


def _agree(one: pd.Series, other: pd.Series) -> Any:
    first, second = (
        np.where(column.isna(), "", column.to_numpy(object)) for column in (one, other)
    )
    return first == second


def as_copy(dataset: Dataset, first: Rows, rows: Rows, outcomes: tuple[Outcome, ...]) -> Dataset:
    """Its covariates, outcomes, arms and domains may differ, but not what is estimated."""
    designs = [
        (one.used, one.sampling.row_weights, one.sampling.row_cluster, one.sampling.row_strata)
        for one in (first, rows)
    ]
    for what, *pair in zip(("subset", "weights", "clusters", "strata"), *designs, strict=True):
        if not np.array_equal(*pair):
            raise InputError(f"It differs from the first in its {what}, which cannot be imputed.")
    arms = dataset.arms and rows.arms and replace(dataset.arms, codes=rows.arms.codes)
    copy = replace(dataset, outcomes=outcomes, arms=arms, domains=rows.domains)
    if copy.labels != dataset.labels:
        unshared = sorted(set(copy.labels) ^ set(dataset.labels)) or copy.labels
        raise InputError(f"It and the first differ in the estimates {quoted(unshared)}. {_REMEDY}")
    encoding = dataset.covariates.encoding

    def differs(name: str) -> bool:
        own, firsts = (one.frame.series(name).reset_index(drop=True) for one in (rows, first))
        return not own.equals(firsts)

    terms = [k for k in range(dataset.n_terms) if any(map(differs, encoding.columns_read(k)))]
    table = source_table(dataset, rows.frame, terms)
    return replace(copy, imputation=imputation_of(dataset, table, terms))


def unimputed_notes(imputable: Imputable | None) -> list[Note]:
    if imputable is None:
        return []
    names = quoted(name for block in imputable.blocks for name in block.columns)
    text = f"The imputed tables still have gaps in {names}, which are only flagged. That may bias"
    return [Note(f"{text} the estimate: impute those columns too.", "data")]
