"""The one score that every estimand reads, and the steps that it came by."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers, quotient

# The allowances are for errors that no residual shows. Each has a part for every row, in the
# units of a total. The first one's parts are independent, and the others' add up.
SELECTION, OVERLAP, MISTAKES = "selection", "overlap", "mistakes"
_LARGE_PART = 1.5  # with this much more variance, a 95% interval without it covers 89%


@dataclass(frozen=True)
class Reweighting:
    """What one fitted step does. Both arrays cover every row."""

    predicted: Floats  # the outcome, without the row's own; NaN for rows lost before this step
    expansion: Floats  # the weight that a row carries past it, over its sampling weight; 0 if lost

    def pseudo_outcome(self, later: Floats, own: Floats | float, predicted: Floats) -> Floats:
        """S[k] = t g + w (S[k + 1] - g), where t is how much a row counts for itself."""
        predicted = np.nan_to_num(predicted)
        return own * predicted + self.expansion * (later - predicted)


@dataclass(frozen=True)
class Scores:
    """All that is needed to estimate any function of one outcome. Arrays cover every row."""

    y: Floats  # NaN where it is unknown
    weights: Floats  # sampling weights
    tilt: Floats  # on those weights, for the target: 1 for everyone, 0 or 1 for the treated
    domains: Integers
    means: Floats  # per domain
    score: Floats  # under the sampling weights alone, its mean in a domain is the estimate
    steps: tuple[Reweighting, ...] = ()  # from all rows to the respondents
    entry: int = 0  # the step that leads to the target; before it, every row counts once
    allowances: Mapping[str, Floats] = field(default_factory=dict)
    is_binary: bool = False
    bounds: tuple[float, float] | None = None  # of the outcome, if the method respects them
    cluster: Integers | None = None
    cluster_correlation: float = 0.0  # of having the outcome
    # Fits of earlier format versions must read as they did. Their allowances are inside `score`,
    # and inside a multiplier on each domain's error from nonresponse.
    stored_version: int | None = None  # 2 also stands for 1
    stored_multiplier: Floats | None = None

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.domains, values, len(self.means)).astype(float)

    @cached_property
    def target(self) -> Floats:
        return self.weights * self.tilt

    @cached_property
    def sizes(self) -> Floats:
        """Of the target, per domain."""
        return self.sums(self.target)

    @cached_property
    def deviations(self) -> Floats:
        """Each row's part in the target's total of y less its domain's mean."""
        scale = quotient(self.sizes, self.sums(self.weights))[self.domains]
        centred = self.score - self.means[self.domains]
        return np.where(self.weights > 0, self.weights * scale * centred, 0.0)

    @cached_property
    def parts(self) -> Floats:
        """Each row's part in the target's total of y."""
        return self.deviations + self.target * self.means[self.domains]

    @cached_property
    def respondent_weights(self) -> Floats:
        """What each outcome counts for in that total."""
        return self.weights * np.prod([step.expansion for step in self.steps], axis=0)

    @cached_property
    def nonresponse(self) -> Floats:
        """Each row's part in the error that the total would have in a census."""
        errors = self.complete(self.y)[1]
        if self.stored_version is not None or not self.steps:
            return errors
        # A row of another arm brings in an error through the model that the arms share.
        return np.where(self.respondent_weights == 0, self.parts - self.recursed, errors)

    @cached_property
    def recursed(self) -> Floats:
        """The `parts` as the steps alone give them, without what passes through the models."""
        parts = self.complete(self.y)[0]
        shift = self.means - quotient(self.sums(parts), self.sizes)
        return parts + self.target * shift[self.domains]

    @property
    def has_hidden_allowances(self) -> bool:
        """Whether those inside a stored fit's score are a large part of a mean's variance."""
        if self.stored_version is None:
            return False
        of_steps = self.sums((self.recursed - self.target * self.means[self.domains]) ** 2)
        return bool((self.sums(self.deviations**2) > _LARGE_PART * of_steps).any())

    def counted_at(self, position: int) -> Floats | float:
        """How much each row counts for itself in a step. With 0 it only informs the others."""
        return self.tilt if position == self.entry else 1.0

    def complete(
        self,
        values: Floats,
        predict: Callable[[Reweighting, Floats], Floats] = lambda step, _: step.predicted,
    ) -> tuple[Floats, Floats]:
        """Each row's part in the target's total of a variable that only respondents have.

        This is Bang and Robins' (2005) sequential regression. After the last step, a row's
        pseudo-outcome S is its value and its variance V is 0. From there back to the first step,

            S[k] = t g + w (S[k + 1] - g),
            V[k] = w (w - t) (S[k + 1] - g)^2 + w V[k + 1].

        Here w is step k's expansion, which is 0 for a row that did not pass, and g is what
        `predict` gives from the S[k + 1] of those that did. t is the tilt at the entry, else 1.

        With d for the sampling weight, the first result is d S[1]. The second is d sqrt(V[1]) with
        the sign of the residual, pooled as in `by_cluster`. Its squares sum to the total's variance
        from nonresponse alone, which is what a census would have.
        """
        variance, sign = np.zeros(len(values)), np.zeros(len(values))
        values = np.nan_to_num(values)
        for position, step in reversed(list(enumerate(self.steps))):
            own, predicted = self.counted_at(position), np.nan_to_num(predict(step, values))
            residuals, expansion = values - predicted, step.expansion
            variance = expansion * ((expansion - own) * residuals**2 + variance)
            sign = np.where(expansion != 0, np.sign(residuals), sign)
            values = step.pseudo_outcome(values, own, predicted)
        errors = self.weights * sign * np.sqrt(variance.clip(0))
        if self.stored_multiplier is not None:
            errors *= self.stored_multiplier[self.domains]
        return self.weights * values, self.by_cluster(errors)

    def by_cluster(self, parts: Floats) -> Floats:
        """With r for the correlation, their squares sum to (1 - r) sum(part^2) + r sum(total^2)."""
        if self.cluster is None or not self.cluster_correlation:
            return parts
        cells = np.unique(
            self.cluster * (self.domains.max() + 1) + self.domains, return_inverse=True
        )[1]
        counts = np.bincount(cells, parts != 0)[cells]
        means = np.bincount(cells, parts)[cells] / np.maximum(counts, 1) * (parts != 0)
        apart = 1 - self.cluster_correlation
        return (
            np.sqrt(apart) * (parts - means)
            + np.sqrt(apart + self.cluster_correlation * counts) * means
        )

    def take(self, rows: Flags) -> "Scores":
        return replace(
            self,
            y=self.y[rows],
            weights=self.weights[rows],
            tilt=self.tilt[rows],
            domains=self.domains[rows],
            score=self.score[rows],
            steps=tuple(Reweighting(s.predicted[rows], s.expansion[rows]) for s in self.steps),
            allowances={name: parts[rows] for name, parts in self.allowances.items()},
            cluster=None if self.cluster is None else self.cluster[rows],
        )

    def of_known(self, values: Floats, weights: Floats) -> "Scores":
        """For a variable that every row has, in the same domains."""
        with np.errstate(invalid="ignore"):
            means = self.sums(weights * values) / self.sums(weights)
        return Scores(values, weights, np.ones(len(values)), self.domains, means, values)
