"""Each term's part in the two models."""

from functools import cache

import numpy as np
import pandas as pd

from aipwsparse.fitting.record import FitRecord
from aipwsparse.nuisance.methods import TermChoice
from aipwsparse.nuisance.records import Reason
from aipwsparse.results.diagnostics.averaging import averaged
from aipwsparse.results.diagnostics.contributions import contributions

REASONS = {
    Reason.KEPT: "kept",
    Reason.GRADIENT: "gradient",
    Reason.LINEAR: "linear",
    Reason.CURVED: "curved",
    Reason.PRODUCT: "product",
    Reason.RESPONSE: "response",
    Reason.JOINT: "joint",
    Reason.UNSELECTED: "no selection",
}


def importance_table(record: FitRecord) -> pd.DataFrame:
    tables = [_for_outcome(record, position) for position in range(len(record.fits))]
    return pd.concat(tables, ignore_index=True)


def _for_outcome(record: FitRecord, position: int) -> pd.DataFrame:
    outcome, fit = record.outcome_fits[position]
    parts = averaged(contributions(one, position) for one in record.each)
    dataset, searched = record.dataset, record.method.selection is TermChoice.SEARCH
    gradient, absent = fit.gradient, np.full(dataset.n_terms, np.nan)
    model = fit.outcome_model
    reasons = [0] * dataset.n_terms if model is None else model.reasons.tolist()
    # A search needs no threshold, unless one was asked for.
    thresholded = None if searched and record.control.threshold is None else gradient
    table = pd.DataFrame(
        {
            "term": pd.Series(dataset.covariates.term_names, dtype=str),
            "gradient.norm": absent if gradient is None else gradient.norms,
            "threshold": np.nan if thresholded is None else thresholded.threshold,
            "frequency": absent if gradient is None else gradient.frequency,
            "response.size": absent if fit.response_model is None else fit.response_model.sizes,
            "selected": fit.in_outcome_model(dataset.n_terms),
            "reason": pd.Series([_in_words(bits) for bits in reasons], dtype=str),
            "outcome": outcome.name,
            "explains": parts["explains"],
            "moves": parts["moves"],
        }
    )
    measure = "explains" if searched or gradient is None else "gradient.norm"
    return table.sort_values(["selected", measure, "response.size"], ascending=False)


@cache
def _in_words(bits: int) -> str:
    return ", ".join(REASONS[reason] for reason in Reason(bits))
