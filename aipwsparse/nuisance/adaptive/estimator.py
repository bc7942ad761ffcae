"""The default method, from the searches to propensities and predictions."""

from dataclasses import replace
from functools import partial, reduce

import numpy as np

from aipwsparse.nuisance.adaptive.balancing import balance
from aipwsparse.nuisance.adaptive.extrapolation import UNSHARED, extrapolation_bias
from aipwsparse.nuisance.adaptive.outcome import OutcomeFit, OutcomeSearch
from aipwsparse.nuisance.adaptive.propensity import best_floor, model_response
from aipwsparse.nuisance.adaptive.selection import find_response_terms
from aipwsparse.nuisance.arms import PER_ROW, ResponseTasks, side_by_side
from aipwsparse.nuisance.blocks import together
from aipwsparse.nuisance.protocol import Chances, Nuisance, Predictions, Weights
from aipwsparse.nuisance.records import OutcomeModel
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.search.forward import Findings
from aipwsparse.nuisance.task import Task

# As another arm falls between these shares of the target arm's rows, it comes to share its model.
SMALL_ARM = (0.25, 0.45)


def fit_adaptive(task: Task) -> Nuisance:
    scaled, responses = task.standardise(compress_tails=True), ResponseTasks(task)
    task.announce("terms and response model")
    found = [
        part.chosen("response") or part.choose("response", find_response_terms(part, scaled))
        for part in responses.tasks
    ]
    confounders = reduce(_union, found)
    sharing = _sharing(task.sample)

    def search_outcomes() -> tuple[list[OutcomeSearch], list[OutcomeSearch]]:
        """For one model of all arms, and for a model of each."""
        shared = [OutcomeSearch(task, scaled, confounders)] if sharing > 0 else []
        arms = map(task.sample.of_arm, range(task.sample.n_arms) if sharing < 1 else ())
        return shared, [OutcomeSearch(task.on(arm), scaled, confounders) for arm in arms]

    searches, fits = together(
        search_outcomes,
        lambda: list(map(partial(model_response, scaled), responses.tasks, found)),
        cells=scaled.z.size,
    )
    (shared, apart), chances = searches, responses.chances(fits, best_floor)

    def predict(weights: Weights) -> Predictions:
        task.announce("outcome model")
        both = [_predictions(search.fit(), responses, chances, weights, 0) for search in shared]
        if apart:
            each = [
                _predictions(search.fit(), responses, chances, weights.of_arm(arm), arm)
                for arm, search in enumerate(apart)
            ]
            both.append(side_by_side(each, [np.ones(task.sample.n, bool)] * len(each)))
        return both[0] if len(both) == 1 else _mixed(*both, share=sharing)

    return Nuisance(chances, predict)


def _sharing(sample: Sample) -> float:
    """From 0 if each arm gets an outcome model of its own, to 1 if one serves them all.

    An arm that is the target needs no model, and lending one pulls the effect to a constant. So it
    lends only to a much smaller arm.
    """
    if sample.target_arm is None:
        return 1.0
    sizes = sample.in_arm.sum(axis=0)
    return float(np.interp(sizes.min() / sizes[sample.target_arm], SMALL_ARM, (1, 0)))


def _mixed(first: Predictions, second: Predictions, *, share: float) -> Predictions:
    """The models that it shows are those of the larger part."""
    mixed = {
        name: share * getattr(first, name) + (1 - share) * getattr(second, name) for name in PER_ROW
    }
    return replace(first if share > 0.5 else second, **mixed)


def _predictions(
    fit: OutcomeFit, responses: ResponseTasks, chances: Chances, weights: Weights, first_arm: int
) -> Predictions:
    """For the arms from `first_arm` on, as many as the `fit` serves."""
    sample, smoother, scaled = fit.sample, fit.smoother, fit.smoother.scaled
    second_pass = balance(sample, scaled, smoother.residuals, weights)
    smooth = smoother.read(weights.imbalance, second_pass.on_residuals)
    residuals, bias = smoother.held_out_residuals, np.zeros_like(smooth.fitted)
    for column, selection in enumerate(fit.selections):
        arm, own = first_arm + column, smooth.fitted[:, column]
        noise = float(np.sqrt(np.average(residuals**2, weights=weights.inverse[:, column])))
        allow = partial(extrapolation_bias, scaled=scaled, terms=selection.reasons != 0)
        if (assignment := chances.assignment[arm]) is not None:
            carried, own_noise = own, noise
            if sample.arms is not None:
                # The other arms' rows test the shared part. Only the departure is carried.
                is_other = sample.responded & (sample.arms != arm)
                carried = np.where(is_other, own - (sample.y - residuals), np.nan)
                own_noise = UNSHARED * noise
            chance, target = assignment.unfloored, weights.target[:, column]
            assigned = responses.assigned[arm]
            bias[:, column] += allow(assigned, chance, target, carried=carried, noise=own_noise)
        if (response := chances.response[arm]) is not None:
            chance, target = response.unfloored, weights.entering[:, column]
            staying = responses.staying[arm]
            bias[:, column] += allow(staying, chance, target, carried=own, noise=noise)
    # Clusters' effects stay in the residuals, and need not average to zero under the weights.
    offset = 0.0 if sample.cluster is None else residuals @ weights.inverse / weights.inverse.sum(0)
    each = zip(smooth.predicted.T, fit.selections, smooth.predictors, strict=True)
    return Predictions(
        fitted=smooth.fitted + second_pass.fitted,
        held_out=smooth.held_out + offset,
        adjoint=smooth.adjoint,
        is_linearised=True,
        possible_bias=bias,
        optimism=fit.optimism,
        unadjusted_signal=second_pass.unadjusted_signal,
        models=[
            OutcomeModel(predicted, selection.reasons, predictor, selection.gradient, fit.rank)
            for predicted, selection, predictor in each
        ],
    )


def _union(one: Findings, other: Findings) -> Findings:
    return Findings(
        one.terms | other.terms, one.shapes | other.shapes, (*one.indexes, *other.indexes)
    )
