"""Fit a sum of kernels to the respondents, and read the fit as weights on their outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.control import Control
from aipwsparse.core.blocks import slices, sum_blocks
from aipwsparse.core.memory import require_memory
from aipwsparse.core.predictor import Predictor
from aipwsparse.core.sample import Sample, at_most, take_rows
from aipwsparse.core.scaling import Scaled
from aipwsparse.core.smoother.components import Component, tune
from aipwsparse.core.smoother.exact import ExactSolver
from aipwsparse.core.smoother.low_rank import LowRankSolver

EXACT_RESPONDENTS = 2_500
_LANDMARK_POOL = 2_500
_EXACT_MATRICES = 9  # kernel-sized arrays alive at the peak


@dataclass(frozen=True)
class Smooth:
    predictor: Predictor
    fitted: Floats  # per row
    held_out: Floats  # per row: as `fitted`, but a respondent is predicted without its cluster
    weights: Floats  # per row: weights @ y equals contrast @ fitted


def kernel_rank(sample: Sample, control: Control) -> int:
    """The low-rank kernel's landmarks, or 0 for the exact kernel."""
    m = len(sample.training_rows)
    if control.approximation == "exact":
        remedy = 'Leave control\'s approximation at "auto" to use the low-rank kernel.'
        require_memory(8 * _EXACT_MATRICES * m**2, f"An exact kernel on {m:,} respondents", remedy)
        return 0
    if control.approximation == "auto" and m <= EXACT_RESPONDENTS:
        return 0
    rank = min(control.rank, m)
    require_memory(8 * 16 * rank**2, f"A kernel of rank {rank:,}", "Lower control's rank.")
    return rank


def landmark_pool(sample: Sample, scaled: Scaled, rank: int, rng: np.random.Generator) -> Floats:
    """The scaled rows among which a kernel's landmarks lie."""
    rows = sample.training_rows
    return take_rows(scaled.z, at_most(rows, max(_LANDMARK_POOL, rank), rng) if rank else rows)


def smooth(
    sample: Sample, scaled: Scaled, components: Sequence[Component], rank: int, contrast: Floats
) -> Smooth:
    """Fit the centred outcome. `contrast` is the combination of fitted values to be weighted."""
    rows, weights = sample.training_rows, sample.weights_of(sample.training_rows)
    y = sample.y[rows]
    mean = y[0] + np.average(y - y[0], weights=weights)
    unit = np.ptp(y) or 1.0
    solver = (LowRankSolver if rank else ExactSolver)(
        components, scaled.z, rows, (y - mean) / unit, weights
    )
    tune(solver.fit_at, [component.ratio for component in components], len(rows))
    coefficients = [unit * values for values in solver.coefficients()]
    fitted, totals = _evaluate(scaled.z, components, coefficients, contrast)
    implied, residuals = solver.finish(totals, sample.cluster_of(rows))
    row_weights = np.zeros(sample.n)
    # Centring spreads whatever weight is left over evenly.
    row_weights[rows] = implied + (contrast.sum() - implied.sum()) * weights / weights.sum()
    held_out = mean + fitted - _cluster_effects(components, coefficients)
    held_out[rows] = y - unit * residuals
    predictor = _predictor(sample, scaled, float(mean), components, coefficients)
    return Smooth(predictor, mean + fitted, held_out, row_weights)


def _evaluate(
    z: Floats, components: Sequence[Component], coefficients: Sequence[Floats], contrast: Floats
) -> tuple[Floats, list[Floats]]:
    """Fitted values for all rows, and each component's column totals under `contrast`."""
    fitted, widths = np.zeros(len(z)), [len(values) for values in coefficients]

    def block(rows: slice) -> Floats:
        totals = []
        for component, values in zip(components, coefficients, strict=True):
            columns = component.columns(z[rows], rows)
            fitted[rows] += columns @ values
            totals.append(contrast[rows] @ columns)
        return np.concatenate(totals)

    totals = sum_blocks(block, slices(len(z), 2 * max(widths)))
    return fitted, np.split(totals, np.cumsum(widths)[:-1])


def _cluster_effects(
    components: Sequence[Component], coefficients: Sequence[Floats]
) -> Floats | float:
    pairs = zip(components, coefficients, strict=True)
    return sum((values[c.codes] for c, values in pairs if c.codes is not None), 0.0)


def _predictor(
    sample: Sample,
    scaled: Scaled,
    intercept: float,
    components: Sequence[Component],
    coefficients: Sequence[Floats],
) -> Predictor:
    bases, kept = [], []
    for component, values in zip(components, coefficients, strict=True):
        if component.basis is not None:
            bases.append(component.basis)
            kept.append(values)
        elif component.codes is None:
            intercept += float(values[0])
    return Predictor(scaled.scaling, intercept, tuple(bases), tuple(kept), sample.binary)
