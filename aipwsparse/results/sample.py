"""Plain descriptions of the sample and its weights, shared by the tables and displays."""

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.core import variance
from aipwsparse.core.records import MeanFit
from aipwsparse.design.dataset import Dataset, Outcome


def row_count(dataset: Dataset) -> int:
    return len(dataset.covariates.matrix)


def domain_count(dataset: Dataset) -> int:
    return 1 if dataset.domains is None else len(dataset.domains.labels)


def domain_codes(dataset: Dataset) -> Integers:
    if dataset.domains is None:
        return np.zeros(row_count(dataset), dtype=np.intp)
    return dataset.domains.codes


def sampling_weights(dataset: Dataset) -> Floats:
    weights = dataset.survey.weights
    return np.ones(row_count(dataset)) if weights is None else weights


def domain_means(dataset: Dataset, values: Floats, rows: Flags | bool = True) -> Floats:
    """Each domain's mean of `values` over `rows`, under the sampling weights. NaN counts as 0."""
    weights = sampling_weights(dataset) * rows
    with np.errstate(invalid="ignore"):
        return variance.domain_means(np.nan_to_num(values), weights, domain_codes(dataset))


def complete_case_means(dataset: Dataset, outcome: Outcome) -> Floats:
    return domain_means(dataset, outcome.values, outcome.responded)


def effective_size(weights: Floats) -> float:
    """Kish's effective sample size: equally weighted rows that would be as precise."""
    squares = float(np.square(weights).sum())
    return float(weights.sum()) ** 2 / squares if squares > 0 else np.nan


def in_outcome_model(fit: MeanFit) -> Flags:
    return fit.reasons != 0


def in_response_model(fit: MeanFit) -> Flags:
    if fit.response is None:
        return np.zeros(len(fit.reasons), dtype=bool)
    return fit.response.sizes > 0


def term_names(dataset: Dataset, chosen: Flags) -> list[str]:
    return [dataset.covariates.term_names[term] for term in np.flatnonzero(chosen)]


def why_no_model(outcome: Outcome, fit: MeanFit, part: str) -> str:
    """Why the fit has no "outcome" or "response" model, as a clause."""
    unused_by = {"outcome": ("cc", "ps"), "response": ("cc", "di")}[part]
    if fit.method in unused_by:
        return f'method "{fit.method}" has no {part} model'
    if outcome.responded.all():
        return f"everyone responded, so no {part} model was needed"
    return f"no {part} model was needed"
