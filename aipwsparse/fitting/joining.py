"""Join an outcome's steps into one fit, with one weight and one score for each row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags, Floats, spread
from aipwsparse.estimands.chain import Reweighting
from aipwsparse.estimands.mean import Means, mean_influence, with_matching_weights, within_range
from aipwsparse.fitting.census import togetherness, widening
from aipwsparse.fitting.fitted import FittedStep
from aipwsparse.fitting.record import ChosenTerms, OutcomeFit
from aipwsparse.nuisance.link import Link
from aipwsparse.nuisance.methods import Method
from aipwsparse.nuisance.records import OutcomeModel, Propensity
from aipwsparse.prepare.study.dataset import Dataset, Outcome

Estimated = tuple[OutcomeFit, Floats]  # with the estimate in each domain

_Z_SQUARED = 3.84  # of a 95% interval


def join_steps(
    dataset: Dataset, outcome: Outcome, method: Method, steps: Sequence[FittedStep]
) -> Estimated:
    first, domains, weights = steps[0], dataset.domain_codes, dataset.sampling.row_weights
    entry = next((k for k, one in enumerate(steps) if one.step.kind != "response"), 0)
    bounds = steps[entry].adjustment.bounds
    means = _settled(dataset, outcome, method, steps, bounds)
    is_fitted = np.bincount(domains, first.rows) > 0
    values = spread(means.values, is_fitted)
    # A score is read under the weights of its whole domain, which the first step may not cover.
    covered = np.where(is_fitted, np.bincount(domains, weights * first.rows), np.nan)
    deviations = spread(means.score - values[domains[first.rows]], first.rows, 0.0)
    score = values[domains] + deviations * (np.bincount(domains, weights) / covered)[domains]
    is_complete = all(step.sample.complete for step in steps)
    fit = OutcomeFit(
        outcome_model=_outcome_model(dataset, outcome, steps),
        propensity=_propensity(dataset, steps),
        weight=first.per_weight(means.weight) * weights / weights.mean(),
        score=score if method.has_standard_error or is_complete else np.full(len(score), np.nan),
        range_corrected=means.range_corrected,
        steps=tuple(_reweighting(dataset, one, k < entry) for k, one in enumerate(steps)),
        bounds=bounds,
        entry=entry,
        drivers=_drivers(dataset, steps),
        together=togetherness(dataset, outcome),
        chosen=tuple(_chosen_terms(dataset, step) for step in steps),
    )
    if outcome.binary and bounds is not None:
        fit = replace(fit, score=_with_unseen_errors(dataset, outcome, fit, values))
    if dataset.sampling.row_fractions.any():
        fit = replace(fit, widening=widening(fit.chain(dataset, outcome), values, fit.score))
    return fit, values


def _with_unseen_errors(
    dataset: Dataset, outcome: Outcome, fit: OutcomeFit, values: Floats
) -> Floats:
    """A model that has made no mistake on m answers of 0 or 1 may still make some.

    Wilson's limit for its rate of mistakes is then z^2 / (m + z^2). The scores are spread out until
    their variance allows for that rate among the rows that were predicted.
    """
    chain, domains = fit.chain(dataset, outcome), dataset.domain_codes
    sizes, has_weight = chain.sums(chain.target), chain.weights > 0
    rarer = np.minimum(*(chain.sums(has_weight & (outcome.values == y)) for y in (0, 1)))
    residuals = np.nan_to_num(outcome.values - fit.steps[-1].predicted)
    with np.errstate(divide="ignore", invalid="ignore"):
        answers = chain.sums(fit.weight) ** 2 / chain.sums(fit.weight**2)
        predicted = chain.sums(chain.target * ~outcome.responded) / sizes
        # An outcome with still fewer events gets Wilson's interval in any case.
        least = predicted**2 * np.minimum(_Z_SQUARED, rarer) / (answers + _Z_SQUARED) ** 2
        seen = chain.sums((fit.weight * residuals) ** 2) / chain.sums(fit.weight) ** 2
        variance = chain.sums(mean_influence(chain, values, fit.score) ** 2)
        widening = np.sqrt(1 + (least - seen).clip(0) / variance) - 1
    widening = np.where(np.isfinite(widening), widening, 0.0)[domains]
    return fit.score + widening * (fit.score - values[domains])


def _settled(
    dataset: Dataset,
    outcome: Outcome,
    method: Method,
    steps: Sequence[FittedStep],
    bounds: Link | None,
) -> Means:
    """The first step's means, with weights on those who passed every step."""
    first, *later = steps
    rows, weight, positive = first.rows, first.means.weight, first.adjustment.inverse_weights
    for step in later:
        weight = weight * step.per_weight(step.means.weight)[rows]
        positive = positive * step.per_weight(step.adjustment.inverse_weights)[rows]
    sample = replace(
        first.sample,
        y=np.nan_to_num(outcome.values[rows]),
        responded=outcome.responded[rows],
        binary=outcome.binary,
        described=None if dataset.described is None else dataset.described[rows],
    )
    means = within_range(sample, replace(first.means, weight=weight), bounds)
    if method.models_outcome or later:
        return with_matching_weights(sample, means, positive)
    return means


def _reweighting(dataset: Dataset, step: FittedStep, is_before_entry: bool) -> Reweighting:
    predicted = spread(step.adjustment.held_out, step.rows)
    if is_before_entry and dataset.described is not None:
        # It predicted scores. What the chain carries there is each row's part in a total.
        centre = spread(step.means.values[step.sample.domain_codes], step.rows)
        share = dataset.described_share(step.rows)
        predicted = dataset.described * centre + share * (predicted - centre)
    return Reweighting(predicted, step.per_weight(step.means.weight))


def _outcome_model(
    dataset: Dataset, outcome: Outcome, steps: Sequence[FittedStep]
) -> OutcomeModel | None:
    """The one that predicts from the baseline. Its terms' reasons are those of any step."""
    baseline = outcome.steps[outcome.baseline]
    # Complete cases skip the dataset's steps, but they have no model either.
    step = next((one for one in steps if one.step is baseline), steps[0])
    if (model := step.adjustment.outcome) is None:
        return None
    models = [one.adjustment.outcome for one in steps if one.adjustment.outcome]
    matrix = dataset.covariates.matrix
    return replace(
        model,
        fitted=model.fitted if step.rows.all() else model.predictor.predict(matrix),
        reasons=np.bitwise_or.reduce([one.reasons[: dataset.n_terms] for one in models]),
    )


def _chosen_terms(dataset: Dataset, step: FittedStep) -> ChosenTerms:
    names = (*dataset.covariates.term_names, *step.further)
    model, propensity = step.adjustment.outcome, step.adjustment.propensity

    def strongest_first(chosen: Flags, strength: Floats) -> tuple[str, ...]:
        ranked = np.argsort(-strength, kind="stable")
        return tuple(names[term] for term in ranked[chosen[ranked]])

    for_outcome = for_response = None
    if model is not None:
        norms = np.zeros(len(names)) if model.gradient is None else model.gradient.norms
        for_outcome = strongest_first(model.reasons != 0, norms)
    if propensity is not None and propensity.model is not None:
        for_response = strongest_first(propensity.model.sizes > 0, propensity.model.sizes)
    offered = step.sample.outcome_candidates | step.sample.response_candidates
    return ChosenTerms(step.step.reached, int(offered.sum()), for_outcome, for_response)


def _drivers(dataset: Dataset, steps: Sequence[FittedStep]) -> tuple[str, ...]:
    fitted = [(one, p) for one in steps if (p := one.adjustment.propensity) and p.model]
    if not fitted:
        return ()
    step, worst = min(fitted, key=lambda pair: (-pair[1].unlikely_share, pair[1].values.min()))
    assert worst.model is not None
    names, sizes = (*dataset.covariates.term_names, *step.further), worst.model.sizes
    strong = np.flatnonzero((sizes > 0) & (sizes >= sizes.max(initial=0) / 2))
    return tuple(names[term] for term in strong[np.argsort(-sizes[strong])])


def _propensity(dataset: Dataset, steps: Sequence[FittedStep]) -> Propensity | None:
    """The chance of passing every step. One that a row never reached counts at its average."""
    fitted = [(step, step.adjustment.propensity) for step in steps if step.adjustment.propensity]
    if not fitted:
        return None
    chances = [spread(one.values, step.rows, step.sample.response_rate) for step, one in fitted]
    parts = [one for _, one in fitted]
    model, models = None, [one.model for one in parts if one.model]
    if models:
        model, is_term = models[0], models[0].path_terms < dataset.n_terms
        model = replace(
            model,
            sizes=np.max([one.sizes[: dataset.n_terms] for one in models], axis=0),
            converged=all(one.converged for one in models),
            path_terms=model.path_terms[is_term],
            path_sizes=model.path_sizes[:, is_term],
        )
    most_floored = max(parts, key=lambda one: one.n_floored)
    unlikely = max(one.unlikely_share for one in parts)
    return replace(
        most_floored, values=np.prod(chances, axis=0), model=model, unlikely_share=unlikely
    )
