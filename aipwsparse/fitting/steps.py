"""Fit one variable, step by step from its respondents back to the whole sample.

Each step's scores are the outcome of the step before (Bang and Robins, 2005).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags, spread
from aipwsparse.estimands.mean import adjusted_means
from aipwsparse.fitting.fitted import FittedStep, split_at_dropout
from aipwsparse.fitting.options import Options
from aipwsparse.fitting.returners import with_returners
from aipwsparse.fitting.samples import (
    FurtherTerm,
    further_terms,
    step_sample,
    whole_sample,
    with_arms,
)
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.workspace import Workspace
from aipwsparse.prepare.study.dataset import Dataset, Outcome, Step
from aipwsparse.prepare.study.domains import estimable_domains

_SMALL_ARM = 1 / 3  # of the treated rows


@dataclass(frozen=True)
class StepFitter:
    dataset: Dataset
    options: Options
    shared: dict[tuple[Any, ...], Any]
    announce: Callable[[str], None] = lambda step: None

    def fit(self, arms: Sequence[Outcome]) -> list[list[FittedStep]]:
        """Each arm's steps, from first to last. Without a treatment there is one arm."""
        dataset = self.dataset
        if not self.options.method.adjusts:
            arms = [_without_dropout(dataset, outcome) for outcome in arms]
        rows = estimable_domains(dataset, arms)[dataset.domain_codes]
        entry = arms[0].entry
        if entry is None:
            return [self._walk_back(arms[0], arms[0].steps, rows, [])]
        with_entry = [self._dropout_at_entry(outcome, entry, rows) for outcome in arms]
        later = [
            self._within_cohort(outcome, outcome.steps[entry + 1 + bool(dropout) :], rows)
            for outcome, dropout in zip(arms, with_entry, strict=True)
        ]
        entries = self._enter(arms, with_entry, later, rows)
        return [
            self._walk_back(outcome, outcome.steps[:entry], scope, [*first, *steps])
            for outcome, (scope, first), steps in zip(arms, entries, later, strict=True)
        ]

    def _pools_arms(self) -> bool:
        """Whether one outcome model serves all arms.

        The treated need no model of their own, and lending theirs pulls the effect to a constant.
        So for the effect on them, they lend it only to a much smaller arm.
        """
        if self.dataset.arms is None or self.options.method.fit_arms is None:
            return False
        *others, treated = np.bincount(self.dataset.arms.codes)
        return self.dataset.described is None or min(others) < _SMALL_ARM * treated

    def _dropout_at_entry(self, outcome: Outcome, entry: int, rows: Flags) -> Step | None:
        """An arm's first dropout, if the model that all arms share can serve it too.

        That takes a step which knows no more than assignment did. Clusters, strata, returners and
        known chances each bear on dropout in a way of their own, so they keep the steps apart.
        """
        assignment, *later = outcome.steps[entry:]
        if not (later and self._pools_arms()):
            return None
        dropout, sampling = later[0], self.dataset.sampling
        knows_more = dropout.outcomes or (dropout.terms != assignment.terms).any()
        own_ways = sampling.row_cluster, sampling.row_strata, dropout.returned, self.dataset.chances
        knows_more = knows_more or (self.dataset.arms and self.dataset.arms.later_design)
        if knows_more or any(way is not None for way in own_ways):
            return None
        is_lost = rows & dropout.entered & ~dropout.passed
        return dropout if is_lost.any() else None

    def _within_cohort(
        self, outcome: Outcome, steps: Sequence[Step], rows: Flags
    ) -> list[FittedStep]:
        if not steps or outcome.responded[rows & steps[0].entered].all():
            return []
        return self._walk_back(outcome, steps, rows, [])

    def _walk_back(
        self, outcome: Outcome, steps: Sequence[Step], scope: Flags, later: list[FittedStep]
    ) -> list[FittedStep]:
        """Fit `steps` of response among the rows in `scope`, and put them before the `later`."""
        whole = replace(whole_sample(self.dataset, outcome), described=None, barred_design=())
        spans_arms = bool(later)  # such steps come before the arms part
        for step in reversed(steps):
            rows, sample = scope & step.entered, whole
            if later:
                sample = _with_scores(whole, later[0])
            elif self.dataset.chances is not None:
                nothing = np.zeros(len(whole.groups), bool)
                sample = replace(whole, response_candidates=nothing, chances=self.dataset.chances)
            if spans_arms and self.dataset.described is not None:
                sample = self._on_scale_of(rows, sample, later[0])
            further = further_terms(self.dataset, outcome, step, with_arms=spans_arms)
            later = [self._fit_alone(step, sample, rows, further), *later]
        return later

    def _on_scale_of(self, rows: Flags, sample: Sample, inner: FittedStep) -> Sample:
        """A score's spread is inverse to the share of its rows that are described.

        So it leaves the outcome's range, and changes where more or fewer are described.
        """
        dataset = self.dataset
        centre = spread(inner.means.values[inner.sample.domain_codes], inner.rows, 0.0)
        ratio = dataset.described_share(inner.rows) / dataset.described_share(rows)
        scores = np.where(inner.rows, centre + (sample.y - centre) * ratio, 0.0)
        return replace(sample, y=scores, bounds=Link())

    def _fit_alone(
        self, step: Step, sample: Sample, rows: Flags, further: Sequence[FurtherTerm] = ()
    ) -> FittedStep:
        own = step_sample(sample, step, rows, further)
        adjustment = self.options.method.fit(self._workspace(own, {} if further else self.shared))
        if step.returned is not None:
            adjustment = with_returners(adjustment, own, step.returned[rows], step.skipping)
        names = tuple(term.name for term in further)
        return FittedStep(step, rows, own, adjustment, adjusted_means(own, adjustment), names)

    def _enter(
        self,
        arms: Sequence[Outcome],
        dropouts: Sequence[Step | None],
        later: list[list[FittedStep]],
        rows: Flags,
    ) -> list[tuple[Flags, list[FittedStep]]]:
        """The rows that are compared, and the step into each arm or into the opt-in sample.

        Any of the arms' `dropouts` is fitted with it.
        """
        dataset, fit_arms = self.dataset, self.options.method.fit_arms
        steps = [outcome.steps[outcome.entry or 0] for outcome in arms]
        last = [dropout or step for dropout, step in zip(dropouts, steps, strict=True)]
        sample, entered = self._with_completed_outcome(arms, last, later), rows & steps[0].entered
        if dataset.arms is None:
            return [(rows, [self._fit_alone(steps[0], sample, entered)])]
        sample = with_arms(sample, dataset.arms)
        fitted = []
        if fit_arms is not None and self._pools_arms():
            pooled = step_sample(sample, steps[0], entered)
            for arm, adjustment in enumerate(fit_arms(self._workspace(pooled, self.shared))):
                own, dropout = pooled.of_arm(arm), dropouts[arm]
                whole = FittedStep(
                    steps[arm], entered, own, adjustment, adjusted_means(own, adjustment)
                )
                fitted.append((rows, split_at_dropout(whole, dropout) if dropout else [whole]))
            return fitted
        for arm, outcome in enumerate(arms):
            scope = rows & (
                dataset.cohort(outcome) | (sample.described is None) | (sample.target > 0)
            )
            alone = self._fit_alone(steps[arm], sample.assigned_to(arm), scope & entered)
            fitted.append((scope, [alone]))
        return fitted

    def _with_completed_outcome(
        self, arms: Sequence[Outcome], steps: Sequence[Step], later: list[list[FittedStep]]
    ) -> Sample:
        """Whoever passed one of the `steps` has an outcome: their own, or their later score."""
        observed = np.nansum([outcome.values for outcome in arms], axis=0)
        responded = np.any([outcome.responded for outcome in arms], axis=0)
        sample = replace(whole_sample(self.dataset, arms[0]), y=observed, responded=responded)
        completed = observed.copy()
        for first, *_ in filter(None, later):
            completed[first.rows] = first.means.score
        return replace(
            sample,
            y=completed,
            responded=np.any([step.passed for step in steps], axis=0),
            binary=sample.binary and not any(later),
            bounds=sample.possible,
        )

    def _workspace(self, sample: Sample, shared: dict[tuple[Any, ...], Any]) -> Workspace:
        options = self.options
        return Workspace(sample, options.control, options.random_state, self.announce, shared)


def _with_scores(sample: Sample, inner: FittedStep) -> Sample:
    """The rows that entered the next step are the respondents, and their scores the outcome."""
    scores = spread(inner.means.score, inner.rows, 0.0)
    bounds = inner.sample.possible
    return replace(sample, y=scores, responded=inner.rows, binary=False, bounds=bounds)


def _without_dropout(dataset: Dataset, outcome: Outcome) -> Outcome:
    """Complete cases go from a cohort to its respondents in one step."""
    first = outcome.steps[0]
    cohort = first.entered & dataset.cohort(outcome)
    steps = [Step("response", cohort, outcome.responded, first.terms, outcome.steps[-1].reached)]
    if outcome.entry is not None:
        entry = outcome.steps[outcome.entry]
        steps.insert(0, replace(entry, entered=first.entered, passed=cohort))
    return replace(outcome, steps=tuple(steps))
