"""Fit each variable, through joblib when asked to, and gather the record."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby
from typing import Any

from aipwsparse.errors import InputError
from aipwsparse.estimands.shares import normalised, weights_for_share
from aipwsparse.fitting.inference import table_of_means
from aipwsparse.fitting.joining import Estimated, join_steps
from aipwsparse.fitting.notes import fit_notes
from aipwsparse.fitting.options import Options
from aipwsparse.fitting.progress import progress_bar
from aipwsparse.fitting.record import FitRecord
from aipwsparse.fitting.steps import StepFitter
from aipwsparse.nuisance.blocks import own_threads
from aipwsparse.nuisance.methods import METHODS
from aipwsparse.prepare.study.dataset import Dataset, Outcome

_ANNOUNCED = 3  # by a method, at most, in each step


def fit_record(dataset: Dataset, options: Options) -> FitRecord:
    variables = _variables(dataset)
    if len(variables) > 1:
        with progress_bar(len(variables), options.progress) as bar:
            fits = _fit_each(StepFitter(dataset, options, {}), variables)
            return _record(dataset, options, list(chain(*bar.count(fits))))
    (arms,) = variables
    n_steps = sum(len(outcome.steps) for outcome in arms) - len(arms) + 1  # arms share their entry
    with progress_bar(_ANNOUNCED * n_steps, options.progress) as bar:
        return _record(dataset, options, _fit(StepFitter(dataset, options, {}, bar.begin), arms))


def fit_every_method(record: FitRecord) -> dict[str, FitRecord | str]:
    """Each method's fit beside `record`, or why it has none. They share what they can."""
    dataset = record.dataset
    shared: dict[tuple[Any, ...], Any] = {}
    records: dict[str, FitRecord | str] = {}
    with progress_bar(len(METHODS), None) as bar:
        for name, method in METHODS.items():
            bar.begin(name)
            if method == record.method:
                records[name] = record
                continue
            options = Options(method, record.control, record.random_state)
            try:
                fits = _fit_each(StepFitter(dataset, options, shared), _variables(dataset))
                records[name] = _record(dataset, options, list(chain(*fits)))
            except InputError as refusal:
                records[name] = str(refusal)
    return records


def _variables(dataset: Dataset) -> list[list[Outcome]]:
    """The arms of one variable are fitted together."""
    return [list(arms) for _, arms in groupby(dataset.outcomes, lambda outcome: outcome.variable)]


def _fit_each(fitter: StepFitter, variables: list[list[Outcome]]) -> Iterator[list[Estimated]]:
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    n_jobs = fitter.options.n_jobs
    if effective_n_jobs(n_jobs) == 1:
        return (_fit(fitter, arms) for arms in variables)
    jobs = (delayed(_fit)(replace(fitter, shared={}), arms) for arms in variables)
    streams = get_active_backend()[0].supports_return_generator
    return iter(Parallel(n_jobs, return_as="generator" if streams else "list")(jobs))


def _fit(fitter: StepFitter, arms: Sequence[Outcome]) -> list[Estimated]:
    with own_threads():
        pairs = zip(arms, fitter.fit(arms), strict=True)
        return [join_steps(fitter.dataset, y, fitter.options.method, steps) for y, steps in pairs]


def _record(dataset: Dataset, options: Options, estimated: list[Estimated]) -> FitRecord:
    estimated = _with_shares_summing_to_one(dataset, estimated)
    fits = tuple(fit for fit, _ in estimated)
    estimates = table_of_means(dataset, options.method, estimated)
    record = FitRecord(
        dataset, options.method, options.control, options.random_state, fits, estimates, ()
    )
    return replace(record, notes=(*dataset.notes, *fit_notes(record)))


def _with_shares_summing_to_one(dataset: Dataset, estimated: list[Estimated]) -> list[Estimated]:
    levels_of: dict[tuple[str, int | None], list[int]] = {}
    for position, outcome in enumerate(dataset.outcomes):
        if outcome.share_of is not None:
            levels_of.setdefault((outcome.share_of, outcome.arm), []).append(position)
    estimated = list(estimated)
    for levels in levels_of.values():
        fits, values = zip(*(estimated[position] for position in levels), strict=True)
        shares, scores = normalised(values, [fit.score for fit in fits], dataset.domain_codes)
        for position, fit, share, score in zip(levels, fits, shares, scores, strict=True):
            has_level = dataset.outcomes[position].values == 1
            weight = weights_for_share(share, fit.weight, has_level, dataset.domain_codes)
            estimated[position] = replace(fit, score=score, weight=weight), share
    return estimated
