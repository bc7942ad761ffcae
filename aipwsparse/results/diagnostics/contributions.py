"""What each term adds to the outcome model's predictions, against holding it at its mean."""

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.fitting.record import FitRecord, OutcomeFit
from aipwsparse.nuisance.blocks import thinned
from aipwsparse.nuisance.predictor import Predictor
from aipwsparse.prepare.study.dataset import Dataset, Outcome

_MOST_TERMS = 60  # each costs a prediction
_CELLS = 2_000_000  # of the matrix, which keeps those predictions to a few seconds
_FEWEST_ROWS, _MOST_ROWS = 2_000, 10_000


def contributions(record: FitRecord, position: int) -> pd.DataFrame:
    explains, moves = _of_terms(record, *record.outcome_fits[position])
    return pd.DataFrame({"explains": explains, "moves": moves})


def _of_terms(record: FitRecord, outcome: Outcome, fit: OutcomeFit) -> tuple[Floats, Floats]:
    """Per term: its share of the outcome's variance, and its part in the adjustment.

    That part is how much more it adds for the target than for the respondents. Both are
    NaN for terms not measured: those of a later stage, and the least important of very many.
    """
    dataset = record.dataset
    explains, moves = np.full((2, dataset.n_terms), np.nan)
    covariates, predictor = dataset.covariates, fit.outcome_model and fit.outcome_model.predictor
    if not isinstance(predictor, Predictor):  # a learner is not stored, and a table must not change
        return explains, moves
    limit = int(np.clip(_CELLS // max(len(covariates.groups), 1), _FEWEST_ROWS, _MOST_ROWS))
    rows = thinned(np.arange(dataset.n_rows), limit)
    matrix, target = dataset.matrix[rows], record.target_weights[rows]
    answered = (dataset.sampling.row_weights * outcome.responded)[rows]
    if not (answered.any() and target.any()):
        return explains, moves
    whole, variance = predictor.predict(matrix), np.nanvar(outcome.values) or np.nan
    for term in _measured_terms(dataset, outcome, fit):
        columns, held = covariates.groups == term, matrix.copy()
        held[:, columns] = np.average(matrix[:, columns], axis=0, weights=target)
        added = whole - predictor.predict(held)
        added -= np.average(added, weights=answered)
        explains[term] = np.average(added**2, weights=answered) / variance
        moves[term] = np.average(added, weights=target)
    return explains, moves


def _measured_terms(dataset: Dataset, outcome: Outcome, fit: OutcomeFit) -> list[int]:
    offered = outcome.outcome_candidates & outcome.steps[outcome.baseline].terms
    norms = np.zeros(dataset.n_terms) if fit.gradient is None else np.nan_to_num(fit.gradient.norms)
    ranked = np.lexsort((-norms, ~fit.in_outcome_model(dataset.n_terms)))
    return ranked[offered[ranked]][:_MOST_TERMS].tolist()
