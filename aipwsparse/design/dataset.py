"""Checked data, as arrays with their names: what the design part hands on."""

from dataclasses import dataclass

import pandas as pd

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.design.encoding import Encoding
from aipwsparse.errors import Note


@dataclass(frozen=True)
class Covariates:
    """One matrix for both models. It is finite, and has no intercept or constant column."""

    matrix: Floats  # rows x columns, float64; there may be no columns
    groups: Integers  # each column's term, non-decreasing; every term has a column
    term_names: tuple[str, ...]
    column_names: tuple[str, ...]
    kept: Flags  # per term: named by `keep`, or a domain variable
    encoding: Encoding  # `encoding.transform(new_data)` gives the same columns for new rows


@dataclass(frozen=True)
class Outcome:
    name: str
    values: Floats  # NaN exactly where `responded` is false
    responded: Flags
    binary: bool  # every respondent has 0 or 1
    counted_level: str | None  # the level coded 1, for a two-level factor
    outcome_candidates: Flags  # per term: offered to this outcome's outcome model
    response_candidates: Flags  # per term: offered to this outcome's response model


@dataclass(frozen=True)
class Survey:
    """A field is `None` when its column was not given."""

    weights: Floats | None = None  # as given: finite, not negative
    cluster: Integers | None = None  # codes 0..C-1, distinct across strata
    strata: Integers | None = None  # codes 0..H-1
    weights_name: str | None = None
    cluster_name: str | None = None
    strata_name: str | None = None


@dataclass(frozen=True)
class Domains:
    names: tuple[str, ...]  # the `by` columns
    codes: Integers  # 0..D-1 per row; every code occurs
    labels: tuple[str, ...]  # such as "region=North" or "region=North, sex=F"


@dataclass(frozen=True)
class Dataset:
    index: pd.Index  # the user's labels, for every row that was passed
    used: Flags  # per passed row; the arrays below hold only these (`missing="drop"` omits some)
    outcomes: tuple[Outcome, ...]
    covariates: Covariates
    survey: Survey
    domains: Domains | None
    formula: str | None  # None for the array form
    response_formula: str | None
    indicator: tuple[str, ...]  # column names; empty when response is read off the outcomes
    missing: str
    notes: tuple[Note, ...]
