"""Put covariates on one scale, whatever their units and contrasts.

Each term is centred and orthonormalised to Z'Z = nI. The result is single precision, which halves
the memory and is far finer than any covariate is measured.
"""

from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.core.blocks import map_blocks, slices
from aipwsparse.core.groups import Groups

HEAVY_TAIL = 4.0  # a column that reaches this many standard deviations has its tails compressed
TAIL_START = 3.0  # ... beyond this many robust standard deviations
_QUANTILE_ROWS = 20_000
_CACHE_ELEMENTS = 1 << 18
_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Rotation:
    """Orthonormalises the standardised columns of one term."""

    start: int
    matrix: Floats


@dataclass(frozen=True)
class Scaling:
    """The map from a design matrix to Z. Each array has an entry per column."""

    tail_center: Floats
    tail_scale: Floats  # 0 where the tails are left alone
    center: Floats
    scale: Floats
    rotations: tuple[Rotation, ...]

    def apply(self, matrix: Floats) -> Floats:
        values = np.array(matrix, dtype=float, order="F")
        _compress(values, self.tail_center, self.tail_scale)
        values -= self.center
        values /= self.scale
        z = values.astype(np.float32)
        for rotation in self.rotations:
            _rotate(z, rotation)
        return z


@dataclass(frozen=True)
class Scaled:
    z: Floats  # column-major
    groups: Groups
    scaling: Scaling
    metric: Floats  # per column: its length in a kernel; any two levels of a factor are 2 apart
    df: Floats  # per term: its rank
    numeric: Flags  # per term: its first column is a number that can be curved

    @property
    def heavy(self) -> Flags:
        """Per term: it is numeric and its tails were compressed."""
        return self.numeric & (self.scaling.tail_scale[self.groups.starts] > 0)


def standardise(matrix: Floats, groups: Groups, *, compress_tails: bool) -> Scaled:
    n, p = matrix.shape
    z = np.empty((n, p), np.float32, order="F")

    def fill(columns: slice) -> Floats:
        z[:, columns], summary = _standardise_columns(matrix[:, columns], compress_tails)
        return summary

    summaries = [np.empty((5, 0)), *map_blocks(fill, slices(p, n, _CACHE_ELEMENTS))]
    tail_center, tail_scale, center, scale, two_valued = np.hstack(summaries)
    # A flag is a factor of two levels, so a rare one does not put its rows far from all others.
    metric = np.ones(p)
    for column in np.flatnonzero(two_valued):
        metric[column] = np.ptp(z[:, column]) and 2 / np.ptp(z[:, column])
    numeric = (two_valued[groups.starts] == 0) & (groups.sizes == 1)
    rotations = []
    for term in np.flatnonzero(groups.sizes > 1).tolist():
        span = groups.span(term)
        numeric[term] = two_valued[span].tolist() == [0, 1]
        turn, metric[span] = _orthonormalise(z[:, span].astype(float), bool(numeric[term]))
        rotations.append(Rotation(span.start, turn))
        _rotate(z, rotations[-1])
    scaling = Scaling(tail_center, tail_scale, center, scale, tuple(rotations))
    return Scaled(z, groups, scaling, metric, groups.sum((metric > 0) * 1.0), numeric)


def expand_tails(compressed: Floats) -> Floats:
    """Undo the compression, giving robust standard deviations from the median."""
    excess = np.maximum(np.abs(compressed) - TAIL_START, 0)
    return compressed + np.sign(compressed) * (np.expm1(excess) - excess)


def _compress(values: Floats, center: Floats, scale: Floats) -> None:
    heavy = np.flatnonzero(scale)
    robust = (values[:, heavy] - center[heavy]) / scale[heavy]
    excess = np.maximum(np.abs(robust) - TAIL_START, 0)
    values[:, heavy] = np.clip(robust, -TAIL_START, TAIL_START) + np.sign(robust) * np.log1p(excess)


def _rotate(z: Floats, rotation: Rotation) -> None:
    span = slice(rotation.start, rotation.start + len(rotation.matrix))
    z[:, span] = z[:, span] @ rotation.matrix


def _standardise_columns(block: Floats, compress_tails: bool) -> tuple[Floats, Floats]:
    values = np.array(block, dtype=float, order="F")
    low, high = values.min(axis=0), values.max(axis=0)
    two_valued = ((values == low) | (values == high)).all(axis=0)
    center, scale = _normalise(values, high - low)
    tail_center, tail_scale = np.zeros((2, len(center)))
    heavy = ~two_valued & (np.maximum(high - center, center - low) > HEAVY_TAIL * scale)
    if compress_tails and heavy.any():
        tails = np.array(block[:, heavy], dtype=float, order="F")
        tail_center[heavy], tail_scale[heavy] = _robust_moments(tails, scale[heavy])
        _compress(tails, tail_center[heavy], tail_scale[heavy])
        center[heavy], scale[heavy] = _normalise(tails, np.ptp(tails, axis=0))
        values[:, heavy] = tails
    return values, np.stack([tail_center, tail_scale, center, scale, two_valued])


def _normalise(values: Floats, extent: Floats) -> tuple[Floats, Floats]:
    """Centre and scale in place. A constant column becomes zeros."""
    center = np.where(extent > 0, values.mean(axis=0), values[0])
    values -= center
    unit = np.where(extent > 0, extent, 1.0)
    values *= 1 / unit  # so that squares neither overflow nor vanish
    spread = np.sqrt(np.einsum("ij,ij->j", values, values) / len(values))
    spread[spread == 0] = 1.0
    values *= 1 / spread
    return center, unit * spread


def _robust_moments(values: Floats, fallback: Floats) -> tuple[Floats, Floats]:
    thinned = values[:: -(-len(values) // _QUANTILE_ROWS)]
    low, median, high = np.quantile(np.sort(thinned, axis=0), [0.05, 0.5, 0.95], axis=0)
    return median, np.where(high > low, (high - low) / 3.29, fallback)


def _orthonormalise(values: Floats, keep_first: bool) -> tuple[Floats, Floats]:
    """The rotation of one term's centred columns, and the metric of the rotated ones."""
    n, width = values.shape
    covariance = values.T @ values / n
    variances, axes = np.linalg.eigh(covariance)
    present = variances > _RANK_TOLERANCE * max(variances[-1], 1.0)
    rank = int(present.sum())
    if keep_first and rank == width:
        return np.linalg.inv(np.linalg.cholesky(covariance)).T, np.ones(width)
    turn, metric = np.zeros((width, width)), np.zeros(width)
    key = np.einsum("ij,j->i", values, np.sqrt(np.arange(2, width + 2) + np.pi)).round(9)
    _, first, counts = np.unique(key, return_index=True, return_counts=True)
    if rank and len(first) == rank + 1:
        turn[:, :rank], metric[:rank] = _factor_rotation(values[first], counts)
    elif rank:
        turn[:, :rank] = axes[:, present] / np.sqrt(variances[present])
        metric[:rank] = rank**-0.5
    return turn, metric


def _factor_rotation(level_rows: Floats, counts: Integers) -> tuple[Floats, Floats]:
    """Principal axes of the level indicators, which no choice of contrasts affects."""
    shares = counts / counts.sum()
    variances, axes = np.linalg.eigh(np.diag(shares) - np.outer(shares, shares))
    variances, axes = variances[1:], axes[:, 1:]
    scores = (axes - shares @ axes) / np.sqrt(variances)
    return np.linalg.lstsq(level_rows, scores, rcond=1e-6)[0], np.sqrt(2 * variances)
