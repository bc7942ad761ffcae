"""Cross-fit the user's learners (Chernozhukov and others, 2018). The default models the rest."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.memory import require_memory
from aipwsparse.nuisance.adaptive.estimator import fit_adaptive
from aipwsparse.nuisance.adaptive.propensity import best_floor
from aipwsparse.nuisance.arms import ResponseTasks, arm_by_arm, without_model
from aipwsparse.nuisance.blocks import own_threads
from aipwsparse.nuisance.chosen.design import design_columns
from aipwsparse.nuisance.chosen.learners import Fitted, UserLearner
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.protocol import Nuisance, Predictions, Weights
from aipwsparse.nuisance.records import Learned, OutcomeModel, Propensity, Reason, ResponseModel
from aipwsparse.nuisance.task import Task

_ROUNDING = 1e-9  # by which an average of 0s and 1s may leave their range


@dataclass(frozen=True)
class FoldAverage:
    """Predicts for new rows, which get the average of the design's columns."""

    models: tuple[Fitted, ...]
    columns: Integers
    design: Floats
    link: Link

    def predict(self, matrix: Floats) -> Floats:
        x = np.hstack([matrix[:, self.columns], np.tile(self.design, (len(matrix), 1))])
        return self.link.mean(np.mean([np.ravel(model(x)) for model in self.models], axis=0))


@dataclass(frozen=True)
class CrossFitter:
    learners: Mapping[str, UserLearner]
    folds: Integers  # per row of the dataset
    run: Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]  # like `map`
    step: str  # for messages

    def __call__(self, task: Task) -> Nuisance:
        learner, design = self.learners.get("outcome"), design_columns(task.sample)
        # Before the last step, a 0/1 outcome has become a score that no classifier can take.
        is_learned = learner is not None and (task.sample.binary or not learner.classifies)
        predict: Callable[[Weights], Predictions]
        predict = partial(arm_by_arm, partial(self._outcome, design), task)
        if not is_learned or "response" not in self.learners:
            default = fit_adaptive(task)
            predict = predict if is_learned else default.predict
            if "response" not in self.learners:
                return Nuisance(default.chances, predict)
        responses = ResponseTasks(task)
        fits = [without_model(t.sample) or self._response(design, t) for t in responses.tasks]
        return Nuisance(responses.chances(fits, best_floor), predict)

    def _response(self, design: Floats, task: Task) -> Propensity:
        sample, terms = task.sample, task.sample.response_candidates
        y, columns = 1.0 * sample.responded, sample.groups.columns(terms)
        values, learned = task.remember(
            "learned response",
            [sample.responded, terms, sample.weights > 0],
            lambda: self._cross_fit(task, "response", columns, design, y, sample.weights)[:2],
        )
        return Propensity(values, ResponseModel(np.where(terms, np.nan, 0.0), learned=learned))

    def _outcome(self, design: Floats, task: Task, weights: Weights) -> Predictions:
        sample, terms = task.sample, task.sample.outcome_candidates
        columns, trained = sample.groups.columns(terms), sample.weights * sample.responded
        values, learned, fits = self._cross_fit(task, "outcome", columns, design, sample.y, trained)
        values, reasons = sample.possible.mean(values), Reason.UNSELECTED.value * terms
        average = FoldAverage(fits, columns, np.average(design, 0, sample.weights), sample.possible)
        model = OutcomeModel(values, reasons, average, learned=learned)
        return Predictions(values[:, None], values[:, None], models=[model])

    def _cross_fit(
        self, task: Task, part: str, columns: Integers, design: Floats, y: Floats, weights: Floats
    ) -> tuple[Floats, Learned, tuple[Fitted, ...]]:
        sample, learner, used = task.sample, self.learners[part], weights > 0
        who = f"The {part} learner {learner.name}, in the step {self.step},"
        require_memory(3 * (sample.matrix.nbytes + design.nbytes), who, "Use fewer terms or rows.")
        folds = self.folds if sample.taken is None else self.folds[sample.taken]
        if np.ptp(folds[used]) == 0:
            raise InputError(f'{who} has too few rows or clusters to hold any out. Use "glm".')
        x, values = np.hstack([sample.matrix[:, columns], design]), np.empty(sample.n)
        seed = int(task.generator("learners").integers(np.iinfo(np.int32).max))
        held_out = [folds == fold for fold in np.unique(folds)]
        results = self.run(partial(_one_fold, learner, who, x, y, weights, seed), held_out)
        fits: list[Fitted] = []
        for rows, (fit, predicted) in zip(held_out, results, strict=True):
            task.announce(f"{part} folds")
            values[rows] = predicted
            fits.append(fit)
        if part == "response" and np.abs(values - 0.5).max() > 0.5 + _ROUNDING:
            span = f"{values.min():.3g} to {values.max():.3g}"
            raise InputError(f"{who} gave probabilities from {span}. Use a classifier.")
        errors = (y - guess for guess in (values, np.average(y, weights=weights)))
        error, spread = (float(np.sqrt(np.average(e**2, weights=weights))) for e in errors)
        lacks_weights = not learner.takes_weights and bool(np.ptp(weights[used]) > 0)
        learned = Learned(learner.name, error, spread, lacks_weights)
        return values.clip(0, 1) if part == "response" else values, learned, tuple(fits)


def _one_fold(
    learner: UserLearner, who: str, x: Floats, y: Floats, weights: Floats, seed: int, held_out: Any
) -> tuple[Fitted, Floats]:
    from joblib import effective_n_jobs, parallel_config

    rows = ~held_out & (weights > 0)
    fit: Fitted = partial(_constant, np.average(y[rows], weights=weights[rows]))
    # A learner must round alike in any worker, so it does not inherit the workers, as under Dask.
    alone = parallel_config("threading", n_jobs=1) if effective_n_jobs(None) > 1 else nullcontext()
    try:
        with alone, own_threads():
            if x.shape[1] and np.ptp(y[rows]) > 0:
                fit = learner.train(x[rows], y[rows], weights[rows] / weights[rows].mean(), seed)
            predicted = np.asarray(fit(x[held_out]), float).ravel()
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{who} failed on {rows.sum():,} rows. {cause}") from error
    if (count := held_out.sum()) != len(predicted) or not np.isfinite(predicted).all():
        gave = f"{len(predicted):,} predictions for {count:,} rows"
        gave = gave if count != len(predicted) else "missing or infinite predictions"
        raise InputError(f"{who} gave {gave}. It must give one finite number for each row.")
    return fit, predicted


def _constant(value: float, x: Floats) -> Floats:
    return np.full(len(x), value)
