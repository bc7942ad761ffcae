"""Notes on one outcome's models."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aipwsparse.arrays import effective_size
from aipwsparse.errors import Note
from aipwsparse.fitting.record import OutcomeFit
from aipwsparse.nuisance.methods import Method, TermChoice
from aipwsparse.nuisance.records import UNLIKELY
from aipwsparse.phrases import listed, span
from aipwsparse.prepare.study.dataset import Dataset, Outcome

UNLIKELY_ROWS = 0.03  # the share of rows unlikely to respond that makes overlap poor
LOW_EFFECTIVE_SHARE = 0.15  # of what the sampling weights alone would leave
CLEAR_SIGNAL = 2.6  # a z statistic that chance passes once in a hundred fits
ROWS_PER_COEFFICIENT = 10
_NAMES_SHOWN = 3


@dataclass(frozen=True)
class ModelNotes:
    dataset: Dataset
    method: Method
    outcome: Outcome
    fit: OutcomeFit

    @property
    def _is_unpenalised(self) -> bool:
        return self.method.models_response and self.method.selection is TermChoice.NONE

    def all(self) -> Iterator[Note]:
        if self.outcome.responded.all():
            hint = " If a code such as 0 marks nonrespondents, name an indicator column."
            text = "Everyone responded, so the estimate is the sample mean."
            needs_no_hint = self.dataset.indicator or self.outcome.visit
            yield Note(text if needs_no_hint else text + hint)
        else:
            yield from self._method()
            yield from dict.fromkeys(self._of_models())
            yield from self._convergence()
            yield from self._overlap()
            yield from self._confounding()
            yield from self._adjustments()
            yield from self._range()
        yield from self._variation()

    def _method(self) -> Iterator[Note]:
        responded = self.outcome.responded
        if self.method.caveat:
            yield Note(self.method.caveat)
        covariates = self.dataset.covariates
        width = int(self.outcome.response_candidates[covariates.groups].sum())
        rarer = min(responded.sum(), (~responded).sum())
        # The GLM's standard error is that of its outcome model's weights, however they came about.
        is_exposed = self._is_unpenalised and not self.method.pools_arms
        if is_exposed and width * ROWS_PER_COEFFICIENT > 2 * rarer:
            yield Note(
                f"The unpenalised response model has {width:,} coefficients for {rarer:,} rows in "
                "the rarer class. It overfits, so the estimate and its standard error are "
                'unreliable. Use method="adaptive".',
                "overlap",
            )

    def _of_models(self) -> Iterator[Note]:
        yield from self.fit.outcome_model.notes if self.fit.outcome_model else ()
        for part, one in (pair for step in self.fit.chosen for pair in step.learners.items()):
            if one.lacks_weights:
                text = f"The {part} learner {one.name} takes no sample_weight, so only the estimate"
                yield Note(f"{text} has the sampling weights. Use a learner that does.", "data")

    def _convergence(self) -> Iterator[Note]:
        model = self.fit.response_model
        if model is None or model.converged:
            return
        if self._is_unpenalised:
            yield Note(
                "No maximum-likelihood fit of the response model exists: some rows' response is "
                "predicted perfectly. The limiting probabilities are used. Merge rare levels, "
                'or use method="adaptive".',
                "convergence",
            )
        else:
            yield Note(
                f"The response model did not converge in {model.iterations} iterations, so the "
                "propensities may be off. Raise control's max_iter or response_penalty.",
                "convergence",
            )

    def _overlap(self) -> Iterator[Note]:
        responded, sampling = self.outcome.responded, self.dataset.sampling.row_weights
        limit = UNLIKELY * np.average(responded, weights=sampling)
        share = 0.0 if self.fit.propensity is None else self.fit.propensity.unlikely_share
        effective = effective_size(self.fit.weight)
        who = self.dataset.who(self.outcome)
        if share > UNLIKELY_ROWS:
            value = f"{share:.0%} of {who.everyone} has a {who.probability} below {limit:.2g}"
        elif effective < LOW_EFFECTIVE_SHARE * effective_size(sampling[responded]):
            value = (
                f"the weights leave {effective:.1f} effective {who.insiders} of {responded.sum():,}"
            )
        else:
            return
        remedy = "those who could respond, or remove terms that only record response"
        if self.outcome.arm is not None:
            remedy = "those who could be in any arm, or remove terms that only record the treatment"
        arms = self.dataset.arms
        if (
            arms
            and arms.target != "overlap"
            and not (arms.randomized or self.dataset.volunteers.any())
        ):
            remedy = remedy.replace(", or", ', as target="overlap" does, or')
        yield Note(
            f"Poor overlap: {value}{self._drivers()}. The estimate extrapolates to people unlike "
            f"any of the {who.insiders}, and the interval may be too narrow. Restrict the "
            f"population to {remedy}.",
            "overlap",
        )

    def _confounding(self) -> Iterator[Note]:
        if self.fit.unadjusted_signal > CLEAR_SIGNAL:
            who = self.dataset.who(self.outcome)
            yield Note(
                "Many covariates seem to confound a little each, and there are more columns than "
                f"{who.insiders} to balance them on. Part of that bias remains, and the interval "
                "leaves it out. Combine related columns into scores, or drop unrelated ones.",
                "data",
            )

    def _drivers(self) -> str:
        drivers = self.fit.drivers[:_NAMES_SHOWN]
        return f", mainly through {listed(drivers)}" if drivers else ""

    def _adjustments(self) -> Iterator[Note]:
        if (propensity := self.fit.propensity) and propensity.n_floored:
            yield Note(
                f"Propensities raised to the floor of {propensity.floor:.3g}: "
                f"{propensity.n_floored:,} of {len(self.fit.weight):,}. "
                "Control's min_propensity sets the floor."
            )
        if self.fit.range_corrected:
            yield Note(
                "The estimate fell outside the range that the outcome allows, and was brought "
                "back. Overlap is poor or events are few: treat it as rough.",
                "overlap",
            )

    def _range(self) -> Iterator[Note]:
        """An end that no respondent reaches is the boldest of the guesses."""
        bounds, outcome = self.fit.bounds, self.outcome
        if bounds is None and outcome.bounds is not None:
            yield Note(f'Method "{self.method.name}" does not use `bounds`.')
        if bounds is None or outcome.bounds is not None or outcome.binary:
            return
        extent = np.abs([bounds.low, bounds.high]).max()
        if np.nanmax(np.abs(outcome.values)) < extent < np.inf:
            yield Note(
                f"Predictions are held to {span(bounds.low, bounds.high)}, as the outcome looks "
                "like a share or a percentage. If it is not, give its range in `bounds`."
            )

    def _variation(self) -> Iterator[Note]:
        values = self.outcome.values[
            self.outcome.responded & (self.dataset.sampling.row_weights > 0)
        ]
        if np.ptp(values) == 0:
            yield Note(
                f"Every respondent has the outcome {values[0]:g}, so that is the estimate and its "
                "standard error is 0. That says nothing about values not seen.",
                "data",
            )
