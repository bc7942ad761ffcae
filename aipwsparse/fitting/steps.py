"""Fit one variable, step by step from its respondents back to the whole sample.

Each step's scores are the outcome of the step before (Bang and Robins, 2005). Being in an arm, or
in an opt-in sample, is the first step. The stages of dropout follow.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags, Floats, spread
from aipwsparse.core.records import Adjustment
from aipwsparse.core.sample import Sample
from aipwsparse.core.workspace import Workspace
from aipwsparse.estimands.mean import Means, adjusted_means
from aipwsparse.fitting.options import Options
from aipwsparse.fitting.samples import (
    earlier_outcomes,
    whole_sample,
    with_known_terms,
    with_outcomes_as_terms,
)
from aipwsparse.study.dataset import Dataset, Outcome
from aipwsparse.study.domains import estimable_domains

_SMALL_ARM = 1 / 3  # of the treated rows


@dataclass(frozen=True)
class FittedStep:
    """The arrays in it cover only the dataset's `rows`."""

    rows: Flags
    sample: Sample
    adjustment: Adjustment
    means: Means

    @classmethod
    def of(cls, rows: Flags, sample: Sample, adjustment: Adjustment) -> "FittedStep":
        return cls(rows, sample, adjustment, adjusted_means(sample, adjustment))

    def per_weight(self, weights: Floats) -> Floats:
        """For each of the dataset's rows, one of this step's weights over its sampling weight."""
        own = self.sample.weights
        return spread(
            np.divide(weights, own, out=np.zeros(len(own)), where=own > 0), self.rows, 0.0
        )


@dataclass(frozen=True)
class StepFitter:
    dataset: Dataset
    options: Options
    shared: dict[tuple[Any, ...], Any]
    announce: Callable[[str], None] = lambda step: None

    def fit(self, arms: Sequence[Outcome]) -> list[list[FittedStep]]:
        """Each arm's steps, from first to last. Without a treatment there is one arm."""
        dataset = self.dataset
        rows = estimable_domains(dataset, arms)[dataset.domain_codes]
        if dataset.arms is None and not dataset.sampling.n_volunteers:
            return [self._dropout(arms[0], rows)]
        if (dropout := arms[0].dropout) is not None:
            rows = rows & (dropout.passed >= 0)
        later = []
        for outcome in arms:
            cohort = rows & dataset.cohort(outcome)
            is_complete = outcome.responded[cohort].all()
            later.append([] if is_complete else self._dropout(outcome, cohort))
        first = self._entry(arms, later, rows)
        return [[step, *steps] for step, steps in zip(first, later, strict=True)]

    def _dropout(self, outcome: Outcome, cohort: Flags) -> list[FittedStep]:
        sample = replace(whole_sample(self.dataset, outcome), described=None)
        passed = outcome.responded * 1 if outcome.dropout is None else outcome.dropout.passed
        if not self.options.method.adjusts:
            passed = outcome.responded * 1
        steps: list[FittedStep] = []
        for stage in reversed(range(passed.max())):
            rows = cohort & (passed >= stage)
            if steps:
                scores = spread(steps[0].means.score, steps[0].rows, 0.0)
                bounds = steps[0].sample.possible
                sample = replace(
                    sample, y=scores, responded=steps[0].rows, binary=False, bounds=bounds
                )
            others = earlier_outcomes(self.dataset, outcome, stage)
            own = with_outcomes_as_terms(
                with_known_terms(sample, outcome, stage).take(rows), others, rows
            )
            work = self._workspace(own, {} if others else self.shared)
            steps.insert(0, FittedStep.of(rows, own, self.options.method.fit(work)))
        return steps

    def _entry(
        self, arms: Sequence[Outcome], later: list[list[FittedStep]], rows: Flags
    ) -> list[FittedStep]:
        """The step from everyone to each arm's cohort."""
        dataset, method = self.dataset, self.options.method
        sample = self._with_completed_outcome(arms, later)
        if dataset.arms is None:
            own = sample.take(rows)
            return [FittedStep.of(rows, own, method.fit(self._workspace(own, self.shared)))]
        sample = replace(sample, arms=dataset.arms.codes)
        if method.fit_arms is not None and _gains_from_sharing(sample):
            pooled = sample.take(rows)
            adjustments = enumerate(method.fit_arms(self._workspace(pooled, self.shared)))
            return [FittedStep.of(rows, pooled.of_arm(arm), one) for arm, one in adjustments]
        steps = []
        in_target = np.ones(len(rows), bool) if sample.described is None else sample.target > 0
        for arm, outcome in enumerate(arms):
            compared = rows & (dataset.cohort(outcome) | in_target)
            own = sample.of_arm(arm).take(compared)
            adjustment = method.fit(self._workspace(own, self.shared))
            steps.append(FittedStep.of(compared, own, adjustment))
        return steps

    def _with_completed_outcome(
        self, arms: Sequence[Outcome], later: list[list[FittedStep]]
    ) -> Sample:
        """Every row of a cohort has an outcome here: its own, or its score after dropout."""
        dataset = self.dataset
        observed = np.nansum([outcome.values for outcome in arms], axis=0)
        responded = np.any([outcome.responded for outcome in arms], axis=0)
        sample = replace(whole_sample(dataset, arms[0]), y=observed, responded=responded)
        completed = observed.copy()
        for steps in filter(None, later):
            completed[steps[0].rows] = steps[0].means.score
        return replace(
            with_known_terms(sample, arms[0], stage=0),
            y=completed,
            responded=np.any([dataset.cohort(outcome) for outcome in arms], axis=0),
            binary=sample.binary and not any(later),
            bounds=sample.possible,
        )

    def _workspace(self, sample: Sample, shared: dict[tuple[Any, ...], Any]) -> Workspace:
        options = self.options
        return Workspace(sample, options.control, options.random_state, self.announce, shared)


def _gains_from_sharing(sample: Sample) -> bool:
    """The treated need no model of their own, and lending theirs pulls the effect to a constant.

    So for the effect on them, they lend it only to a much smaller arm.
    """
    assert sample.arms is not None
    *others, treated = np.bincount(sample.arms)
    return sample.described is None or min(others) < _SMALL_ARM * treated
