"""Read the arms of a treatment, and give each its own copy of every outcome."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.errors import InputError, Note
from aipwsparse.inference.plan import Sampling
from aipwsparse.labels import find_label
from aipwsparse.phrases import counted, listed, quoted
from aipwsparse.prepare.frames.columns import level_label, parse_numbers
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Column, Factor
from aipwsparse.prepare.study.dataset import Arms, Outcome, Step
from aipwsparse.prepare.study.domains import labelled_factor
from aipwsparse.prepare.study.nonresponse import without_blanks
from aipwsparse.prepare.study.outcomes import MIN_RESPONDENTS
from aipwsparse.prepare.study.plan import Roles
from aipwsparse.prepare.study.screening.codes import find_codes

MOST_ARMS = 12  # each adds its own parts to the outcome model
_TARGETS = ("all", "treated", "untreated", "overlap")


def read_arms(frame: Frame, roles: Roles) -> tuple[Arms | None, list[Note]]:
    name, target, order = roles.column("treatment"), roles.target, roles.arms
    if roles.randomized not in (None, True, False):
        raise InputError(f"randomized is {roles.randomized!r}. It must be true or false.")
    if not isinstance(target, str) or target not in _TARGETS:
        raise InputError(f"target is {target!r}. It must be one of {quoted(_TARGETS)}.")
    if name is None:
        if target != "all" or order is not None or roles.randomized:
            given = "`randomized`" if roles.randomized else "`arms`"
            given = given if target == "all" else f'target="{target}"'
            raise InputError(f"{given} needs arms. Name their column in `treatment`.")
        return None, []
    factor, subject = labelled_factor(frame, name).without_unused(), f"The treatment '{name}'"
    remedy = "Give every row an arm, or leave those rows out with `subset`."
    frame.refuse(factor.gaps, f"{subject} is missing", remedy)
    # Beside one label, as in a flag, blanks may well be the other arm.
    if order is None and len((filled := without_blanks(factor)).levels) > 1:
        frame.refuse(filled.gaps, f"{subject} is blank", f"{remedy} {_if_arms(factor.levels)}")
    if not 2 <= len(factor.levels) <= MOST_ARMS:
        raise InputError(
            f"{subject} has {counted(len(factor.levels), 'value')}. It needs 2 to {MOST_ARMS} "
            "arms: check the column, or group its values."
        )
    if order is not None:
        factor = factor.with_levels(_in_order(order, factor.levels, frame, name))
    arms = Arms(name, factor.codes, factor.levels, target, bool(roles.randomized))
    is_guessed = arms.target_arm is not None and order is None
    notes = [_target_note(arms)] if is_guessed and _is_alphabetical(frame.read(name)) else []
    if order is None and len(factor.levels) > 2:  # of two values, both must be arms
        notes += _code_notes(name, factor)
    return arms, notes


def beside_population(arms: Arms, n_rows: int) -> Arms:
    """Its rows follow those of the data, and are in no arm."""
    rest = 0, n_rows - len(arms.codes)
    chances = None if arms.chances is None else np.pad(arms.chances, rest, constant_values=1)
    return replace(arms, codes=np.pad(arms.codes, rest, constant_values=-1), chances=chances)


def _code_notes(name: str, factor: Factor) -> list[Note]:
    codes = listed(f"{code} in {counted(n, 'row')}" for code, n in find_codes(factor).items())
    text = (
        f"The treatment '{name}' is {codes}, which may stand for a missing answer. Each is taken "
        f"for an arm, and the baseline is '{factor.levels[0]}'. If the arm is unknown there, "
        f"leave those rows out with `subset`. {_if_arms(factor.levels)}"
    )
    return [Note(text, "data")] if codes else []


def _if_arms(levels: tuple[str, ...]) -> str:
    return f"If these are all arms, pass arms={json.dumps(levels, ensure_ascii=False)}."


def _in_order(order: Any, levels: tuple[str, ...], frame: Frame, name: str) -> list[str]:
    """A code may stand for its value label."""
    is_list = isinstance(order, Iterable) and not isinstance(order, str | set | Mapping)
    labels = map(level_label, order) if is_list else [str(order)]
    named = (one if one in levels else frame.value_labels(name).get(one, one) for one in labels)
    given = [find_label(one, levels) for one in named]
    if sorted(given) != sorted(levels):
        raise InputError(
            f"arms is {quoted(given)}, but the treatment '{name}' has {quoted(levels)}. List each "
            "of those once, in order. To leave an arm out, use `subset`."
        )
    return given


def _is_alphabetical(column: Column) -> bool:
    """Numbers, yes and no, and an order that someone chose all say which arm is the treated."""
    if not isinstance(column, Factor) or column.kind == "ordered":
        return False
    levels = list(column.without_unused().levels)
    is_sorted = levels in (sorted(levels), sorted(levels, key=str.casefold))
    is_yes = levels[-1].casefold() in ("yes", "y", "true")
    return is_sorted and not is_yes and bool(np.isnan(parse_numbers(levels)).any())


def _target_note(arms: Arms) -> Note:
    same, turned = (json.dumps(one, ensure_ascii=False) for one in (arms.levels, arms.levels[::-1]))
    end = "last" if arms.target == "treated" else "first"
    return Note(
        f"The {arms.target} are taken to be those with {arms.treated}, only because that arm comes "
        f"{end} in the alphabet. Confirm it with arms={same}, or put another {end}, as in "
        f"arms={turned}.",
        "data",
    )


def one_armed_notes(arms: Arms, sampling: Sampling) -> list[Note]:
    if (strata := sampling.row_strata) is None or sampling.n_volunteers:
        return []
    weights = sampling.row_weights
    has_arm = [
        np.bincount(strata, weights * (arms.codes == k)) > 0 for k in range(len(arms.levels))
    ]
    is_described = np.any(has_arm, axis=0) if arms.target_arm is None else has_arm[arms.target_arm]
    lacking = is_described & ~np.all(has_arm, axis=0)
    text = (
        f"Strata of {sampling.strata_name!r} that lack an arm: {lacking.sum():,}, holding "
        f"{np.average(lacking[strata], weights=weights):.1%} of the weight. The effect in them is "
        "carried over from the others, an error that the interval leaves out. Merge each with a "
        "similar stratum, or leave it out with `subset`."
    )
    return [Note(text, "overlap")] if lacking.any() else []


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
        steps = _within_arm(outcome.steps, arms.codes == arm, label)
        yield replace(
            outcome, values=values, responded=responded, steps=steps, arm=arm, arm_label=label
        )


def _within_arm(steps: Sequence[Step], cohort: Flags, label: str) -> tuple[Step, ...]:
    """From assignment on, only the arm's own rows go on."""
    entry = next(k for k, step in enumerate(steps) if step.kind == "assignment")
    assignment = replace(steps[entry], passed=steps[entry].passed & cohort, reached=label)
    later = [
        replace(step, entered=step.entered & cohort, passed=step.passed & cohort)
        for step in steps[entry + 1 :]
    ]
    losing = [step for step in later if (step.entered & ~step.passed).any()]
    return (*steps[:entry], assignment, *losing)
