"""Find the columns that only repeat a grouping of the rows: the arms, or who responded."""

from collections.abc import Iterator

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.phrases import counted, quoted
from aipwsparse.prepare.formulas.expressions import Node
from aipwsparse.prepare.frames.values import Column, Factor
from aipwsparse.prepare.study.screening.columns import Columns
from aipwsparse.prepare.study.visits import CHANCE

FEWEST_EACH_SIDE = 5  # fewer rows can share a value, or lie at one end of a range, by accident


def separating_arms(columns: Columns, arms: Integers) -> Iterator[Node]:
    for arm in range(arms.max() + 1):
        yield from _separating(columns, arms == arm)


def repeating_arms(columns: Columns, arms: Integers) -> Iterator[Node]:
    """Those that also have a single value in each arm."""
    first_rows = np.unique(arms, return_index=True)[1]
    for node in separating_arms(columns, arms):
        values = _values(columns.read(node))
        if np.array_equal(values, values[first_rows[arms]], equal_nan=True):
            yield node


def repeating_response(columns: Columns, responded: Flags) -> Iterator[Node]:
    if np.count_nonzero(~responded) >= FEWEST_EACH_SIDE:
        found = _separating(columns, responded)
        yield from (node for node in found if not columns.read(node).gaps[~responded].all())


def marking_a_range(columns: Columns, outcome: Floats) -> Iterator[Node]:
    """Columns such as `y > 5`, which pandas makes False where y is missing.

    All nonrespondents share a value, beyond chance, and among respondents that value marks
    exactly one range of the outcome.
    """
    absent = np.isnan(outcome)
    if not absent.any():
        return
    for node, column in columns.suspects(lambda x, rows: _is_shared(x[absent[rows]]), absent):
        values = _values(column)[: len(outcome)]  # the rows of a `population` come last
        for shared in values.T[_is_shared(values[absent])]:
            same = shared[~absent] == shared[absent.argmax()]
            inside, outside = outcome[~absent][same], outcome[~absent][~same]
            if (
                min(len(inside), len(outside)) >= FEWEST_EACH_SIDE
                and same.mean() ** absent.sum() < CHANCE
                and not ((outside >= inside.min()) & (outside <= inside.max())).any()
            ):
                yield node


def lonely_levels(columns: Columns, responded: Flags, counts: Flags) -> Iterator[tuple[Node, str]]:
    """Factors with levels that no respondent has. `counts` marks the rows that have weight."""
    for node, variable in columns.variables.items():
        if isinstance(factor := variable.column, Factor):
            sizes = factor.take(counts).counts
            lonely = np.flatnonzero((sizes > 0) & (factor.take(counts & responded).counts == 0))
            if len(lonely):
                levels = quoted((factor.levels[code] for code in lonely), 5)
                yield node, f"is {levels} ({counted(sizes[lonely].sum(), 'row')})"


def _separating(columns: Columns, group: Flags) -> Iterator[Node]:
    for node, column in columns.suspects(lambda x, rows: _tell_apart(x, group[rows]), group):
        if isinstance(column, Factor):
            is_separate = not np.intersect1d(column.codes[group], column.codes[~group]).size
        else:
            is_separate = bool(_tell_apart(_values(column), group).any())
        if is_separate:
            yield node


def _tell_apart(block: Floats, group: Flags) -> Flags:
    """Per column: the group's rows, or the others, share a value that none of the rest has."""
    sides = block[group], block[~group]
    apart = [_is_shared(one) & (rest != one[0]).all(axis=0) for one, rest in (sides, sides[::-1])]
    return apart[0] | apart[1]


def _is_shared(block: Floats) -> Flags:
    return (block == block[0]).all(axis=0)


def _values(column: Column) -> Floats:
    values = column.codes if isinstance(column, Factor) else column.values
    return values.reshape(len(values), -1).astype(float, copy=False)
