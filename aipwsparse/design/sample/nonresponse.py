"""Keep a missing outcome from passing for an answer: as a blank, through %in%, or as a code."""

import re
from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.design.formula.evaluation import evaluate
from aipwsparse.design.formula.expressions import Call, Node, calls_of, label_of
from aipwsparse.design.frame.table import Table
from aipwsparse.design.frame.values import Column, Factor, Memory, number_label
from aipwsparse.design.phrases import counted, listed
from aipwsparse.errors import Note

_BLANKS = ("", "nan", "<NA>")  # the last two are what a gap becomes when it is turned into text
_CODE = re.compile(r"-?9+[5-9]|-9|-?(77|88)[78]*")
_FEWEST_VALUES = 2


def evaluate_outcome(node: Node, table: Table) -> tuple[Column, list[Note]]:
    notes = []

    def read(name: str) -> Column:
        column = table.read(name)
        answers = _without_blanks(column) if isinstance(column, Factor) else column
        if n_blank := int((answers.gaps & ~column.gaps).sum()):
            notes.append(Note(f"'{name}' is blank in {counted(n_blank, 'row')}, taken as missing."))
        return answers

    return evaluate(_keeping_gaps(node), table, Memory(), read), list(dict.fromkeys(notes))


def code_notes(name: str, values: Floats) -> list[Note]:
    """Numbers such as -999 that lie farther from the other values than those do from each other."""
    distinct = np.unique(values[~np.isnan(values)])
    is_code = np.zeros(len(distinct), dtype=bool)
    for end in (range(len(distinct)), range(len(distinct) - 1, -1, -1)):
        for position in end:
            if not _CODE.fullmatch(number_label(distinct[position])):
                break
            is_code[position] = True
    others, codes = distinct[~is_code], distinct[is_code]
    if len(others) < _FEWEST_VALUES:
        return []
    codes = codes[np.maximum(others[0] - codes, codes - others[-1]) > np.ptp(others)]
    found = [f"{code:.0f} in {counted(int((values == code).sum()), 'row')}" for code in codes]
    text = (
        f"The outcome '{name}' is {listed(found)}, far from its other values, and that was "
        "averaged as an answer. If it is a code for no answer, make it missing or mark those "
        "rows as nonrespondents in `indicator`."
    )
    return [Note(text, "data")] if found else []


def _without_blanks(factor: Factor) -> Factor:
    return factor.with_levels([level for level in factor.levels if level.strip() not in _BLANKS])


def _keeping_gaps(node: Node) -> Node:
    """R's `NA %in% table` is FALSE, which would count every nonrespondent as a "no"."""
    if not isinstance(node, Call):
        return node
    call = replace(
        node,
        arguments=tuple(map(_keeping_gaps, node.arguments)),
        named=tuple((name, _keeping_gaps(argument)) for name, argument in node.named),
    )
    if call.function != "%in%" or Call("NA") in calls_of(call.arguments[1]):
        return call
    is_missing = Call("is.na", call.arguments[:1])
    return Call("ifelse", (is_missing, Call("NA"), call), text=label_of(call))
