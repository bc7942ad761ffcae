"""Tell which terms only sort the rows into a few cells, as a factor does."""

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats
from aipwsparse.prepare.formulas.matrix.encoding import Encoding

_PROBED_ROWS = 1_000  # enough to see that a column of measurements is one


def find_factors(encoding: Encoding, matrix: Floats) -> Flags:
    """Per term of several columns: it has no more different rows than a factor as wide."""
    factors = np.zeros(len(encoding.terms), bool)
    widths = encoding.widths
    for position in np.flatnonzero(widths > 1).tolist():
        end = widths[: position + 1].sum()
        columns = matrix[:, end - widths[position] : end]
        factors[position] = encoding.is_factor(position) or _has_few_cells(columns)
    return factors


def _has_few_cells(columns: Floats) -> bool:
    """Dummies that came as arrays, or a 0/1 number with the flag for its gaps, are factors too."""
    most = columns.shape[1] + 1
    if len(np.unique(columns[:_PROBED_ROWS, 0])) > most:
        return False
    return len(pd.DataFrame(columns).drop_duplicates()) <= most
