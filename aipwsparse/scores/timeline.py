"""The steps that one variable's arms go through together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aipwsparse.prepare.study.dataset import Dataset, Outcome, Step


def common_steps(arms: Sequence[Outcome]) -> list[Step]:
    """Each has the rows of every arm that has it. An arm lacks a step at which it loses nobody."""
    alike: dict[str, list[Step]] = {}
    for outcome in arms:
        for step in outcome.steps:
            alike.setdefault(key_of(step), []).append(step)
    steps = [_joined(own) for own in alike.values()]
    first_dropout = 1 + next((k for k, s in enumerate(steps) if s.kind == "assignment"), len(steps))
    # Each later step knows more than the one before.
    later = sorted(steps[first_dropout:], key=lambda step: len(step.outcomes) + step.terms.sum())
    return [*steps[:first_dropout], *later]


def key_of(step: Step) -> str:
    """What the arms' copies of a step have in common."""
    return f"{step.kind} {step.reached if step.kind == 'response' else ''}"


def without_dropout(dataset: Dataset, outcome: Outcome) -> Outcome:
    """Complete cases go from a cohort to its respondents in one step."""
    first = outcome.steps[0]
    cohort = first.entered & dataset.cohort(outcome)
    entries = [step for step in outcome.steps if step.kind != "response"]
    steps = entries[:-1]  # into a study that has arms, from its population
    entered = steps[-1].passed if steps else first.entered
    steps += [replace(step, entered=entered, passed=cohort) for step in entries[-1:]]
    steps.append(Step("response", cohort, outcome.responded, first.terms, outcome.column))
    return replace(outcome, steps=tuple(steps), baseline=0)


def _joined(steps: Sequence[Step]) -> Step:
    entered = np.any([step.entered for step in steps], axis=0)
    return replace(steps[0], entered=entered, passed=np.any([s.passed for s in steps], axis=0))
