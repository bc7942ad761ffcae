"""Gather the columns to impute in blocks, and code a copy of the data in which they are filled."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Factor
from aipwsparse.prepare.study.dataset import Block, Dataset, Fill, Imputable, Imputation
from aipwsparse.prepare.study.imputation.inapplicable import inapplicable_rows
from aipwsparse.prepare.study.imputation.relevance import relevant_terms
from aipwsparse.prepare.study.screening.columns import as_numbers
from aipwsparse.prepare.study.visits import SELDOM

FEWEST_DONORS = 10  # with fewer, their spread says little of a column's
_GO_ON = 0.7  # as `SELDOM`, the rate from which all of a column's gaps are imputed


def find_imputable(dataset: Dataset, frame: Frame) -> Imputable | None:
    """The baseline's gaps that can move an estimate, or with `missing="impute"` all of them."""
    encoding = dataset.covariates.encoding
    gaps = {term: dataset.covariates.gaps(term) for term in _terms_with_gaps(dataset)}
    if not gaps:
        return None
    relevant, move = relevant_terms(dataset, gaps)
    wanted = gaps if dataset.missing == "impute" else relevant
    readers = defaultdict(list)
    for term in gaps:
        for name in encoding.columns_read(term):
            readers[name].append(term)
    leading = {name for term in wanted for name in encoding.columns_read(term)}
    blocks = tuple(_blocks(dataset, frame, readers, leading))
    if not blocks:
        return None
    terms = sorted({term for block in blocks for name in block.columns for term in readers[name]})
    return Imputable(blocks, terms, source_table(dataset, frame, terms).copy(), move)


def _terms_with_gaps(dataset: Dataset) -> Iterator[int]:
    encoding = dataset.covariates.encoding
    for position in np.flatnonzero(dataset.baseline_terms).tolist():
        term = encoding.terms[position]
        variables = [] if isinstance(term, str) else term.variables
        if any(encoding.variables[variable].allows_gaps for variable in variables):
            yield position


def _blocks(
    dataset: Dataset, frame: Frame, readers: dict[str, list[int]], leading: Collection[str]
) -> Iterator[Block]:
    """Columns with the same gaps share a donor, so one that derives from another stays so."""
    together, steps = defaultdict(list), [s for y in dataset.outcomes for s in y.steps]
    for name in readers if leading else ():
        if dataset.domains is None or name not in dataset.domains.names:
            together[np.packbits(frame.read(name).gaps).tobytes()].append(name)
    for names in together.values():
        if not (matched := [name for name in names if name in leading]):
            continue
        terms = np.isin(np.arange(dataset.n_terms), [t for name in names for t in readers[name]])
        # No model meets the gap of a row that was lost before the column was known.
        met = np.any([step.entered for step in steps if (step.terms & terms).any()], axis=0)
        lacks = frame.read(names[0]).gaps
        if not (lacks & met).any() or (met & ~lacks).sum() < FEWEST_DONORS:
            continue
        filled = met & lacks & ~inapplicable_rows(dataset, lacks, met, terms)
        if dataset.missing != "impute":
            filled = _evenly(filled, _unlike_dropout(dataset, lacks, met))
        if filled.any():
            values = [_as_numbers(dataset, frame, name, readers[name]) for name in matched]
            yield Block(tuple(names), np.hstack(values), filled, met & ~lacks)


def _unlike_dropout(dataset: Dataset, lacks: Flags, met: Flags) -> float:
    """From 1 down to 0, as the rows with a gap come to lack the outcome as dropouts do.

    Their gaps then get a step, which agrees with the flag. So the estimate does not jump there.
    """
    has_outcome = np.any([outcome.responded for outcome in dataset.outcomes], axis=0)
    own = met & (dataset.volunteers if dataset.sampling.n_volunteers else True)
    if not (own & lacks).any() or not has_outcome[own & ~lacks].any():
        return 1.0
    relative_rate = has_outcome[own & lacks].mean() / has_outcome[own & ~lacks].mean()
    return float(np.interp(relative_rate, (SELDOM, _GO_ON), (0, 1)))


def _evenly(rows: Flags, share: float) -> Flags:
    return np.diff(np.floor(share * np.cumsum(rows)), prepend=0) > 0


def _as_numbers(dataset: Dataset, frame: Frame, name: str, terms: list[int]) -> Floats:
    """Text, and numbers that stand for levels, are taken as the formula codes them."""
    covariates, column = dataset.covariates, frame.read(name)
    for term in terms:
        is_own = set(covariates.encoding.columns_read(term)) == {name}
        if is_own and (isinstance(column, Factor) or covariates.factors[term]):
            return covariates.matrix[:, covariates.columns(term)[0]]
    return as_numbers(column, np.arange(frame.n_rows))


def source_table(dataset: Dataset, frame: Frame, terms: Sequence[int]) -> pd.DataFrame:
    """The columns that some terms read."""
    names = (name for term in terms for name in dataset.covariates.encoding.columns_read(term))
    return columns_as_table(frame, names)


def columns_as_table(frame: Frame, names: Iterable[str]) -> pd.DataFrame:
    columns = {name: frame.series(name).reset_index(drop=True) for name in names}
    return pd.DataFrame(columns, index=range(frame.n_rows))


def filled_table(table: pd.DataFrame, fills: Sequence[Fill]) -> pd.DataFrame:
    """It has a row for each of the dataset's."""
    filled: dict[str, Any] = {}
    for fill in fills:
        order = np.arange(len(table))
        order[fill.rows] = fill.donors
        filled |= {name: table[name].array.take(order) for name in fill.columns if name in table}
    return table.assign(**filled)


def imputation_of(
    dataset: Dataset, table: pd.DataFrame, terms: Sequence[int], fills: Sequence[Fill] = ()
) -> Imputation:
    """The cells of the matrix that change when these `terms` are coded from another `table`."""
    covariates = dataset.covariates
    is_coded: Flags = np.isin(covariates.groups, terms)
    coded: Floats = np.empty((dataset.n_rows, 0))
    if is_coded.any():
        coded = covariates.encoding.restricted(is_coded).transform(table)
    rows, places = np.nonzero(coded != covariates.matrix[:, is_coded])
    return Imputation(rows, np.flatnonzero(is_coded)[places], coded[rows, places], tuple(fills))
