"""Find the groups to which a covariate does not apply, such as cigarettes a day for nonsmokers."""

from collections.abc import Iterator

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.prepare.study.dataset import Dataset

_CHANCE = 1e-4  # of so many gaps in a row, in any group that is looked at
_GAPS_PER_SLIP = 20  # a group may have one value among this many gaps
_MOST_TERMS = 50  # those that go most with the gaps
_MOST_VALUES = 30  # a number with more is cut only into a low and a high end
_ROWS = 20_000  # enough to rank the terms


def inapplicable_rows(dataset: Dataset, lacks: Flags, among: Flags, own_terms: Flags) -> Flags:
    """The rows of any group in which all but none have a value, beyond chance."""
    groupings = [
        (codes[among], is_ordered)
        for codes, is_ordered in _groupings(dataset, lacks, own_terms)
        if codes is not None
    ]
    n_groups = sum(min(codes.max() + 1, among.sum()) for codes, _ in groupings)
    enough = np.log(_CHANCE / n_groups) / np.log(lacks[among].mean())
    evidence = np.where(lacks[among], 1.0, -_GAPS_PER_SLIP)
    found = np.zeros(len(lacks), bool)
    for codes, is_ordered in groupings:
        totals = np.bincount(codes + 1, evidence)[1:]  # a code of -1 is in no group
        is_void = (totals >= enough) & (not is_ordered or len(totals) <= _MOST_VALUES)
        for order in (slice(None), slice(None, None, -1)) if is_ordered and totals.size else ():
            from_end = np.cumsum(totals[order])
            is_void[order][: from_end.argmax() + 1] |= from_end.max() >= enough
        found[among] |= np.append(is_void, False)[codes]
    return found & lacks


def _groupings(
    dataset: Dataset, lacks: Flags, own_terms: Flags
) -> Iterator[tuple[Integers | None, bool]]:
    """Codes for each row, and whether their order means anything."""
    covariates, sampling = dataset.covariates, dataset.sampling
    arms = None if dataset.arms is None else dataset.arms.codes
    for codes in (arms, sampling.row_strata, dataset.domain_codes, 1 * dataset.volunteers):
        yield codes, False
    for term in _related_terms(dataset, lacks, own_terms):
        columns = covariates.matrix[:, covariates.groups == term]
        is_factor = bool(covariates.factors[term])
        values = columns @ np.sqrt(2 + np.arange(columns.shape[1])) if is_factor else columns[:, 0]
        codes = np.unique(values, return_inverse=True)[1]
        # Two covariates that are missing together do not make a group.
        yield np.where(covariates.gaps(term), -1, codes), not is_factor


def _related_terms(dataset: Dataset, lacks: Flags, own_terms: Flags) -> list[int]:
    covariates, strength = dataset.covariates, np.zeros(dataset.n_terms)
    if dataset.n_terms > _MOST_TERMS:
        rows = slice(None, None, -(-dataset.n_rows // _ROWS))
        x: Floats = covariates.matrix[rows]
        crossed = np.abs((lacks[rows] - lacks[rows].mean()) @ x) / covariates.spreads
        np.maximum.at(strength, covariates.groups, crossed)
    ranked = np.argsort(-strength, kind="stable")
    return ranked[~own_terms[ranked]][:_MOST_TERMS].tolist()
