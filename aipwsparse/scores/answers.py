"""A learner's answer for one step, read arm by arm on the dataset's rows."""

from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers, group_means, quotient, spread
from aipwsparse.nuisance.protocol import Nuisance
from aipwsparse.nuisance.records import OutcomeModel, Propensity
from aipwsparse.nuisance.sample import Sample
from aipwsparse.prepare.study.dataset import Step
from aipwsparse.scores.recursion import Adjustment, Domains
from aipwsparse.scores.scores import Reweighting
from aipwsparse.scores.target import Tilt, tilt_of, weigh


@dataclass(frozen=True)
class FittedStep:
    """One arm's part in a step, with what its models say of themselves."""

    step: Step
    reweighting: Reweighting
    terms: tuple[str, ...]  # the dataset's, and then any that only this step knows
    n_offered: int
    model: OutcomeModel | None
    propensity: Propensity | None  # its values cover every row of the dataset
    unadjusted_signal: float


class Answer:
    """The `sample` holds the dataset's `rows`, and `terms` names its terms."""

    def __init__(
        self,
        nuisance: Nuisance,
        sample: Sample,
        rows: Flags,
        terms: tuple[str, ...],
        domains: Domains,
    ) -> None:
        self._sample, self._rows, self._terms, self._domains = sample, rows, terms, domains
        self._chances = nuisance.chances
        self._tilt = tilt_of(sample, nuisance.chances)
        self._weights = weigh(sample, nuisance.chances, self._tilt)
        self._predictions = nuisance.predict(self._weights)

    def tilt(self, arms: Integers) -> Tilt:
        """A row that was lost before this step gets the mean of its arm."""

        def on_all_rows(column: Floats) -> Floats:
            means = group_means(column[:, 0], self._sample.weights, self._sample.arm_codes)
            return np.where(self._rows, spread(column[:, 0], self._rows), means[arms])

        return Tilt(*map(on_all_rows, self._tilt))

    def adjustment(self, arm: int, counts: Floats) -> Adjustment:
        """`counts` says how much each row counts for itself, if it entered."""
        sample, predictions, domains = self._sample, self._predictions, self._domains
        cohort = self._cohort(arm)
        entered = cohort if sample.kind == "response" else self._rows
        own, passed = counts * entered, cohort & spread(sample.responded, self._rows, False)

        def per_row(values: Floats | float) -> Floats:
            return self._column(values, arm) * entered

        inverse = self._per_weight(self._weights.inverse, arm)
        adjoint = self._per_weight(predictions.adjoint, arm) * entered
        on_fitted = on_held_out = inverse
        implied, further = inverse + adjoint * passed, per_row(predictions.further_influence)
        if predictions.is_linearised:
            on_held_out = implied = domains.filled(implied, inverse, own)
            # The model was fitted to all domains, so its residuals in one of them still hold some
            # bias. The implied weights remove more of it than the inverse ones would.
            on_fitted = inverse if sample.domains is None else implied
            as_trained = predictions.held_out[sample.in_arm]
            residuals = spread((sample.y - as_trained) * sample.responded, self._rows, 0.0)
            further += adjoint * ~passed * residuals  # the other arms' rows, through a shared model
        adjustment = Adjustment(
            entered=entered,
            own=own,
            fitted=per_row(predictions.fitted),
            held_out=per_row(predictions.held_out),
            inverse=inverse,
            on_fitted=on_fitted,
            on_held_out=on_held_out,
            implied=implied,
            further=further,
            optimism=per_row(predictions.optimism),
            bias=self._per_weight(predictions.possible_bias, arm),
        )
        return adjustment.exact_where(domains.totals(own * ~passed) == 0, passed)

    def steps(
        self, arm: int, adjustment: Adjustment, step: Step, dropout: Step | None
    ) -> list[FittedStep]:
        """With a `dropout` there are two, with the same predictions and weights that multiply."""
        sample, models, whole = self._sample, self._predictions.models, adjustment.reweighting
        assignment, response = (chances[arm] for chances in self._chances)
        first = FittedStep(
            step=step,
            reweighting=whole,
            terms=self._terms,
            n_offered=int((sample.outcome_candidates | sample.response_candidates).sum()),
            model=models[arm] if models else None,
            propensity=self._on_all_rows(assignment or response, step, adjustment.own),
            unadjusted_signal=self._predictions.unadjusted_signal,
        )
        if dropout is None or response is None:
            return [first]
        entering = self._per_weight(self._weights.entering, arm)
        within = np.where(self._cohort(arm), whole.predicted, np.nan)
        return [
            replace(first, reweighting=Reweighting(whole.predicted, entering)),
            replace(
                first,
                step=dropout,
                reweighting=Reweighting(within, quotient(whole.expansion, entering)),
                propensity=self._on_all_rows(response, dropout, 1.0 * self._cohort(arm)),
            ),
        ]

    def _cohort(self, arm: int) -> Flags:
        return spread(self._sample.in_arm[:, arm], self._rows, False)

    def _column(self, values: Floats | float, arm: int) -> Floats:
        return spread(np.broadcast_to(values, self._sample.in_arm.shape)[:, arm], self._rows, 0.0)

    def _per_weight(self, weights: Floats | float, arm: int) -> Floats:
        return quotient(self._column(weights, arm), spread(self._sample.weights, self._rows, 0.0))

    def _on_all_rows(self, fit: Propensity | None, step: Step, counts: Floats) -> Propensity | None:
        """A row that never reached the step counts at its average."""
        if fit is None:
            return None
        entered, weights = self._rows & step.entered, self._domains.weights
        rate = np.average(step.passed, weights=weights * entered)
        values, unfloored = (
            np.where(entered, spread(chances, self._rows), rate)
            for chances in (fit.values, fit.unfloored)
        )
        share = np.average(fit.is_unlikely, weights=(weights * counts)[self._rows])
        return replace(fit, values=values, before_floor=unfloored, unlikely_share=float(share))
