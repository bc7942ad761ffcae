"""Read the arms of a treatment, and give each its own copy of every outcome."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.errors import InputError
from aipwsparse.frames.frame import Frame
from aipwsparse.phrases import counted, quoted
from aipwsparse.study.dataset import Arms, Outcome, Step
from aipwsparse.study.domains import labelled_factor
from aipwsparse.study.outcomes import MIN_RESPONDENTS

MOST_ARMS = 12  # each adds its own parts to the outcome model
_TARGETS = ("all", "treated")


def read_arms(frame: Frame, name: str | None, target: str) -> Arms | None:
    if not isinstance(target, str) or target not in _TARGETS:
        raise InputError(f"target is {target!r}. It must be one of {quoted(_TARGETS)}.")
    if name is None:
        if target != "all":
            raise InputError('target="treated" needs arms. Name their column in `treatment`.')
        return None
    factor, subject = labelled_factor(frame, name).without_unused(), f"The treatment '{name}'"
    remedy = "Give every row an arm, or leave those rows out with `subset`."
    frame.refuse(factor.gaps, f"{subject} is missing", remedy)
    if not 2 <= len(factor.levels) <= MOST_ARMS:
        raise InputError(
            f"{subject} has {counted(len(factor.levels), 'value')}. It needs 2 to {MOST_ARMS} "
            "arms: check the column, or group its values."
        )
    return Arms(name, factor.codes, factor.levels, target)


def under_each_arm(outcome: Outcome, arms: Arms | None, counts: Flags) -> Iterator[Outcome]:
    """`counts` marks the rows that have weight."""
    if arms is None:
        yield outcome
        return
    for arm, level in enumerate(arms.levels):
        responded, label = outcome.responded & (arms.codes == arm), f"{arms.name}={level}"
        if (count := int((responded & counts).sum())) < MIN_RESPONDENTS:
            raise InputError(
                f"The outcome '{outcome.name}' has {counted(count, 'respondent')} with {label}, "
                f"too few to fit. Each arm needs {MIN_RESPONDENTS}: merge it with another, or "
                "leave it out with `subset`."
            )
        values = np.where(responded, outcome.values, np.nan)
        steps = _within(outcome, arms.codes == arm, label)
        yield replace(
            outcome, values=values, responded=responded, steps=steps, arm=arm, arm_label=label
        )


def _within(outcome: Outcome, cohort: Flags, label: str) -> tuple[Step, ...]:
    first = outcome.steps[0]
    later = (
        replace(s, entered=s.entered & cohort, passed=s.passed & cohort) for s in outcome.steps
    )
    return (Step("assignment", first.entered, cohort, first.terms, label), *later)
