"""Everything a finished fit consists of. Every display and the stored file derive from it."""

from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.control import Control
from aipwsparse.errors import Note
from aipwsparse.estimands.chain import Chain, Reweighting
from aipwsparse.fitting.parameters import Parameter
from aipwsparse.inference.intervals import IntervalForm
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.methods import Method
from aipwsparse.nuisance.records import GradientSelection, OutcomeModel, Propensity, ResponseModel
from aipwsparse.prepare.study.dataset import Dataset, Outcome


@dataclass(frozen=True)
class ChosenTerms:
    """What the two models of one step used, strongest first; `None` where there was no model."""

    reached: str
    n_offered: int
    outcome: tuple[str, ...] | None
    response: tuple[str, ...] | None


@dataclass(frozen=True)
class OutcomeFit:
    """One outcome's models, and what they make of each row."""

    outcome_model: OutcomeModel | None
    propensity: Propensity | None
    weight: Floats  # 0 for nonrespondents; on the scale of sampling weights with mean 1
    score: Floats  # its mean and standard error under the sampling design are the fit's
    range_corrected: bool  # an estimate was brought back into the possible range
    steps: tuple[Reweighting, ...]
    bounds: Link | None = None  # of the outcome, if the method respects them
    entry: int = 0  # as in `Chain`
    chosen: tuple[ChosenTerms, ...] = ()  # per step; none in files from before version 3
    drivers: tuple[str, ...] = ()  # of response where overlap is worst; for the notes, not stored
    together: float = 0.0  # as in `Chain`
    widening: Floats | None = None  # likewise
    by_ranks: bool = False  # likewise

    @property
    def fitted(self) -> Floats:
        """Per row; NaN when the method has no outcome model."""
        return self._absent if self.outcome_model is None else self.outcome_model.fitted

    @property
    def probabilities(self) -> Floats:
        """Each row's chance of responding; NaN when the method has no response model."""
        return self._absent if self.propensity is None else self.propensity.values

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
        return np.zeros(n_terms, bool) if model is None else model.sizes > 0

    def chain(self, dataset: Dataset, outcome: Outcome) -> Chain:
        return Chain(
            y=outcome.values,
            weights=dataset.sampling.row_weights,
            target=dataset.target_weights,
            domains=dataset.domain_codes,
            steps=self.steps,
            entry=self.entry,
            cluster=dataset.sampling.row_cluster,
            together=self.together,
            widening=self.widening,
            by_ranks=self.by_ranks,
        )

    @property
    def _absent(self) -> Floats:
        return np.full(len(self.weight), np.nan)


@dataclass(frozen=True)
class EstimateTable:
    """A row for each estimate."""

    parameters: tuple[Parameter, ...]
    values: Floats
    covariance: Floats
    form: IntervalForm
    between_arms: Floats | None = None  # of the means: the part of `covariance` that no row shows

    @property
    def labels(self) -> list[str]:
        return [parameter.label for parameter in self.parameters]

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def df(self) -> Floats:
        return self.form.df

    def of_outcome(self, position: int) -> Flags:
        return np.array([parameter.outcome == position for parameter in self.parameters])

    def pick(self, by_outcome_and_domain: np.ndarray) -> np.ndarray:
        """Each row's entry of an array whose first two axes are outcomes and domains."""
        return np.array([by_outcome_and_domain[p.outcome, p.domain] for p in self.parameters])


@dataclass(frozen=True)
class FitRecord:
    dataset: Dataset
    method: Method
    control: Control
    random_state: int
    fits: tuple[OutcomeFit, ...]  # one per outcome
    estimates: EstimateTable
    notes: tuple[Note, ...]  # the dataset's, then the fit's

    def values_of(self, position: int) -> Floats:
        """One outcome's estimate in each domain."""
        return self.estimates.values[self.estimates.of_outcome(position)]

    def chain_of(self, position: int) -> Chain:
        return self.fits[position].chain(self.dataset, self.dataset.outcomes[position])

    @property
    def outcome_fits(self) -> list[tuple[Outcome, OutcomeFit]]:
        return list(zip(self.dataset.outcomes, self.fits, strict=True))
