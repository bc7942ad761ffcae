"""Rows that each stand for several units are repeated, so nothing later need know of the counts."""

import numpy as np
import pandas as pd

from aipwsparse.errors import InputError
from aipwsparse.memory import require_memory
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.dataset import Counts
from aipwsparse.prepare.study.survey.columns import read_numbers

_BYTES_PER_UNIT = 2500  # measured peaks were 700 in fitting a mean, and 2,500 for an effect
_BYTES_PER_CELL = 30  # the repeated table, the design matrix, and the fit's copies of that
_ROUNDING = 1e-6  # a count that was worked out from a share is seldom exact


def expanded(table: pd.DataFrame, name: str | None) -> tuple[pd.DataFrame, Counts | None]:
    """The table with a row for each unit that the column `name` counts."""
    if name is None:
        return table, None
    frame, subject = Frame(table), f"The frequency column '{name}'"
    given = read_numbers(frame, name, "frequency")
    remedy = "Give counts, or name a column of sampling weights in `weights`."
    frame.refuse(np.abs(given - given.round()) > _ROUNDING, f"{subject} is not whole", remedy)
    if not (total := given.round().sum()):
        raise InputError(f"{subject} counts no one. Check the column.")
    require_memory(
        total * (_BYTES_PER_UNIT + _BYTES_PER_CELL * len(frame.names)),
        f"{subject} counts {total:,.0f} units, which",
        "Divide the counts by a common number k, and round them. That leaves the standard errors "
        "too large by the square root of k.",
    )
    counts = Counts(name, table.index, given.round().astype(np.intp))
    return table.iloc[counts.rows], counts
