"""Read what the user says of the stages and of the outcomes' ranges."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from aipwsparse.errors import InputError
from aipwsparse.frames.frame import Frame
from aipwsparse.phrases import counted, quoted
from aipwsparse.study.outcomes import Answers

Range = tuple[float, float]


def read_stages(given: Any, frame: Frame, reserved: Collection[str]) -> dict[str, int] | None:
    """Each column's stage, counted from 1, or `None` if they are to be guessed."""
    if given is None or (isinstance(given, str) and given == "auto"):
        return None
    stages = [names for names in map(_listed, _listed(given)) if names]
    found: dict[str, int] = {}
    for stage, name in ((k, name) for k, names in enumerate(stages, 1) for name in names):
        if not isinstance(name, str) or isinstance(given, Mapping | set):
            raise InputError(
                'stages takes lists of names in time order, as in [["a", "b"], ["c"]].'
            )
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
    names = [answers.name for answers in all_answers if answers.counted_level is None]
    if isinstance(given, str) and given == "auto":
        given = {}
    if not isinstance(given, Mapping):
        given = dict.fromkeys(names, given)
    if unknown := [name for name in given if name not in names]:
        raise InputError(
            f"bounds names {quoted(unknown)}, but the numeric outcomes are {quoted(names)}. Give "
            "a pair for some of those, or one pair for all."
        )
    return [_checked(given[one.name], one) if one.name in given else None for one in all_answers]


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
