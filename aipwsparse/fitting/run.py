"""Fit each variable, through joblib when asked to, and gather the record."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, count
from typing import Any

from scipy.linalg import block_diag

from aipwsparse.arrays import Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.estimands.census import between_arms
from aipwsparse.estimands.shares import normalised, weights_for_share
from aipwsparse.fitting.folds import deal_folds
from aipwsparse.fitting.models import Estimated, outcome_fit
from aipwsparse.fitting.notes import with_notes
from aipwsparse.fitting.options import Options
from aipwsparse.fitting.progress import progress_bar
from aipwsparse.fitting.record import FitRecord, inference_for, linearised_means, list_parameters
from aipwsparse.nuisance.blocks import own_threads
from aipwsparse.nuisance.chosen.crossfit import CrossFitter
from aipwsparse.nuisance.protocol import Nuisance
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.task import Task
from aipwsparse.prepare.study.dataset import Dataset, Outcome, Step
from aipwsparse.scores.scores import Scores
from aipwsparse.scores.steps import StepFitter
from aipwsparse.scores.timeline import without_dropout

Choices = dict[tuple[str, int], dict[Any, Any]]  # for each variable and step, as in `Task`

_ANNOUNCED = 3  # by a method, at most, in each step


@dataclass(frozen=True)
class Fitter:
    dataset: Dataset
    options: Options
    shared: dict[tuple[Any, ...], Any]  # work that one variable's fit can pass to another's
    announce: Callable[[str], None] = lambda step: None
    choices: Choices | None = None

    def fit(self, arms: Sequence[Outcome]) -> list[Estimated]:
        """One variable under each arm. Without a treatment there is one arm."""
        dataset, method = self.dataset, self.options.method
        if not method.adjusts:
            arms = [without_dropout(dataset, outcome) for outcome in arms]
        learner, name = self.options.learners.get("outcome"), arms[0].variable
        if learner and learner.classifies and not arms[0].binary:
            raise InputError(f"{name} is not 0/1, but {learner.name} classifies. Use a regressor.")
        with own_threads():
            steps = StepFitter(dataset, arms, partial(self._learn, name, count()))
            walks = steps.fit(joins_dropout=method.joins_dropout)
            return [outcome_fit(dataset, method, walk, steps) for walk in walks]

    def _learn(
        self, variable: str, turns: Iterator[int], sample: Sample, has_own_terms: bool, step: Step
    ) -> Nuisance:
        options, shared = self.options, {} if has_own_terms else self.shared
        own = None if self.choices is None else self.choices.setdefault((variable, next(turns)), {})
        task = Task(sample, options.control, options.random_state, self.announce, shared, own)
        if not options.learners:
            return options.method.fit(task)
        words = f"of {step.kind}" + f" to {step.reached}" * (step.kind == "response")
        fitter = CrossFitter(
            options.learners, self._folds, partial(in_parallel, options.n_jobs), words
        )
        return replace(options.method, learner=fitter).fit(task)

    @cached_property
    def _folds(self) -> Integers:
        return deal_folds(self.dataset, self.options.control.n_folds, self.options.random_state)


def fit_once(dataset: Dataset, options: Options) -> FitRecord:
    """With any gaps as the dataset has them."""
    variables = dataset.variables
    if len(variables) > 1:
        with progress_bar(len(variables), options.progress) as bar:
            fits = _fit_each(Fitter(dataset, options, {}), variables)
            return with_notes(_record(dataset, options, list(chain(*bar.count(fits, "outcomes")))))
    (arms,) = variables
    n_steps = sum(len(outcome.steps) for outcome in arms) - len(arms) + 1  # arms share their entry
    each = _ANNOUNCED + len(options.learners) * len(arms) * options.control.n_folds
    with progress_bar(each * n_steps, options.progress) as bar:
        return with_notes(
            _record(dataset, options, Fitter(dataset, options, {}, bar.begin).fit(arms))
        )


def fit_quietly(
    dataset: Dataset, options: Options, shared: Any = None, choices: Choices | None = None
) -> FitRecord:
    """Without notes: one of several fits, which may share work or keep the first's `choices`."""
    fitter = Fitter(dataset, options, {} if shared is None else shared, choices=choices)
    return _record(dataset, options, list(chain(*map(fitter.fit, dataset.variables))))


def _fit_each(fitter: Fitter, variables: list[list[Outcome]]) -> Iterator[list[Estimated]]:
    from joblib import effective_n_jobs

    options = fitter.options
    if options.learners or effective_n_jobs(options.n_jobs) == 1:  # learners share out their folds
        return map(fitter.fit, variables)
    return in_parallel(options.n_jobs, partial(_fit_apart, replace(fitter, shared={})), variables)


def _fit_apart(fitter: Fitter, arms: list[Outcome]) -> list[Estimated]:
    return replace(fitter, shared={}).fit(arms)


def in_parallel(
    n_jobs: int | None, function: Callable[[Any], Any], items: Iterable[Any]
) -> Iterator[Any]:
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    if effective_n_jobs(n_jobs) == 1:
        return map(function, items)
    jobs = map(delayed(function), items)
    streams = get_active_backend()[0].supports_return_generator
    return iter(Parallel(n_jobs, return_as="generator" if streams else "list")(jobs))


def _record(dataset: Dataset, options: Options, estimated: list[Estimated]) -> FitRecord:
    estimated = _with_shares_summing_to_one(dataset, estimated)
    pairs = zip(dataset.outcomes, estimated, strict=True)
    scores = [fit.scores(dataset, outcome, means) for outcome, (fit, means) in pairs]
    between = _between_arms(dataset, scores)
    joint = linearised_means(dataset, scores, between)
    estimates = inference_for(dataset, options.method).table(joint, list_parameters(dataset))
    fits, method = tuple(fit for fit, _ in estimated), options.method
    return FitRecord(
        dataset, method, options.control, options.random_state, fits, estimates, (), between
    )


def _between_arms(dataset: Dataset, scores: list[Scores]) -> Floats | None:
    arms, fractions = dataset.arms, dataset.sampling.row_fractions
    if arms is None or not fractions[arms.codes >= 0].any():
        return None
    n_arms = len(arms.levels)
    variables = (scores[first : first + n_arms] for first in range(0, len(scores), n_arms))
    return block_diag(*(between_arms(own, fractions, arms.target_arm) for own in variables))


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
