"""The inverse of a Cholesky factor, on which both solvers rest."""

import numpy as np
from scipy.linalg import blas, lapack

from aipwsparse.arrays import Floats

_LARGEST_WHOLE = 96  # rows; beyond it, matrix products invert a triangle faster than LAPACK does


def whitener_of(matrix: Floats) -> tuple[Floats, float]:
    """The lower triangle W for which W'W is the inverse of `matrix`, and its log determinant.

    Only the lower triangle of `matrix` is read, and it is overwritten.
    """
    triangle, failure = lapack.dpotrf(matrix, lower=True, overwrite_a=True)
    if failure:
        raise np.linalg.LinAlgError("the outcome model's system is not positive definite")
    log_determinant = 2 * float(np.log(triangle.diagonal()).sum())
    _invert(triangle)
    return triangle, log_determinant


def _invert(triangle: Floats) -> None:
    """In place: [[A, 0], [B, D]] becomes [[A^-1, 0], [-D^-1 B A^-1, D^-1]]."""
    if len(triangle) <= _LARGEST_WHOLE:
        triangle[:] = lapack.dtrtri(triangle, lower=True)[0]
        return
    half = len(triangle) // 2
    first, below, last = triangle[:half, :half], triangle[half:, :half], triangle[half:, half:]
    _invert(first)
    _invert(last)
    product = blas.dtrmm(-1.0, first, below, side=1, lower=True)
    below[:] = blas.dtrmm(1.0, last, product, lower=True, overwrite_b=True)
