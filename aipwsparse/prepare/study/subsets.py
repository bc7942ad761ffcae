"""A `subset` may be a condition, such as "PARAMCD == 'PULSE'". It becomes a column of that name."""

import re
from typing import Any

import pandas as pd

from aipwsparse.errors import InputError
from aipwsparse.prepare.formulas.evaluation import Context, Evaluator
from aipwsparse.prepare.formulas.left_side import read_outcomes
from aipwsparse.prepare.formulas.words import split_words
from aipwsparse.prepare.frames.declared import MissingCodes
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Factor

_COMPARES = re.compile(r"[=!]=|[<>(]|%in%")


def with_condition(
    table: pd.DataFrame, subset: Any, codes: MissingCodes, context: Context
) -> pd.DataFrame:
    """As in R's subset(), a row for which the condition is missing is outside."""
    if not isinstance(subset, str) or subset in table.columns or not _COMPARES.search(subset):
        return table
    frame = Frame(table, codes)
    node, *others = read_outcomes(split_words(f"I({subset})"), frame, context)
    met = Evaluator(frame, context).evaluate(node)
    if others or isinstance(met, Factor) or met.kind != "logical":
        raise InputError(f"subset is {subset!r}, which is not true or false. Write a comparison.")
    return table.assign(**{subset: met.values == 1})
