"""Read what the user says of the stages, the outcomes' ranges and the chances of response."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError, Note
from aipwsparse.phrases import counted, quoted
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.assignment import IMPLAUSIBLE
from aipwsparse.prepare.study.dataset import Outcome
from aipwsparse.prepare.study.outcomes import Answers
from aipwsparse.prepare.study.plan import Roles, as_argument
from aipwsparse.prepare.study.rows import Rows
from aipwsparse.prepare.study.survey.columns import read_numbers
from aipwsparse.survey import SHORTHAND

Range = tuple[float, float]


def read_stages(given: Any, frame: Frame, roles: Roles) -> dict[str, int] | None:
    """Each column's stage, counted from 1, or `None` if they are to be guessed."""
    if given is None or (isinstance(given, str) and given == "auto"):
        return None
    stages = [names for names in map(_listed, _listed(given)) if names]
    reserved = [name for name, role in roles.declared().items() if role not in SHORTHAND]
    visit = roles.column("visit")
    found: dict[str, int] = {}
    for stage, name in ((k, name) for k, names in enumerate(stages, 1) for name in names):
        if not isinstance(name, str) or isinstance(given, Mapping | set):
            raise InputError(
                'stages takes lists of names in time order, as in [["a", "b"], ["c"]].'
            )
        if visit is None or not name.startswith(f"{visit}="):
            frame.require(name, "stages")
        if found.setdefault(name, stage) != stage:
            raise InputError(f"stages has '{name}' twice. List it when it was first known.")
        if name in reserved:
            raise InputError(
                f"stages has '{name}', which another argument names as known from the start. "
                "Remove it from one of them."
            )
    return found


def bounds_of(given: Any, all_answers: Sequence[Answers]) -> list[Range | None]:
    """Each outcome's, or `None` if they are to be guessed. A share needs none."""
    each = [None if y.counted_level else y.name.removesuffix(f"[{y.visit}]") for y in all_answers]
    names = list(dict.fromkeys(filter(None, each)))
    if isinstance(given, str) and given == "auto":
        given = {}
    if not isinstance(given, Mapping):
        given = dict.fromkeys(names, given)
    if unknown := [name for name in given if name not in names]:
        raise InputError(
            f"bounds names {quoted(unknown)}, but the numeric outcomes are {quoted(names)}. Give "
            "a pair for some of those, or one pair for all."
        )
    pairs = zip(each, all_answers, strict=True)
    return [_checked(given[name], answers) if name in given else None for name, answers in pairs]


def read_chances(rows: Rows, outcomes: Sequence[Outcome]) -> tuple[Floats | None, list[Note]]:
    if (name := rows.roles.column("probability")) is None:
        return None, []
    subject, frame = f"The probability column '{name}'", rows.frame.as_given()
    chances = read_numbers(frame, name, "probability")
    remedy = "Give each row's chance of having the outcome. Leave out rows with none by `subset`."
    frame.refuse((chances == 0) | (chances > 1), f"{subject} is 0 or above 1", remedy)
    if rows.arms is not None and (chances < 1).any() and all(y.responded.all() for y in outcomes):
        raise InputError(
            f"{subject} is below 1, yet every row has the outcome. If it is each row's chance of "
            f"the arm that it got, pass {as_argument('randomized', name)} in its place. If it is "
            "the chance of being sampled, give its inverse as `weights`."
        )
    notes = []
    for outcome in outcomes:
        if len(outcome.losses) > 1 or outcome.entry:
            raise InputError(
                f"{subject} gives one chance, but '{outcome.column}' is lost in steps, starting "
                f"with {outcome.losses[0].reached}. Leave that out, or leave out `probability`."
            )
        count, expected = outcome.responded.sum(), chances.sum()
        if abs(count - expected) > IMPLAUSIBLE * np.sqrt(chances @ (1 - chances)):
            text = (
                f"{subject} adds up to {expected:,.0f}, but {count:,} rows have "
                f"'{outcome.column}'. If some who were chosen did not answer, the estimate may be "
                "biased: leave out `probability`, and use the column as a covariate."
            )
            notes.append(Note(text, "data"))
    return chances, notes


def _checked(pair: Any, answers: Answers) -> Range:
    ends = [None, None] if pair is None else _listed(pair)
    if len(ends) != 2 or not all(end is None or isinstance(end, Real) for end in ends):
        raise InputError(
            f"bounds is {pair!r}. Give the least and the greatest value, as in (0, 40)."
        )
    # R's NA, like None, leaves an end open.
    numbers = np.array(ends, float)
    low, high = np.where(np.isnan(numbers), [-np.inf, np.inf], numbers).tolist()
    if not low < high:
        raise InputError(f"bounds is {pair!r}. The first must be less than the second.")
    outside = answers.values[(answers.values < low) | (answers.values > high)]
    if len(outside):
        raise InputError(
            f"The outcome '{answers.name}' is outside its bounds, {low:g} to {high:g}, in "
            f"{counted(len(outside), 'row')}, as with {outside[0]:g}. Widen `bounds`, or declare "
            "a code for a missing answer with `na`."
        )
    return low, high


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
