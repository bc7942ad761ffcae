"""Selection of terms by the gradients of a kernel ridge fit, with a stability threshold."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.control import Control
from aipwsparse.nuisance.blocks import map_blocks
from aipwsparse.nuisance.features import whole_terms
from aipwsparse.nuisance.kernels import median_distance, squared_distances
from aipwsparse.nuisance.records import GradientSelection
from aipwsparse.nuisance.sample import Sample, take_rows
from aipwsparse.nuisance.scaling import Scaled

PAPER_RIDGE = 0.001
FEW_TERMS = 4  # up to here kappa has too few terms to compare, and all are selected
FEW_ROWS = 8
RELATIVE_GRID = np.logspace(-3, 0, 61)[:-1]  # thresholds, as shares of the largest norm
NEAR_BEST = 0.9
# Beside the largest norm, an idle term's norm falls as 1 / rows. So a level chosen on half-samples
# is halved for the whole sample.
HALF_TO_WHOLE = 0.5
STABLE_KAPPA = 0.2  # below this, no subset of the terms stands out


@dataclass(frozen=True)
class KernelRidge:
    """A kernel ridge problem whose kernel matrix serves every subset of its rows."""

    x: Floats
    y: Floats
    weights: Floats
    kernel: Floats
    bandwidth: float | None  # None for the linear kernel
    ridge: float

    @classmethod
    def build(cls, x: Floats, y: Floats, weights: Floats, control: Control) -> "KernelRidge":
        ridge = control.ridge or PAPER_RIDGE
        if control.kernel == "linear":
            x = x - np.average(x, axis=0, weights=weights)  # the kernel has no intercept
            return cls(x, y, weights, x @ x.T, None, ridge)
        squared = squared_distances(x, x)
        bandwidth = control.bandwidth or median_distance(squared)
        return cls(x, y, weights, np.exp(squared * (-0.5 / bandwidth**2)), bandwidth, ridge)

    def gradient_norms(self, rows: Integers, x: Floats) -> Floats:
        """Each column's mean squared gradient over `rows`, whose covariates are `x`."""
        kernel, weights = self.kernel[rows][:, rows], self.weights[rows]
        y = self.y[rows] - np.average(self.y[rows], weights=weights)
        triangle = cho_factor(self._system(kernel, weights).T, overwrite_a=True, check_finite=False)
        alpha = cho_solve(triangle, y, check_finite=False)
        if self.bandwidth is None:
            return (alpha @ x) ** 2
        operator = kernel * alpha
        operator[np.diag_indices(len(rows))] -= kernel @ alpha
        operator *= np.sqrt(weights / weights.sum())[:, None]
        gradients = operator.astype(x.dtype, copy=False) @ x
        return np.einsum("ij,ij->j", gradients, gradients).astype(float) / self.bandwidth**4

    def predicts(self) -> bool:
        """Whether leave-one-out predictions clearly correlate with the outcome."""
        y = self.y - np.average(self.y, weights=self.weights)
        inverse = np.linalg.inv(self._system(self.kernel, self.weights))
        held_out = y - inverse @ y / inverse.diagonal()
        return bool(held_out @ y > 3 * np.sqrt(np.sum((held_out * y) ** 2)))

    def _system(self, kernel: Floats, weights: Floats) -> Floats:
        return kernel + np.diag(self.ridge * weights.sum() / weights)


def kernel_ridge(sample: Sample, scaled: Scaled, rows: Integers, control: Control) -> KernelRidge:
    x = whole_terms(scaled, sample.outcome_candidates).evaluate(take_rows(scaled.z, rows))
    problem = KernelRidge.build(x, sample.y[rows], sample.weights_of(rows), control)
    # Single precision is enough for norms that are only ranked and thresholded.
    return replace(problem, x=np.ascontiguousarray(problem.x, np.float32))


def select_by_gradient(
    sample: Sample,
    scaled: Scaled,
    rows: Integers,
    control: Control,
    n_splits: int,
    rng: np.random.Generator,
    ridge: KernelRidge | None = None,
) -> GradientSelection:
    """Select among the outcome's candidate terms, from the respondents in `rows`.

    `ridge` is their `kernel_ridge`, if another outcome has already built it.
    """
    offered, y = sample.outcome_candidates, sample.y[rows]
    norms, frequency = np.where(offered, 0.0, np.nan), np.full(len(offered), np.nan)
    nothing = np.empty(0)
    if not offered.any() or np.ptp(y) == 0:
        return GradientSelection(norms, frequency, 0.0, norms > 0, nothing, nothing)
    groups = scaled.groups.subset(offered)
    ridge = ridge or kernel_ridge(sample, scaled, rows, control)
    problem = replace(ridge, y=(y - y.mean()) / y.std())
    # Per standard deviation: otherwise the steep, noisy slopes of rare levels top the ranking.
    variances = scaled.metric[scaled.groups.columns(offered)] ** 2

    def term_norms(subset: Integers) -> Floats:
        return groups.sum(variances * problem.gradient_norms(subset, problem.x[subset]))

    norms[offered] = term_norms(np.arange(len(rows))) * y.var()
    largest = float(norms[offered].max())
    splits = half_splits(len(rows), sample.cluster_of(rows), n_splits, rng)
    threshold = control.threshold or 0.0
    if not splits or largest == 0:
        return GradientSelection(norms, frequency, threshold, norms > threshold, nothing, nothing)
    halves = _relative_norms(term_norms, splits)
    kappa = np.array([cohen_kappa(halves > level).mean() for level in RELATIVE_GRID])
    grid = largest * HALF_TO_WHOLE * RELATIVE_GRID
    if control.threshold is None:
        threshold = _stable_threshold(grid, kappa, problem, norms[offered])
    frequency[offered] = (halves > threshold / (largest * HALF_TO_WHOLE)).mean(axis=(0, 1))
    return GradientSelection(norms, frequency, threshold, norms > threshold, grid, kappa)


def half_splits(
    n: int, cluster: Integers | None, n_splits: int, rng: np.random.Generator
) -> list[tuple[Integers, Integers]]:
    """Random halves that keep clusters whole; none when there is too little to split."""
    units = np.arange(n) if cluster is None else cluster
    n_units = int(units.max()) + 1
    if n < FEW_ROWS or n_units < 2:
        return []
    sides = ((rng.permutation(n_units) < n_units // 2)[units] for _ in range(n_splits))
    return [(np.flatnonzero(side), np.flatnonzero(~side)) for side in sides]


def cohen_kappa(selected: Flags) -> Floats:
    """Agreement of each split's halves (splits x 2 x terms); -1 if both are empty or full."""
    first, second = selected.mean(axis=2).T
    observed = (selected[:, 0] == selected[:, 1]).mean(axis=1)
    chance = first * second + (1 - first) * (1 - second)
    return np.divide(observed - chance, 1 - chance, out=-np.ones(len(chance)), where=chance < 1)


def _relative_norms(
    norms: Callable[[Integers], Floats], splits: list[tuple[Integers, Integers]]
) -> Floats:
    halves = map_blocks(norms, (half for split in splits for half in split))
    stacked = np.reshape(list(halves), (len(splits), 2, -1))
    # One scale for all halves: on its own scale, each would always agree on its strongest term.
    return stacked / (stacked.max(axis=2).mean() or 1.0)


def _stable_threshold(grid: Floats, kappa: Floats, problem: KernelRidge, norms: Floats) -> float:
    """Where no subset is stable, either every term matters or none does."""
    if len(norms) <= FEW_TERMS:
        return 0.0
    if kappa.max() < STABLE_KAPPA:
        return 0.0 if problem.predicts() else float(norms.max())
    return float(grid[np.argmax(kappa >= NEAR_BEST * kappa.max())])
