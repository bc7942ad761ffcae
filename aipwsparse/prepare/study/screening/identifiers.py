"""Find the columns that only label the rows."""

import re
from collections.abc import Iterator

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.prepare.formulas.expressions import Node
from aipwsparse.prepare.frames.text import is_identifier
from aipwsparse.prepare.frames.values import Factor
from aipwsparse.prepare.study.screening.columns import Columns

_FEWEST_LABELS = 20  # fewer different whole numbers are easily a quantity
_IDENTIFIER = re.compile(
    r"(?i:^(.*[\W_])?(id|seqn|serial|rownames?)$|^(case|hh|p|u|subj(ect)?|usubj|pat(ient)?"
    r"|person|resp(ondent)?|record|row)_?(id|no|nr|num|number)$|^unnamed: \d+$)|[a-z]I[dD]$"
)


def labelling_rows(columns: Columns) -> Iterator[Node]:
    """Text with a label for most rows, and whole numbers with suspiciously few ties."""
    for node in columns.readings.keys() & columns.variables.keys():
        if isinstance(column := columns.read(node), Factor) and is_identifier(column):
            yield node

    def has_no_ties(block: Floats, _: object) -> Flags:
        found = (block == np.floor(block)).all(axis=0)
        found[found] = np.diff(np.sort(block[:, found], axis=0), axis=0).all(axis=0)
        return found

    for node, _ in columns.suspects(has_no_ties, np.ones(columns.frame.n_rows, bool)):
        values = _whole_numbers(columns, node)
        spacings = np.diff(np.sort(values))
        if len(values) >= _FEWEST_LABELS and spacings.all():
            places = spacings.sum() / np.gcd.reduce(spacings.astype(np.int64))
            # In so narrow a range, random draws would be expected to have twenty ties.
            is_dense = places < max(2 * len(values), len(values) ** 2 / 40)
            if is_dense or (_IDENTIFIER.search(str(node)) and (np.diff(values) > 0).all()):
                yield node


def named_like_labels(columns: Columns) -> Iterator[Node]:
    for node in columns.nodes:
        is_named_so = isinstance(node, str) and _IDENTIFIER.search(node)
        if is_named_so and len(np.unique(_whole_numbers(columns, node))) >= _FEWEST_LABELS:
            yield node


def _whole_numbers(columns: Columns, node: Node) -> Floats:
    """The values of a column that has no others, and otherwise none."""
    column = columns.read(node)
    if not isinstance(node, str) or isinstance(column, Factor) or column.kind != "number":
        return np.empty(0)
    values = column.values[~column.gaps]
    is_whole = values.ndim == 1 and (values % 1 == 0).all() and (np.abs(values) < 2**62).all()
    return values if is_whole else np.empty(0)
