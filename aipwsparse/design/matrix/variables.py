"""Evaluate the variables of a plan, and set aside those that cannot be used."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import chain, compress
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.design.formula.evaluation import LARGEST, evaluate
from aipwsparse.design.formula.expressions import Call, Node, label_of
from aipwsparse.design.frame.columns import UnreadableColumn
from aipwsparse.design.frame.table import Table
from aipwsparse.design.frame.text import interpret, is_identifier
from aipwsparse.design.frame.values import Column, Factor, Memory, Numbers
from aipwsparse.design.matrix import leaks
from aipwsparse.design.phrases import quoted
from aipwsparse.design.plan import Plan
from aipwsparse.design.sample.outcomes import Response
from aipwsparse.errors import InputError, Note

_EMPTY = Note("Set aside, having no values: {names}.")
_IDENTIFIER = Note(
    "Set aside, having a different label in most rows, like an identifier or a comment: {names}. "
    "To use such a column as a factor, name it in the formula.",
    "data",
)
_UNREADABLE = Note("Set aside, holding neither numbers, dates nor labels: {names}.", "data")
_MADE_FROM_OUTCOME = Note(
    "Used, but looking as if computed from '{outcome}': {names}. Every nonrespondent has one "
    "value, which among respondents marks a range of the outcome. If such a column was not "
    "known before the outcome, the estimate is biased: leave it out of the formula.",
    "data",
)
_LEAKS = {
    leaks.SAME_VISIT: Note(
        "Set aside for '{outcome}', being missing when it is (or nearly always so): {names}. "
        "What was measured along with the outcome says nothing about nonrespondents. Use "
        "covariates that are known for them too.",
        "data",
    ),
    leaks.NONRESPONDENTS_ONLY: Note(
        "Set aside for '{outcome}', being recorded for its nonrespondents only: {names}.", "data"
    ),
    leaks.REPEATS_INDICATOR: Note(
        "Set aside for '{outcome}', telling exactly who responded: {names}. A record of response "
        "is safely left out. But if this is a trait of the units, there is no overlap: "
        "nonrespondents resemble no respondent, and the estimate cannot be trusted.",
        "overlap",
    ),
}


@dataclass(frozen=True)
class Variable:
    expression: Node
    column: Column
    learned: tuple[Any, ...] = ()
    sources: dict[str, str] = field(default_factory=dict)  # the kind of each column it reads

    def take(self, rows: Flags) -> "Variable":
        return replace(self, column=self.column.take(rows))


class Variables:
    """The plan's variables. A complete numeric column is plain: it is copied later, in blocks."""

    def __init__(self, plan: Plan, table: Table, responses: list[Response], missing: str) -> None:
        self._plan, self._table, self._missing = plan, table, missing
        self._outcomes = {response.name: response.values for response in responses}
        self._kept = set(chain(*plan.kept))
        self._interacting = {node for term in plan.terms if len(term) > 1 for node in term}
        self._reasons: dict[tuple[Note, str], list[str]] = defaultdict(list)
        self.notes: list[Note] = []
        self.evaluated: dict[Node, Variable] = {}
        self.set_aside: set[Node] = set()
        self.barred: dict[str, set[Node]] = {name: set() for name in self._outcomes}
        nodes = dict.fromkeys(chain(*plan.terms))
        plain = self._find_plain(nodes)
        for node in nodes:
            if node not in plain:
                self._add(node)
        for (note, outcome), names in self._reasons.items():
            text = note.text.format(names=quoted(names), outcome=outcome)
            self.notes.append(replace(note, text=text))

    def _find_plain(self, nodes: dict[Node, None]) -> set[str]:
        eligible = self._table.numpy_numbers - self._interacting
        names = [name for name in self._table.names if name in eligible and name in nodes]
        is_plain = np.empty(len(names), dtype=bool)
        for part, block in self._table.blocks(names):
            with np.errstate(all="ignore"):
                is_plain[part] = np.einsum("ij,ij->j", block, block) <= LARGEST**2
            for values in self._outcomes.values():
                is_plain[part] &= ~leaks.may_leak(block, values)
        return set(compress(names, is_plain.tolist()))

    def _add(self, node: Node) -> None:
        try:
            variable = self._evaluate(node)
        except UnreadableColumn:
            if node in self._plan.named or node in self._kept:
                raise
            return self._put_aside(node, _UNREADABLE)
        if node not in self._plan.domain_variables:
            variable = self._screen(node, variable)
        if node not in self.set_aside and not self._is_plain(node, variable):
            self.evaluated[node] = variable

    def _evaluate(self, node: Node) -> Variable:
        memory, sources = Memory(), {}

        def read(name: str) -> Column:
            column = self._table.read(name)
            sources[name] = column.kind
            return column

        column = evaluate(node, self._table, memory, read)
        return Variable(node, column, tuple(memory.learned), sources)

    def _screen(self, node: Node, variable: Variable) -> Variable:
        if isinstance(node, str) and isinstance(variable.column, Factor):
            variable = self._interpret(node, variable, variable.column)
        if node in self.set_aside:
            return variable
        gaps = variable.column.gaps
        if self._missing == "raise":
            remedy = 'Fill them in, or pass missing="indicate" to keep the rows.'
            self._table.refuse(gaps, f"The covariate '{label_of(node)}' is missing", remedy)
        if gaps.all() and _has_no_values(variable.column):
            self._put_aside(node, _EMPTY)
        else:
            self._bar_leaks(node, variable.column)
        return variable

    def _interpret(self, name: str, variable: Variable, factor: Factor) -> Variable:
        function, note = interpret(name, factor)
        was_asked_for = name in self._plan.named or name in self._kept
        if function is None and not was_asked_for and is_identifier(factor):
            self._put_aside(name, _IDENTIFIER)
        elif note is not None:
            self.notes.append(note)
        return variable if function is None else self._evaluate(Call(function, (name,), text=name))

    def _bar_leaks(self, node: Node, column: Column) -> None:
        for outcome, values in self._outcomes.items():
            if (leak := leaks.find_leak(column, ~np.isnan(values))) is None:
                if leaks.seems_made_from(column, values):
                    self._reasons[_MADE_FROM_OUTCOME, outcome].append(label_of(node))
                continue
            if node in self._kept:
                raise InputError(
                    f"keep names '{label_of(node)}', which for '{outcome}' is {leak}, so it cannot "
                    "describe the nonrespondents. Remove it from keep."
                )
            self.barred[outcome].add(node)
            self._reasons[_LEAKS[leak], outcome].append(label_of(node))
        barred = [node in nodes for nodes in self.barred.values()]
        # Dropping its incomplete rows would remove an outcome's nonrespondents.
        if all(barred) or (any(barred) and self._missing == "drop" and column.gaps.any()):
            self.set_aside.add(node)

    def _put_aside(self, node: Node, reason: Note) -> None:
        self.set_aside.add(node)
        self._reasons[reason, ""].append(label_of(node))

    def _is_plain(self, node: Node, variable: Variable) -> bool:
        column = variable.column
        if not isinstance(variable.expression, str) or node in self._interacting:
            return False
        is_number = (
            isinstance(column, Numbers) and column.kind != "date" and column.values.ndim == 1
        )
        return is_number and not column.gaps.any()


def _has_no_values(column: Column) -> bool:
    return isinstance(column, Factor) or bool(np.isnan(column.values).all())
