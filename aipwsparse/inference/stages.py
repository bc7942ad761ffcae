"""The variance from drawing units in strata, stage by stage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.linearised import summing

_CERTAIN = 1 - 1e-7  # a sampling fraction above this is 1 but for rounding
_DENSE = 0.2  # with this share of its cells filled, a matrix multiplies faster as a dense one
_BLOCK_CELLS = 2**20  # made dense at a time, so that the copy stays small


@dataclass(frozen=True)
class SamplingStage:
    """Units lie within strata, and those within the units of the stage before."""

    units: Integers  # per row
    stratum_of_unit: Integers
    sampled: Integers  # per stratum: units drawn, including any whose rows were cut away
    fractions: Floats  # per stratum: of its units that were drawn; 0 if with replacement

    @property
    def strata(self) -> Integers:
        """Per row."""
        return self.stratum_of_unit[self.units]

    @property
    def is_lonely(self) -> Flags:
        """Per stratum: one unit was drawn by chance, which shows nothing of their spread."""
        return (self.sampled == 1) & (self.fractions < _CERTAIN)


def staged_covariance(
    stages: Sequence[SamplingStage], influence: csr_array, lonely: str, lonely_domains: bool = False
) -> Floats:
    """Spread between a stage's units already holds that within them, but for the share drawn."""
    covariance = np.zeros((influence.shape[1],) * 2)
    left_out = np.ones(influence.shape[0])  # per row: by the stages so far
    for stage in stages:
        share = np.zeros(len(stage.sampled))
        share[stage.strata] = left_out
        covariance += _between_units(stage, influence, share, lonely, lonely_domains)
        left_out = left_out * stage.fractions[stage.strata]
    return covariance


def overall_fractions(stages: Sequence[SamplingStage]) -> Floats:
    """Per row: the share of its own variance that no stage accounts for."""
    return np.prod([stage.fractions[stage.strata] for stage in stages], axis=0)


def _between_units(
    stage: SamplingStage, influence: csr_array, share: Floats, lonely: str, lonely_domains: bool
) -> Floats:
    """The sum over strata of (1 - f) n / (n - 1) times the squares of n units' centred totals.

    The centre is the stratum's mean. Under "adjust", a lonely stratum's is the mean of all units
    in the strata that the estimate reaches, as in the survey package's version 4.5.
    """
    sampled = stage.sampled
    scale = share * (1 - stage.fractions) * sampled / np.maximum(sampled - 1, 1)
    unit_totals = summing(stage.units) @ influence
    if lonely not in ("adjust", "average") or not (lonely_domains or stage.is_lonely.any()):
        return _within_strata(stage, unit_totals, scale)

    n_units = _units_reached(stage, influence)
    is_reached, may_be_lonely = n_units > 0, (stage.fractions < _CERTAIN) * lonely_domains
    is_lonely = csr_array((n_units == 1) * (stage.is_lonely | may_be_lonely)[:, None])
    is_lonely.eliminate_zeros()
    if lonely == "average":
        others = unit_totals - unit_totals * is_lonely[stage.stratum_of_unit]
        n_strata = is_reached.sum(axis=0)
        root = np.sqrt(n_strata / np.maximum(n_strata - is_lonely.sum(axis=0), 1))
        return _within_strata(stage, others, scale) * np.outer(root, root)
    overall = unit_totals.sum(axis=0) / np.maximum(is_reached.T @ sampled, 1)
    own = (summing(stage.stratum_of_unit) @ unit_totals) * (1 / sampled[:, None])
    off_centre = csr_array(is_lonely * own - is_lonely * overall)
    return _within_strata(stage, unit_totals, scale) + _squares(off_centre, scale * sampled)


def _within_strata(stage: SamplingStage, unit_totals: csr_array, scale: Floats) -> Floats:
    """Around each stratum's own mean, from which a single unit does not differ."""
    scale = np.where(stage.sampled > 1, scale, 0.0)
    stratum_totals = summing(stage.stratum_of_unit) @ unit_totals
    around_zero = _squares(unit_totals, scale[stage.stratum_of_unit])
    return around_zero - _squares(stratum_totals, scale / stage.sampled)


def _units_reached(stage: SamplingStage, influence: csr_array) -> csr_array:
    """Strata by estimates: the units with a row in the estimate's domain, which has an entry."""
    entries = (np.ones(influence.nnz), influence.indices, influence.indptr)
    is_reached = (summing(stage.units) @ csr_array(entries, influence.shape)) > 0
    return summing(stage.stratum_of_unit) @ is_reached


def _squares(rows: csr_array, scale: Floats) -> Floats:
    """The sum of each row's outer product with itself, times its scale."""
    n_rows, n_columns = rows.shape
    if rows.nnz < _DENSE * n_rows * n_columns:
        return np.asarray((rows.T @ (rows * scale[:, None])).toarray())
    total, size = np.zeros((n_columns, n_columns)), max(_BLOCK_CELLS // max(n_columns, 1), 1)
    for start in range(0, n_rows, size):
        block = rows[start : start + size].toarray()
        total += (block.T * scale[start : start + size]) @ block
    return total
