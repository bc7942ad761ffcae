"""The tables with a row for each estimate, each unit and each outcome."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats, effective_size, spread
from aipwsparse.errors import LACKS_LEARNERS, DataWarning, InputError
from aipwsparse.fitting.record import FitRecord
from aipwsparse.phrases import quoted
from aipwsparse.prepare.study.dataset import Dataset, Role
from aipwsparse.r import values as r_values
from aipwsparse.results.columns import describing_columns, inference, with_columns
from aipwsparse.results.models import why_no_model

ByOutcome = pd.Series | pd.DataFrame  # a series for one outcome, else a column for each


def tidy_table(record: FitRecord, alpha: float) -> pd.DataFrame:
    about = describing_columns(record.dataset, record.estimates.parameters)
    return with_columns(inference(record.estimates, alpha), about)


def unadjusted_means(record: FitRecord) -> Floats:
    """For each estimate, the weighted mean of the rows that have its outcome."""
    dataset = record.dataset
    means = [
        dataset.domain_means(outcome.values, outcome.responded) for outcome in dataset.outcomes
    ]
    return record.estimates.pick(np.array(means))


def units_table(record: FitRecord) -> pd.DataFrame:
    dataset = record.dataset
    columns, last = dict[str, Any](), dict[str, Any]()
    for position, (outcome, fit) in enumerate(record.outcome_fits):
        suffix = f"_{outcome.name}" if len(record.fits) > 1 else ""
        columns |= {
            "responded" + suffix: _flags_on_all_rows(dataset, outcome.responded),
            "fitted" + suffix: _on_all_rows(dataset, fit.fitted),
            "propensity" + suffix: _on_all_rows(dataset, fit.probabilities),
            "weight" + suffix: _on_all_rows(dataset, fit.weight, is_summed=True),
            "score" + suffix: _on_all_rows(dataset, record.shown_score(position)),
        }
        last["unfloored" + suffix] = _on_all_rows(dataset, fit.unfloored)
    return pd.DataFrame(columns | last, index=dataset.given_index.copy())


def roles_table(dataset: Dataset) -> pd.DataFrame:
    names = dict.fromkeys(outcome.column for outcome in dataset.outcomes)
    rows = [vars(one) | {"outcome": name} for name in names for one in roles_for(dataset, name)]
    return pd.DataFrame(rows).astype({"stage": "Int64"})


def roles_for(dataset: Dataset, outcome: str) -> list[Role]:
    columns = chain(*map(dataset.covariates.encoding.columns_read, range(dataset.n_terms)))
    roles = {name: Role(None, name, "covariate", 0, "dot") for name in columns}
    roles |= {one.column: one for one in dataset.roles if one.outcome in (None, outcome)}
    return sorted(roles.values(), key=lambda one: one.role != "outcome")


def per_row(dataset: Dataset, columns: Sequence[Floats]) -> ByOutcome:
    """Label one array per outcome with the user's index."""
    filled = [_on_all_rows(dataset, column) for column in columns]
    return _by_outcome(dataset, filled, dataset.given_index.copy())


def predictions(record: FitRecord, new_data: Any, context: Any) -> ByOutcome:
    dataset = record.dataset
    for outcome, fit in record.outcome_fits:
        if fit.outcome_model is None:
            reason = why_no_model(record.method, outcome, "outcome")
            raise InputError(f'Cannot predict {outcome.name!r}: {reason}. Use method="adaptive".')
    if new_data is None:
        return per_row(dataset, [fit.fitted for fit in record.fits])
    each = zip(*(one.fits for one in record.each), strict=True)
    predictors = [
        [fit.outcome_model.predictor for fit in fits if fit.outcome_model] for fits in each
    ]
    if None in chain(*predictors):
        raise InputError(LACKS_LEARNERS)
    new_data = r_values.python_frame(new_data)
    covariates = dataset.covariates
    # The models predict from the baseline, so new rows need nothing that came after it.
    is_known = dataset.baseline_terms
    if dataset.visit is not None:
        is_known &= ~_lacking_baselines(new_data, dataset, is_known)
    encoding = covariates.encoding.restricted(is_known[covariates.groups])
    matrix = replace(encoding, context=context or encoding.context).transform(new_data)
    if not is_known.all():
        known, matrix = matrix, np.tile(covariates.matrix.mean(axis=0), (len(matrix), 1))
        matrix[:, is_known[covariates.groups]] = known
    index = new_data.index if isinstance(new_data, pd.DataFrame | pd.Series) else None
    each_outcome = [[one.predict(matrix) for one in own if one] for own in predictors]
    return _by_outcome(dataset, [np.mean(copies, axis=0) for copies in each_outcome], index)


def _lacking_baselines(new_data: Any, dataset: Dataset, terms: Flags) -> Flags:
    """Per term: it is a baseline visit's, such as "y[week=0]", and the new data do not have it."""
    given: Any = next(iter(new_data), {}) if isinstance(new_data, list) else new_data
    columns = getattr(given, "column_names", given)  # Arrow's tables do not answer `in`
    copies = [name for name in dataset.term_names(terms) if f"[{dataset.visit}=" in name]
    if lacking := [name for name in copies if name not in columns]:
        text = f"The new data lack the baseline {quoted(lacking)}, so they get its average."
        warnings.warn(f"{text} Add a column of that name.", DataWarning, stacklevel=4)
    return np.isin(dataset.covariates.term_names, lacking)


def glance_table(record: FitRecord) -> pd.DataFrame:
    return pd.DataFrame([glance_row(record, position) for position in range(len(record.fits))])


def glance_row(record: FitRecord, position: int) -> dict[str, Any]:
    dataset, estimates = record.dataset, record.estimates
    outcome, fit = dataset.outcomes[position], record.fits[position]
    responded = outcome.responded
    weights, cohort = dataset.sampling.row_weights[responded], dataset.cohort(outcome)
    df = estimates.df[estimates.of_outcome(position) & ~np.isnan(estimates.values)]
    return {
        "outcome": outcome.name,
        "method": record.method.name,
        "nobs": int(cohort.sum()),
        "n.respondents": int(responded.sum()),
        "response.rate": float(responded[cohort].mean()),
        "complete.case": float(np.average(outcome.values[responded], weights=weights)),
        "n.terms": dataset.n_terms,
        "n.selected.outcome": int(fit.in_outcome_model(dataset.n_terms).sum()),
        "n.selected.response": int(fit.in_response_model(dataset.n_terms).sum()),
        "min.propensity": float(fit.probabilities.min()),
        "max.propensity": float(fit.probabilities.max()),
        "effective.size": effective_size(fit.weight),
        "max.weight": float(fit.weight.max()),
        "df.residual": float(df.min()),
        "design.effect": _design_effect(record, position),
    }


def _design_effect(record: FitRecord, position: int) -> float:
    """The variance over that of as many independent rows, averaged over any domains."""
    dataset, own = record.dataset, record.estimates.of_outcome(position)
    domains, values = dataset.domain_codes, record.estimates.values[own]
    spreads = dataset.domain_means((record.shown_score(position) - values[domains]) ** 2)
    sizes = np.bincount(domains, dataset.sampling.row_weights > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = record.estimates.errors[own] ** 2 * (sizes - 1) / spreads
    return float(ratios[np.isfinite(ratios)].mean()) if np.isfinite(ratios).any() else np.nan


def _by_outcome(dataset: Dataset, columns: Sequence[Floats], index: pd.Index | None) -> ByOutcome:
    names = [outcome.name for outcome in dataset.outcomes]
    if len(names) == 1:
        return pd.Series(columns[0], index=index, name=names[0])
    return pd.DataFrame(np.column_stack(columns), index=index, columns=names)


def _on_all_rows(dataset: Dataset, values: Floats | Flags, *, is_summed: bool = False) -> Floats:
    """Put back the rows that were left out, and omit those of any `population`.

    A row that counts several units gets their mean, or their sum.
    """
    own = spread(values, dataset.used, 0.0 if is_summed else np.nan)[: len(dataset.index)]
    if (counts := dataset.counts) is None:
        return own
    sums = np.bincount(counts.rows, own, len(counts.units)).astype(float)
    return sums if is_summed else sums / np.where(counts.units > 0, counts.units, np.nan)


def _flags_on_all_rows(dataset: Dataset, flags: Flags) -> Any:
    values = _on_all_rows(dataset, 1.0 * flags)
    if dataset.used.all() and not np.isnan(values).any():
        return values == 1
    return pd.arrays.BooleanArray(values == 1, mask=np.isnan(values))
