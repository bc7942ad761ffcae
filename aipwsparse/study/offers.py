"""What each outcome's models may use, and from which stage of dropout."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.errors import Note
from aipwsparse.formulas.expressions import Node, label_of
from aipwsparse.frames.values import Numbers
from aipwsparse.phrases import listed, quoted
from aipwsparse.study.covariates import Built
from aipwsparse.study.dataset import Outcome, Step
from aipwsparse.study.dropout import FEWEST_LOST, Stages, find_stages, is_seldom_followed
from aipwsparse.study.outcomes import Answers
from aipwsparse.study.plan import Plan
from aipwsparse.study.rows import Rows
from aipwsparse.study.screening.giveaways import find_addends, find_giveaways, find_recodings
from aipwsparse.study.screening.leaks import find_leak
from aipwsparse.study.screening.verdicts import ADDENDS, RECODED_OUTCOME, Verdict, Verdicts

_NAMES_SHOWN = 4

Known = Node | int  # a covariate, or the position of another outcome


@dataclass(frozen=True)
class Offers:
    plan: Plan
    rows: Rows
    built: Built
    gaps: dict[Node, Flags]  # of the incomplete covariates
    verdicts: Verdicts = field(default_factory=Verdicts)

    def outcome(self, position: int, barred: set[Node]) -> Outcome:
        answers = self.rows.all_answers[position]
        giveaways = self._giveaways(answers)
        offers = self.built.offers[position]
        if giveaways:
            offers = offers & np.array([giveaways.isdisjoint(term) for term in self.built.terms])
        return Outcome(
            variable=answers.name,
            values=answers.values.copy(),
            responded=answers.responded,
            binary=bool(np.isin(answers.values[answers.responded], (0, 1)).all()),
            counted_level=answers.counted_level,
            outcome_candidates=offers[0],
            response_candidates=offers[1],
            share_of=answers.share_of,
            steps=self._steps(answers, barred | giveaways),
        )

    def _giveaways(self, answers: Answers) -> set[Node]:
        covariates, barred = self.built.covariates, set()
        for column, verdict in self._suspects(answers):
            term = self.built.terms[covariates.groups[column]]
            if self.plan.asked_for.intersection(term):
                verdict = verdict.if_named or verdict
            name = covariates.term_names[covariates.groups[column]]
            self.verdicts.add(verdict, name, outcome=answers.share_of or answers.name)
            barred |= set(term) if verdict.bars else set()
        return barred

    def _suspects(self, answers: Answers) -> Iterator[tuple[int, Verdict]]:
        matrix = self.built.covariates.matrix[: self.rows.own.n_rows]
        for values in self._forms(answers):
            found = dict(find_giveaways(matrix, values))
            if self.rows.arms is not None:
                found = dict.fromkeys(find_recodings(matrix, values), RECODED_OUTCOME) | found
                found = found or dict.fromkeys(find_addends(matrix, values).tolist(), ADDENDS)
            yield from found.items()

    def _forms(self, answers: Answers) -> list[Floats]:
        """The outcome, and its least complete sources. The others, such as a baseline, may stay."""
        own = self.rows.own
        forms = [answers.values[: own.n_rows]]
        if answers.share_of is not None:  # a middle level neither rises nor falls with anything
            levels = [y.values for y in self.rows.all_answers if y.share_of == answers.share_of]
            forms.append(np.arange(len(levels)) @ np.array(levels)[:, : own.n_rows])
        sources = [own.read(name) for name in answers.sources if name != answers.name]
        most = max((source.gaps.sum() for source in sources), default=0)
        numeric = [s for s in sources if isinstance(s, Numbers) and s.values.ndim == 1]
        return forms + [source.values for source in numeric if source.gaps.sum() == most > 0]

    def _steps(self, answers: Answers, barred: set[Node]) -> tuple[Step, ...]:
        own = self.rows.own.n_rows  # the rows of a `population` never had the outcome to lose
        gaps: dict[Known, Flags] = {n: g[:own] for n, g in self.gaps.items() if n not in barred}
        others = self._other_outcomes(answers) if self.plan.has_dot else {}
        stages = find_stages(answers.responded[:own], gaps | others)
        # What a `population` records must be adjusted for, so opt-in rows need it to count.
        stages = stages.starting_with(n for n, lacks in self.gaps.items() if not lacks[own:].all())
        if unstaged := [position for position in others if position not in stages.first_use()]:
            # So that predictions need no other outcome, the first stage uses none.
            stages = stages.known_after_first(list(unstaged))
        first_use = stages.first_use()
        passed = np.pad(stages.passed, (0, self.rows.frame.n_rows - own))
        known_from = np.array([max(first_use.get(n, 0) for n in t) for t in self.built.terms], int)
        cohort, steps = (passed >= 0) & (np.arange(len(passed)) < own), []
        if own < len(passed):
            steps.append(
                Step("opting in", passed >= 0, cohort, known_from <= 0, "the opt-in sample")
            )
        for stage, reached in enumerate(self._reached(stages, answers)):
            earlier = sorted(
                k for k, first in first_use.items() if isinstance(k, int) and first <= stage
            )
            entered, passing = cohort & (passed >= stage), cohort & (passed > stage)
            steps.append(
                Step("response", entered, passing, known_from <= stage, reached, tuple(earlier))
            )
        return tuple(steps)

    def unused_visit_notes(self) -> list[Note]:
        """Without a dot, the right side is all that the models get."""
        own, all_answers = self.rows.own.n_rows, self.rows.all_answers
        if self.plan.has_dot:
            return []
        unused = [
            all_answers[position].share_of or all_answers[position].name
            for answers in all_answers
            for position in find_stages(
                answers.responded[:own], self._other_outcomes(answers)
            ).first_use()
            if isinstance(position, int)
        ]
        text = (
            f"Rows that lack {quoted(dict.fromkeys(unused))} seldom have the later outcomes, as in "
            "dropout. Earlier visits help with later ones only when the formula has a dot: keep "
            "the columns that you want in the data, and write `~ .`."
        )
        return [Note(text, "data")] if unused else []

    def _other_outcomes(self, answers: Answers) -> dict[Known, Flags]:
        """The gaps of those that came before this one, which the dot offers as covariates."""
        own, found = self.rows.own.n_rows, dict[Known, Flags]()
        for position, other in enumerate(self.rows.all_answers):
            values, y = other.values[:own], answers.values[:own]
            informs = np.count_nonzero(~np.isnan(values) & np.isnan(y)) >= FEWEST_LOST
            came_before = is_seldom_followed(np.isnan(values), ~np.isnan(y))
            if informs and came_before and not find_leak(Numbers(values), y, in_stages=True):
                is_derived = any(find_giveaways(np.nan_to_num(values)[:, None], y))
                found |= {} if is_derived else {position: np.isnan(values)}
        return found

    def _reached(self, stages: Stages[Known], answers: Answers) -> tuple[str, ...]:
        def name(key: Known) -> str:
            return self.rows.all_answers[key].name if isinstance(key, int) else label_of(key)

        earlier = (listed(map(name, keys), _NAMES_SHOWN) for keys in stages.gained)
        return (*earlier, answers.share_of or answers.name)
