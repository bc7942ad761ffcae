"""Everything a finished fit consists of. Every display and the stored file derive from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from aipwsparse.arrays import Flags, Floats, Integers, quotient
from aipwsparse.control import Control
from aipwsparse.errors import Note
from aipwsparse.estimands.census import carried_between_arms
from aipwsparse.estimands.comparison import SCALES
from aipwsparse.estimands.mean import means
from aipwsparse.estimands.shares import tied
from aipwsparse.inference.infer import Inference
from aipwsparse.inference.pooling import missing_information, pooled
from aipwsparse.inference.table import EstimateTable, Parameter, paired
from aipwsparse.linearised import Linearised, side_by_side
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.methods import Method
from aipwsparse.nuisance.records import (
    GradientSelection,
    Learned,
    OutcomeModel,
    Propensity,
    ResponseModel,
)
from aipwsparse.prepare.study.dataset import Dataset, Outcome
from aipwsparse.scores.scores import Reweighting, Scores
from aipwsparse.scores.target import Tilt

BETWEEN_ARMS = "between arms"
_ROUNDING = 1e-9  # of the allowances: a census leaves no more of the design's variance


@dataclass(frozen=True)
class ChosenTerms:
    """What the two models of one step used, strongest first; `None` where there was no model."""

    reached: str
    n_offered: int
    outcome: tuple[str, ...] | None
    response: tuple[str, ...] | None
    outcome_learner: Learned | None = None
    response_learner: Learned | None = None

    @property
    def learners(self) -> dict[str, Learned]:
        parts = {"outcome": self.outcome_learner, "response": self.response_learner}
        return {part: one for part, one in parts.items() if one is not None}


@dataclass(frozen=True)
class OutcomeFit:
    """One outcome's models, and what they make of each row."""

    outcome_model: OutcomeModel | None
    propensity: Propensity | None
    weight: Floats  # 0 for nonrespondents; on the scale of sampling weights with mean 1
    range_corrected: bool  # an estimate was brought back into the possible range
    bounds: Link | None  # of the outcome, if the method respects them
    chosen: tuple[ChosenTerms, ...]  # per step; none in files from before version 3
    # From here on, as in `Scores`.
    score: Floats
    steps: tuple[Reweighting, ...]
    entry: int
    allowances: Mapping[str, Floats]
    cluster_correlation: float
    stored_version: int | None = None
    stored_multiplier: Floats | None = None
    overlap: Tilt | None = None  # the target, if it was fitted
    # These two serve the notes, and are not stored.
    drivers: tuple[str, ...] = ()  # of response, where overlap is worst
    unadjusted_signal: float = 0.0  # as in `Predictions`

    @property
    def fitted(self) -> Floats:
        """Per row; NaN when the method has no outcome model."""
        return self._absent if self.outcome_model is None else self.outcome_model.fitted

    @property
    def probabilities(self) -> Floats:
        """Each row's chance of responding; NaN when the method has no response model."""
        return self._absent if self.propensity is None else self.propensity.values

    @property
    def unfloored(self) -> Floats:
        return self._absent if self.propensity is None else self.propensity.unfloored

    @property
    def gradient(self) -> GradientSelection | None:
        return None if self.outcome_model is None else self.outcome_model.gradient

    @property
    def response_model(self) -> ResponseModel | None:
        return None if self.propensity is None else self.propensity.model

    def in_outcome_model(self, n_terms: int) -> Flags:
        model = self.outcome_model
        return np.zeros(n_terms, bool) if model is None else model.reasons != 0

    def in_response_model(self, n_terms: int) -> Flags:
        model = self.response_model
        return np.zeros(n_terms, bool) if model is None else model.sizes != 0

    def scores(self, dataset: Dataset, outcome: Outcome, means: Floats) -> Scores:
        return Scores(
            y=outcome.values,
            weights=dataset.sampling.row_weights,
            tilt=dataset.tilt if self.overlap is None else self.overlap.own,
            domains=dataset.domain_codes,
            means=means,
            score=self.score,
            steps=self.steps,
            entry=self.entry,
            allowances=self.allowances,
            is_binary=outcome.binary,
            bounds=None if self.bounds is None else (self.bounds.low, self.bounds.high),
            cluster=dataset.sampling.row_cluster,
            cluster_correlation=self.cluster_correlation,
            stored_version=self.stored_version,
            stored_multiplier=self.stored_multiplier,
        )

    @property
    def _absent(self) -> Floats:
        return np.full(len(self.weight), np.nan)


@dataclass(frozen=True)
class FitRecord:
    dataset: Dataset
    method: Method
    control: Control
    random_state: int
    fits: tuple[OutcomeFit, ...]  # one per outcome
    estimates: EstimateTable
    notes: tuple[Note, ...]  # the dataset's, then the fit's
    between_arms: Floats | None = None  # the part of the estimates' covariance that no row shows
    # A fit to each imputed copy of the data. The fields above then hold their pooled values.
    copies: tuple["FitRecord", ...] = ()
    # Where gaps in the covariates matter: the estimates under the other value of `missing`.
    other_reading: EstimateTable | None = None

    @property
    def each(self) -> tuple["FitRecord", ...]:
        """The fits that have scores. Whatever is estimated from those is then pooled."""
        return self.copies or (self,)

    @cached_property
    def headline(self) -> EstimateTable:
        """The effects against the first arm, or without a treatment the means."""
        if self.copies:
            return pooled([one.headline for one in self.copies])
        if self.dataset.arms is None:
            return self.estimates
        table, (first, second) = self.estimates, self.arm_pairs()
        parameters = paired(table, first, second, "{} - {}")
        return self.inference.compared(table, first, second, SCALES["difference"], parameters)

    @property
    def missing_information(self) -> float:
        """The largest share of a mean's or an effect's variance that lies between imputations."""
        each = zip(*((one.estimates, one.headline) for one in self.copies), strict=True)
        return max((np.nan_to_num(missing_information(own)).max() for own in each), default=0.0)

    @property
    def target_weights(self) -> Floats:
        """Per row: its weight in the population that the estimates describe."""
        tilts = [fit.overlap.expected for one in self.each if (fit := one.fits[0]).overlap]
        return self.dataset.target_weights * (np.mean(tilts, axis=0) if tilts else 1)

    @property
    def inference(self) -> Inference:
        return inference_for(self.dataset, self.method)

    @cached_property
    def scores(self) -> list[Scores]:
        """Per outcome."""
        means = np.split(self.estimates.values, len(self.fits))
        return [
            fit.scores(self.dataset, y, own)
            for (y, fit), own in zip(self.outcome_fits, means, strict=True)
        ]

    @cached_property
    def means(self) -> Linearised:
        return linearised_means(self.dataset, self.scores, self.between_arms)

    def with_between_arms(
        self, estimates: Linearised, rows: Integers, correlation: Floats
    ) -> Linearised:
        """For `estimates` that go with some `rows` of the means. See `carried_between_arms`."""
        if self.between_arms is None:
            return estimates
        between = carried_between_arms(estimates, self.means, rows, self.between_arms, correlation)
        return replace(estimates, allowances={**estimates.allowances, BETWEEN_ARMS: between})

    def arm_pairs(self, reference: int = 0) -> tuple[Integers, Integers]:
        """Each estimate in another arm than the `reference`, and its counterpart in that arm."""
        n_domains = len(self.estimates.values) // len(self.fits)
        offsets = np.repeat([(y.arm or 0) - reference for y in self.dataset.outcomes], n_domains)
        rows = np.flatnonzero(offsets)
        return rows, rows - n_domains * offsets[rows]

    def shown_score(self, position: int) -> Floats:
        """The score, spread out until its mean under the design has the allowances too.

        Those of a pooled fit include the variance between the imputations.
        """
        scores, sampling = self.scores[position], self.dataset.sampling
        if not scores.allowances and not self.copies:
            return scores.score
        own = means(scores)
        allowed = sum(allowance.diagonal() for allowance in own.allowances.values())
        if self.copies:
            whole = self.estimates.errors[self.estimates.of_outcome(position)] ** 2
            allowed = np.nan_to_num(allowed + whole - sampling.covariance(own).diagonal()).clip(0)
        of_design = sampling.design_covariance(own).diagonal()
        growth = np.sqrt(1 + quotient(allowed, of_design * (of_design > _ROUNDING * allowed))) - 1
        return scores.score + growth[scores.domains] * (scores.score - scores.means[scores.domains])

    @property
    def outcome_fits(self) -> list[tuple[Outcome, OutcomeFit]]:
        return list(zip(self.dataset.outcomes, self.fits, strict=True))


def inference_for(dataset: Dataset, method: Method) -> Inference:
    return Inference(dataset.sampling, dataset.domain_codes, method.small_sample)


def linearised_means(
    dataset: Dataset, scores: Sequence[Scores], between_arms: Floats | None
) -> Linearised:
    factors = [(outcome.share_of, outcome.arm) for outcome in dataset.outcomes]
    found = side_by_side(list(map(means, scores)))
    if any(factor is not None for factor, _ in factors):
        found = tied(found, factors)
    if between_arms is None:
        return found
    return replace(found, allowances={**found.allowances, BETWEEN_ARMS: csc_array(between_arms)})


def list_parameters(dataset: Dataset) -> tuple[Parameter, ...]:
    """What a fit estimates: one for each row of its results."""
    n_domains = len(dataset.labels) // len(dataset.outcomes)
    return tuple(Parameter(one, *divmod(k, n_domains)) for k, one in enumerate(dataset.labels))
