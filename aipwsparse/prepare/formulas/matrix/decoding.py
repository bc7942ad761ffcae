"""From the matrix back to the variables, with their gaps and all of their levels."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.prepare.formulas.expressions import label_of
from aipwsparse.prepare.formulas.matrix.coding import TermCoding, VariableCoding
from aipwsparse.prepare.formulas.matrix.encoding import Encoding


class Decoded(NamedTuple):
    term: int
    name: str
    level: str | None  # of a factor, whose values are then 0 or 1
    values: Floats  # NaN where they are missing


def decode(
    encoding: Encoding, names: Sequence[str], matrix: Floats, terms: Flags
) -> Iterator[Decoded]:
    """Some `terms`, given the columns' `names`. A spline or a product stays as its columns."""
    edges, variables = np.r_[0, encoding.widths.cumsum()], encoding.variables
    for position in np.flatnonzero(terms).tolist():
        term, own = encoding.terms[position], slice(*edges[position : position + 2])
        block = matrix[:, own]
        if isinstance(term, TermCoding):
            if len(term.variables) == 1 and variables[term.variables[0]].levels:
                yield from _levels(position, term, variables[term.variables[0]], block)
                continue
            is_last_kept = not term.retained or term.retained[-1] == term.full_width(variables) - 1
            if term.has_flag(variables) and is_last_kept:
                block = np.where(block[:, -1:] == 1, np.nan, block[:, :-1])
        for name, values in zip(names[own], block.T, strict=False):
            yield Decoded(position, name, None, values)


def _levels(
    position: int, term: TermCoding, variable: VariableCoding, block: Floats
) -> Iterator[Decoded]:
    levels, is_reduced = list(variable.levels or ()), term.products[0][0][1]
    book: Floats = np.eye(len(levels))[:, int(is_reduced) :]
    if is_reduced and variable.contrasts is not None:
        book = variable.contrasts
    book = book[:, term.retained or slice(None)]
    codes = (block @ book.T - (book**2).sum(axis=1) / 2).argmax(axis=1)  # the nearest level's
    is_gap = np.array([level is None for level in levels])[codes]
    for level in sorted((one for one in levels if one is not None), key=_in_reading_order):
        values = np.where(is_gap, np.nan, codes == levels.index(level))
        yield Decoded(position, label_of(variable.expression), level, values)


def _in_reading_order(level: str) -> list[str]:
    """The coding lists levels by frequency. Here "9" comes before "10"."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", level)]
