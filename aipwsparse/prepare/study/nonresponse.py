"""Keep a missing outcome from passing for an answer: as a blank, or through %in%."""

import ast
from dataclasses import replace
from functools import partial

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.errors import Note
from aipwsparse.phrases import counted
from aipwsparse.prepare.formulas.evaluation import Context, Evaluator, runs_users_code, syntax_of
from aipwsparse.prepare.formulas.expressions import Expression, Node, columns_of
from aipwsparse.prepare.formulas.functions.arithmetic import row_by_row
from aipwsparse.prepare.formulas.functions.factors import is_in
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Column, Factor

_BLANKS = ("", "nan", "<NA>")  # the last two are what a gap becomes when it is turned into text
_DEAL_WITH_GAPS = {
    *("is.na", "np.isnan", "np.nan_to_num", "isna", "isnull", "notna", "notnull", "fillna"),
    *("combine_first", "ffill", "bfill", "interpolate"),
}
# R's NA %in% table and FALSE & NA are both FALSE, which would count a nonrespondent as a "no".
_KEEPING_GAPS = dict.fromkeys(["%in%", "np.isin"], partial(is_in, keeps_gaps=True))
_STRICT = _KEEPING_GAPS | {"&": row_by_row(np.logical_and, 2), "|": row_by_row(np.logical_or, 2)}


def evaluate_outcome(node: Node, frame: Frame, context: Context) -> tuple[Column, list[Note]]:
    notes = []

    def read(name: str) -> Column:
        column = frame.read(name)
        answers = without_blanks(column) if isinstance(column, Factor) else column
        if n_blank := int((answers.gaps & ~column.gaps).sum()):
            notes.append(Note(f"'{name}' is blank in {counted(n_blank, 'row')}, taken as missing."))
        return answers

    evaluator = Evaluator(frame, context, read, _KEEPING_GAPS)
    column = evaluator.evaluate(node)
    if isinstance(node, Expression):
        column = _with_gaps(column, _hidden_gaps(node, evaluator))
    return column, list(dict.fromkeys(notes))


def without_blanks(factor: Factor) -> Factor:
    return factor.with_levels([level for level in factor.levels if level.strip() not in _BLANKS])


def _hidden_gaps(expression: Expression, evaluator: Evaluator) -> Flags:
    """Rows whose value rests on a missing answer that the user has not plainly filled."""
    read, tested = evaluator.read or evaluator.frame.read, _tested_for_gaps(expression)
    sources = [read(name).gaps for name in columns_of(expression) if name not in tested]
    unfilled = np.any([np.zeros(evaluator.frame.n_rows, bool), *sources], axis=0)
    if runs_users_code(expression) or not unfilled.any():
        return unfilled
    # Our own ifelse(employed, wage, 0) reads a wage only for the employed.
    return unfilled & replace(evaluator, overrides=_STRICT).evaluate(expression).gaps


def _tested_for_gaps(expression: Expression) -> set[str]:
    """Whoever asks is.na(y) or y.fillna(0) has decided what a missing y means."""
    texts = {f"v{place}": name.text for place, name in enumerate(expression.names)}
    tested = set()
    for call in (part for part in syntax_of(expression) if isinstance(part, ast.Call)):
        function = getattr(call.func, "attr", None) or texts.get(getattr(call.func, "id", ""))
        if function in _DEAL_WITH_GAPS:
            tested |= {
                texts.get(part.id, "") for part in ast.walk(call) if isinstance(part, ast.Name)
            }
    return tested


def _with_gaps(column: Column, rows: Flags) -> Column:
    if isinstance(column, Factor):
        return replace(column, codes=np.where(rows, -1, column.codes))
    return replace(column, values=np.where(rows, np.nan, column.values.T).T)
