"""Find covariates that are lost along with the outcome, and order them in stages.

Such a covariate's gaps all but decide nonresponse, so a flag for them would leave nonrespondents
who resemble no respondent. It is used instead among the rows that got far enough to have it.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from scipy.special import bdtr

from aipwsparse.arrays import Flags, Integers

Key = TypeVar("Key", bound=Hashable)

FEWEST_LOST = 3  # rows, for a stage of their own
_LEAST_SHARE_LOST = 0.002  # of the rows, which bounds the stages of a large sample
_LATER_RATE = 0.5  # a row that lacks the covariate goes on at most this often, relative to others
_CHANCE = 1e-3
_SKIPPED_ITEMS = 3.0  # times the rows that skipping single items would leave with only this one


@dataclass(frozen=True)
class Stages(Generic[Key]):
    passed: Integers  # per row: how many stages it got through
    gained: list[list[Key]]  # per stage but the last: what is known of the rows that pass it

    def first_use(self) -> dict[Key, int]:
        return {key: stage + 1 for stage, keys in enumerate(self.gained) for key in keys}

    def known_after_first(self, keys: list[Key]) -> "Stages[Key]":
        """With a new first stage, which everyone passes."""
        return Stages(self.passed + (self.passed >= 0), [keys, *self.gained])

    def starting_with(self, keys: Iterable[Key]) -> "Stages[Key]":
        """Start from the rows that got far enough to have these. The others pass fewer than 0."""
        first_use = self.first_use()
        start = max((first_use.get(key, 0) for key in keys), default=0)
        return Stages(self.passed - start, self.gained[start:])


def find_stages(responded: Flags, gaps: Mapping[Key, Flags]) -> Stages[Key]:
    """Work backwards from the respondents, through covariates that ever fewer rows lack.

    A row passes a stage if it has anything from that stage or a later one, so a skipped visit
    is an ordinary gap.
    """
    chance = min(_CHANCE, 10 * _CHANCE / max(len(gaps), 1))
    fewest = max(FEWEST_LOST, _LEAST_SHARE_LOST * len(responded))
    passing, gained = [responded], [list[Key]()]  # both from the last stage to the first
    for key in sorted(gaps, key=lambda key: -np.count_nonzero(gaps[key] & ~responded)):
        lacks, current = gaps[key], passing[-1]
        if _ends_the_row(lacks, current, chance):
            added = np.count_nonzero(~lacks & ~current)
            by_skipping = _skipping(gaps, gained[-1], responded) * np.count_nonzero(
                current & ~responded
            )
            if len(passing) == 1 or added >= max(fewest, _SKIPPED_ITEMS * by_skipping):
                passing.append(current | ~lacks)
                gained.append([])
            elif added <= _SKIPPED_ITEMS * by_skipping:
                passing[-1] = current | ~lacks
            gained[-1].append(key)
        elif len(passing) > 1 and _ends_the_row(lacks, responded, chance):
            # It is not nested with the others of this stage, so passing takes all of them.
            passing[-1] = passing[-2] | (current & ~lacks)
            gained[-1].append(key)
    return Stages(np.sum(passing, axis=0), gained[:0:-1])


def is_seldom_followed(lacks: Flags, goes_on: Flags) -> bool:
    """Whether the rows that lack something, if any do, seldom go on."""
    return not lacks.any() or bool(goes_on[lacks].mean() <= _LATER_RATE * goes_on[~lacks].mean())


def _ends_the_row(lacks: Flags, goes_on: Flags, chance: float) -> bool:
    """As `is_seldom_followed`, and not by accident."""
    if lacks.all() or not lacks.any() or not is_seldom_followed(lacks, goes_on):
        return False
    return bool(bdtr((lacks & goes_on).sum(), lacks.sum(), goes_on.mean()) < chance)


def _skipping(gaps: Mapping[Key, Flags], keys: list[Key], responded: Flags) -> float:
    """The odds that a respondent lacks every one of these covariates."""
    share = np.all([gaps[key][responded] for key in keys[:10]], axis=0).mean() if keys else 0.0
    return float(share / (1 - share)) if share < 1 else 0.0
