"""Line a table up with the rows of a fit, and refuse one that holds other rows."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.prepare.frames.frame import Frame, as_pandas
from aipwsparse.prepare.frames.values import Factor, as_factor
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.prepare.study.domains import labelled_factor
from aipwsparse.prepare.study.imputation.given import are_tables
from aipwsparse.prepare.study.long.table import unit_labels
from aipwsparse.prepare.study.outcomes import read_truth
from aipwsparse.prepare.study.subsets import with_condition

Pair = tuple[str, Floats, Floats]  # a column, as the table has it and as the fit had it

_CHECKED = 5  # outcomes, and as many terms; a sort leaves few columns as they were
_WIDEST = 60  # columns of a term; a wider one is too costly to code again
_RECODED = 0.5  # a column that was rescaled or corrected has a higher rank correlation
_CONSTANT = "The data, of which only what is constant within a subject can be a regressor,"


def frames_of_copies(
    tables: list[Any], dataset: Dataset, copies: Sequence[Dataset]
) -> list[list[Frame]]:
    """From a list of the imputed tables, alone or before a population; or else from one table."""
    has_population = bool(dataset.sampling.n_volunteers)
    given, population = (tables[0], tables[1:]) if has_population else (tables, [])
    if not (copies and are_tables(given) and len(given) > 1):
        return [matching_frames(tables, dataset)]
    if len(given) != len(copies):
        raise InputError(f"The fit had {len(copies)} imputed tables. Pass the same list.")
    return [matching_frames([one, *population], copies[k]) for k, one in enumerate(given)]


def imputed_by_user(copies: Sequence[Dataset]) -> list[str]:
    """The covariates in which given tables differ. One table alone would pass them for known."""
    names: dict[str, None] = {}
    for copy in copies:
        if (imputation := copy.imputation) is not None and not imputation.fills:
            terms = np.unique(copy.covariates.groups[imputation.columns]).tolist()
            names |= dict.fromkeys(chain(*map(copy.covariates.encoding.columns_read, terms)))
    return list(names)


def matching_frames(tables: Sequence[Any], dataset: Dataset) -> list[Frame]:
    """The fit's data, and then any `population`, with their rows in the fit's order."""
    if len(tables) != 1 + bool(dataset.sampling.n_volunteers):
        wanted = "the pair (data, population)" if dataset.sampling.n_volunteers else "the table"
        raise InputError(f"regress needs {wanted} that the fit was given, as its `data`.")
    own, *others = map(as_pandas, tables)
    codes, index = dataset.covariates.encoding.missing_codes, dataset.given_index
    if dataset.subject is not None:
        own = _one_row_each(own, dataset)
    if not _is_expanded(own, dataset):
        _require_size(own, len(index))
        if own.index.is_unique and index.is_unique and own.index.isin(index).all():
            own = own if own.index.equals(index) else own.loc[index]
        own = own if dataset.counts is None else own.iloc[dataset.counts.rows]
    for table in others:
        _require_size(table, len(dataset.used) - len(own))
    frames = [Frame(table, codes) for table in (own, *others)]
    if dataset.subject is not None:
        frames[0].title = _CONSTANT
    _require_same_rows(own, frames[0], dataset)
    return frames


def _is_expanded(table: pd.DataFrame, dataset: Dataset) -> bool:
    """Whether it has a row for each unit that was counted. It then has no count of 0."""
    if (counts := dataset.counts) is None or len(table) != len(dataset.index):
        return False
    return len(table) != len(counts.index) or np.min(table.get(counts.name, 0)) > counts.units.min()


def _require_size(table: pd.DataFrame, size: int) -> None:
    if len(table) != size:
        raise InputError(
            f"The data has {len(table):,} rows, but the fit had {size:,}. Pass the same table."
        )


def _one_row_each(long: pd.DataFrame, dataset: Dataset) -> pd.DataFrame:
    """From each person's rows inside the subset, where the table still shows it."""
    subject, frame = str(dataset.subject), Frame(long)
    keys = [subject] if subject in frame else subject.split(":")
    for name in keys:
        frame.require(name, "subject")
    people, inside = unit_labels(frame, keys), np.ones(len(long), bool)
    if absent := list(dataset.given_index.difference(people, sort=False)):
        raise InputError(f"The data lacks the {subject} '{absent[0]}'. Pass the same table.")
    with suppress(InputError):
        codes = dataset.covariates.encoding.missing_codes
        if dataset.subset in (marked := Frame(with_condition(long, dataset.subset, codes, None))):
            inside = read_truth(str(dataset.subset), marked, "The subset column", "the rows to use")
    by_person = long[inside].groupby(people[inside], sort=False, observed=True)
    is_constant = by_person.nunique().max() <= 1
    return by_person.first().loc[:, is_constant].reindex(dataset.given_index)


def _require_same_rows(table: pd.DataFrame, frame: Frame, dataset: Dataset) -> None:
    """Rows that were sorted since the fit, or other rows, would silently give nonsense."""
    used = dataset.used[: frame.n_rows]
    with warnings.catch_warnings(action="ignore"):
        outcomes = islice(_outcomes(frame.take(used), dataset), _CHECKED)
        for name, given, stored in chain(outcomes, islice(_terms(table[used], dataset), _CHECKED)):
            known = ~np.isnan(stored[: len(given)])
            is_reordered = np.isin(stored[: len(given)][known], given).all()
            given, stored = given[known], stored[: len(given)][known]
            if np.allclose(given, stored, rtol=1e-6, atol=0):
                continue
            ranks = pd.DataFrame({0: given, 1: stored}).fillna(np.inf).rank()
            if is_reordered or abs(ranks[0].corr(ranks[1])) < _RECODED:
                raise InputError(
                    f"The rows of the data are not in the order of the fit: '{name}' differs. "
                    "Pass the table that the fit was given, unsorted."
                )


def _outcomes(frame: Frame, dataset: Dataset) -> Iterator[Pair]:
    """And the arms, which are as good a check."""
    if (arms := dataset.arms) is not None and arms.name in frame:
        codes = labelled_factor(frame, arms.name).with_levels(arms.levels).codes
        if (codes >= 0).any():
            yield arms.name, 1.0 * codes, 1.0 * arms.codes
    for outcome in {y.column: y for y in dataset.outcomes if y.column in frame}.values():
        column, level = frame.read(outcome.column), outcome.counted_level
        peers = [y.values for y in dataset.outcomes if y.variable == outcome.variable]
        if level is not None and level in (factor := as_factor(column)).levels:
            given = factor.lookup([float(one == level) for one in factor.levels], np.nan)
            yield outcome.column, given, np.fmax.reduce(peers)
        elif level is None and not isinstance(column, Factor) and column.values.ndim == 1:
            yield outcome.column, column.values, np.fmax.reduce(peers)


def _terms(table: pd.DataFrame, dataset: Dataset) -> Iterator[Pair]:
    """Coded as for new data, with a number for each row. A gap may have been filled since."""
    covariates, matrix, present = dataset.covariates, dataset.matrix, set(map(str, table.columns))
    for term in np.flatnonzero(covariates.encoding.widths <= _WIDEST).tolist()[::-1]:
        if not present.issuperset(names := covariates.encoding.columns_read(term)):
            continue
        columns = covariates.groups == term
        encoding, stored = covariates.encoding.restricted(columns), matrix[:, columns]
        own = table.loc[:, [str(name) in names for name in table.columns]]
        mixing = np.sqrt(np.arange(1, columns.sum() + 1))
        with suppress(InputError):  # a column that had no gaps takes none
            empty_row = own.iloc[:0].reset_index(drop=True).reindex([0])
            is_gap = (stored == encoding.transform(empty_row)).all(axis=1)
            stored = np.where(is_gap[:, None], np.nan, stored)
        with suppress(InputError):
            yield covariates.term_names[term], encoding.transform(own) @ mixing, stored @ mixing
