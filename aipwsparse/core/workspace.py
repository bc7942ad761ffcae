"""What the estimators of one outcome have in common, computed once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.control import Control
from aipwsparse.core.estimate import Estimate
from aipwsparse.core.likelihood import Likelihood, fit_likelihood
from aipwsparse.core.memory import require_memory
from aipwsparse.core.predictor import Predictor
from aipwsparse.core.records import GradientSelection, MeanFit, ResponseModel
from aipwsparse.core.response import Propensity
from aipwsparse.core.sample import Sample
from aipwsparse.core.scaling import Scaled, standardise
from aipwsparse.core.smoother.fit import kernel_rank
from aipwsparse.errors import InputError

UNLIKELY = 0.1  # a propensity below this share of the response rate
_WORKING_COPIES = 1.5  # of the design matrix


@dataclass(frozen=True)
class Floored:
    values: Floats
    model: ResponseModel | None = None
    floor: float = 0.0
    count: int = 0
    unlikely_share: float = 0.0


@dataclass(frozen=True)
class OutcomeModel:
    fitted: Floats
    reasons: Integers
    predictor: Predictor | None = None
    gradient: GradientSelection | None = None
    rank: int = 0


@dataclass(frozen=True)
class Workspace:
    sample: Sample
    control: Control
    seed: int
    announce: Callable[[str], None] = lambda stage: None

    def generator(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that one step's draws never shift another's."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def standardise(self, *, compress_tails: bool) -> Scaled:
        matrix = self.sample.matrix
        what = f"A fit to {matrix.shape[0]:,} rows and {matrix.shape[1]:,} columns"
        require_memory(_WORKING_COPIES * matrix.nbytes, what, "Use fewer terms or rows.")
        return standardise(matrix, self.sample.groups, compress_tails=compress_tails)

    @cached_property
    def rank(self) -> int:
        return kernel_rank(self.sample, self.control)

    @cached_property
    def scaled(self) -> Scaled:
        """The paper's scaling."""
        return self.standardise(compress_tails=False)

    def likelihood(self) -> Likelihood:
        if isinstance(self._likelihood, str):
            raise InputError(self._likelihood)
        return self._likelihood

    @cached_property
    def _likelihood(self) -> Likelihood | str:
        try:
            return fit_likelihood(self.sample, self.scaled)
        except InputError as refusal:
            return str(refusal)

    def floored(self, propensity: Propensity, default: float = 0.0) -> Floored:
        floor = default if self.control.min_propensity is None else self.control.min_propensity
        values = np.maximum(propensity.values, max(floor, 1e-100))
        # The default floor reflects evidence that these rows do respond; one asked for does not.
        unlikely = np.maximum(propensity.values, default) < UNLIKELY * self.sample.response_rate
        share = float(np.average(unlikely, weights=self.sample.weights))
        return Floored(
            values, propensity.model, floor, int(np.sum(propensity.values < floor)), share
        )

    def record(
        self,
        method: str,
        estimate: Estimate,
        outcome: OutcomeModel | None = None,
        response: Floored | None = None,
    ) -> MeanFit:
        absent = np.full(self.sample.n, np.nan)
        outcome = outcome or OutcomeModel(absent, np.zeros(len(self.sample.groups), int))
        response = response or Floored(absent)
        return MeanFit(
            method=method,
            estimates=estimate.values,
            df=estimate.df,
            fitted=outcome.fitted.clip(0, 1) if self.sample.binary else outcome.fitted,
            propensity=response.values,
            weight=estimate.weight,
            score=estimate.score,
            predictor=outcome.predictor,
            reasons=outcome.reasons,
            gradient=outcome.gradient,
            response=response.model,
            floor=response.floor,
            n_floored=response.count,
            unlikely_share=response.unlikely_share,
            rank=outcome.rank,
            range_corrected=estimate.range_corrected,
        )
