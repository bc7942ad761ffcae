"""The smoother from the respondents' kernel matrix, for when features outnumber them."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from aipwsparse.arrays import Floats, Integers
from aipwsparse.nuisance.sample import cluster_members
from aipwsparse.nuisance.smoother.cholesky import whitener_of
from aipwsparse.nuisance.smoother.components import Evidence, HeldOut
from aipwsparse.nuisance.smoother.training import Training


class ExactSolver:
    """Holds the inverse of I + sum of ratio * kernel, with rows scaled by root weights."""

    def __init__(self, training: Training, y: Floats, weights: Floats) -> None:
        self.training, self.root = training, np.sqrt(weights)
        self.y = y * self.root
        self.kernels = training.kernels
        if np.any(weights != 1):
            scaling = np.outer(self.root, self.root)
            self.kernels = {k: kernel * scaling for k, kernel in training.kernels.items()}
        # Narrow components stay as features, which cost less in each iteration than their kernels.
        is_narrow = ~np.isin(training.owner, list(self.kernels))
        self.owner = training.owner[is_narrow]
        self.narrow = np.asfortranarray(training.whole[:, is_narrow] * self.root[:, None])

    def fit_at(self, ratios: Floats) -> Evidence:
        self.ratios = ratios
        whitener, log_determinant = whitener_of(self._system())
        whitened = blas.dtrmm(1.0, whitener, self.narrow, lower=True)
        self.lower = lapack.dlauum(whitener, lower=True, overwrite_c=True)[0]
        self.alpha = self._solve(self.y)
        count, diagonal = len(ratios), self.lower.diagonal()
        quadratics, traces = np.zeros((2, count))
        quadratics += np.bincount(self.owner, (self.alpha @ self.narrow) ** 2, count)
        traces += np.bincount(self.owner, np.einsum("ij,ij->j", whitened, whitened), count)
        for k, kernel in self.kernels.items():
            quadratics[k] = self.alpha @ kernel @ self.alpha
            traces[k] = 2 * np.vdot(self.lower.T, kernel) - diagonal @ kernel.diagonal()
        residual_sum = float(self.alpha @ self.alpha)
        return Evidence(ratios**2 * quadratics, ratios * traces, residual_sum, log_determinant)

    def fitted(self) -> Floats:
        """At the training rows."""
        return (self.y - self.alpha) / self.root

    def coefficients(self) -> list[Floats]:
        return [values[:, 0] for values in self._coefficients(self.alpha[:, None])]

    def group_effects(self) -> Floats:
        assert self.training.effects is not None
        return self.ratios[-1] * np.bincount(self.training.effects, self.root * self.alpha)

    def weights(self, totals: Sequence[Floats], group_totals: Floats | None) -> Floats:
        """Those of the outcomes, in a linear function of the fit that has these column totals."""
        training, pulled = self.training, np.zeros(len(self.y))
        for k, (component, total) in enumerate(zip(training.components, totals, strict=True)):
            if not component.is_kernel:
                total = training.whole[:, training.spans[k]] @ component.project(total)
            pulled += self.ratios[k] * self.root * total
        if group_totals is not None:
            pulled += self.ratios[-1] * self.root * group_totals[training.effects]
        return self.root * self._solve(pulled)

    def held_out(self, cluster: Integers | None) -> HeldOut:
        residuals = self._held_out(cluster)
        if cluster is None:
            return HeldOut(residuals / self.root, None, self.alpha / self.root)
        by_cluster = residuals[:, None] * (cluster[:, None] == np.arange(cluster.max() + 1))
        shifts = self._coefficients(blas.dsymm(1.0, self.lower, by_cluster, lower=True))
        return HeldOut(residuals / self.root, shifts)

    def _coefficients(self, alphas: Floats) -> list[Floats]:
        training, alphas = self.training, self.root[:, None] * alphas
        return [
            ratio * (alphas if c.is_kernel else c.unproject(training.whole[:, span].T @ alphas))
            for c, span, ratio in zip(
                training.components, training.spans, self.ratios, strict=False
            )
        ]

    def _held_out(self, cluster: Integers | None) -> Floats:
        residuals = self.alpha / self.lower.diagonal()
        for members in cluster_members(cluster) if cluster is not None else ():
            block = self.lower[np.ix_(members, members)]
            residuals[members] = np.linalg.solve(block + np.tril(block, -1).T, self.alpha[members])
        return residuals

    def _system(self) -> Floats:
        system = np.zeros((len(self.y), len(self.y)), order="F")
        if len(self.owner):
            scaled = self.narrow * np.sqrt(self.ratios[self.owner])
            system = blas.dsyrk(1.0, scaled, c=system, lower=True, overwrite_c=True)
        flat = system.ravel(order="F")
        for k, kernel in self.kernels.items():
            blas.daxpy(kernel.ravel(order="K"), flat, a=self.ratios[k])
        flat[:: len(system) + 1] += 1
        return system

    def _solve(self, values: Floats) -> Floats:
        return blas.dsymv(1.0, self.lower, values, lower=True)
