"""Put covariates on one scale, whatever their units and contrasts.

Each term is centred and orthonormalised to Z'Z = nI. The result is single precision, which halves
the memory and is far finer than any covariate is measured.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.nuisance.blocks import map_blocks, slices, thinned
from aipwsparse.nuisance.groups import Groups

HEAVY_TAIL = 4.0  # a column that reaches this many standard deviations has its tails compressed
TAIL_START = 3.0  # ... beyond this many robust ones, which leaves normal data all but unchanged
LEVEL_DISTANCE = (
    2.0  # in a kernel; the two values of a balanced, standardised flag are as far apart
)
_NORMAL_90_RANGE = 3.29  # from the 5% to the 95% quantile, in standard deviations
_QUANTILE_ROWS = 20_000  # enough to place those quantiles to about 1%
_CACHE_ELEMENTS = 1 << 18  # a block of this size stays in the processor's cache between passes
_RANK_TOLERANCE = 1e-10  # single-precision rounding leaves variances of about 1e-14


@dataclass(frozen=True)
class Rotation:
    """Orthonormalises the standardised columns of one term."""

    start: int
    matrix: Floats  # the term's columns by its rank; any further columns become zero


@dataclass(frozen=True)
class Scaling:
    """The map from a design matrix to Z. Each array has an entry per column."""

    tail_center: Floats
    tail_scale: Floats  # 0 where the tails are left alone
    tail_start: float
    center: Floats
    scale: Floats
    rotations: tuple[Rotation, ...]

    def apply(self, matrix: Floats) -> Floats:
        values = np.array(matrix, dtype=float, order="F")
        _compress(values, self.tail_center, self.tail_scale, self.tail_start)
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
    metric: Floats  # per column: its length in a kernel
    df: Floats  # per term: its rank
    numeric: Flags  # per term: its first column is a number that can be curved
    # Per column, the map to its normal scores, once some search or kernel has needed it.
    normal_scores: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    @cached_property
    def heavy(self) -> Flags:
        """Per term: it is numeric and its tails were compressed."""
        return self.numeric & (self.scaling.tail_scale[self.groups.starts] > 0)

    def of(self, matrix: Floats) -> "Scaled":
        """Another matrix with the same columns, on the same scale."""
        z = np.empty(matrix.shape, np.float32, order="F")
        for rows in slices(*matrix.shape):
            z[rows] = self.scaling.apply(matrix[rows])
        return replace(self, z=z)


class _ColumnFacts(NamedTuple):
    """What standardising learned about each column."""

    tail_center: Floats
    tail_scale: Floats
    center: Floats
    scale: Floats
    two_valued: Floats


def standardise(matrix: Floats, groups: Groups, factors: Flags, *, compress_tails: bool) -> Scaled:
    """`factors` marks the terms whose columns only tell a few cells apart."""
    n, p = matrix.shape
    z = np.empty((n, p), np.float32, order="F")

    def fill(block: slice) -> Floats:
        z[:, block], learned = _standardise_columns(matrix[:, block], compress_tails)
        return np.stack(learned)

    nothing = np.empty((len(_ColumnFacts._fields), 0))
    columns = _ColumnFacts(*np.hstack([nothing, *map_blocks(fill, slices(p, n, _CACHE_ELEMENTS))]))

    # A flag is a factor of two levels, so a rare one does not put its rows far from all others.
    metric = np.ones(p)
    for flag in np.flatnonzero(columns.two_valued):
        gap = np.ptp(z[:, flag])
        metric[flag] = LEVEL_DISTANCE / gap if gap else 0.0

    numeric = (columns.two_valued[groups.starts] == 0) & (groups.sizes == 1)
    rotations = []
    for term in np.flatnonzero(groups.sizes > 1).tolist():
        span = groups.span(term)
        is_number_with_gap_flag = columns.two_valued[span].tolist() == [0, 1]
        numeric[term] = is_number_with_gap_flag
        turn, metric[span] = _orthonormalise(
            z[:, span].astype(float), keep_first=is_number_with_gap_flag, is_factor=factors[term]
        )
        rotations.append(Rotation(span.start, turn))
        _rotate(z, rotations[-1])

    scaling = Scaling(
        tail_center=columns.tail_center,
        tail_scale=columns.tail_scale,
        tail_start=TAIL_START,
        center=columns.center,
        scale=columns.scale,
        rotations=tuple(rotations),
    )
    return Scaled(z, groups, scaling, metric, groups.sum((metric > 0) * 1.0), numeric)


def compressed_column(values: Floats) -> Floats | None:
    """Standardised as a covariate would be, if that compresses its tails."""
    column, learned = _standardise_columns(values[:, None], compress_tails=True)
    return column[:, 0] if learned.tail_scale[0] else None


def expand_tails(compressed: Floats, start: float) -> Floats:
    """Undo the compression, giving robust standard deviations from the median."""
    excess = np.maximum(np.abs(compressed) - start, 0)
    return compressed + np.sign(compressed) * (np.expm1(excess) - excess)


def _compress(values: Floats, center: Floats, scale: Floats, start: float) -> None:
    """In place: linear up to `start` robust standard deviations, and logarithmic beyond."""
    heavy = np.flatnonzero(scale)
    robust = (values[:, heavy] - center[heavy]) / scale[heavy]
    excess = np.maximum(np.abs(robust) - start, 0)
    values[:, heavy] = np.clip(robust, -start, start) + np.sign(robust) * np.log1p(excess)


def _rotate(z: Floats, rotation: Rotation) -> None:
    width, rank = rotation.matrix.shape
    columns = z[:, rotation.start : rotation.start + width]
    columns[:, :rank] = columns @ rotation.matrix
    columns[:, rank:] = 0


def _standardise_columns(block: Floats, compress_tails: bool) -> tuple[Floats, _ColumnFacts]:
    values = np.array(block, dtype=float, order="F")
    low, high = values.min(axis=0), values.max(axis=0)
    two_valued = ((values == low) | (values == high)).all(axis=0)
    center, scale = _normalise(values, high - low)
    tail_center, tail_scale = np.zeros((2, len(center)))
    farthest = np.maximum(high - center, center - low)
    heavy = ~two_valued & (farthest > HEAVY_TAIL * scale)
    if compress_tails and heavy.any():
        tails = np.array(block[:, heavy], dtype=float, order="F")
        tail_center[heavy], tail_scale[heavy] = _robust_moments(tails, scale[heavy])
        _compress(tails, tail_center[heavy], tail_scale[heavy], TAIL_START)
        center[heavy], scale[heavy] = _normalise(tails, np.ptp(tails, axis=0))
        values[:, heavy] = tails
    return values, _ColumnFacts(tail_center, tail_scale, center, scale, two_valued)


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
    """Each column's median, and the standard deviation of a normal with its 90% range."""
    ordered = np.sort(thinned(values, _QUANTILE_ROWS), axis=0)
    low, median, high = np.quantile(ordered, [0.05, 0.5, 0.95], axis=0)
    return median, np.where(high > low, (high - low) / _NORMAL_90_RANGE, fallback)


def _orthonormalise(values: Floats, *, keep_first: bool, is_factor: bool) -> tuple[Floats, Floats]:
    """The rotation of one term's centred columns, and the metric of the rotated ones."""
    width = values.shape[1]
    variances, axes = _principal_axes(values)
    present = variances > _RANK_TOLERANCE * max(variances.max(), 1.0)
    rank, metric = int(present.sum()), np.zeros(width)
    if keep_first and rank == width:
        # Gram-Schmidt leaves the number as it is, so that it can still be curved.
        turn = np.linalg.inv(np.linalg.cholesky(values.T @ values / len(values))).T
        return turn, np.array([1.0, LEVEL_DISTANCE / np.ptp(values[:, 1])])
    if keep_first and not values[:, 1].any():  # none of these rows has a gap
        return np.array([[1.0], [0.0]]), np.array([1.0, 0.0])
    whitener = axes[:, present] / np.sqrt(variances[present])
    if rank and is_factor:
        level_axes, metric[:rank] = _level_axes(values @ whitener)
        return whitener @ level_axes, metric
    metric[:rank] = max(rank, 1) ** -0.5  # as long as one column, all told
    return whitener, metric


def _principal_axes(values: Floats) -> tuple[Floats, Floats]:
    """Their variances, and the axes as columns. There are no more of them than rows."""
    n, width = values.shape
    if width <= n:
        return np.linalg.eigh(values.T @ values / n)
    _, lengths, axes = np.linalg.svd(values, full_matrices=False)
    return lengths**2 / n, axes.T


def _level_axes(white: Floats) -> tuple[Floats, Floats]:
    """Principal axes of a factor's level indicators, and their lengths in a kernel.

    No choice of contrasts affects them. In any orthonormal coding, a row whose level holds the
    share s of the rows has squared length 1/s - 1, so the shares can be read off the rows.
    """
    shares = 1 / (1 + np.einsum("ij,ij->i", white, white))
    variances, axes = np.linalg.eigh((white.T * shares) @ white / len(white))
    # The indicators of two levels are the root of 2 apart.
    return axes, LEVEL_DISTANCE * np.sqrt(variances / 2)
