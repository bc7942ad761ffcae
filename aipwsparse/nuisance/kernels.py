"""The Gaussian kernel, its median bandwidth and its low-rank form."""

import numpy as np
from scipy.linalg import lapack

from aipwsparse.arrays import Floats

_EIGENVALUE_CUTOFF = 1e-9  # of the largest; smaller directions would magnify rounding
_EXPLAINED = 1e-6  # a point with less of its variance left adds nothing as a landmark


def squared_distances(a: Floats, b: Floats) -> Floats:
    distances = a @ b.T
    distances *= -2
    distances += np.einsum("ij,ij->i", a, a)[:, None]
    distances += np.einsum("ij,ij->i", b, b)
    return np.maximum(distances, 0, out=distances)


def gaussian(a: Floats, b: Floats) -> Floats:
    """exp(-|a - b|^2 / 2) for points already divided by the bandwidth."""
    # Two further columns put the squared lengths inside the one product.
    left = np.column_stack([a, np.einsum("ij,ij->i", a, a) / -2, np.ones(len(a))])
    right = np.column_stack([b, np.ones(len(b)), np.einsum("ij,ij->i", b, b) / -2])
    exponent = left @ right.T
    return np.exp(exponent, out=exponent)


def median_distance(squared: Floats) -> float:
    """The median distance between points; between distinct points when most coincide."""
    pairs = squared[np.tri(len(squared), k=-1, dtype=bool)]
    distinct = pairs[pairs > 1e-9]
    if not len(distinct):
        return 1.0
    pairs = pairs if 2 * len(distinct) > len(pairs) else distinct
    pairs.sort()  # numpy sorts several times faster than it selects
    return float(np.sqrt(pairs[[(len(pairs) - 1) // 2, len(pairs) // 2]]).mean())


def nystrom_projection(landmark_kernel: Floats) -> Floats:
    """P such that k(x, landmarks) P has the approximate kernel as its inner product."""
    eigenvalues, vectors = np.linalg.eigh(landmark_kernel)
    present = eigenvalues > _EIGENVALUE_CUTOFF * max(eigenvalues[-1], 1e-300)
    return vectors[:, present] / np.sqrt(eigenvalues[present])


def spread_landmarks(points: Floats, count: int) -> tuple[Floats, Floats]:
    """Up to `count` of `points`, each the one that the others explain least, and their projection.

    This is a pivoted Cholesky factorisation, whose triangle also gives the projection.
    """
    # Rounding settles ties in the same way whatever the order of the columns.
    kernel = gaussian(points, points).round(11)
    triangle, pivots, rank, _ = lapack.dpstrf(kernel.T, _EXPLAINED, lower=True, overwrite_a=True)
    count = min(count, rank)
    inverse = lapack.dtrtri(np.tril(triangle[:count, :count]), lower=True)[0]
    return points[pivots[:count] - 1], inverse.T
