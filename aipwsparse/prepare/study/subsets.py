"""A `subset` may be a condition, such as "PARAMCD == 'PULSE'". It becomes a column of that name."""

import re
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.errors import InputError
from aipwsparse.prepare.formulas.evaluation import Context, Evaluator
from aipwsparse.prepare.formulas.functions.arithmetic import items
from aipwsparse.prepare.formulas.functions.factors import is_in
from aipwsparse.prepare.formulas.left_side import read_outcomes
from aipwsparse.prepare.formulas.words import split_words
from aipwsparse.prepare.frames.declared import MissingCodes
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Column, Factor, as_factor

_COMPARES = re.compile(r"[=!]=|[<>(]|%in%")
_COMPARED_WITH_TEXT = re.compile(r"""([\w.]+)\s*[=!]=\s*['"]""")


def with_condition(
    table: pd.DataFrame, subset: Any, codes: MissingCodes, context: Context
) -> pd.DataFrame:
    """A gap in text is compared as a blank, since files spell an unset flag either way."""
    if not isinstance(subset, str) or subset in table.columns or not _COMPARES.search(subset):
        return table
    frame = Frame(table, codes)

    def blanked(name: str) -> Column:
        column = frame.read(name)
        # A column of text that is blank throughout arrives as missing numbers.
        if column.gaps.all() and name in _COMPARED_WITH_TEXT.findall(subset):
            column = as_factor(column)
        return column.with_gaps_as("") if isinstance(column, Factor) else column

    try:
        node, *others = read_outcomes(split_words(f"I({subset})"), frame, context)
        met = Evaluator(frame, context, overrides={"%in%": _is_in}).evaluate(node)
        blank = Evaluator(frame, context, blanked).evaluate(node)
    except InputError as error:
        raise InputError(
            f"subset is {subset!r}, neither a column nor a condition. {error}"
        ) from None
    if others or isinstance(met, Factor) or isinstance(blank, Factor) or met.kind != "logical":
        raise InputError(f"subset is {subset!r}, which is not true or false. Write a comparison.")
    remedy = "Say what a gap means, as in 'x > 0 & !is.na(x)'."
    frame.refuse(met.gaps & blank.gaps, f"The subset {subset!r} is missing", remedy)
    return table.assign(**{subset: np.where(met.gaps, blank.values, met.values) == 1})


def _is_in(x: Any, table: Any) -> Column:
    """R's %in% answers no for a gap, even where the list holds a blank."""
    listed = items(table)
    return is_in(x, [*listed, np.nan] if "" in listed else listed)
