"""A random effect for each cluster or stratum, absorbed so that any number adds no feature."""

import numpy as np
from scipy.sparse import csc_array

from aipwsparse.arrays import Floats
from aipwsparse.memory import require_memory
from aipwsparse.nuisance.blocks import slices, sum_blocks
from aipwsparse.nuisance.smoother.training import Training


class GroupEffects:
    """Given the coefficients, a group's effect is `shrinkage` times its sum of residuals."""

    def __init__(self, training: Training, y: Floats, weights: Floats) -> None:
        assert training.effects is not None
        self.codes = training.effects
        self.sizes = np.bincount(self.codes, weights)
        shape = len(self.sizes), len(training.owner) + 1
        require_memory(8 * shape[0] * shape[1], f"Effects for {shape[0]:,} groups", "Merge them.")
        self.sums = np.zeros(shape)  # each group's weighted sums of the features and, last, of y
        for block in training.blocks():
            present, codes = np.unique(self.codes[block], return_inverse=True)
            summing = csc_array((weights[block], codes, np.arange(len(codes) + 1)))
            self.sums[present, :-1] += summing @ training.features(block)
        self.sums[:, -1] = np.bincount(self.codes, weights * y)

    def absorb(self, ratio: float) -> Floats:
        """Set the effects' prior variance. Return what they take out of the cross-products."""
        self.ratio = ratio
        self.shrinkage = 1 / (self.sizes + 1 / ratio)
        self._twice_shrunk = self._cross(self.shrinkage**2)[:-1, :-1]
        return self._cross(self.shrinkage)

    def values(self, beta: Floats) -> Floats:
        return self.shrinkage * (self.sums @ np.append(-beta, 1.0))

    def df(self, whitener: Floats) -> float:
        through_coefficients = np.vdot(whitener @ self._twice_shrunk, whitener)
        posterior_variance = self.shrinkage.sum() + through_coefficients
        return float(len(self.sizes) - posterior_variance / self.ratio)

    def log_determinant(self) -> float:
        return float(np.log1p(self.ratio * self.sizes).sum())

    def _cross(self, weights: Floats) -> Floats:
        def block(part: slice) -> Floats:
            scaled = self.sums[part] * np.sqrt(weights[part])[:, None]
            return scaled.T @ scaled

        return sum_blocks(block, slices(*self.sums.shape))
