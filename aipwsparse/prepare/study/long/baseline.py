"""Tell which values of long data came before the treatment."""

import re
from collections.abc import Collection, Iterator
from enum import Enum, auto

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.errors import Note
from aipwsparse.phrases import quoted
from aipwsparse.prepare.frames.values import Factor
from aipwsparse.prepare.study.long.order import is_baseline
from aipwsparse.prepare.study.long.table import LongTable
from aipwsparse.prepare.study.plan import stages_with
from aipwsparse.prepare.study.screening.timing import groups_differ

_SLIPS = 0.05  # of those whose value is not the commonest may have had it corrected
_ROUNDING = 1e-9  # relative
_SLIGHT = 0.05  # of the variance between people; a birthday adds far less to an adult's age
_NO_ACCIDENT = 3.3  # standard errors, which randomised arms exceed once in a thousand
_ELAPSED = re.compile("week|wk|month|hour", re.IGNORECASE)  # day 1 is often the baseline


class Change(Enum):
    """How a column changes between a person's visits."""

    NONE = auto()
    SLIPS = auto()  # only alike for all, as age does, or in a few cells
    SLIGHT = auto()
    SELDOM = auto()  # most people keep their value
    MUCH = auto()
    WITH_VISIT = auto()  # it has one value for everyone, such as the visit's number


def change_of(long: LongTable, name: str) -> Change:
    values = long.by_visit(long.numbers(name))
    if not (np.fmax.reduce(values) > np.fmin.reduce(values)).any():
        return Change.NONE
    if not (np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)).any():
        return Change.WITH_VISIT
    table = pd.DataFrame(values)
    if not isinstance(long.frame.read(name), Factor):
        table = table.sub((table - table.bfill().iloc[0]).median(axis=1), axis=0)
    first = table.bfill().iloc[0]
    largest = (table - first).abs().max()[table.count() > 1]
    n_unusual = len(largest) - first[largest.index].value_counts().max()
    has_moved = largest > _ROUNDING * first.abs().max()
    if has_moved.sum() <= max(1, _SLIPS * n_unusual):
        return Change.SLIPS
    if np.mean(largest**2) <= _SLIGHT * first.var():
        return Change.SLIGHT
    return Change.SELDOM if has_moved.mean() < 0.5 else Change.MUCH


def count_baseline_visits(long: LongTable, constant: Collection[str]) -> tuple[int, list[Note]]:
    """The visits before the first that `stages` lists, or else a guess."""
    labels = list(map(long.label, long.visits))
    if listed := [place for place, label in enumerate(labels) if label in (long.listed or ())]:
        return listed[0], []
    count = next((k for k, visit in enumerate(long.visits) if not is_baseline(visit)), 0)
    for place in range(count, len(labels) - 1):
        if _holds_baseline(long, place, constant):
            count = place + 1
    return count, list(_notes(long, labels, count)) if long.roles.column("treatment") else []


def _holds_baseline(long: LongTable, place: int, constant: Collection[str]) -> bool:
    """ADaM flags it, or a change is 0 there, or the outcome is the same as a covariate."""
    rows = long.rows[place][long.rows[place] >= 0]
    if "ABLFL" in long.frame and long.frame.series("ABLFL").iloc[rows].isin(["Y"]).mean() > 0.5:
        return True
    for answers in long.all_answers if place < 2 else ():  # only a screening comes before it
        seen = rows[answers.responded[rows]]
        y = answers.values[seen]
        if len(y) and not y.any() and np.nanmin(answers.values) < 0:
            return True
        # An outcome with few values could agree with a covariate by being alike for nearly all.
        is_varied = len(np.unique(y)) > 2
        if is_varied and any(np.mean(long.numbers(n)[seen] != y) <= _SLIPS for n in constant):
            return True
    return False


def _notes(long: LongTable, labels: list[str], count: int) -> Iterator[Note]:
    is_randomized = bool(long.roles.randomized)
    if count:
        is_odd = is_randomized and long.roles.column("randomized") is None
        is_odd = is_odd and not long.roles.design and _arms_differ(long, count - 1, _NO_ACCIDENT)
        yield Note(
            f"Taken as before the treatment: {quoted(labels[:count])}. What was measured then, the "
            "outcome included, is baseline and adjusts the arms. "
            + "Yet the randomised arms differ there by more than chance would have it. " * is_odd
            + f"If it came after, pass {stages_with(long.listed, labels[:1])}.",
            "data" if is_odd else None,
        )
    elif len(labels) > 1:
        is_open = not is_randomized and not _ELAPSED.search(labels[0]) and _arms_differ(long, 0)
        yield Note(
            f"The first visit, {labels[0]}, is taken to come after the treatment. "
            + "The arms differ there, which may be confounding and no effect. " * is_open
            + f"If it is the baseline, pass {stages_with(long.listed, labels[1:2])}."
            + f" If not, pass {stages_with(long.listed, labels[:1])}." * is_open,
            "data" if is_open else None,
        )


def _arms_differ(long: LongTable, place: int, errors: float = 2.0) -> bool:
    arms = long.for_each("treatment")

    def differ(y: Floats) -> bool:
        return groups_differ(y[~np.isnan(y), None], arms[~np.isnan(y)], errors)

    return any(differ(long.by_visit(one.values)[place]) for one in long.all_answers)
