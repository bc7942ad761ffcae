"""Find the columns that are lost along with the outcome, and the order in which they are lost.

Such a column's gaps all but decide nonresponse, so a flag for them would leave nonrespondents who
resemble no respondent. It is used instead among the rows that got far enough to have it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import bdtr

from aipwsparse.arrays import Flags
from aipwsparse.prepare.formulas.expressions import Node

Key = Node | int  # a covariate, or the position of another outcome
Gaps = Mapping[Key, Flags]

CHANCE = 1e-3  # below it, a pattern in the data is no accident
FEWEST_LOST = 3  # rows, for a visit of their own
SELDOM = 0.5  # a row that lacks the column goes on at most this often, relative to others
_HARDLY = 0.2  # from this on, the rows that do go on stand for those that do not
_LEAST_SHARE_LOST = 0.002  # of the rows, which bounds the visits of a large sample
_SKIPPED_ITEMS = 3.0  # times the rows that skipping single items would leave with only this one
_ITEMS_CHECKED = 10  # hardly anyone skips more by accident


@dataclass
class Visit:
    """The rows that got this far, and what is first known of them."""

    rows: Flags
    lost_with: list[Key] = field(default_factory=list)  # whoever lacks these seldom goes on
    others: list[Key] = field(default_factory=list)
    returned: Flags | None = None  # these two are as in `Step`
    skipping: float = 0.0


def find_visits(
    responded: Flags,
    stages: Sequence[Gaps],
    enough: float = 1,
    cohorts: Sequence[Flags] = (),
) -> list[Visit]:
    """From everyone to the respondents. `stages` are in time order; within one, gaps give it.

    It works backwards, through columns that ever fewer rows lack. A row got as far as a visit if
    it has anything from that visit or a later one.

    Where `enough` rows of one of the `cohorts` lack a column and none of them goes on, it makes a
    visit though that may be chance. No row could show that cohort's models what its flag is worth.
    """
    chance = min(CHANCE, 10 * CHANCE / max(sum(map(len, stages)), 1))
    fewest = max(FEWEST_LOST, _LEAST_SHARE_LOST * len(responded))
    every = {key: lacks for gaps in stages for key, lacks in gaps.items()}

    def is_lost_with(lacks: Flags, goes_on: Flags) -> bool:
        lacking = (lacks & cohort for cohort in cohorts)
        stops_all = any(rows.sum() >= enough and not goes_on[rows].any() for rows in lacking)
        return stops_all or ends_the_row(lacks, goes_on, chance)

    visits, waiting = [Visit(responded)], list[Key]()
    for gaps in reversed(stages):
        others = []
        for key in sorted(gaps, key=lambda key: -np.count_nonzero(gaps[key] & ~responded)):
            lacks, visit = gaps[key], visits[-1]
            if is_lost_with(lacks, visit.rows):
                added = np.count_nonzero(~lacks & ~visit.rows)
                by_skipping = _SKIPPED_ITEMS * _expected_skips(every, visit, responded)
                if len(visits) == 1 or added >= max(fewest, by_skipping):
                    visits.append(Visit(visit.rows | ~lacks, others=waiting))
                    waiting = []
                elif added <= by_skipping:
                    visit.rows = visit.rows | ~lacks
                visits[-1].lost_with.append(key)
            elif len(visits) > 1 and is_lost_with(lacks, responded):
                # It is not nested with the others of this visit, so getting there takes them all.
                visit.rows = visits[-2].rows | (visit.rows & ~lacks)
                visit.lost_with.append(key)
            else:
                others.append(key)
        waiting += others
    visits = [Visit(np.ones(len(responded), bool), others=waiting), *visits[::-1]]
    _note_returners(visits, every)
    return visits


def _note_returners(visits: list[Visit], gaps: Gaps) -> None:
    """Mark the rows that missed a visit and went on, and how common that is."""
    for before, visit, after in zip(visits, visits[1:], visits[2:], strict=False):
        missed = np.all([gaps[key] for key in visit.lost_with], axis=0)
        if (returned := visit.rows & missed).any():
            rate = returned.sum() / (returned.sum() + np.sum(before.rows & ~visit.rows))
            relative = rate / max(after.rows[visit.rows & ~missed].mean(), CHANCE) / _HARDLY
            # Squared, so that a few returners add next to nothing to the variance.
            visit.returned, visit.skipping = returned, float(min(relative, 1)) ** 2


def ends_the_row(lacks: Flags, goes_on: Flags, chance: float, rate: float = SELDOM) -> bool:
    """Whether the rows that lack something go on at most at this relative rate, beyond chance."""
    if lacks.all() or not lacks.any() or goes_on[lacks].mean() > rate * goes_on[~lacks].mean():
        return False
    return bool(bdtr((lacks & goes_on).sum(), lacks.sum(), goes_on.mean()) < chance)


def _expected_skips(gaps: Gaps, visit: Visit, responded: Flags) -> float:
    """The nonrespondents who came to it but skipped all of its columns, as some respondents did."""
    checked = [gaps[key][responded] for key in visit.lost_with[:_ITEMS_CHECKED]]
    share = np.all(checked, axis=0).mean() if checked else 0.0
    return share / (1 - share) * np.count_nonzero(visit.rows & ~responded) if share < 1 else 0.0
