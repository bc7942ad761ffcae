"""One list of steps from all rows to an outcome's respondents.

First come any steps at which baseline covariates are lost, then the one into an arm or an opt-in
sample, and then those of dropout. Each uses only what is known by then.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from aipwsparse.arrays import Flags, spread
from aipwsparse.phrases import listed
from aipwsparse.prepare.formulas.expressions import Term
from aipwsparse.prepare.study.dataset import Step
from aipwsparse.prepare.study.outcomes import Answers
from aipwsparse.prepare.study.rows import Rows
from aipwsparse.prepare.study.visits import FEWEST_LOST, Gaps, Key, Visit, find_visits

_NAMES_SHOWN = 4
# Among n rows, this many times sqrt(n) can each be mispredicted by a standard deviation, and the
# mean moves by only that many standard errors. So few do not need a step of their own.
_HARMLESS = 0.25


@dataclass(frozen=True)
class Timeline:
    """The gaps cover the rows of the user's own data, since a `population` has nothing to lose."""

    rows: Rows
    terms: Sequence[Term]
    answers: Answers
    baseline: Gaps  # of the incomplete ones
    stages: Sequence[Gaps]  # what came after the baseline and before this outcome

    def steps(self) -> tuple[list[Step], int]:
        """For all arms together, with the position of the first that knows the whole baseline."""
        n_own, n_rows = self.rows.own.n_rows, self.rows.frame.n_rows
        later = {key for gaps in self.stages for key in gaps}
        everyone, arms = np.ones(n_own, bool), self.rows.arms
        enough = max(FEWEST_LOST, _HARMLESS * np.sqrt(n_own))
        *early, _ = self._visits([self.baseline], [everyone], enough)
        began = early[-1].rows
        cohorts = [began]
        if arms is not None:  # each has its own models of dropout
            cohorts = [began & (arms.codes[:n_own] == code) for code in range(len(arms.levels))]
        visits = self._visits(self.stages, cohorts, enough=1)
        before, after = list(self._losses(early, later)), list(self._losses(visits, set()))
        entered, terms = (
            np.pad(began, (0, n_rows - n_own), constant_values=True),
            self._known(later),
        )
        if n_own < n_rows:  # volunteers who lack the baseline are simply not used
            joined = entered & (np.arange(n_rows) < n_own)
            entries = [Step("opting in", entered, joined, terms, "the opt-in sample")]
            entries += [Step("assignment", joined, joined, terms, "")] * (arms is not None)
            return [*entries, *after], 0
        if arms is not None:
            before.append(Step("assignment", entered, entered, terms, ""))
        elif visits[0].others:  # so that one model predicts from the baseline alone
            before.append(Step("response", entered, entered, terms, "the baseline"))
        else:
            return [*before, *after], len(before)
        return [*before, *after], len(before) - 1

    def _visits(self, stages: Sequence[Gaps], cohorts: list[Flags], enough: float) -> list[Visit]:
        if self.rows.roles.column("probability") is not None:
            enough = np.inf  # known chances make up for whatever the outcome model misses
        among = np.any(cohorts, axis=0)
        stages = [{key: lacks[among] for key, lacks in gaps.items()} for gaps in stages]
        responded = self.answers.responded[: len(among)][among]
        visits = find_visits(responded, stages, enough, [cohort[among] for cohort in cohorts])
        return [
            replace(
                visit,
                rows=spread(visit.rows, among, False),
                returned=None if visit.returned is None else spread(visit.returned, among, False),
            )
            for visit in visits
        ]

    def _losses(self, visits: list[Visit], later: set[Key]) -> Iterator[Step]:
        def padded(rows: Flags) -> Flags:
            return np.pad(rows, (0, self.rows.frame.n_rows - len(rows)))

        for position, (visit, following) in enumerate(pairwise(visits), 1):
            known = [key for one in visits[:position] for key in (*one.lost_with, *one.others)]
            unknown = {key for one in visits[position:] for key in (*one.lost_with, *one.others)}
            names = map(self.rows.name_of, following.lost_with)
            yield Step(
                "response",
                entered=padded(visit.rows),
                passed=padded(following.rows),
                terms=self._known(unknown | later),
                reached=listed(names, _NAMES_SHOWN) or self.answers.share_of or self.answers.name,
                outcomes=tuple(sorted(key for key in known if isinstance(key, int))),
                returned=None if following.returned is None else padded(following.returned),
                skipping=following.skipping,
            )

    def _known(self, unknown: set[Key]) -> Flags:
        return np.fromiter(map(unknown.isdisjoint, self.terms), bool, len(self.terms))
