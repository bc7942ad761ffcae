"""Fit one variable, step by step from its respondents back to the whole sample.

Each step's pseudo-outcomes are the outcome of the step before (Bang and Robins, 2005).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.protocol import Nuisance
from aipwsparse.nuisance.sample import Sample
from aipwsparse.prepare.study.dataset import Dataset, Outcome, Step
from aipwsparse.prepare.study.domains import estimable_domains
from aipwsparse.scores.answers import Answer, FittedStep
from aipwsparse.scores.recursion import Completed, Domains, step_back
from aipwsparse.scores.returners import with_returners
from aipwsparse.scores.samples import (
    arms_as_term,
    at_entry,
    earlier_outcomes,
    step_sample,
    whole_sample,
)
from aipwsparse.scores.target import TargetScale, Tilt
from aipwsparse.scores.timeline import common_steps, key_of

Learn = Callable[[Sample, bool, Step], Nuisance]


@dataclass
class Walk:
    """One arm, as far back as its steps have been fitted."""

    outcome: Outcome
    completed: Completed
    steps: list[FittedStep] = field(default_factory=list)

    def own(self, step: Step) -> Step | None:
        return next((one for one in self.outcome.steps if key_of(one) == key_of(step)), None)


class StepFitter:
    """`learn` takes a step's sample, whether it has terms beyond the dataset's, and the step."""

    def __init__(self, dataset: Dataset, arms: Sequence[Outcome], learn: Learn) -> None:
        self._dataset, self._learn = dataset, learn
        self._domains = Domains(dataset.sampling.row_weights, dataset.domain_codes)
        self._scope = estimable_domains(dataset, arms)[dataset.domain_codes]
        self._walks = [
            Walk(y, Completed.observed(y.values, y.responded & self._scope)) for y in arms
        ]
        whole = _with_outcome(whole_sample(dataset, arms[0]), self._walks)
        self.bounds = whole.possible
        self._whole = replace(whole, bounds=self.bounds)
        self.overlap: Tilt | None = None  # once the step into the arms has fitted it

    @property
    def tilt(self) -> Floats:
        return self._dataset.tilt if self.overlap is None else self.overlap.own

    def fit(self, *, joins_dropout: bool) -> list[Walk]:
        steps = common_steps([walk.outcome for walk in self._walks])
        entry = next((k for k, step in enumerate(steps) if step.kind != "response"), None)
        if entry is not None:
            steps[entry + 1 :] = filter(self._is_needed, steps[entry + 1 :])
        are_apart = False  # before the step into the arms, each has a pseudo-outcome in every row
        while steps:
            step, dropout = steps.pop(), None
            if joins_dropout and steps and self._can_join(steps[-1], step):
                step, dropout = steps.pop(), step
            for walks in [[one] for one in self._walks] if are_apart else [self._walks]:
                self._fit_step(step, dropout, walks, len(steps) - (entry or 0), are_apart)
            are_apart |= step.kind == "assignment"
        return self._walks

    def _is_needed(self, step: Step) -> bool:
        return step.kind != "response" or bool((self._scope & step.entered & ~step.passed).any())

    def _can_join(self, assignment: Step, dropout: Step) -> bool:
        """Whether the model that all arms share can serve their first dropout too.

        That takes a step which knows no more than assignment did. The design, returners and known
        chances each bear on dropout in a way of their own, so they keep the steps apart.
        """
        dataset, sampling = self._dataset, self._dataset.sampling
        if dataset.arms is None or assignment.kind != "assignment" or dataset.arms.later_design:
            return False
        knows_more = dropout.outcomes or (dropout.terms != assignment.terms).any()
        own_ways = sampling.row_cluster, sampling.row_strata, dropout.returned, dataset.chances
        return not knows_more and all(way is None for way in own_ways)

    def _fit_step(
        self, step: Step, dropout: Step | None, walks: list[Walk], from_entry: int, are_apart: bool
    ) -> None:
        dataset, whole = self._dataset, _with_outcome(self._whole, walks)
        rows, further = (
            self._scope & step.entered | whole.responded,
            earlier_outcomes(dataset, step),
        )
        if dataset.arms is not None and not are_apart:
            whole = replace(whole, arms=dataset.arms.codes)
        elif dataset.arms is not None and step.kind == "response":
            further.append(arms_as_term(dataset.arms))
        if step.kind != "response":
            whole = at_entry(whole, step, dataset.arms)
        elif dataset.chances is not None and not any(walk.steps for walk in walks):
            nothing = np.zeros(len(whole.groups), bool)
            whole = replace(whole, response_candidates=nothing, chances=dataset.chances)
        scale = None
        if from_entry < 0 and (self.tilt != 1).any():
            scale = TargetScale.of(walks[0].completed, self.tilt, rows, self._domains)
            whole = replace(whole, y=scale.as_outcome(whole.y) * whole.responded, bounds=Link())
        sample = step_sample(whole, step, rows, further)
        names = (*dataset.covariates.term_names, *(term.name for term in further))
        nuisance = self._learn(sample, bool(further), step)
        answer = Answer(nuisance, sample, rows, names, self._domains)
        if sample.is_for_overlap and dataset.arms is not None:
            self.overlap = answer.tilt(dataset.arms.codes)
        counts = self.tilt if from_entry == 0 else np.ones(len(rows))
        for arm, walk in enumerate(walks):
            if (own := walk.own(step)) is None:
                continue
            adjustment = answer.adjustment(arm, counts)
            if scale is not None:
                adjustment = scale.as_parts(adjustment)
            if own.returned is not None:
                adjustment = with_returners(adjustment, walk.completed, self._domains, own)
            walk.completed = step_back(walk.completed, adjustment, self._domains)
            walk.steps[:0] = answer.steps(arm, adjustment, own, dropout and walk.own(dropout))


def _with_outcome(sample: Sample, walks: Sequence[Walk]) -> Sample:
    """Whoever has been completed so far has an outcome: their own, or their later score."""
    return replace(
        sample,
        y=np.sum([walk.completed.parts for walk in walks], axis=0),
        responded=np.any([walk.completed.rows for walk in walks], axis=0),
        binary=sample.binary and not any(walk.steps for walk in walks),
    )
