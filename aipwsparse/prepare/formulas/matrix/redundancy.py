"""Find constant and repeated columns of the matrix in linear time, and remove them in place."""

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers

_ROUNDING = 1e-14
_SAME = 1e-9


def varying_columns(lowest: Floats, highest: Floats) -> Flags:
    return highest - lowest > _ROUNDING * np.maximum(np.abs(lowest), np.abs(highest))


def first_copies(matrix: Floats, varying: Flags) -> Integers:
    """For each column, one that stands for all that equal it up to scale and shift."""
    copies = np.arange(matrix.shape[1])
    columns = np.flatnonzero(varying)
    prints = _fingerprints(matrix, columns)
    order = np.argsort(prints[0])
    is_close = np.diff(prints[0, order]) < _SAME
    originals: list[int] = []
    for rank in np.flatnonzero(is_close):
        if rank == 0 or not is_close[rank - 1]:
            originals = [order[rank]]
        new = order[rank + 1]
        for old in originals:
            alike = np.abs(prints[:, old] - prints[:, new]).max() < _SAME
            if alike and _same(matrix[:, columns[old]], matrix[:, columns[new]]):
                copies[columns[new]] = columns[old]
                break
        else:
            originals.append(new)
    return copies


def remove_columns(matrix: Floats, retained: Flags) -> Floats:
    """Close the gaps in a column-major matrix without a second copy of it."""
    for target, source in enumerate(np.flatnonzero(retained).tolist()):
        if target != source:
            matrix[:, target] = matrix[:, source]
    return matrix[:, : retained.sum()]


def _fingerprints(matrix: Floats, columns: Integers) -> Floats:
    """Directions of projections on random contrasts, which ignore a column's scale and shift."""
    contrasts = np.random.default_rng(0).random((3, len(matrix)))
    contrasts -= contrasts.mean(axis=1, keepdims=True)
    projections = np.abs(contrasts @ matrix)[:, columns]
    return projections / np.maximum(projections.sum(axis=0), np.finfo(float).tiny)


def _same(one: Floats, other: Floats) -> bool:
    one, other = one - one[0], other - other[0]
    farthest = np.abs(one).argmax()
    if other[farthest] == 0:
        return False
    return bool(np.abs(one / one[farthest] - other / other[farthest]).max() < _SAME)
