"""The smoother as a ridge regression on features, for when respondents outnumber them."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy.linalg import blas

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.nuisance.blocks import map_blocks, slices, sum_blocks
from aipwsparse.nuisance.sample import cluster_members
from aipwsparse.nuisance.smoother.cholesky import whitener_of
from aipwsparse.nuisance.smoother.components import Evidence, HeldOut
from aipwsparse.nuisance.smoother.effects import GroupEffects
from aipwsparse.nuisance.smoother.training import Training

_TRACKED_CLUSTERS = 2_500  # among more, no one of them moves the coefficients enough to matter
_ROWS_FOR_SINGLE = 10
_LEAST_FREEDOM = 1e-9  # 1 - leverage, which rounding could take below zero


class LowRankSolver:
    """Works from the features' cross-products, with rows scaled by root weights."""

    def __init__(self, training: Training, y: Floats, weights: Floats) -> None:
        self.training, self.root = training, np.sqrt(weights)
        self.y = y * self.root
        self._is_weighted = bool(np.any(weights != 1))
        self.moments = sum_blocks(self._moments, training.blocks())
        self.effects = None if training.effects is None else GroupEffects(training, y, weights)

    def only(self, kept: Flags) -> "LowRankSolver":
        """With some of the components. Their cross-products are not computed again."""
        fewer, columns = copy(self), np.append(kept[self.training.owner], True)
        fewer.training, fewer.moments = self.training.only(kept), self.moments[columns][:, columns]
        if self.effects is not None:
            fewer.effects = copy(self.effects)
            fewer.effects.sums = self.effects.sums[:, columns]
        return fewer

    def fit_at(self, ratios: Floats) -> Evidence:
        self.prior = ratios[self.training.owner]
        self.system = self.moments
        if self.effects is not None:
            self.system = self.moments - self.effects.absorb(ratios[-1])
        gram, target = self.system[:-1, :-1].copy().T, self.system[-1, :-1]
        gram[np.diag_indices(len(gram))] += 1 / self.prior
        # The whitener's cross-product is the coefficients' covariance, over the noise variance.
        self.whitener, log_determinant = whitener_of(gram)
        log_determinant += np.log(self.prior).sum()
        whitened = self.whitener @ target
        self.beta = whitened @ self.whitener
        posterior = np.einsum("ij,ij->j", self.whitener, self.whitener)
        squared_norms = self._by_component(self.beta**2)
        df = self._by_component(1 - posterior / self.prior)
        if self.effects is not None:
            squared_norms = np.append(squared_norms, np.sum(self.group_effects() ** 2))
            df = np.append(df, self.effects.df(self.whitener))
            log_determinant += self.effects.log_determinant()
        misfit = self.system[-1, -1] - whitened @ whitened  # the residual sum plus the penalty
        residual_sum = max(float(misfit - squared_norms @ (1 / ratios)), 0.0)
        return Evidence(squared_norms, df, residual_sum, float(log_determinant))

    def fitted(self) -> Floats:
        """At the training rows."""
        fitted = self.training.combine(self.beta)
        return fitted if self.effects is None else fitted + self.group_effects()[self.effects.codes]

    def coefficients(self) -> list[Floats]:
        return self.training.unproject(self.beta)

    def group_effects(self) -> Floats:
        assert self.effects is not None
        return self.effects.values(self.beta)

    def weights(self, totals: Sequence[Floats], group_totals: Floats | None) -> Floats:
        """Those of the outcomes, in a linear function of the fit that has these column totals."""
        pairs = zip(self.training.components, totals, strict=True)
        pulled = np.concatenate([component.project(total) for component, total in pairs])
        effects = self.effects
        if effects is None or group_totals is None:
            return self.root**2 * self.training.combine(self.whitener @ pulled @ self.whitener)
        pulled -= (effects.shrinkage * group_totals) @ effects.sums[:, :-1]
        direction = self.whitener @ pulled @ self.whitener
        own = effects.shrinkage * (group_totals - effects.sums[:, :-1] @ direction)
        return self.root**2 * (self.training.combine(direction) + own[effects.codes])

    def held_out(self, cluster: Integers | None) -> HeldOut:
        if cluster is None:
            blocks = map_blocks(self._without_rows, self.training.blocks())
            left_out, own = np.hstack(list(blocks)) / self.root
            return HeldOut(left_out, None, own)
        n_clusters = int(cluster.max()) + 1
        is_tracked = n_clusters <= _TRACKED_CLUSTERS
        residuals = np.empty(len(self.y))
        shifts = np.zeros((len(self.beta), n_clusters if is_tracked else 0))

        def fill(batch: list[Integers]) -> None:
            is_large = len(batch[0]) > len(self.beta)
            without = self._without_large_cluster if is_large else self._without_small_clusters
            residuals[np.concatenate(batch)], moved = without(batch)
            if is_tracked:
                shifts[:, [cluster[members[0]] for members in batch]] = moved.T

        list(map_blocks(fill, self._batches(cluster)))
        by_component = self.training.unproject(shifts) if is_tracked else None
        return HeldOut(residuals / self.root, by_component)

    def _without_rows(self, block: slice) -> Floats:
        """Each row's residual from the fit without it and, beneath those, from the whole fit."""
        features, residuals, through_effect = self._beyond_effects(block)
        # With many rows to a feature, leverages are small and single precision is enough.
        is_long = len(self.y) > _ROWS_FOR_SINGLE * len(self.beta)
        whitened = self._whiten(features.astype(np.float32) if is_long else features)
        leverage = np.einsum("ij,ij->i", whitened, whitened) + through_effect**2
        return np.stack([residuals / np.maximum(1 - leverage, _LEAST_FREEDOM), residuals])

    def _beyond_effects(self, positions: Integers | slice) -> tuple[Floats, Floats, Floats]:
        """The features and residuals that the groups' effects leave, and the root of their hat."""
        features, root = self._features(positions), self.root[positions]
        residuals = self.y[positions] - features @ self.beta
        if (effects := self.effects) is None:
            return features, residuals, np.zeros(len(root))
        codes = effects.codes[positions]
        explained = (root * effects.shrinkage[codes])[:, None] * effects.sums[codes]
        residuals -= explained[:, -1] - explained[:, :-1] @ self.beta
        return features - explained[:, :-1], residuals, root * np.sqrt(effects.shrinkage[codes])

    def _without_small_clusters(self, batch: list[Integers]) -> tuple[Floats, Floats]:
        """Without its cluster, residuals are (I - H)^-1 times their own, for the hat's block H."""
        features, residuals, through_effect = self._beyond_effects(np.concatenate(batch))
        whitened = self._whiten(features)
        starts = np.cumsum([0, *map(len, batch[:-1])])
        for start, members in zip(starts, batch, strict=True):
            own = slice(start, start + len(members))
            hat = whitened[own] @ whitened[own].T + np.outer(
                through_effect[own], through_effect[own]
            )
            residuals[own] = np.linalg.solve(np.eye(len(members)) - hat, residuals[own])
        return residuals, np.add.reduceat(whitened * residuals[:, None], starts) @ self.whitener

    def _without_large_cluster(self, batch: list[Integers]) -> tuple[Floats, Floats]:
        """With more rows than features, refitting without the cluster costs less."""
        (members,) = batch
        blocks = [members[block] for block in slices(len(members), self.training.block_width)]
        others = self.system - sum(map(self._moments, blocks))
        if (effects := self.effects) is not None:
            code = effects.codes[members[0]]
            others += effects.shrinkage[code] * np.outer(effects.sums[code], effects.sums[code])
        beta = np.linalg.solve(others[:-1, :-1] + np.diag(1 / self.prior), others[-1, :-1])
        fitted = np.concatenate([self._features(block) @ beta for block in blocks])
        return self.y[members] - fitted, (self.beta - beta)[None]

    def _batches(self, cluster: Integers) -> list[list[Integers]]:
        """Whole clusters, in batches of about one block. A large cluster is a batch alone."""
        batch_rows = self.training.blocks()[0].stop
        large: list[list[Integers]] = []
        small: list[list[Integers]] = []
        rows_in_batch = batch_rows
        for members in cluster_members(cluster):
            if len(members) > len(self.beta):
                large.append([members])
                continue
            if rows_in_batch >= batch_rows:
                small.append([])
                rows_in_batch = 0
            small[-1].append(members)
            rows_in_batch += len(members)
        return large + small

    def _whiten(self, features: Floats) -> Floats:
        multiply = blas.strmm if features.dtype == np.float32 else blas.dtrmm
        return multiply(1.0, self.whitener, features.T, lower=True).T

    def _by_component(self, values: Floats) -> Floats:
        return np.bincount(self.training.owner, values, len(self.training.spans)).astype(float)

    def _moments(self, positions: Integers | slice) -> Floats:
        """The cross-products of the features and, in a last row and column, y."""
        features, y = self._features(positions), self.y[positions]
        with_y = y @ features
        return np.block([[features.T @ features, with_y[:, None]], [with_y, y @ y]])

    def _features(self, positions: Integers | slice) -> Floats:
        features = self.training.features(positions)
        return features * self.root[positions, None] if self._is_weighted else features
