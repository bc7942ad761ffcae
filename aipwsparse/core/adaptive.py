"""The default estimator: double selection, a tuned sum of kernels, and implied weights."""

from collections.abc import Iterable

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.core.estimate import (
    augmented,
    conclude,
    fill_domains,
    inverse_weights,
    match_domains,
)
from aipwsparse.core.features import Feature, linear_atom, standardised
from aipwsparse.core.gradients import select_by_gradient
from aipwsparse.core.outcome_kernel import outcome_components
from aipwsparse.core.records import GradientSelection, MeanFit, Reason
from aipwsparse.core.response import Exempt, fit_response
from aipwsparse.core.sample import Sample, at_most
from aipwsparse.core.scaling import Scaled
from aipwsparse.core.search.candidates import Candidate
from aipwsparse.core.search.forward import Findings, search_outcome, search_response
from aipwsparse.core.smoother.fit import landmark_pool, smooth
from aipwsparse.core.workspace import Floored, OutcomeModel, Workspace
from aipwsparse.core._knobs import K

GRADIENT_ROWS = 1_000
SEARCH_ROWS = 50_000
SPLITS = 5
SHORTLIST = 20
FLOOR_SHARE = 0.02  # the default propensity floor, as a share of the response rate
RESPONSE_RIDGE = 1.0


def fit_adaptive(work: Workspace) -> MeanFit:
    sample, rank = work.sample, work.rank
    scaled = work.standardise(compress_tails=True)
    work.announce("selecting terms")
    gradient, outcome, response = _select(work, scaled)
    reasons = _reasons(sample, scaled, gradient, outcome, response)
    work.announce("response model")
    propensity = _propensity(work, scaled, response)
    work.announce("outcome model")
    shapes = (outcome.shapes | (response.shapes if K("rshape", 1) else {})).values()
    features = _features(scaled, shapes, sample.outcome_candidates)
    linear = [standardised((linear_atom(scaled, t),), scaled.z) for t in np.flatnonzero(reasons)]
    pool = landmark_pool(sample, scaled, rank, work.generator("landmarks"))
    if outcome.index is not None:
        features.append(standardised((outcome.index,), scaled.z))
    components = outcome_components(work, scaled, pool, [*linear, *features], outcome)
    base = inverse_weights(sample, propensity.values)
    fit = smooth(sample, scaled, components, rank, sample.weights - base)
    weight = fill_domains(sample, base + fit.weights, base)
    estimates, score = augmented(
        sample, fit.fitted, base if sample.domains is None else weight, fit.held_out
    )
    _, score = augmented(sample, fit.fitted, weight, fit.held_out)
    if sample.domains is not None:
        estimates, weight = match_domains(sample, estimates, weight, base)
    estimate = conclude(sample, estimates, weight, score, student=True)
    model = OutcomeModel(fit.fitted, reasons, fit.predictor, gradient, rank)
    return work.record("adaptive", estimate, model, propensity)


def _select(work: Workspace, scaled: Scaled) -> tuple[GradientSelection, Findings, Findings]:
    sample, control, rng = work.sample, work.control, work.generator("gradient")
    rows = at_most(sample.training_rows, GRADIENT_ROWS, rng)
    gradient = select_by_gradient(
        sample, scaled, rows, control, control.n_splits or K("splits", SPLITS), rng
    )
    ranked = np.argsort(-np.where(gradient.selected, gradient.norms, 0), kind="stable")
    shortlist = ranked[: min(SHORTLIST, gradient.selected.sum())].tolist()
    forced = sample.kept & sample.outcome_candidates
    if control.threshold is not None:
        forced = forced | gradient.selected
    rows = at_most(np.flatnonzero(sample.weights > 0), SEARCH_ROWS, rng)
    response = search_response(sample, scaled, rows, sample.kept & sample.response_candidates)
    rows = at_most(sample.training_rows, SEARCH_ROWS, rng)
    outcome = search_outcome(sample, scaled, rows, forced, shortlist, response)
    return gradient, outcome, response


def _reasons(
    sample: Sample,
    scaled: Scaled,
    gradient: GradientSelection,
    outcome: Findings,
    response: Findings,
):
    reasons = np.zeros(len(sample.groups), int)
    for term, reason in outcome.terms.items():
        reasons[term] = reason & ~Reason.KEPT | (Reason.GRADIENT * int(gradient.selected[term]))
    for term, reason in response.terms.items():
        reasons[term] |= Reason.RESPONSE * (reason != Reason.KEPT)
    reasons[sample.kept] |= Reason.KEPT
    reasons[(reasons == 0) & _joint_confounders(sample, scaled, outcome, response)] = Reason.JOINT
    return reasons * sample.outcome_candidates


def _joint_confounders(
    sample: Sample, scaled: Scaled, outcome: Findings, response: Findings
) -> Flags:
    """Leaving a term out moves the estimate by the product of its two z statistics."""
    offered = sample.outcome_candidates & sample.response_candidates
    products = np.abs(scaled.groups.sum(outcome.scores * response.scores))
    # A product of two normals has an exponential tail, so log(terms) admits few by chance.
    level = np.log(max(offered.sum(), 2)) + K("joint", 0.5)
    strength = np.where(offered, products / (level + np.sqrt(np.maximum(scaled.df - 1, 0)) * 2), 0)
    strongest = np.argsort(-strength)[: K("jointmax", 5)]
    return np.isin(np.arange(len(offered)), strongest) & (strength > 1)


def _propensity(work: Workspace, scaled: Scaled, response: Findings) -> Floored:
    sample, control = work.sample, work.control
    exempt = Exempt(sample.kept, RESPONSE_RIDGE)
    if control.response_penalty is None:
        terms = np.isin(np.arange(len(sample.groups)), list(response.terms))
        features = _features(scaled, response.shapes.values(), sample.response_candidates)
        exempt = Exempt(terms, K("rridge", RESPONSE_RIDGE), features)
    rng = work.generator("folds")
    fitted = fit_response(sample, scaled, exempt, control, rng, prefer_descent=False)
    if K("cal", 0.4):
        return work.floored(fitted, _floor(sample, fitted.values))
    return work.floored(fitted, K("floor", FLOOR_SHARE) * sample.response_rate)


def _floor(sample, propensity):
    floors = sample.response_rate * np.geomspace(0.02, K("cal", 0.4), 15)
    def loss(c):
        w = 1 / np.maximum(propensity, c)
        return sample.weights @ (sample.responded * w**2 - 2 * w)
    return float(min(floors, key=loss))


def _features(scaled: Scaled, shapes: Iterable[Candidate], offered: Flags) -> list[Feature]:
    return [standardised(s.atoms, scaled.z) for s in shapes if offered[list(s.terms)].all()]
