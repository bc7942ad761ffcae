"""Find covariates that repeat the outcome or who responded, and levels no respondent has."""

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.frames.values import Column, Factor
from aipwsparse.phrases import MISSING_LABEL
from aipwsparse.study.dropout import FEWEST_LOST
from aipwsparse.study.screening import verdicts
from aipwsparse.study.screening.verdicts import Verdict

_CHANCE = 1e-3
_MIN_NONRESPONDENTS = 5  # fewer can share a value by accident
MIN_EACH_SIDE = 5  # fewer can lie at one end of the outcomes by accident
_PROBED_ROWS = 20


def find_leak(column: Column, outcome: Floats, *, in_stages: bool) -> Verdict | None:
    """Why the column cannot help to predict the nonrespondents' outcomes, if it cannot.

    `in_stages`, it is enough that a few nonrespondents have it.
    """
    responded = ~np.isnan(outcome)
    if responded.all():
        return None
    gaps = column.gaps
    makes_a_stage = in_stages and np.count_nonzero(~gaps & ~responded) >= FEWEST_LOST
    if gaps.any() and not makes_a_stage and _missing_with_outcome(gaps, responded):
        return verdicts.SAME_VISIT
    if gaps[responded].all():
        return verdicts.NONRESPONDENTS_ONLY
    if (~responded).sum() >= _MIN_NONRESPONDENTS and separates(column, responded):
        return verdicts.REPEATS_INDICATOR
    # Only a suspicion: a stratum that always responds, with larger outcomes, looks the same.
    values = column.codes if isinstance(column, Factor) else column.values
    if _made_from_outcome(values.reshape(len(values), -1), outcome).any():
        return verdicts.MADE_FROM_OUTCOME
    return None


def may_leak(block: Floats, outcome: Floats) -> Flags:
    """A quick test of many columns: false only for those that `find_leak` would clear."""
    responded = ~np.isnan(outcome)
    if responded.all():
        return np.zeros(block.shape[1], dtype=bool)
    suspect, other = (
        may_separate(block, responded),
        block[np.flatnonzero(~responded)[:_PROBED_ROWS]],
    )
    shared = (other == other[0]).all(axis=0)
    if shared.any():
        suspect[shared] |= _made_from_outcome(block[:, shared], outcome)
    return suspect


def may_separate(block: Floats, group: Flags) -> Flags:
    """Likewise for `separates`."""
    one, other = (block[np.flatnonzero(rows)[:_PROBED_ROWS]] for rows in (group, ~group))
    return _stands_apart(one, other) | _stands_apart(other, one)


def levels_without_respondents(
    column: Column, responded: Flags, *, with_gaps: bool
) -> dict[str, int]:
    """Their numbers of rows. A number's gaps count as a level when chance does not explain them."""
    gaps, found = column.gaps, {}
    if isinstance(column, Factor):
        counts = column.counts
        lonely = np.flatnonzero((counts > 0) & (column.take(responded).counts == 0))
        found = {column.levels[code]: int(counts[code]) for code in lonely}
    if with_gaps and gaps.any() and not gaps[responded].any():
        by_chance = (1 - responded.mean()) ** gaps.sum() > _CHANCE
        if isinstance(column, Factor) or not by_chance:
            found[MISSING_LABEL] = int(gaps.sum())
    return found


def _missing_with_outcome(gaps: Flags, responded: Flags) -> bool:
    n_others, n_lacking = np.count_nonzero(~responded), np.count_nonzero(gaps & ~responded)
    if n_lacking < 0.8 * n_others:
        return False
    if n_lacking == n_others:
        return bool(gaps[responded].mean() ** n_others < _CHANCE)
    # Nearly so: it is missing for most nonrespondents, and hardly anyone without it responded.
    rate_without, rate_with = responded[gaps].mean(), responded[~gaps].mean()
    return bool(rate_without <= 0.1 * rate_with and rate_with >= 0.5)


def _made_from_outcome(block: Floats | Integers, outcome: Floats) -> Flags:
    """Columns such as `y > 5`, which pandas makes False where y is missing.

    All nonrespondents share a value, beyond chance, and among respondents that value marks
    exactly one range of the outcome.
    """
    absent = np.isnan(outcome)
    shares = block == block[absent.argmax()]
    found = shares[absent].all(axis=0)
    answers, n_others = outcome[~absent], int(absent.sum())
    for column in np.flatnonzero(found):
        same = shares[~absent, column]
        inside, outside = answers[same], answers[~same]
        found[column] = (
            min(len(inside), len(outside)) >= MIN_EACH_SIDE
            and same.mean() ** n_others < _CHANCE
            and not ((outside >= inside.min()) & (outside <= inside.max())).any()
        )
    return found


def _stands_apart(one: Floats, other: Floats) -> Flags:
    """Whether the first rows share a value that none of the others has."""
    return (one == one[0]).all(axis=0) & (other != one[0]).all(axis=0)


def separates(column: Column, responded: Flags) -> bool:
    if isinstance(column, Factor):
        shared = np.intersect1d(column.codes[responded], column.codes[~responded])
        return shared.size == 0
    one, other = column.values[responded], column.values[~responded]
    return bool(np.any(_stands_apart(one, other) | _stands_apart(other, one)))
