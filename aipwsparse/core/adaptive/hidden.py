"""Hidden factors: principal components that stand clear of sampling noise.

When many covariates measure the same few things, no sparse choice among them does it well.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import chdtri

from aipwsparse.arrays import Flags, Floats
from aipwsparse.core.features import Atom
from aipwsparse.core.scaling import Scaled

FEWEST_COLUMNS = 50
MOST_FACTORS = 10
RESPONDENTS_PER_FACTOR = 30
CLEAR = 2.0  # times the largest eigenvalue that independent columns would give
CURVED_FACTORS = 5
FALSE_CURVES = 0.01
_ROWS = 5_000
_SPARE_DIRECTIONS = 6
_POWER_STEPS = 3


def hidden_factors(
    scaled: Scaled, terms: Flags, respondents: int, test: Callable[[Sequence[Atom]], float]
) -> list[tuple[Atom, ...]]:
    """The factors and, if `test` finds that they matter, the leading ones' squares and products."""
    columns = scaled.groups.columns(terms)
    count = min(MOST_FACTORS, respondents // RESPONDENTS_PER_FACTOR)
    if len(columns) < FEWEST_COLUMNS or not count:
        return []
    metric, z = scaled.metric[columns], scaled.z[:: -(-len(scaled.z) // _ROWS)]
    z = z if terms.all() else z[:, columns]
    level = CLEAR * (1 + np.sqrt(len(columns) / len(z))) ** 2 * np.mean(metric**2)
    # Single precision is enough to learn that there are none.
    for precision in (np.float32, np.float64):
        variances, axes = _leading_axes(z * metric.astype(precision), count)
        if not (clear := variances > level).any():
            return []
    loadings = (metric * axes[clear] / variances[clear, None]).T  # all to one variance
    leading = Atom(columns, "index", values=loadings[:, :CURVED_FACTORS])
    k = leading.values.shape[1]
    curved = test((leading, leading)) > chdtri(k * (k + 1) / 2, FALSE_CURVES)
    return [(Atom(columns, "index", values=loadings),), *[(leading, leading)] * bool(curved)]


def _leading_axes(x: Floats, count: int) -> tuple[Floats, Floats]:
    """Subspace iteration from evenly spaced rows, which needs no seed."""
    axes = x[np.linspace(0, len(x) - 1, count + _SPARE_DIRECTIONS).astype(int)]
    for _ in range(_POWER_STEPS):
        scores = np.linalg.qr(x @ axes.T)[0]
        axes = scores.T @ x
    squares, turn = np.linalg.eigh(axes @ axes.T)
    return squares[::-1][:count] / len(x), turn.T[::-1][:count] @ axes
