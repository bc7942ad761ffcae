"""The one seam between fitting the nuisance models and everything that follows.

A learner answers for one step. Its arrays are rows by arms, and without a treatment there is one
arm. It is asked in two parts, since the weights follow from its propensities and the target, and
a model that is linear in the outcomes can say what it makes of the imbalance that they leave.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.records import OutcomeModel, Propensity
from aipwsparse.nuisance.task import Task


class Chances(NamedTuple):
    """Each has an entry for every arm, which is `None` where nothing is modelled."""

    assignment: Sequence[Propensity | None]  # of being in the arm
    response: Sequence[Propensity | None]  # of having the outcome, once in it


class Weights(NamedTuple):
    """On the scale of sampling weights with mean 1."""

    target: Floats  # how much each row counts in the estimate
    entering: Floats  # the target's weight that a row of the arm stands for
    inverse: Floats  # ... and that a row with the outcome stands for

    @property
    def imbalance(self) -> Floats:
        return self.target - self.inverse

    def of_arm(self, arm: int, rows: np.ndarray | slice = slice(None)) -> "Weights":
        return Weights(*(weights[rows, arm : arm + 1] for weights in self))


@dataclass(frozen=True)
class Predictions:
    """Only the first two are needed. The rest is what some models can add."""

    fitted: Floats  # each row's outcome, were it in the arm
    held_out: Floats  # as far from the row's own outcome as they would be for a new row
    adjoint: Floats | float = 0.0  # the derivative of sum(imbalance * fitted) by each outcome
    is_linearised: bool = False  # the adjoint counts in the variance, and not only in the weights
    further_influence: Floats | float = 0.0  # per sampling weight, as from fitting the propensity
    possible_bias: Floats | float = 0.0  # each row's part in the total, where no residual tests it
    optimism: Floats | float = 0.0  # the share by which squared held-out residuals are too small
    unadjusted_signal: float = 0.0  # z statistic of confounding that could only partly be removed
    models: Sequence[OutcomeModel | None] | None = None


class Nuisance(NamedTuple):
    chances: Chances
    predict: Callable[[Weights], Predictions]


Learner = Callable[[Task], Nuisance]
