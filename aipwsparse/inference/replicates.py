"""The variance from replicate weights. No model is refitted: the estimands are only reweighed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import Floats

_RANK_ROWS = 20_000  # enough to show which replicates depend on the others
_RANK_TOLERANCE = 1e-5  # as in R's survey package


@dataclass(frozen=True)
class Replicates:
    changes: Floats  # replicates x rows: a replicate's weight over the row's own, less 1
    scales: Floats  # per replicate: of its squared deviation
    mse: bool  # deviations are from the estimate, rather than from the replicates' mean
    df: int
    kind: str

    def multipliers(self) -> Iterator[Floats]:
        return (1 + change.astype(float) for change in self.changes)

    def covariance(self, values: Floats, reweigh: Callable[[Floats], Floats]) -> Floats:
        counts = self.scales > 0
        with np.errstate(invalid="ignore", divide="ignore"):
            replicated = np.array([reweigh(multipliers) for multipliers in self.multipliers()])[
                counts
            ]
        # A replicate that leaves a domain empty says nothing about it.
        is_known = np.isfinite(replicated)
        means = np.where(is_known, replicated, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
        deviations = np.where(is_known, replicated - (values if self.mse else means), 0.0)
        return (deviations.T * self.scales[counts]) @ deviations

    def overall_fractions(self) -> Floats:
        """Per row: the share of its own variance that the replicates leave out.

        It is 0, or averages 0, unless a finite-population correction was built into them.
        """
        pairs = zip(self.scales, self.changes, strict=True)
        return 1 - sum((scale * change.astype(float) ** 2 for scale, change in pairs), np.zeros(1))


def usual_df(changes: Floats) -> int:
    """The rank of the replicates' weights, less one."""
    spacing = max(changes.shape[1] // _RANK_ROWS, 1)
    multipliers = 1 + changes[:, ::spacing].astype(float)
    lengths = np.sqrt(np.linalg.eigvalsh(multipliers @ multipliers.T).clip(0))
    return int((lengths > _RANK_TOLERANCE * lengths[-1]).sum()) - 1
