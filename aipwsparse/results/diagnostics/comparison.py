"""The estimators side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from aipwsparse.fitting.record import FitRecord
from aipwsparse.results.columns import inference

_NUMBERS = ["estimate", "std.error", "conf.low", "conf.high"]


def comparison_table(
    record: FitRecord, alternatives: Mapping[str, FitRecord | str], alpha: float
) -> pd.DataFrame:
    """A row for each estimate and method. A string in `alternatives` says why there is no fit."""
    labels = record.estimates.labels
    tables = [_rows(labels, fit, alpha).assign(method=name) for name, fit in alternatives.items()]
    by_estimate = pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)
    return by_estimate[["method", "term", *_NUMBERS, "note"]]


def _rows(labels: list[str], fit: FitRecord | str, alpha: float) -> pd.DataFrame:
    if isinstance(fit, str):
        return pd.DataFrame({"term": labels, **dict.fromkeys(_NUMBERS, np.nan), "note": fit})
    estimates = fit.estimates
    notes = [note.text for note in fit.notes if note.warning and note not in fit.dataset.notes]
    if np.isnan(estimates.errors).all():
        notes.insert(0, "It has no valid standard error.")
    return inference(estimates, alpha)[["term", *_NUMBERS]].assign(note=" ".join(notes))
