"""Latent variables: principal components that stand clear of sampling noise.

When many covariates measure the same few things, no sparse choice among them does it well.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import chdtri

from aipwsparse.arrays import Flags, Floats
from aipwsparse.nuisance.blocks import thinned
from aipwsparse.nuisance.features import Atom
from aipwsparse.nuisance.scaling import Scaled

FEWEST_COLUMNS = 50  # with fewer, the linear kernel on all terms does the same job
MOST_VARIABLES = 10
RESPONDENTS_PER_VARIABLE = 30  # each is fitted almost without a penalty
CLEAR = 2.0  # times the largest eigenvalue that independent columns would give
CURVED_VARIABLES = 5  # the leading ones, whose 15 squares and products are tested together
FALSE_CURVES = 0.01  # the level of that test
_ROWS = 5_000  # enough to find an axis that stands clear
# Halko, Martinsson and Tropp (2011) advise 5 to 10 spare directions, and a few power iterations.
_SPARE_DIRECTIONS = 6
_POWER_ITERATIONS = 3


def latent_variables(scaled: Scaled, terms: Flags, respondents: int) -> Atom | None:
    """They depend on the covariates alone."""
    columns = scaled.groups.columns(terms)
    count = min(MOST_VARIABLES, respondents // RESPONDENTS_PER_VARIABLE)
    if len(columns) < FEWEST_COLUMNS or not count:
        return None
    metric, z = scaled.metric[columns], thinned(scaled.z, _ROWS)
    z = z if terms.all() else z[:, columns]
    # The upper edge of the Marchenko-Pastur law.
    noise_edge = (1 + np.sqrt(len(columns) / len(z))) ** 2 * np.mean(metric**2)
    # Single precision is enough to learn that there are none.
    for precision in (np.float32, np.float64):
        variances, axes = _leading_axes(
            z.astype(precision, copy=False), metric.astype(precision), count
        )
        clear = variances > CLEAR * noise_edge
        if not clear.any():
            return None
    loadings = (metric * axes[clear] / variances[clear, None]).T  # all to one variance
    return Atom(columns, "index", values=loadings)


def latent_shapes(
    latent: Atom | None, test: Callable[[Sequence[Atom]], float]
) -> list[tuple[Atom, ...]]:
    """The variables and, if `test` finds an effect, the leading ones' squares and products."""
    if latent is None:
        return []
    leading = Atom(latent.columns, "index", values=latent.values[:, :CURVED_VARIABLES])
    n_leading = leading.values.shape[1]
    n_products = n_leading * (n_leading + 1) / 2
    if test((leading, leading)) > chdtri(n_products, FALSE_CURVES):
        return [(latent,), (leading, leading)]
    return [(latent,)]


def _leading_axes(z: Floats, metric: Floats, count: int) -> tuple[Floats, Floats]:
    """Variances along the principal axes of z * metric, and the axes times singular values.

    This is subspace iteration from evenly spaced rows, which needs no seed.
    """
    axes = z[np.linspace(0, len(z) - 1, count + _SPARE_DIRECTIONS).astype(int)] * metric
    for _ in range(_POWER_ITERATIONS):
        scores = np.linalg.qr(z @ (axes * metric).T)[0]
        axes = scores.T @ z * metric
    squares, turn = np.linalg.eigh(axes @ axes.T)  # in ascending order
    leading = np.arange(len(squares))[::-1][:count]
    return squares[leading] / len(z), turn.T[leading] @ axes
