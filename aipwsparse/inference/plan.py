"""The sampling design: the one object that turns influence into a covariance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array

from aipwsparse.arrays import Flags, Floats, Integers, spread
from aipwsparse.inference.calibration import Calibration
from aipwsparse.inference.replicates import Replicates
from aipwsparse.inference.stages import SamplingStage, overall_fractions, staged_covariance
from aipwsparse.linearised import Linearised
from aipwsparse.memory import require_memory


@dataclass(frozen=True)
class Volunteers:
    """What an opt-in sample says of its own analysed rows."""

    weights: Floats | None = None
    cluster: Integers | None = None  # numbered from 0

    def take(self, rows: Flags) -> "Volunteers":
        weights, cluster = self.weights, self.cluster
        return Volunteers(
            None if weights is None else weights[rows],
            None if cluster is None else np.unique(cluster[rows], return_inverse=True)[1],
        )


@dataclass(frozen=True)
class Sampling:
    """Its fields cover every sampled row, and are `None` or empty when they were not given.

    Whatever is passed to or from its methods, or is named `row_...`, covers any volunteers
    and the `analysed` rows.
    """

    n_rows: int
    weights: Floats | None = None  # after any calibration: finite, not negative
    cluster: Integers | None = None  # the first stage's codes, distinct across strata
    strata: Integers | None = None
    weights_name: str | None = None
    cluster_name: str | None = None
    strata_name: str | None = None
    stages: tuple[SamplingStage, ...] = ()  # in place of one stage drawn with replacement
    lonely: str = "adjust"
    replicates: Replicates | None = None
    calibrations: tuple[Calibration, ...] = ()
    analysed: Flags | None = None  # a subpopulation
    n_volunteers: int = 0  # rows that were not sampled at all, ahead of the analysed
    lonely_domains: bool = False  # `lonely` also rules where a domain has one unit of a stratum
    volunteers: Volunteers = Volunteers()

    @property
    def is_simple(self) -> bool:
        """Whether the rows are independent and weigh the same."""
        return not self.is_weighted and self.row_cluster is None and self.strata is None

    @property
    def is_weighted(self) -> bool:
        return self.weights is not None or self.volunteers.weights is not None

    @property
    def is_basic(self) -> bool:
        """Whether its weights, clusters and strata are all there is to it."""
        return not (self.stages or self.replicates or self.calibrations)

    @property
    def is_corrected(self) -> bool:
        """Whether there is a finite-population correction."""
        return any(stage.fractions.any() for stage in self.stages)

    @cached_property
    def row_weights(self) -> Floats:
        own = self._own(np.ones(self.n_rows) if self.weights is None else self.weights)
        given = self.volunteers.weights
        relative = 1.0 if given is None else given / given.mean()
        return self._with_volunteers(own, relative * (own.mean() if own.size else 0))

    @cached_property
    def row_cluster(self) -> Integers | None:
        if self.volunteers.cluster is None:
            return self._own_codes(self.cluster, np.arange(self.n_volunteers))
        return self._own_codes(self.all_stages[0].units, self.volunteers.cluster)

    @cached_property
    def row_strata(self) -> Integers | None:
        return self._own_codes(self.strata, np.zeros(self.n_volunteers, int))

    @cached_property
    def row_fractions(self) -> Floats:
        """The share of each row's variance that a finite-population correction removes."""
        if self.replicates is None:
            return self._with_volunteers(self._own(overall_fractions(self.all_stages)), 0)
        return self._with_volunteers(self._own(self.replicates.overall_fractions()), 0)

    @cached_property
    def all_stages(self) -> tuple[SamplingStage, ...]:
        units = np.arange(self.n_rows) if self.cluster is None else self.cluster
        stratum_of_unit = np.zeros(int(units.max()) + 1, int)
        if self.strata is not None:
            stratum_of_unit[units] = self.strata
        sampled = np.bincount(stratum_of_unit)
        return self.stages or (
            SamplingStage(units, stratum_of_unit, sampled, np.zeros(len(sampled))),
        )

    def restricted(self, rows: Flags) -> "Sampling":
        """The same design, with only some of the analysed `rows` left to analyse."""
        analysed = self._on_all_rows(rows[self.n_volunteers :], False)
        opted = rows[: self.n_volunteers]
        volunteers = self.volunteers.take(opted)
        return replace(
            self, analysed=analysed, n_volunteers=int(opted.sum()), volunteers=volunteers
        )

    def without_weight(self, rows: Flags) -> "Sampling":
        """The same rows, of which these count for nothing."""
        first, volunteers = self.n_volunteers, self.volunteers
        if first:
            volunteers = replace(volunteers, weights=self.row_weights[:first] * ~rows[:first])
        kept = self._on_all_rows(~rows[first:], True)
        weights = kept * (1.0 if self.weights is None else self.weights)
        return replace(self, weights=weights, volunteers=volunteers)

    def covariance(self, estimates: Linearised) -> Floats:
        """NaN for an estimate that is NaN, or whose influence is."""
        is_known = np.isfinite(estimates.values + estimates.influence.sum(axis=0))
        covariance = self.design_covariance(estimates)
        if self.row_fractions.any():
            # A correction shrinks all of the variance. The part from nonresponse is put back.
            nonresponse = _finite(estimates.nonresponse)
            covariance += (nonresponse.T @ (nonresponse * self.row_fractions[:, None])).toarray()
        for allowance in estimates.allowances.values():
            entries = allowance.tocoo()
            np.add.at(covariance, (entries.row, entries.col), np.nan_to_num(entries.data))
        np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), 0.0))  # against rounding
        return np.where(np.outer(is_known, is_known), (covariance + covariance.T) / 2, np.nan)

    def design_covariance(self, estimates: Linearised) -> Floats:
        """That of the influences alone, as a survey package would find it."""
        influence, first = _finite(estimates.influence), self.n_volunteers
        if self.replicates is None:
            covariance = self._linearised(influence[first:] if first else influence)
        else:
            covariance = self.replicates.covariance(
                estimates.values,
                lambda f: estimates.reweigh(self._with_volunteers(self._own(f), 1)),
            )
        return covariance + self._among_volunteers(influence[:first]) if first else covariance

    def units_less_strata(self, rows: Flags, domains: Integers) -> Floats:
        """For each domain, among `rows`: the usual degrees of freedom of a survey."""
        strata = self.row_strata
        n_strata = 1 if strata is None else count_distinct(strata, rows, domains)
        df = (self.count_units(rows, domains) - n_strata).astype(float)
        return df if self.replicates is None else np.minimum(df, self.replicates.df)

    def count_units(self, rows: Flags, domains: Integers) -> Integers:
        """For each domain, the sampling units that its `rows` lie in."""
        if self.row_cluster is None:
            return np.bincount(domains[rows], minlength=int(domains.max()) + 1)
        return count_distinct(self.row_cluster, rows, domains)

    def _linearised(self, influence: csc_array) -> Floats:
        entries = influence.tocoo()
        places = np.flatnonzero(self._on_all_rows(np.ones(influence.shape[0], bool), False))
        shape = self.n_rows, influence.shape[1]
        whole = csr_array((entries.data, (places[entries.row], entries.col)), shape=shape)
        if self.calibrations:
            what = f"Calibrating {shape[1]:,} estimates"
            require_memory(32 * shape[0] * shape[1], what, "Use fewer domains.")
            dense = whole.toarray()
            for calibration in self.calibrations:
                dense = calibration.residuals(dense)
            whole = csr_array(dense)
        return staged_covariance(self.all_stages, whole, self.lonely, self.lonely_domains)

    def _among_volunteers(self, influence: csc_array) -> Floats:
        if (cluster := self.volunteers.cluster) is None:
            return np.asarray((influence.T @ influence).toarray())
        count = int(cluster.max()) + 1
        stage = SamplingStage(cluster, np.zeros(count, int), np.array([count]), np.zeros(1))
        return staged_covariance([stage], csr_array(influence), "adjust")

    def _own(self, values: Any) -> Any:
        return values if self.analysed is None else values[self.analysed]

    def _own_codes(self, codes: Integers | None, of_volunteers: Integers) -> Integers | None:
        if codes is None or (self.analysed is None and not self.n_volunteers):
            return codes
        return np.unique(np.append(-1 - of_volunteers, self._own(codes)), return_inverse=True)[1]

    def _with_volunteers(self, values: Floats, fill: Floats | float) -> Floats:
        return np.append(np.full(self.n_volunteers, fill), values) if self.n_volunteers else values

    def _on_all_rows(self, values: Any, fill: Any) -> Any:
        return values if self.analysed is None else spread(values, self.analysed, fill)


def count_distinct(codes: Integers, rows: Flags, domains: Integers) -> Integers:
    n_domains = int(domains.max()) + 1
    pairs = np.unique(codes[rows].astype(np.int64) * n_domains + domains[rows])
    return np.bincount(pairs % n_domains, minlength=n_domains)


def _finite(matrix: csc_array) -> csc_array:
    return csc_array((np.nan_to_num(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
