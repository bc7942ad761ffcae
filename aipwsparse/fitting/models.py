"""Gather one arm's steps into its fit, with what their models say of themselves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.estimands.census import cluster_correlation
from aipwsparse.fitting.record import ChosenTerms, OutcomeFit
from aipwsparse.nuisance.methods import Method
from aipwsparse.nuisance.records import OutcomeModel, Propensity
from aipwsparse.prepare.study.dataset import Dataset, Outcome
from aipwsparse.scores.answers import FittedStep
from aipwsparse.scores.recursion import Domains
from aipwsparse.scores.settling import Settling
from aipwsparse.scores.steps import StepFitter, Walk

Estimated = tuple[OutcomeFit, Floats]  # with the estimate in each domain


def outcome_fit(dataset: Dataset, method: Method, walk: Walk, fitter: StepFitter) -> Estimated:
    outcome, steps, sampling = walk.outcome, walk.steps, dataset.sampling
    bounds = fitter.bounds if method.respects_bounds else None
    domains = Domains(sampling.row_weights, dataset.domain_codes)
    settled = Settling(outcome, walk.completed, fitter.tilt, domains).settle(
        bounds,
        steps[-1].reweighting.predicted,
        matches_weights=method.models_outcome or len(steps) > 1,
    )
    counts = sampling.row_weights > 0
    has_error = method.has_standard_error or outcome.responded[counts & walk.completed.rows].all()
    correlation = 0.0
    if sampling.row_cluster is not None and sampling.row_fractions.any():
        correlation = cluster_correlation(sampling.row_cluster, counts, outcome.responded)
    fit = OutcomeFit(
        outcome_model=_outcome_model(dataset, outcome, steps),
        propensity=_propensity(dataset, steps),
        weight=settled.weight,
        range_corrected=settled.range_corrected,
        bounds=bounds,
        chosen=tuple(map(_chosen_terms, steps)),
        score=settled.score if has_error else np.full(dataset.n_rows, np.nan),
        steps=tuple(step.reweighting for step in steps),
        entry=next((k for k, one in enumerate(steps) if one.step.kind != "response"), 0),
        allowances=settled.allowances,
        cluster_correlation=correlation,
        overlap=fitter.overlap,
        drivers=_drivers(steps),
        unadjusted_signal=max(step.unadjusted_signal for step in steps),
    )
    return fit, settled.means


def _outcome_model(
    dataset: Dataset, outcome: Outcome, steps: Sequence[FittedStep]
) -> OutcomeModel | None:
    """The one that predicts from the baseline. Its terms' reasons are those of any step."""
    baseline = outcome.steps[outcome.baseline]
    # Complete cases skip the dataset's steps, but they have no model either.
    step = next((one for one in steps if one.step is baseline), steps[0])
    if (model := step.model) is None:
        return None
    models = [one.model for one in steps if one.model]
    fitted = model.fitted
    if len(fitted) < dataset.n_rows and model.predictor is not None:
        fitted = model.predictor.predict(dataset.matrix)
    return replace(
        model,
        fitted=fitted,
        notes=tuple(note for one in models for note in one.notes),
        reasons=np.bitwise_or.reduce([one.reasons[: dataset.n_terms] for one in models]),
    )


def _chosen_terms(step: FittedStep) -> ChosenTerms:
    names, model, propensity = step.terms, step.model, step.propensity

    def strongest_first(chosen: Flags, strength: Floats) -> tuple[str, ...]:
        ranked = np.argsort(-strength, kind="stable")
        return tuple(names[term] for term in ranked[chosen[ranked]])

    for_outcome = for_response = None
    responding = propensity.model if propensity else None
    if model is not None:
        norms = np.zeros(len(names)) if model.gradient is None else model.gradient.norms
        for_outcome = strongest_first(model.reasons != 0, norms)
    if responding is not None:
        for_response = strongest_first(responding.sizes != 0, responding.sizes)
    learned = (one.learned if one else None for one in (model, responding))
    return ChosenTerms(step.step.reached, step.n_offered, for_outcome, for_response, *learned)


def _drivers(steps: Sequence[FittedStep]) -> tuple[str, ...]:
    fitted = [(one, p) for one in steps if (p := one.propensity) and p.model]
    if not fitted:
        return ()
    step, worst = min(fitted, key=lambda pair: (-pair[1].unlikely_share, pair[1].values.min()))
    assert worst.model is not None
    names, sizes = step.terms, worst.model.sizes
    strong = np.flatnonzero((sizes > 0) & (sizes >= sizes.max(initial=0) / 2))
    return tuple(names[term] for term in strong[np.argsort(-sizes[strong])])


def _propensity(dataset: Dataset, steps: Sequence[FittedStep]) -> Propensity | None:
    """The chance of passing every step."""
    parts = [step.propensity for step in steps if step.propensity]
    if not parts:
        return None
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
    return replace(
        max(parts, key=lambda one: one.n_floored),
        values=np.prod([one.values for one in parts], axis=0),
        before_floor=np.prod([one.unfloored for one in parts], axis=0),
        model=model,
        unlikely_share=max(one.unlikely_share for one in parts),
    )
