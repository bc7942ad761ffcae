"""What a rule may look at: one outcome, the arms, and what the earlier rules found."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.prepare.formulas.expressions import Node
from aipwsparse.prepare.frames.values import Numbers
from aipwsparse.prepare.study.outcomes import Answers
from aipwsparse.prepare.study.plan import Plan, least_complete
from aipwsparse.prepare.study.rows import Rows
from aipwsparse.prepare.study.screening import copies, timing
from aipwsparse.prepare.study.screening.columns import Columns
from aipwsparse.prepare.study.visits import Gaps, Key, find_visits


@dataclass(frozen=True)
class Case:
    plan: Plan
    rows: Rows
    answers: Answers
    missing: str
    after_treatment: set[Node]  # as found for any outcome
    barred: set[Node] = field(default_factory=set)  # from this one's models
    later: dict[Key, None] = field(default_factory=dict)  # guessed to lie after the baseline
    lost: set[Node] = field(default_factory=set)  # would have been, had the dot reached them

    @property
    def responded(self) -> Flags:
        return self.answers.responded

    @property
    def answered(self) -> Flags:
        """As `responded`, but without the rows of a `population`, which had nothing to lose."""
        return self.responded[: self.rows.own.n_rows]

    @property
    def arms(self) -> Integers:
        assert self.rows.arms is not None
        return self.rows.arms.codes

    @property
    def parts(self) -> list[str]:
        return [name for answers in self.rows.all_answers for name in answers.sources]

    @cached_property
    def stage(self) -> int:
        return self.plan.stage_of_outcome(self.answers, self.rows.own)

    @cached_property
    def forms(self) -> list[Floats]:
        """The outcome, and what it is computed from. A baseline in it is not among them."""
        answers, own = self.answers, self.rows.own
        if answers.visit in self.plan.baseline_visits:
            return []  # a copy of it is a baseline too, and rightly adjusted for
        forms = [answers.values[: own.n_rows]]
        if answers.share_of is not None:  # a middle level neither rises nor falls with anything
            levels = [y.values for y in self.rows.all_answers if y.share_of == answers.share_of]
            forms.append(np.arange(len(levels)) @ np.array(levels)[:, : own.n_rows])
        names = [name for name in least_complete(answers.sources, own) if name != answers.name]
        numeric = (one for one in map(own.read, names) if isinstance(one, Numbers))
        return forms + [one.values for one in numeric if one.values.ndim == 1 and one.gaps.any()]

    def gaps(self, columns: Columns) -> dict[Key, Flags]:
        """Of the incomplete covariates, and of the outcomes that came earlier."""
        gaps = columns.without(self.plan.domain_variables).gaps()
        earlier = {key: self.rows.gaps_of(key) for key in self.later if isinstance(key, int)}
        return {node: lacks[: self.rows.own.n_rows] for node, lacks in gaps.items()} | earlier

    def in_time_order(self, nodes: list[Node], gaps: dict[Node, Flags]) -> tuple[Gaps, list[Gaps]]:
        """The gaps of the baseline, and those of each later stage before this outcome."""
        plan, rows, n_own = self.plan, self.rows, self.rows.own.n_rows
        stages: dict[Key, int] = {
            node: plan.stage(node) or int(node in self.later) for node in nodes
        }
        for position, other in enumerate(rows.all_answers):
            stage = plan.stage_of_outcome(other, rows.own)
            if 0 < stage < self.stage or position in self.later:  # a baseline is a covariate
                stages[position] = stage
        lacks: dict[Key, Flags] = {key: rows.gaps_of(key) for key in stages if isinstance(key, int)}
        lacks |= {node: gaps[node][:n_own] for node in nodes if node in gaps}
        if rows.arms is None:
            # With no arms to compare, a named column is simply used from when it is known.
            fewest = min((lacks[key].sum() for key in lacks if stages[key]), default=np.inf)
            is_opt_in = n_own < rows.frame.n_rows
            stages |= {
                n: 1 for n in self.lost & lacks.keys() if is_opt_in or lacks[n].sum() > fewest
            }
        complete = np.zeros(n_own, bool)
        later: list[Gaps] = [
            {key: lacks.get(key, complete) for key in stages if stages[key] == stage}
            for stage in sorted(set(stages.values()) - {0})
        ]
        return {key: gaps for key, gaps in lacks.items() if not stages[key]}, later

    def from_dot(self, nodes: Iterable[Node]) -> Iterator[Node]:
        return (node for node in nodes if self.plan.source(node) == "dot")

    def undeclared(self, nodes: Iterable[Node]) -> Iterator[Node]:
        return (node for node in nodes if not self.plan.stage(node))

    def not_later(self, keys: Iterable[Key]) -> Iterator[Node]:
        return (key for key in keys if not isinstance(key, int) and key not in self.later)

    def declared_too_late(self, columns: Columns) -> list[Node]:
        """Those in the outcome's own stage or a later one, going by `stages` or by their gaps."""
        found = [node for node in columns.nodes if self.plan.stage(node) >= max(self.stage, 1)]
        return [*found, *filter(self.plan.stage, self.missing_with(columns))]

    def missing_with(self, columns: Columns) -> Iterator[Node]:
        return timing.missing_with(columns, self.responded, in_steps=self.missing == "indicate")

    def lost_with(self, columns: Columns) -> Iterator[Node]:
        """What a `population` records is baseline, and so is what `missing="drop"` completes."""
        if self.missing != "indicate":
            return
        visits = find_visits(self.answered, [self.gaps(columns)])
        for key in (key for visit in visits for key in visit.lost_with):
            if not isinstance(key, int) and columns.read(key).gaps[self.rows.own.n_rows :].all():
                yield key

    def addends(self, columns: Columns) -> Iterator[Node]:
        later = [node for node in columns.nodes if node in self.later or self.plan.stage(node)]
        return (node for y in self.forms for node in copies.addends(columns.without(set(later)), y))
