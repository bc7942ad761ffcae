"""Tell row counters and numeric identifiers from quantities."""

import re
from collections.abc import Sequence

import numpy as np

from aipwsparse.arrays import Flags, Floats

_FEWEST_LABELS = 20  # fewer different whole numbers are easily a quantity
_IDENTIFIER = re.compile(
    r"(?i:^(.*[\W_])?(id|seqn|serial|rownames?)([\W_].*)?$|^(case|hh|p|u|subj(ect)?|usubj|pat(ient)?"
    r"|person|resp(ondent)?|record|row)_?(id|no|nr|num|number)$|^unnamed: \d+$)|[a-z]I[dD]$"
)


def is_row_label(name: str, values: Floats) -> bool:
    """Whole numbers that are named as identifiers are, or are too dense to have no ties."""
    values = values[~np.isnan(values)]
    if (values % 1 != 0).any() or (n_labels := len(np.unique(values))) < _FEWEST_LABELS:
        return False
    # In so narrow a range, random draws would be expected to have twenty ties.
    is_dense = n_labels == len(values) and np.ptp(values) < max(2 * n_labels, n_labels**2 / 40)
    return bool(is_dense or _IDENTIFIER.search(name))


def may_be_row_labels(block: Floats, names: Sequence[str]) -> Flags:
    """A quick test of many columns: false only for those that `is_row_label` would clear."""
    first = block[:_FEWEST_LABELS]
    suspect = (first == np.floor(first)).all(axis=0)
    for column in np.flatnonzero(suspect).tolist():
        has_ties = len(set(first[:, column].tolist())) < len(first)
        suspect[column] = not has_ties or bool(_IDENTIFIER.search(names[column]))
    return suspect
