"""How far respondents differ from the whole sample, before and after weighting."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from aipwsparse.arrays import Floats, Integers, effective_size
from aipwsparse.fitting.record import FitRecord
from aipwsparse.nuisance.blocks import slices
from aipwsparse.results.diagnostics.averaging import averaged


def balance_table(record: FitRecord) -> pd.DataFrame:
    """A row for each estimate and design column, compared within the estimate's domain."""
    return averaged(map(_for_copy, record.each))


def _for_copy(record: FitRecord) -> pd.DataFrame:
    dataset, estimates = record.dataset, record.estimates
    covariates, matrix, base = dataset.covariates, dataset.matrix, dataset.sampling.row_weights
    centre = base @ matrix / base.sum()
    spread = _standard_deviations(matrix, centre, base)
    centred_means = partial(_centred_means, matrix, dataset.domain_codes, centre)

    def means(weightings: list[Floats]) -> Floats:
        """Estimates by columns, given each outcome's weights."""
        return estimates.pick(np.array(list(map(centred_means, weightings))))

    everyone = centred_means(record.target_weights)[[p.domain for p in estimates.parameters]]
    before = means([base * outcome.responded for outcome in dataset.outcomes])
    after = means([fit.weight for fit in record.fits])
    terms = np.array(covariates.term_names, dtype=object)[covariates.groups]
    used = [
        fit.in_outcome_model(dataset.n_terms) | fit.in_response_model(dataset.n_terms)
        for fit in record.fits
    ]
    by_column = {
        "term": terms,
        "column": np.array(covariates.column_names, dtype=object),
        "mean.sample": centre + everyone,
        "mean.respondents": centre + before,
        "mean.weighted": centre + after,
        "smd.before": (before - everyone) / spread,
        "smd.after": (after - everyone) / spread,
        "in.model": np.array([used[p.outcome][covariates.groups] for p in estimates.parameters]),
    }
    by_estimate = {name: values[:, None] for name, values in _weight_columns(record).items()}
    columns = (by_column | by_estimate).items()
    return pd.DataFrame({name: np.broadcast_to(a, after.shape).ravel() for name, a in columns})


def _weight_columns(record: FitRecord) -> dict[str, np.ndarray]:
    codes = record.dataset.domain_codes
    rows = pd.Series(codes).groupby(codes).indices
    weights = [record.fits[p.outcome].weight[rows[p.domain]] for p in record.estimates.parameters]
    return {
        "effective.size": np.array([effective_size(part) for part in weights]),
        "max.weight": np.array([part.max() for part in weights]),
        "top5.share": np.array(
            [np.sort(part)[-5:].sum() / (part.sum() or np.nan) for part in weights]
        ),
        "parameter": np.array(record.estimates.labels, dtype=object),
    }


def _centred_blocks(matrix: Floats, centre: Floats) -> Iterator[tuple[slice, Floats]]:
    """A few rows at a time, so that the matrix is never copied whole."""
    for rows in slices(*matrix.shape):
        yield rows, matrix[rows] - centre


def _standard_deviations(matrix: Floats, centre: Floats, weights: Floats) -> Floats:
    squares = sum(weights[rows] @ block**2 for rows, block in _centred_blocks(matrix, centre))
    variances = squares / weights.sum()
    # A column that varies only among rows of weight zero has nothing to balance.
    return np.where(variances > 0, np.sqrt(variances), np.inf)


def _centred_means(matrix: Floats, codes: Integers, centre: Floats, weights: Floats) -> Floats:
    """Domains by columns: weighted means, less `centre`."""
    count = int(codes.max()) + 1
    summing = csc_array((weights, codes, np.arange(len(codes) + 1)), shape=(count, len(codes)))
    blocks = _centred_blocks(matrix, centre)
    totals = sum(summing[:, rows] @ block for rows, block in blocks)
    with np.errstate(invalid="ignore", divide="ignore"):
        return totals / np.bincount(codes, weights, count)[:, None]
