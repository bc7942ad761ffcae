"""Guess from a column's gaps, or from its place in the outcome, when it was measured."""

from collections.abc import Iterator, Sequence

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.prepare.formulas.expressions import Node
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.outcomes import Answers
from aipwsparse.prepare.study.screening.columns import Columns, as_numbers
from aipwsparse.prepare.study.visits import CHANCE, FEWEST_LOST, Gaps, Key, ends_the_row

_DOUBT = 0.2  # the chance of gaps all falling on nonrespondents; a doubt is enough to ask
_LESS_OFTEN = 0.75  # likewise, the relative rate at which the rows that lack a column respond
_DIFFERENT = 2.0  # standard errors between groups of rows


def missing_with(columns: Columns, responded: Flags, *, in_steps: bool) -> Iterator[Node]:
    """`in_steps`, a column is of use if just a few nonrespondents have it."""
    absent = np.count_nonzero(~responded)
    for node, lacks in columns.gaps().items() if absent else ():
        having = np.count_nonzero(~lacks & ~responded)
        if (in_steps and having >= FEWEST_LOST) or having > 0.2 * absent:
            continue
        if having == 0:
            is_found = lacks[responded].mean() ** absent < CHANCE
        else:  # nearly so: hardly anyone without it responded, and most with it did
            is_found = 10 * responded[lacks].mean() <= responded[~lacks].mean() >= 0.5
        if is_found:
            yield node


def perhaps_lost_with(gaps: Gaps, responded: Flags) -> Iterator[Key]:
    for key, lacks in gaps.items():
        only_nonrespondents = ends_the_row(lacks, responded, _DOUBT, rate=0)
        if only_nonrespondents or ends_the_row(lacks, responded, CHANCE, _LESS_OFTEN):
            yield key


def later_parts(frame: Frame, all_answers: Sequence[Answers], arms: Integers) -> Iterator[Node]:
    """The columns of a change score that could be its follow-up.

    That is the one written first, as in `post - pre`, and one in which alone the arms differ.
    """
    for names in {answers.sources for answers in all_answers if len(answers.sources) > 1}:
        differing = [name for name in names if _arms_differ(frame, name, arms)]
        yield from [names[0], *differing] if len(differing) == 1 else names[:1]


def _arms_differ(frame: Frame, name: str, arms: Integers) -> bool:
    column = frame.read(name)
    rows = np.flatnonzero(~column.gaps)
    return groups_differ(as_numbers(column, rows), arms[rows])


def groups_differ(columns: Floats, groups: Integers | Floats, errors: float = _DIFFERENT) -> bool:
    centred = columns - columns.sum(axis=0) / max(len(groups), 1)
    for group in np.unique(groups):
        inside = groups == group
        error = np.sqrt(inside.var() * np.sum(centred**2, axis=0))
        if np.any((np.abs(centred[inside].sum(axis=0)) > errors * error) & (error > 0)):
            return True
    return False


def earlier_outcomes(all_answers: Sequence[Answers], position: int) -> Iterator[int]:
    """Those written before it, unless they are lost after it as in dropout.

    One written after it must have fewer gaps, and a clear bearing on who has this one.
    """
    responded = all_answers[position].responded
    for place, other in enumerate(all_answers):
        if np.count_nonzero(other.responded & ~responded) < FEWEST_LOST:
            continue
        is_fuller = other.responded.sum() > responded.sum()
        if place < position:
            is_earlier = is_fuller or not ends_the_row(~responded, other.responded, CHANCE)
        else:
            filled = np.where(other.responded, other.values, np.nanmean(other.values))
            columns = np.column_stack([filled, other.responded])
            is_earlier = is_fuller and groups_differ(columns, 1 * responded)
        if is_earlier:
            yield place
