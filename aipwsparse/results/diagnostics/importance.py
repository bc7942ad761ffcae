"""Each term's part in the two models."""

from functools import cache

import numpy as np
import pandas as pd

from aipwsparse.core.records import MeanFit, Reason
from aipwsparse.design.dataset import Dataset, Outcome
from aipwsparse.results import sample
from aipwsparse.results.record import FitRecord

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
    tables = [_for_outcome(record.dataset, *pair) for pair in record.outcome_fits]
    return pd.concat(tables, ignore_index=True)


def _for_outcome(dataset: Dataset, outcome: Outcome, fit: MeanFit) -> pd.DataFrame:
    gradient, absent = fit.gradient, np.full(len(fit.reasons), np.nan)
    table = pd.DataFrame(
        {
            "term": pd.Series(dataset.covariates.term_names, dtype=str),
            "gradient.norm": absent if gradient is None else gradient.norms,
            "threshold": np.nan if gradient is None else gradient.threshold,
            "frequency": absent if gradient is None else gradient.frequency,
            "response.size": absent if fit.response is None else fit.response.sizes,
            "selected": sample.in_outcome_model(fit),
            "reason": pd.Series([_in_words(bits) for bits in fit.reasons.tolist()], dtype=str),
            "outcome": outcome.name,
        }
    )
    return table.sort_values(["selected", "gradient.norm", "response.size"], ascending=False)


@cache
def _in_words(bits: int) -> str:
    return ", ".join(REASONS[reason] for reason in Reason(bits))
