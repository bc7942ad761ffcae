"""The tables with a row for each unit, and for each outcome."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats
from aipwsparse.core.records import MeanFit
from aipwsparse.design.dataset import Dataset, Outcome
from aipwsparse.errors import InputError
from aipwsparse.results import sample
from aipwsparse.results.record import FitRecord

ByOutcome = pd.Series | pd.DataFrame  # a series for one outcome, else a column for each


def units_table(record: FitRecord) -> pd.DataFrame:
    dataset = record.dataset
    columns: dict[str, Any] = {}
    for outcome, fit in record.outcome_fits:
        suffix = f"_{outcome.name}" if len(record.fits) > 1 else ""
        columns |= {
            "responded" + suffix: _flags_on_all_rows(dataset, outcome.responded),
            "fitted" + suffix: _on_all_rows(dataset, fit.fitted),
            "propensity" + suffix: _on_all_rows(dataset, fit.propensity),
            "weight" + suffix: _on_all_rows(dataset, fit.weight, fill=0.0),
            "score" + suffix: _on_all_rows(dataset, fit.score),
        }
    return pd.DataFrame(columns, index=dataset.index.copy())


def per_row(dataset: Dataset, columns: Sequence[Floats]) -> ByOutcome:
    """Label one array per outcome with the user's index."""
    filled = [_on_all_rows(dataset, column) for column in columns]
    return _by_outcome(dataset, filled, dataset.index.copy())


def predictions(record: FitRecord, new_data: Any) -> ByOutcome:
    dataset, predictors = record.dataset, []
    for outcome, fit in record.outcome_fits:
        if fit.predictor is None:
            reason = sample.why_no_model(outcome, fit, "outcome")
            raise InputError(f'Cannot predict {outcome.name!r}: {reason}. Use method="adaptive".')
        predictors.append(fit.predictor)
    if new_data is None:
        return per_row(dataset, [fit.fitted for fit in record.fits])
    if type(new_data).__module__.startswith("rpy2"):
        from aipwsparse.bridge import from_r_frame

        new_data = from_r_frame(new_data)
    matrix = dataset.covariates.encoding.transform(new_data)
    index = new_data.index if isinstance(new_data, pd.DataFrame | pd.Series) else None
    return _by_outcome(dataset, [predictor.predict(matrix) for predictor in predictors], index)


def glance_table(record: FitRecord) -> pd.DataFrame:
    return pd.DataFrame([glance_row(record.dataset, *pair) for pair in record.outcome_fits])


def glance_row(dataset: Dataset, outcome: Outcome, fit: MeanFit) -> dict[str, Any]:
    responded = outcome.responded
    weights = sample.sampling_weights(dataset)[responded]
    return {
        "outcome": outcome.name,
        "method": fit.method,
        "nobs": len(responded),
        "n.respondents": int(responded.sum()),
        "response.rate": float(responded.mean()),
        "complete.case": float(np.average(outcome.values[responded], weights=weights)),
        "n.terms": len(dataset.covariates.term_names),
        "n.selected.outcome": int(sample.in_outcome_model(fit).sum()),
        "n.selected.response": int(sample.in_response_model(fit).sum()),
        "min.propensity": float(fit.propensity.min()),
        "max.propensity": float(fit.propensity.max()),
        "effective.size": sample.effective_size(fit.weight),
        "max.weight": float(fit.weight.max()),
        "df.residual": float(fit.df.min()),
    }


def _by_outcome(dataset: Dataset, columns: Sequence[Floats], index: pd.Index | None) -> ByOutcome:
    names = [outcome.name for outcome in dataset.outcomes]
    if len(names) == 1:
        return pd.Series(columns[0], index=index, name=names[0])
    return pd.DataFrame(np.column_stack(columns), index=index, columns=names)


def _on_all_rows(dataset: Dataset, values: Floats | Flags, fill: float = np.nan) -> Floats:
    """Put back the rows that `missing="drop"` left out."""
    filled = np.full(len(dataset.used), fill)
    filled[dataset.used] = values
    return filled


def _flags_on_all_rows(dataset: Dataset, flags: Flags) -> Any:
    if dataset.used.all():
        return flags.copy()
    return pd.arrays.BooleanArray(_on_all_rows(dataset, flags) == 1, mask=~dataset.used)
