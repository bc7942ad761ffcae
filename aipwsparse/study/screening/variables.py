"""Evaluate the variables of a plan, and set aside those that cannot be used."""

from dataclasses import dataclass, field, replace
from itertools import chain, compress

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.errors import InputError, Note
from aipwsparse.formulas.evaluation import LARGEST, Evaluator, State
from aipwsparse.formulas.expressions import Node, call_on, label_of
from aipwsparse.frames.columns import UnreadableColumn
from aipwsparse.frames.text import interpret, is_identifier
from aipwsparse.frames.values import Column, Factor, Numbers
from aipwsparse.phrases import counted
from aipwsparse.study.plan import Plan
from aipwsparse.study.rows import Rows
from aipwsparse.study.screening import leaks, verdicts
from aipwsparse.study.screening.row_labels import is_row_label, may_be_row_labels
from aipwsparse.study.screening.verdicts import Verdict, Verdicts


@dataclass(frozen=True)
class Variable:
    expression: Node
    column: Column
    state: State = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # the kind of each column it reads

    def take(self, rows: Flags) -> "Variable":
        return replace(self, column=self.column.take(rows))


@dataclass(frozen=True)
class Screened:
    """A variable that is in none of these is plain: a complete numeric column, copied in blocks."""

    evaluated: dict[Node, Variable]
    set_aside: set[Node]  # from every model
    barred: list[set[Node]]  # per outcome: from its models
    notes: list[Note]


def screen_variables(plan: Plan, rows: Rows, missing: str) -> Screened:
    screen = _Screen(plan, rows, missing)
    nodes = dict.fromkeys(chain(*plan.terms))
    plain = screen.find_plain(nodes)
    examined = {node: screen.examine(node) for node in nodes if node not in plain}
    usable = {node: variable for node, variable in examined.items() if variable is not None}
    return Screened(
        evaluated={node: one for node, one in usable.items() if not screen.is_plain(node, one)},
        set_aside=examined.keys() - usable.keys(),
        barred=screen.barred,
        notes=screen.verdicts.notes(),
    )


class _Screen:
    def __init__(self, plan: Plan, rows: Rows, missing: str) -> None:
        self._plan, self._frame, self._all_answers = plan, rows.frame, rows.all_answers
        self._arms = rows.arms
        self._cohorts = (
            []
            if rows.arms is None
            else [rows.arms.codes == a for a in range(len(rows.arms.levels))]
        )
        self._missing = missing
        self._kept = set(chain(*plan.kept))
        self._asked_for = plan.asked_for
        self._interacting = {node for term in plan.terms if len(term) > 1 for node in term}
        self.barred: list[set[Node]] = [set() for _ in rows.all_answers]
        self.verdicts = Verdicts()

    def find_plain(self, nodes: dict[Node, None]) -> set[str]:
        """The columns that a quick look at many at once can clear."""
        eligible = self._frame.numpy_numbers - self._interacting
        names = [name for name in self._frame.names if name in eligible and name in nodes]
        is_clear = np.empty(len(names), dtype=bool)
        for part, block in self._frame.blocks(names):
            with np.errstate(all="ignore"):
                sums_of_squares = np.einsum("ij,ij->j", block, block)  # NaN where there is a gap
            is_clear[part] = sums_of_squares <= LARGEST**2
            is_clear[part] &= ~may_be_row_labels(block, names[part])
            for cohort in self._cohorts:
                is_clear[part] &= ~leaks.may_separate(block, cohort)
            for answers in self._all_answers:
                is_clear[part] &= ~leaks.may_leak(block, answers.values)
        return set(compress(names, is_clear.tolist()))

    def is_plain(self, node: Node, variable: Variable) -> bool:
        column = variable.column
        is_bare = isinstance(variable.expression, str) and node not in self._interacting
        is_number = (
            isinstance(column, Numbers) and column.kind != "date" and column.values.ndim == 1
        )
        return is_bare and is_number and not column.gaps.any()

    def examine(self, node: Node) -> Variable | None:
        """The variable, or `None` if it is set aside."""
        try:
            variable = self._evaluate(node)
        except UnreadableColumn:
            if node in self._asked_for:
                raise
            return self._set_aside(node, verdicts.UNREADABLE)
        if node in self._plan.domain_variables:
            return variable
        if isinstance(node, str) and isinstance(variable.column, Factor):
            reader, verdict, detail = _described(variable.column)
            if reader is None and node not in self._asked_for and is_identifier(variable.column):
                return self._set_aside(node, verdicts.IDENTIFIER)
            if verdict is not None:
                self.verdicts.add(verdict, node, detail=detail)
            if reader is not None:
                variable = self._evaluate(call_on(reader, [node], node))
        if node not in self._asked_for and self._labels_rows(node, variable.column):
            return self._set_aside(node, verdicts.ROW_LABELS)
        if (
            self._arms is not None
            and node not in self._kept
            and self._repeats_arms(variable.column)
        ):
            self.verdicts.add(verdicts.SEPARATES_ARMS, label_of(node), outcome=self._arms.name)
            return None
        if self._missing == "raise":
            problem = f"The covariate '{label_of(node)}' is missing"
            remedy = 'Fill them in, or pass missing="indicate" to keep the rows.'
            self._frame.refuse(variable.column.gaps, problem, remedy)
        if _has_no_values(variable.column):
            return self._set_aside(node, verdicts.EMPTY)
        return variable if self._is_of_use(node, variable.column) else None

    @staticmethod
    def _labels_rows(node: Node, column: Column) -> bool:
        if not isinstance(node, str) or isinstance(column, Factor) or column.kind != "number":
            return False
        return column.values.ndim == 1 and is_row_label(node, column.values)

    def _repeats_arms(self, column: Column) -> bool:
        return any(leaks.separates(column, cohort) for cohort in self._cohorts)

    def _evaluate(self, node: Node) -> Variable:
        state: State = {}
        sources = {}

        def read(name: str) -> Column:
            column = self._frame.read(name)
            sources[name] = column.kind
            return column

        column = Evaluator(self._frame, self._plan.context, read).evaluate(node, state)
        return Variable(node, column, state, sources)

    def _is_of_use(self, node: Node, column: Column) -> bool:
        """Bar the variable from the models of each outcome that it gives away."""
        for answers, barred in zip(self._all_answers, self.barred, strict=True):
            verdict = leaks.find_leak(column, answers.values, in_stages=self._missing == "indicate")
            if verdict is None:
                continue
            if verdict is verdicts.SAME_VISIT and self._arms is not None:
                verdict = verdicts.SAME_VISIT_IN_ARMS
            if node in self._asked_for:
                verdict = verdict.if_named or verdict
            self.verdicts.add(verdict, label_of(node), outcome=answers.share_of or answers.name)
            if verdict.bars and node in self._kept:
                raise InputError(
                    f"keep names '{label_of(node)}', which for '{answers.name}' is {verdict.bars}, "
                    "so it cannot describe the nonrespondents. Remove it from keep."
                )
            if verdict.bars:
                barred.add(node)
        is_barred = [node in barred for barred in self.barred]
        # Dropping its incomplete rows would remove that outcome's nonrespondents.
        would_drop_rows = self._missing == "drop" and column.gaps.any()
        return not (all(is_barred) or (any(is_barred) and would_drop_rows))

    def _set_aside(self, node: Node, verdict: Verdict) -> Variable | None:
        self.verdicts.add(verdict, label_of(node))
        return None


def _has_no_values(column: Column) -> bool:
    return bool((column.gaps if isinstance(column, Factor) else np.isnan(column.values)).all())


def _described(factor: Factor) -> tuple[str | None, Verdict | None, str]:
    reader, strays, looks_numeric = interpret(factor)
    if reader is not None:
        plain = verdicts.DATES_AS_TEXT if reader == "as.Date" else verdicts.NUMBERS_AS_TEXT
        return reader, verdicts.STRAY_WORDS if strays else plain, strays
    if not looks_numeric:
        return None, None, ""
    levels = counted(len(factor.without_unused().levels), "level")
    if strays:
        return None, verdicts.NEARLY_NUMERIC_LABELS, f"{levels}, with {strays}"
    return None, verdicts.NUMERIC_LABELS, levels
