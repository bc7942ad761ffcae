"""The lines and points of the figure of confounding."""

from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.inference.bias import BiasedMean
from aipwsparse.results.diagnostics.sensitivity import round_shifts

_POINTS = 30  # on each side of the diagonal
_STEPS = 5  # of a round size, from the estimate to about the far corner
_MARGIN = 1.3  # the axes reach this far past the furthest mark
_SHORTEST_AXES, _LONGEST_AXES = 0.05, 0.95  # every bound is infinite at 1


def contour_table(mean: BiasedMean, reference: float, points: dict[str, Floats]) -> pd.DataFrame:
    """Of the bound on the side of the `reference`. Each line's middle row is on the diagonal."""
    side, robustness = int(reference > mean.estimate), mean.robustness(reference)
    furthest = np.max([robustness * (robustness < 1), *np.ravel([*points.values()])])
    limit = float(np.clip(_MARGIN * furthest, _SHORTEST_AXES, _LONGEST_AXES))

    def rows(mark: str, label: str, of_outcome: Any, of_weights: Any, bound: float) -> dict:
        shares = {"r2.outcome": np.ravel(of_outcome), "r2.weights": np.ravel(of_weights)}
        return {"mark": mark, "label": label, **shares, "bound": bound}

    step = round_shifts(abs(mean.bounds(limit, limit)[side] - mean.estimate))[-1] / _STEPS
    multiples = np.round(mean.estimate / step) + (2 * side - 1) * np.arange(1, 2 * _STEPS)
    levels = {at: "contour" for at in step * multiples + 0.0 if abs(at - reference) > step / 2}
    parts = [rows("estimate", "estimate", 0, 0, mean.estimate)]
    for level, mark in (levels | {reference: "reference"}).items():
        if 0 < (middle := mean.robustness(level)) < limit:
            start = middle**2 / (middle**2 + limit * (1 - middle))  # where it meets the top edge
            across = np.geomspace([start, middle], [middle, limit], _POINTS, axis=1)
            across = np.append(across[0], across[1, 1:])
            parts.append(rows(mark, f"{level:.10g}", mean.contour(level, across), across, level))
    for name, (a, b) in points.items():
        parts.append(rows("scenario", name, a, b, mean.bounds(a, b)[side]))
    return pd.concat(map(pd.DataFrame, parts))
