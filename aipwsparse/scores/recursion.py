"""One step back in Bang and Robins' (2005) sequential regression, for one arm.

Arrays cover every row of the dataset. Weights and parts are relative to a row's sampling weight.
"""

from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers, quotient
from aipwsparse.scores.scores import Reweighting


@dataclass(frozen=True)
class Domains:
    weights: Floats  # sampling weights
    codes: Integers

    def totals(self, values: Floats | Flags) -> Floats:
        """Per row: the weighted total in its domain."""
        return np.bincount(self.codes, self.weights * values).astype(float)[self.codes]

    def means(self, values: Floats, weights: Floats | Flags) -> Floats:
        """Per row. Measuring from one of the values makes the mean of a constant exact."""
        origin = values[np.argmax(self.weights * weights)]
        return origin + quotient(self.totals(weights * (values - origin)), self.totals(weights))

    def filled(self, weights: Floats, positive: Floats, target: Floats) -> Floats:
        """With a multiple of the `positive` weights, so that each domain gets its own total."""
        return weights + positive * quotient(self.totals(target - weights), self.totals(positive))


@dataclass(frozen=True)
class Completed:
    """The outcome from some step on. Every array is 0 outside the `rows`."""

    rows: Flags
    parts: Floats  # pseudo-outcomes, whose total is the target's
    weight: Floats  # of a respondent's own outcome in that total
    positive: Floats  # the same from the propensities alone, which is never negative
    optimism: Floats  # the variance that held-out residuals hide
    bias: Floats  # what the part may be off by, where no residual tests a model

    @classmethod
    def observed(cls, y: Floats, rows: Flags) -> "Completed":
        nothing = np.zeros(len(y))
        return cls(rows, np.where(rows, y, 0.0), 1.0 * rows, 1.0 * rows, nothing, nothing)


@dataclass(frozen=True)
class Adjustment:
    """How the rows that passed a step stand for those that entered it. See `Predictions`."""

    entered: Flags
    own: Floats  # how much a row counts for itself; 0 if it did not enter
    fitted: Floats
    held_out: Floats
    inverse: Floats  # from the propensity
    on_fitted: Floats  # the weights of y - fitted, in the estimate
    on_held_out: Floats  # the weights of y - held_out, in the score
    implied: Floats  # the weights of y itself, once `fitted` is written out as a function of y
    further: Floats  # influence that passes through the models, as from the rows of other arms
    optimism: Floats
    bias: Floats

    @property
    def reweighting(self) -> Reweighting:
        return Reweighting(np.where(self.entered, self.held_out, np.nan), self.on_held_out)

    def exact_where(self, is_complete: Flags, passed: Flags) -> "Adjustment":
        """Where every row of the target passed, there is nothing to adjust."""
        weights = ("on_fitted", "on_held_out", "implied")
        errors = ("further", "optimism", "bias")
        return replace(
            self,
            **{
                name: np.where(is_complete, self.own * passed, getattr(self, name))
                for name in weights
            },
            **{name: getattr(self, name) * ~is_complete for name in errors},
        )


def step_back(later: Completed, step: Adjustment, domains: Domains) -> Completed:
    """With t for how much a row counts, f and g for its fitted and held-out predictions, and y
    for its pseudo-outcome from the `later` steps, the AIPW total and the pseudo-outcome are

        sum(d (t f + v (y - f))),        S = t g + w (y - g).

    Here v is the inverse weight, and w the weight once f is written out as a function of the
    outcomes. S is shifted to have that total.
    """
    y, is_exact = later.parts, step.on_held_out == step.own
    total = domains.totals(step.own * step.fitted + step.on_fitted * (y - step.fitted))
    parts = step.reweighting.pseudo_outcome(y, step.own, step.held_out) + step.further
    parts += step.own * quotient(total - domains.totals(parts), domains.totals(step.own))
    is_complete = domains.totals(~is_exact) == 0
    errors = step.on_held_out * (y - step.held_out) + step.further
    return Completed(
        rows=step.entered,
        parts=np.where(is_complete, step.own * y, parts),  # which it is but for rounding
        weight=step.implied * later.weight,
        positive=step.inverse * later.positive,
        optimism=step.optimism * errors**2 + step.on_held_out**2 * later.optimism,
        bias=step.bias + step.inverse * later.bias,
    )
