"""A whole analysis: the fit, pooled over any imputations, and the other fits that check it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from aipwsparse.errors import InputError
from aipwsparse.fitting.design import design_notes
from aipwsparse.fitting.imputation.copies import FEWEST, fit_copies, fit_imputed
from aipwsparse.fitting.imputation.readings import with_other_reading
from aipwsparse.fitting.notes import with_notes
from aipwsparse.fitting.options import Options
from aipwsparse.fitting.progress import progress_bar
from aipwsparse.fitting.record import FitRecord
from aipwsparse.fitting.run import fit_once, fit_quietly
from aipwsparse.nuisance.methods import LEARNERS, METHODS
from aipwsparse.prepare.study.dataset import Dataset

_WORTH_IMPUTING = 0.4  # standard errors by least squares, which is only a rough guide
_FEWEST_COMPLETE = 5  # respondents; an estimate from fewer is no check on the fit


def fit_record(dataset: Dataset, options: Options) -> FitRecord:
    record = _with_gaps_handled(dataset, options)

    def with_arms_of(other: Dataset) -> FitRecord:
        if not record.copies or other.arms is None:
            return fit_once(other, options)
        copies = [one.dataset for one in record.copies]
        arms = [one.arms and replace(other.arms, codes=one.arms.codes) for one in copies]
        copies = [replace(one, arms=own) for one, own in zip(copies, arms, strict=True)]
        return fit_copies(other, copies, options)

    return replace(record, notes=(*record.notes, *design_notes(record, with_arms_of)))


def _with_gaps_handled(dataset: Dataset, options: Options) -> FitRecord:
    if dataset.copies:
        return fit_copies(dataset, dataset.copies, options)
    if dataset.imputable is None or not options.method.adjusts:
        return fit_once(dataset, options)
    flagged = fit_once(dataset, options)
    if dataset.missing != "indicate":
        return with_other_reading(fit_imputed(dataset, options), flagged)
    if dataset.imputable.move < _WORTH_IMPUTING:
        return flagged
    control = replace(options.control, n_imputations=options.control.n_imputations or FEWEST)
    try:
        return with_other_reading(flagged, fit_imputed(dataset, replace(options, control=control)))
    except InputError:  # a check must not stop the fit that was asked for
        return flagged


def fit_every_method(record: FitRecord) -> dict[str, FitRecord | str]:
    """Each method's fit beside `record`, or why it has none. They share what they can.

    Where gaps in the covariates matter, the other ways to treat them follow.
    """
    dataset, shared = record.dataset, dict[tuple[Any, ...], Any]()
    copies = [one.dataset for one in record.copies[:FEWEST]]
    fitters: dict[str, Callable[[], FitRecord]] = {}
    if record.method == LEARNERS:
        fitters[LEARNERS.name] = lambda: record
    for name, method in METHODS.items():
        options = Options(method, record.control, record.random_state, progress=False)
        if method == record.method:
            fitters[name] = lambda: record
        elif copies:
            fitters[name] = partial(fit_copies, dataset, copies, options)
        else:
            fitters[name] = partial(_fit_sharing, dataset, options, shared)
    if (other := record.other_reading) is not None:
        reading = replace(record, estimates=other, notes=())
        fitters["indicate" if copies else "impute"] = lambda: reading
        fitters["drop"] = partial(_on_complete_rows, record)
    records: dict[str, FitRecord | str] = {}
    with progress_bar(len(fitters), None) as bar:
        for name, fit in fitters.items():
            bar.begin(name)
            try:
                records[name] = fit()
            except InputError as refusal:
                records[name] = str(refusal)
    return records


def _fit_sharing(dataset: Dataset, options: Options, shared: dict[Any, Any]) -> FitRecord:
    return with_notes(fit_quietly(dataset, options, shared))


def _on_complete_rows(record: FitRecord) -> FitRecord:
    """The rows that lack any baseline covariate get no weight. A fit does not keep its learners."""
    dataset, sampling = record.dataset, record.dataset.sampling
    terms = np.flatnonzero(dataset.baseline_terms).tolist()
    complete = ~np.any([dataset.covariates.gaps(term) for term in terms], axis=0)
    if min((outcome.responded & complete).sum() for outcome in dataset.outcomes) < _FEWEST_COMPLETE:
        raise InputError("Too few rows have every covariate.")
    dataset = replace(dataset, sampling=sampling.without_weight(~complete))
    method = METHODS.get(record.method.name, METHODS["adaptive"])
    return _fit_sharing(dataset, Options(method, record.control, record.random_state), {})
