"""The smoother from the respondents' full kernel matrix."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from aipwsparse.arrays import Floats, Integers
from aipwsparse.core.sample import cluster_members, take_rows
from aipwsparse.core.smoother.components import Component, Evidence, Influence


class ExactSolver:
    """Holds the inverse of I + sum of ratio * kernel, with rows scaled by root weights."""

    def __init__(
        self, components: Sequence[Component], z: Floats, rows: Integers, y: Floats, weights: Floats
    ) -> None:
        self.components, self.root, self.y = components, np.sqrt(weights), y * np.sqrt(weights)
        training = take_rows(z, rows)
        self.features = [c.features(training, rows) for c in components]
        # Narrow components stay as features, where each step costs less than with their kernels.
        self.kernels: dict[int, Floats] = {}
        for k, (component, features) in enumerate(zip(components, self.features, strict=True)):
            features *= self.root[:, None]
            if component.is_kernel:
                self.kernels[k] = features * self.root
            elif features.shape[1] > len(rows) / 4:
                self.kernels[k] = features @ features.T
        narrow = [k for k in range(len(components)) if k not in self.kernels]
        self.owner = np.repeat(narrow, [self.features[k].shape[1] for k in narrow]).astype(int)
        stacked = np.hstack([np.empty((len(rows), 0)), *(self.features[k] for k in narrow)])
        self.narrow = np.asfortranarray(stacked)

    def fit_at(self, ratios: Floats) -> Evidence:
        self.ratios = ratios
        factor = self._factorise()
        log_determinant = 2 * float(np.log(factor.diagonal()).sum())
        self.lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
        self.alpha = self._solve(self.y)
        count, diagonal = len(ratios), self.lower.diagonal()
        quadratics, traces = np.zeros((2, count))
        if len(self.owner):
            solved = blas.dsymm(1.0, self.lower, self.narrow, lower=True)
            quadratics += np.bincount(self.owner, (self.alpha @ self.narrow) ** 2, count)
            traces += np.bincount(self.owner, np.einsum("ij,ij->j", solved, self.narrow), count)
        for k, kernel in self.kernels.items():
            quadratics[k] = self.alpha @ kernel @ self.alpha
            traces[k] = 2 * np.vdot(self.lower.T, kernel) - diagonal @ kernel.diagonal()
        residual_sum = float(self.alpha @ self.alpha)
        return Evidence(ratios**2 * quadratics, ratios * traces, residual_sum, log_determinant)

    def coefficients(self) -> list[Floats]:
        return [values[:, 0] for values in self._coefficients(self.alpha[:, None])]

    def influence(self, totals: Sequence[Floats], cluster: Integers | None) -> Influence:
        """`totals` holds each component's column totals under the linear function."""
        pulled = np.zeros(len(self.y))
        for k, (component, total) in enumerate(zip(self.components, totals, strict=True)):
            pulled += self.ratios[k] * (
                self.root * total
                if component.is_kernel
                else self.features[k] @ component.project(total)
            )
        residuals, shifts = self._held_out(cluster), None
        if cluster is not None:
            by_cluster = residuals[:, None] * (cluster[:, None] == np.arange(cluster.max() + 1))
            shifts = self._coefficients(blas.dsymm(1.0, self.lower, by_cluster, lower=True))
        return Influence(self.root * self._solve(pulled), residuals / self.root, shifts)

    def _coefficients(self, alphas: Floats) -> list[Floats]:
        return [
            ratio * (self.root[:, None] * alphas if c.is_kernel else c.unproject(x.T @ alphas))
            for c, x, ratio in zip(self.components, self.features, self.ratios, strict=True)
        ]

    def _held_out(self, cluster: Integers | None) -> Floats:
        residuals = self.alpha / self.lower.diagonal()
        for members in cluster_members(cluster) if cluster is not None else ():
            block = self.lower[np.ix_(members, members)]
            residuals[members] = np.linalg.solve(block + np.tril(block, -1).T, self.alpha[members])
        return residuals

    def _factorise(self) -> Floats:
        system = np.zeros((len(self.y), len(self.y)), order="F")
        if len(self.owner):
            scaled = self.narrow * np.sqrt(self.ratios[self.owner])
            system = blas.dsyrk(1.0, scaled, c=system, lower=True, overwrite_c=True)
        flat = system.ravel(order="F")
        for k, kernel in self.kernels.items():
            blas.daxpy(kernel.ravel(order="K"), flat, a=self.ratios[k])
        flat[:: len(system) + 1] += 1
        factor, failure = lapack.dpotrf(system, lower=True, overwrite_a=True)
        if failure:
            raise np.linalg.LinAlgError("the kernel matrix is not positive definite")
        return factor

    def _solve(self, values: Floats) -> Floats:
        return blas.dsymv(1.0, self.lower, values, lower=True)
