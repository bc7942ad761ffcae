"""The smoother from a few hundred features, built in row blocks and never held whole."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cholesky, lapack

from aipwsparse.arrays import Floats, Integers
from aipwsparse.core.blocks import map_blocks, slices, sum_blocks
from aipwsparse.core.sample import cluster_members, take_rows
from aipwsparse.core.smoother.components import Component, Evidence, Influence

_TRACKED_CLUSTERS = 2_500


class LowRankSolver:
    """Ridge regression on the components' features, from their cross-products."""

    def __init__(
        self, components: Sequence[Component], z: Floats, rows: Integers, y: Floats, weights: Floats
    ) -> None:
        self.components, self.z, self.rows = components, z, rows
        self.root, self.y = np.sqrt(weights), y * np.sqrt(weights)
        widths = [c.features(z[:1], slice(1)).shape[1] for c in components]
        self.owner = np.repeat(np.arange(len(components)), widths)
        self.width = max(len(self.owner), z.shape[1])
        moments = self._moments(np.arange(len(rows)))
        self.gram, self.target = moments[:, :-1], moments[:, -1]

    def fit_at(self, ratios: Floats) -> Evidence:
        self.prior = ratios[self.owner]
        spread = np.sqrt(self.prior)
        system = self.gram * spread * spread[:, None] + np.eye(len(spread))
        factor = cholesky(system, lower=True, check_finite=False)
        inverse_root = lapack.dtrtri(factor, lower=True)[0]
        self.whitener = inverse_root * spread  # its cross-product is the coefficients' covariance
        whitened = self.whitener @ self.target
        self.beta = whitened @ self.whitener
        misfit = self.y @ self.y - whitened @ whitened
        return Evidence(
            squared_norms=self._by_component(self.beta**2),
            df=self._by_component(1 - (inverse_root**2).sum(axis=0)),
            residual_sum=max(float(misfit - self.beta**2 @ (1 / self.prior)), 0.0),
            log_determinant=2 * float(np.log(factor.diagonal()).sum()),
        )

    def coefficients(self) -> list[Floats]:
        return self._coefficients(self.beta)

    def influence(self, totals: Sequence[Floats], cluster: Integers | None) -> Influence:
        """`totals` holds each component's column totals under the linear function."""
        pulled = [c.project(total) for c, total in zip(self.components, totals, strict=True)]
        direction = self.whitener @ np.concatenate(pulled) @ self.whitener
        weights, residuals = np.empty((2, len(self.y)))
        # Among thousands of clusters, no one of them moves the fit enough to matter.
        tracked = cluster is not None and cluster.max() < _TRACKED_CLUSTERS
        shifts = np.zeros((len(self.owner), _TRACKED_CLUSTERS * tracked))

        def fill(batch: list[Integers]) -> None:
            positions = np.concatenate(batch)
            if cluster is not None and len(batch[0]) > len(self.owner):
                weights[positions], residuals[positions], moved = self._refit(positions, direction)
            else:
                features = self._features(positions)
                weights[positions], whitened = features @ direction, features @ self.whitener.T
                sizes = None if cluster is None else [len(members) for members in batch]
                left = _held_out(self.y[positions] - features @ self.beta, whitened, sizes)
                residuals[positions] = left
                if not tracked:
                    return
                starts = np.cumsum([0, *map(len, batch[:-1])])
                moved = np.add.reduceat(whitened * left[:, None], starts) @ self.whitener
            if tracked and cluster is not None:
                shifts[:, [cluster[members[0]] for members in batch]] = moved.T

        list(map_blocks(fill, self._batches(cluster)))
        cluster_shifts = self._coefficients(shifts) if tracked else None
        return Influence(self.root * weights, residuals / self.root, cluster_shifts)

    def _coefficients(self, beta: Floats) -> list[Floats]:
        return [c.unproject(beta[self.owner == k]) for k, c in enumerate(self.components)]

    def _by_component(self, values: Floats) -> Floats:
        return np.bincount(self.owner, values, len(self.components)).astype(float)

    def _refit(self, positions: Integers, direction: Floats) -> tuple[Floats, Floats, Floats]:
        """A large cluster's weights, residuals and shift: a refit costs less than its rows."""
        own = self._moments(positions)
        others = self.gram - own[:, :-1] + np.diag(1 / self.prior)
        beta = np.linalg.solve(others, self.target - own[:, -1])
        both, blocks = np.column_stack([direction, beta]), slices(len(positions), self.width)
        weights, fitted = np.vstack([self._features(positions[b]) @ both for b in blocks]).T
        return weights, self.y[positions] - fitted, (self.beta - beta)[None]

    def _batches(self, cluster: Integers | None) -> list[list[Integers]]:
        """Whole clusters, in batches of about one block. A large cluster is a batch alone."""
        blocks = slices(len(self.y), self.width)
        if cluster is None:
            return [[np.arange(block.start, block.stop)] for block in blocks]
        large, small, size = [], list[list[Integers]](), blocks[0].stop
        for members in cluster_members(cluster):
            if len(members) > len(self.owner):
                large.append([members])
                continue
            if size >= blocks[0].stop:
                small.append([])
                size = 0
            small[-1].append(members)
            size += len(members)
        return large + small

    def _moments(self, positions: Integers) -> Floats:
        """The features' cross-products with themselves and, in a last column, with y."""

        def block(part: slice) -> Floats:
            features = self._features(positions[part])
            return np.column_stack([features.T @ features, self.y[positions[part]] @ features])

        return sum_blocks(block, slices(len(positions), self.width))

    def _features(self, positions: Integers) -> Floats:
        rows = self.rows[positions]
        z = take_rows(self.z, rows)
        features = np.hstack([component.features(z, rows) for component in self.components])
        features *= self.root[positions, None]
        return features


def _held_out(residuals: Floats, whitened: Floats, sizes: list[int] | None) -> Floats:
    """Residuals without each row, or without each run of rows. `whitened` is the hat's root."""
    if sizes is None:
        return residuals / np.maximum(1 - np.einsum("ij,ij->i", whitened, whitened), 1e-9)
    cuts = np.cumsum(sizes)[:-1]
    runs = zip(np.split(residuals, cuts), np.split(whitened, cuts), strict=True)
    return np.concatenate([np.linalg.solve(np.eye(len(r)) - h @ h.T, r) for r, h in runs])
