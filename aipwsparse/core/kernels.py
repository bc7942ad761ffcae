"""The Gaussian kernel, its median bandwidth and its low-rank form."""

import numpy as np

from aipwsparse.arrays import Floats

_EIGENVALUE_CUTOFF = 1e-9


def squared_distances(a: Floats, b: Floats) -> Floats:
    distances = a @ b.T
    distances *= -2
    distances += np.einsum("ij,ij->i", a, a)[:, None]
    distances += np.einsum("ij,ij->i", b, b)
    return np.maximum(distances, 0, out=distances)


def gaussian(a: Floats, b: Floats) -> Floats:
    """exp(-|a - b|^2 / 2) for points already divided by the bandwidth."""
    exponent = squared_distances(a, b)
    exponent *= -0.5
    return np.exp(exponent, out=exponent)


def median_distance(squared: Floats) -> float:
    """The median distance between points; between distinct points when most coincide."""
    pairs = squared[np.tri(len(squared), k=-1, dtype=bool)]
    distinct = pairs[pairs > 1e-9]
    if not len(distinct):
        return 1.0
    return float(np.median(np.sqrt(pairs if 2 * len(distinct) > len(pairs) else distinct)))


def nystrom_projection(landmark_kernel: Floats) -> Floats:
    """P such that k(x, landmarks) P has the approximate kernel as its inner product."""
    eigenvalues, vectors = np.linalg.eigh(landmark_kernel)
    present = eigenvalues > _EIGENVALUE_CUTOFF * max(eigenvalues[-1], 1e-300)
    return vectors[:, present] / np.sqrt(eigenvalues[present])


def spread_landmarks(points: Floats, count: int) -> Floats:
    """Up to `count` of `points`, by pivoted Cholesky: each the one the others explain least."""
    kernel = gaussian(points, points)
    factor = np.zeros((min(count, len(points)), len(points)))
    unexplained, chosen = np.ones(len(points)), list[int]()
    while len(chosen) < len(factor) and unexplained.max() > 1e-7:
        # Rounding settles ties in the same way whatever the order of the columns.
        pivot, done = int(np.argmax(unexplained.round(9))), len(chosen)
        column = kernel[pivot] - factor[:done, pivot] @ factor[:done]
        factor[done] = column / np.sqrt(unexplained[pivot])
        unexplained -= factor[done] ** 2
        chosen.append(pivot)
    return points[chosen]
