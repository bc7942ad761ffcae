"""A regression whose matrix R builds itself, so that its bases and contrasts are R's."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats, spread
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.prepare.study.fitted_rows import imputed_by_user, matching_frames
from aipwsparse.prepare.study.regressors import (
    NewRows,
    Regressors,
    of_each_copy,
    read_regressors,
    require_width,
)

__all__ = ["ModelMatrix", "count_rows", "regression_rows", "require_width"]


def regression_rows(fit: Any, tables: list[pd.DataFrame]) -> dict[str, Any]:
    """What R must know first. Rows count from 1, through the data and then any population."""
    dataset = fit._record.dataset
    own, *_ = matching_frames(tables, dataset)
    places = np.arange(1, len(dataset.used) + 1)
    if dataset.subject is not None:
        people = pd.Index(tables[0][dataset.subject].to_numpy())
        first = np.flatnonzero(~people.duplicated())
        places = first[people[first].get_indexer(own.index)] + 1
    elif own.index.is_unique:
        places[: own.n_rows] = tables[0].index.get_indexer(own.index) + 1
    has_weight = dataset.sampling.row_weights > 0
    counts = spread(has_weight, dataset.used, False)
    # survey keeps the rows outside a calibrated design's subset, and so places knots among all.
    is_kept = bool(dataset.sampling.calibrations) or dataset.used
    return {
        "counted": places[counts],
        "weightless": places[is_kept & ~counts],
        "dot": np.array(dataset.covariates.term_names, dtype=object),
        "differing": np.array(imputed_by_user(_copies(fit)), dtype=object),
        "fills": [_fills(one, places[dataset.used]) for one in _copies(fit)],
        # These are of the counted rows. They tell R which predictions the data support.
        "weights": fit._record.target_weights[has_weight],
        "domains": dataset.domain_codes[has_weight],
        "responded": np.column_stack([one.responded[has_weight] for one in dataset.outcomes]),
    }


def _copies(fit: Any) -> list[Dataset]:
    return [one.dataset for one in fit._record.copies]


def _fills(copy: Dataset, places: Any) -> list[dict[str, Any]]:
    return [
        {
            "columns": np.array(one.columns, object),
            "rows": places[one.rows],
            "donors": places[one.donors],
        }
        for one in (copy.imputation.fills if copy.imputation else ())
    ]


def count_rows(fit: Any, formula: Any, tables: Any) -> dict[str, Any]:
    """As the fit counts them, less those that lack a regressor of any `formula`."""
    dataset = fit.model.dataset
    kept = np.ones(dataset.n_rows, bool)
    if isinstance(formula, dict):
        kept = ModelMatrix(**formula).regressors(dataset)[0].rows
    elif formula is not None:
        kept = read_regressors(formula, tables, dataset, _copies(fit), None)[0].rows
    left_out = ~kept & np.any([dataset.cohort(one) for one in dataset.outcomes], axis=0)
    answered = np.all([~dataset.cohort(one) | one.responded for one in dataset.outcomes], axis=0)
    return {
        "method": fit.method,
        "nobs": fit.nobs - left_out.sum(),
        "n_respondents": fit.n_respondents - (left_out & answered).sum(),
    }


@dataclass(frozen=True)
class ModelMatrix:
    """It covers those of the counted rows that are `complete`, once for each imputed copy."""

    matrix: Floats
    complete: Any
    names: list[str]
    sources: list[str]
    with_gaps: list[str]

    def regressors(self, dataset: Dataset) -> list[Regressors]:
        """R codes new rows too."""
        parts = self.matrix, np.asarray(self.complete), self.names, self.sources, self.with_gaps
        return of_each_copy(Regressors(*parts, _coded_by_r), dataset)


def _coded_by_r(new: dict[str, Any]) -> NewRows:
    return NewRows(new["matrix"], Frame(new["rows"]))
