"""How a learner that knows one arm at a time serves a step that has several."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags, Floats, spread
from aipwsparse.nuisance.protocol import Chances, Learner, Nuisance, Predictions, Weights
from aipwsparse.nuisance.records import UNLIKELY, Propensity
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.task import Task

Floor = Callable[[Sample, Floats], float]  # from the fitted propensities
_INVERTIBLE = 1e-100  # the smallest propensity whose weight can still be squared
PER_ROW = ("fitted", "held_out", "adjoint", "further_influence", "possible_bias", "optimism")


class ResponseTasks:
    """The 0/1 variables that a step must model: being in each arm, and having the outcome there."""

    def __init__(self, task: Task) -> None:
        self._task, sample = task, task.sample
        self.assigned: list[Sample] = []
        self.staying = {0: sample}
        if sample.arms is not None:
            entered = range(sample.n_arms if sample.kind == "assignment" else 0)
            self.assigned = [sample.assigned_to(arm) for arm in entered]
            losing = np.unique(sample.arms[~sample.responded]).tolist()
            self.staying = {arm: sample.within_arm(arm) for arm in losing}
        # With two arms, one model of assignment serves both.
        modelled = self.assigned[-1:] if len(self.assigned) == 2 else self.assigned
        self.tasks = [task.on(one) for one in (*modelled, *self.staying.values())]

    def chances(self, fits: Sequence[Propensity], floor: Floor | None = None) -> Chances:
        """From a fit to each of the `tasks`. A floor that the user asked for outranks `floor`."""

        def floored(sample: Sample, fit: Propensity) -> Propensity:
            # The overlap target's weights are at most 1, however small a propensity is.
            is_bounded = sample.is_for_overlap and sample.kind == "assignment"
            is_needed = sample.chances is None and not is_bounded
            chosen = floor(sample, fit.values) if floor and is_needed else 0.0
            asked = self._task.control.min_propensity
            least = chosen if asked is None else asked
            return replace(
                fit,
                values=np.maximum(fit.values, max(least, _INVERTIBLE)),
                floor=least,
                n_floored=int(np.sum((fit.values < least) & (sample.weights > 0))),
                before_floor=fit.values,
                # Only a chosen floor reflects evidence that these rows do respond.
                is_unlikely=np.maximum(fit.values, chosen) < UNLIKELY * sample.response_rate,
            )

        first_staying, arms = len(fits) - len(self.staying), range(self._task.sample.n_arms)
        assignment = list(map(floored, self.assigned, self._summing_to_one(fits[:first_staying])))
        staying = map(floored, self.staying.values(), fits[first_staying:])
        response = dict(zip(self.staying, staying, strict=True))
        return Chances(assignment or [None] * len(arms), [response.get(arm) for arm in arms])

    def _summing_to_one(self, fits: Sequence[Propensity]) -> Sequence[Propensity]:
        """Each arm was fitted against the rest. A single fit is that of the second of two arms."""
        if len(fits) == 1:
            return [replace(fits[0], values=1 - fits[0].values), fits[0]]
        return [replace(fit, values=fit.values / sum(one.values for one in fits)) for fit in fits]


def without_model(sample: Sample) -> Propensity | None:
    """The propensities, if they are known or a coin decided."""
    if sample.complete:
        return Propensity(np.ones(sample.n), None)
    if sample.chances is not None:
        return Propensity(sample.chances, None)
    is_coin = sample.randomized and sample.kind == "assignment"
    return Propensity(np.full(sample.n, sample.response_rate), None) if is_coin else None


def arm_by_arm(
    predict: Callable[[Task, Weights], Predictions], task: Task, weights: Weights
) -> Predictions:
    """An outcome model for each arm, to which the rows of the others are nonrespondents."""
    sample = task.sample
    each = [predict(task.on(sample.of_arm(k)), weights.of_arm(k)) for k in range(sample.n_arms)]
    return side_by_side(each, [np.ones(sample.n, bool)] * len(each))


def within_each_arm(learner: Learner, task: Task) -> Nuisance:
    """Dropout as a problem of its own in each arm that loses any row."""
    sample = task.sample
    cohorts = list(sample.in_arm.T)
    parts = [
        None if sample.responded[rows].all() else learner(task.on(sample.of_arm(arm).take(rows)))
        for arm, rows in enumerate(cohorts)
    ]

    def staying(part: Nuisance | None, rows: Flags) -> Propensity | None:
        if part is None or (own := part.chances.response[0]) is None:
            return None
        values, unfloored = (spread(chances, rows, 1.0) for chances in (own.values, own.unfloored))
        is_unlikely = spread(own.is_unlikely, rows, False)
        return replace(own, values=values, before_floor=unfloored, is_unlikely=is_unlikely)

    def predict(weights: Weights) -> Predictions:
        each = [
            part.predict(weights.of_arm(arm, rows)) if part else _exactly(sample.y[rows, None])
            for arm, (part, rows) in enumerate(zip(parts, cohorts, strict=True))
        ]
        return side_by_side(each, cohorts)

    return Nuisance(Chances([None] * len(parts), list(map(staying, parts, cohorts))), predict)


def side_by_side(each: Sequence[Predictions], rows: Sequence[Flags]) -> Predictions:
    """One arm's predictions in each column, for that arm's `rows`."""
    columns = {name: np.zeros((len(rows[0]), len(each))) for name in PER_ROW}
    for name, whole in columns.items():
        for arm, (one, own) in enumerate(zip(each, rows, strict=True)):
            whole[own, arm : arm + 1] = getattr(one, name)
    return Predictions(
        is_linearised=any(one.is_linearised for one in each),
        unadjusted_signal=max(one.unadjusted_signal for one in each),
        models=[one.models[0] if one.models else None for one in each],
        **columns,
    )


def _exactly(y: Floats) -> Predictions:
    return Predictions(y, y)
