"""One fitted step, and the two that an arm's fit makes when it covers dropout as well."""

from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Flags, Floats, spread
from aipwsparse.estimands.mean import Means
from aipwsparse.nuisance.records import Adjustment
from aipwsparse.nuisance.sample import Sample
from aipwsparse.prepare.study.dataset import Step


@dataclass(frozen=True)
class FittedStep:
    """The arrays in it cover only the dataset's `rows`."""

    step: Step
    rows: Flags
    sample: Sample
    adjustment: Adjustment
    means: Means
    further: tuple[str, ...] = ()  # the names of the sample's terms beyond the dataset's

    def per_weight(self, weights: Floats) -> Floats:
        """For each of the dataset's rows, one of this step's weights over its sampling weight."""
        own = self.sample.weights
        return spread(
            np.divide(weights, own, out=np.zeros(len(own)), where=own > 0), self.rows, 0.0
        )


def split_at_dropout(whole: FittedStep, dropout: Step) -> list[FittedStep]:
    """The step into the arm and the `dropout` within it, whose weights multiply to the `whole`'s.

    Both have the same predictions. The first holds the estimate and the scores.
    """
    adjustment, means, staying = whole.adjustment, whole.means, whole.adjustment.staying
    assert staying is not None
    entering = replace(
        whole,
        adjustment=replace(adjustment, inverse_weights=staying.entering),
        means=replace(means, weight=staying.entering),
    )
    cohort = dropout.entered[whole.rows]
    sample = whole.sample.take(cohort)

    def within_arm(weights: Floats) -> Floats:
        before = staying.entering[cohort]
        return sample.weights * weights[cohort] / np.where(before > 0, before, 1)

    within = replace(
        adjustment,
        held_out=adjustment.held_out[cohort],
        inverse_weights=within_arm(adjustment.inverse_weights),
        propensity=replace(staying.propensity, values=staying.propensity.values[cohort]),
    )
    own_means = replace(means, weight=within_arm(means.weight), score=means.score[cohort])
    return [entering, FittedStep(dropout, whole.rows & dropout.entered, sample, within, own_means)]
