"""Accelerated proximal gradient descent, for one problem or for several held as columns."""

from collections.abc import Callable

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.groups import Groups
from aipwsparse.nuisance.lasso.problem import shrink


def accelerate(
    gradient: Callable[[Floats], Floats],
    start: Floats,
    strides: Floats,
    limits: Floats,
    groups: Groups,
    tolerance: float,
    max_iterations: int,
) -> Floats:
    """FISTA with restarts. `strides` and `limits` are per group."""
    column_strides, thresholds = groups.spread(strides), strides * limits
    beta, ahead, run = start, start, 0
    for _ in range(max_iterations):
        moved = shrink(ahead - column_strides * gradient(ahead), thresholds, groups)
        slope, change = (ahead - moved) / column_strides, moved - beta
        if np.abs(slope).max() <= tolerance:
            return moved
        run = 0 if np.vdot(slope, change) > 0 else run + 1
        beta, ahead = moved, moved + run / (run + 3) * change
    return beta


def safe_strides(hessian: Floats, groups: Groups) -> Floats:
    """Per group, a stride that cannot overshoot where the curvature is below `hessian`."""
    diagonal = np.maximum(groups.sum(hessian.diagonal()) / groups.sizes, 1e-8)
    # A term with more columns than there are rows is mostly zeros, whose cubes would take minutes.
    used = np.flatnonzero(hessian.diagonal())
    root = groups.spread(diagonal**-0.5)[used]
    balanced = hessian[np.ix_(used, used)] * root * root[:, None]
    # Powers of a symmetric matrix bound its largest eigenvalue from above, and tightly.
    for _ in range(3):
        balanced = balanced @ balanced
    return 1 / (diagonal * np.linalg.norm(balanced) ** (1 / 8))
