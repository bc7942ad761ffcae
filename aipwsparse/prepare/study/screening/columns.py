"""The covariates as the rules see them, with quick looks at thousands of bare ones."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, compress
from typing import Any

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.prepare.formulas.evaluation import LARGEST, Evaluator, State
from aipwsparse.prepare.formulas.expressions import Node, call_on
from aipwsparse.prepare.frames.columns import UnreadableColumn
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.text import Reading, interpret
from aipwsparse.prepare.frames.values import Column, Factor, Numbers
from aipwsparse.prepare.study.plan import Plan

_FIRST_LOOK = 20  # rows from each of two groups
_MOST_DUMMIES = 60  # a factor with more levels is no copy or part of an outcome


@dataclass(frozen=True)
class Variable:
    expression: Node
    column: Column
    state: State = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # the kind of each column it reads


@dataclass(frozen=True)
class Columns:
    frame: Frame
    variables: dict[Node, Variable]
    bare: list[str] = field(default_factory=list)  # complete and numeric, and read in blocks
    unreadable: list[Node] = field(default_factory=list)
    readings: dict[Node, Reading] = field(default_factory=dict)  # of those that hold labels

    @property
    def nodes(self) -> list[Node]:
        return [*self.bare, *self.variables]

    def take(self, rows: Flags) -> "Columns":
        each = {n: replace(one, column=one.column.take(rows)) for n, one in self.variables.items()}
        return replace(self, frame=self.frame.take(rows), variables=each)

    def without(self, nodes: Collection[Node]) -> "Columns":
        if not nodes:
            return self
        variables = {node: one for node, one in self.variables.items() if node not in nodes}
        bare = [name for name in self.bare if name not in nodes]
        return replace(self, variables=variables, bare=bare)

    def gaps(self) -> dict[Node, Flags]:
        """Of the incomplete ones."""
        each = ((node, one.column.gaps) for node, one in self.variables.items())
        return {node: lacks for node, lacks in each if lacks.any()}

    def empty(self) -> Iterator[Node]:
        for node, variable in self.variables.items():
            column = variable.column
            if (column.gaps if isinstance(column, Factor) else np.isnan(column.values)).all():
                yield node

    def suspects(
        self, test: Callable[[Floats, Integers], Flags], group: Flags
    ) -> Iterator[tuple[Node, Column]]:
        """All but the bare ones that fail `test` on a few rows inside and outside the `group`."""
        yield from ((node, one.column) for node, one in self.variables.items())
        rows = np.union1d(*(evenly(np.flatnonzero(g), _FIRST_LOOK) for g in (group, ~group)))
        for name in compress(self.bare, test(self._bare_at(rows), rows).tolist()):
            yield name, self.frame.read(name)

    def numbers(self, rows: Integers) -> tuple[Floats, list[Node]]:
        """A matrix for some ascending `rows`, and the variable behind each of its columns."""
        blocks = {node: as_numbers(one.column, rows) for node, one in self.variables.items()}
        owners = [node for node, block in blocks.items() for _ in range(block.shape[1])]
        matrix = self._bare_at(rows)
        return np.hstack([matrix, *blocks.values()]) if blocks else matrix, [*self.bare, *owners]

    def read(self, node: Node) -> Column:
        return self.variables[node].column if node in self.variables else self.frame.read(str(node))

    def _bare_at(self, rows: Integers) -> Floats:
        matrix = np.empty((len(rows), len(self.bare)))
        for part, block in self.frame.blocks(self.bare):
            matrix[:, part] = block[rows]
        return matrix


def evenly(items: Any, most: int) -> Any:
    return items[:: -(-len(items) // most) or 1]


def as_numbers(column: Column, rows: Integers) -> Floats:
    """A factor has a column for each level. Gaps count as 0, as in a total that skips them."""
    if isinstance(column, Factor):
        levels = np.arange(len(column.levels) if len(column.levels) <= _MOST_DUMMIES else 0)
        return 1.0 * (column.codes[rows, None] == levels)
    return np.nan_to_num(column.values.reshape(len(column.values), -1)[rows])


def read_columns(plan: Plan, frame: Frame) -> Columns:
    nodes = dict.fromkeys(chain(*plan.terms))
    interacting = {node for term in plan.terms if len(term) > 1 for node in term}
    names = [name for name in frame.names if name in frame.numpy_numbers and name in nodes]
    names = [name for name in names if name not in interacting]
    is_complete = np.empty(len(names), bool)
    for part, block in frame.blocks(names):
        with np.errstate(all="ignore"):  # the sum is NaN where there is a gap
            is_complete[part] = np.einsum("ij,ij->j", block, block) <= LARGEST**2
    columns = Columns(frame, {}, list(compress(names, is_complete.tolist())))
    bare = set(columns.bare)
    for node in (node for node in nodes if node not in bare):
        try:
            variable = _evaluate(node, frame, plan)
        except UnreadableColumn:
            if plan.source(node) != "dot":
                raise
            columns.unreadable.append(node)
            continue
        if isinstance(node, str) and isinstance(variable.column, Factor):
            columns.readings[node] = reading = interpret(variable.column)
            if reading.function is not None:
                variable = _evaluate(call_on(reading.function, [node], node), frame, plan)
        columns.variables[node] = variable
    return columns


def needing_codings(variables: dict[Node, Variable], plan: Plan) -> dict[Node, Variable]:
    """The others are complete numeric columns after all, such as pandas' nullable ones."""
    interacting = {node for term in plan.terms if len(term) > 1 for node in term}

    def is_bare(node: Node, variable: Variable) -> bool:
        column = variable.column
        if not isinstance(column, Numbers) or column.kind == "date" or column.values.ndim > 1:
            return False
        is_bare = isinstance(variable.expression, str) and node not in interacting
        return is_bare and not column.gaps.any()

    return {node: one for node, one in variables.items() if not is_bare(node, one)}


def _evaluate(node: Node, frame: Frame, plan: Plan) -> Variable:
    state: State = {}
    sources = {}

    def read(name: str) -> Column:
        column = frame.read(name)
        sources[name] = column.kind
        return column

    column = Evaluator(frame, plan.context, read).evaluate(node, state)
    return Variable(node, column, state, sources)
