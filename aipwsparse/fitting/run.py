"""Fit each outcome, through joblib when there are several, and gather the record."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from aipwsparse.control import Control, as_control
from aipwsparse.core.blocks import own_threads
from aipwsparse.core.groups import Groups
from aipwsparse.core.methods import METHODS
from aipwsparse.core.records import MeanFit
from aipwsparse.core.sample import Sample
from aipwsparse.core.variance import mean_covariance
from aipwsparse.core.workspace import Workspace
from aipwsparse.design.dataset import Dataset, Outcome
from aipwsparse.errors import InputError
from aipwsparse.fitting.notes import fit_notes
from aipwsparse.fitting.progress import progress_bar
from aipwsparse.results.record import FitRecord

_STAGES = 3  # that a fit announces, at most


@dataclass(frozen=True)
class Options:
    method: str
    control: Control
    random_state: int
    n_jobs: int | None = None
    progress: bool | None = None

    @classmethod
    def checked(
        cls,
        method: str,
        control: Control | Mapping[str, Any] | None,
        random_state: int | None,
        n_jobs: int | None,
        progress: bool | None,
    ) -> "Options":
        if not isinstance(method, str) or method not in METHODS:
            raise InputError(f"method is {method!r}. Use one of {', '.join(map(repr, METHODS))}.")
        if random_state is None:
            random_state = int(np.random.default_rng().integers(2**31 - 1))
        if not _is_whole(random_state) or random_state < 0:
            raise InputError(
                f"random_state is {random_state!r}. It must be a whole number, 0 or more."
            )
        if n_jobs is not None and (not _is_whole(n_jobs) or n_jobs == 0):
            raise InputError(f"n_jobs is {n_jobs!r}. Give a number of workers, or -1 for all.")
        if progress not in (None, True, False):
            raise InputError(f"progress is {progress!r}. Use True, False or None.")
        return cls(method, as_control(control), int(random_state), n_jobs, progress)


def fit_record(dataset: Dataset, options: Options) -> FitRecord:
    samples = [_sample(dataset, outcome) for outcome in dataset.outcomes]
    if len(samples) == 1:
        with progress_bar(_STAGES, options.progress) as bar:
            fits = [_fit_sample(samples[0], options, bar.begin)]
    else:
        with progress_bar(len(samples), options.progress) as bar:
            fits = list(bar.count(_fit_in_parallel(samples, options)))
    return _record(dataset, options, fits)


def fit_every_method(record: FitRecord) -> dict[str, FitRecord | str]:
    """The methods share each outcome's workspace, and `record` itself is not fitted again."""
    dataset, control, seed = record.dataset, record.control, record.random_state
    workspaces = [Workspace(_sample(dataset, o), control, seed) for o in dataset.outcomes]
    records: dict[str, FitRecord | str] = {}
    with own_threads(), progress_bar(len(METHODS), None) as bar:
        for method, fit in METHODS.items():
            bar.begin(method)
            if method == record.method:
                records[method] = record
                continue
            try:
                fits = [fit(workspace) for workspace in workspaces]
                records[method] = _record(dataset, Options(method, control, seed), fits)
            except InputError as refusal:
                records[method] = str(refusal)
    return records


def _fit_in_parallel(samples: Sequence[Sample], options: Options) -> Iterator[MeanFit]:
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    jobs = (delayed(_fit_sample)(sample, options) for sample in samples)
    streams = get_active_backend()[0].supports_return_generator
    return iter(Parallel(options.n_jobs, return_as="generator" if streams else "list")(jobs))


def _fit_sample(
    sample: Sample, options: Options, announce: Callable[[str], None] = lambda stage: None
) -> MeanFit:
    with own_threads():
        work = Workspace(sample, options.control, options.random_state, announce)
        return METHODS[options.method](work)


def _sample(dataset: Dataset, outcome: Outcome) -> Sample:
    covariates, survey = dataset.covariates, dataset.survey
    return Sample(
        matrix=covariates.matrix,
        groups=Groups(np.bincount(covariates.groups, minlength=len(covariates.term_names))),
        y=np.where(outcome.responded, outcome.values, 0.0),
        responded=outcome.responded,
        binary=outcome.binary,
        outcome_candidates=outcome.outcome_candidates,
        response_candidates=outcome.response_candidates,
        kept=covariates.kept,
        sampling_weights=survey.weights,
        cluster=survey.cluster,
        strata=survey.strata,
        domains=dataset.domains.codes if dataset.domains else None,
    )


def _record(dataset: Dataset, options: Options, fits: Sequence[MeanFit]) -> FitRecord:
    survey, domains = dataset.survey, dataset.domains.codes if dataset.domains else None
    scores = np.column_stack([fit.score for fit in fits])
    covariance = mean_covariance(scores, survey.weights, survey.cluster, survey.strata, domains)
    return FitRecord(
        dataset=dataset,
        method=options.method,
        control=options.control,
        random_state=options.random_state,
        fits=tuple(fits),
        covariance=covariance,
        notes=(*dataset.notes, *fit_notes(dataset, fits)),
    )


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
