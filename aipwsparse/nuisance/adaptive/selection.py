"""Double selection: the outcome model gets whatever explains the outcome or the response."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Flags, Integers
from aipwsparse.nuisance.adaptive.latent import latent_shapes, latent_variables
from aipwsparse.nuisance.features import Atom, Feature, key_of, linear_atom, standardised
from aipwsparse.nuisance.gradients import kernel_ridge, select_by_gradient
from aipwsparse.nuisance.records import GradientSelection, Reason
from aipwsparse.nuisance.sample import Sample, at_most
from aipwsparse.nuisance.scaling import Scaled
from aipwsparse.nuisance.search.candidates import Candidate
from aipwsparse.nuisance.search.forward import Findings, search_outcome, search_response
from aipwsparse.nuisance.task import Task

GRADIENT_ROWS = 400  # the kernel fit costs their cube, and only has to rank the terms
SEARCH_ROWS = 20_000  # an effect too small to be found in these leaves a negligible bias
SHORTLIST = 20  # the best-ranked terms, which open the search


@dataclass(frozen=True)
class Selection:
    gradient: GradientSelection
    reasons: Integers  # per term
    leading: list[int]  # the terms that explain the outcome, in order of entry
    outcome_features: list[Feature]
    level_slopes: list[Feature]  # products with a factor of several levels
    uncompressed: dict[int, float]  # terms whose line is in their own units, and its support


def select_terms(
    task: Task,
    scaled: Scaled,
    searched: tuple[GradientSelection, Findings],
    response: Findings,
) -> Selection:
    """From the results of `find_outcome_terms` and `find_response_terms`."""
    sample = task.sample
    gradient, outcome = searched
    reasons = _reasons(sample, gradient, outcome, response)
    lines = [
        (line,)
        for term in np.flatnonzero(reasons).tolist()
        for line in outcome.uncompressed.get(term, [linear_atom(scaled, term)])
    ]
    found = outcome.shapes | response.shapes
    for line in lines:
        found.pop(key_of(line), None)
    shapes = _within(found.values(), sample.outcome_candidates)
    latent = latent_shapes(_latent_variables(task, scaled), outcome.test)
    atoms = [*lines, *(shape for shape in shapes if not _by_level(shape)), *latent]
    return Selection(
        gradient=gradient,
        reasons=reasons,
        leading=list(outcome.terms),
        outcome_features=[
            standardised(a, scaled.z, sample.training_rows, outcome.support.get(key_of(a), 0.0))
            for a in atoms
        ],
        level_slopes=[_level_slopes(sample, scaled, a) for a in shapes if _by_level(a)],
        uncompressed={
            t: outcome.support[key_of(own[:1])] for t, own in outcome.uncompressed.items()
        },
    )


def find_outcome_terms(
    task: Task, scaled: Scaled, directions: Sequence[Candidate]
) -> tuple[GradientSelection, Findings]:
    sample, control, rng = task.sample, task.control, task.generator("gradient")
    rows = at_most(sample.training_rows, GRADIENT_ROWS, rng)
    alike = [sample.responded, sample.outcome_candidates]
    ridge = task.remember("ranking", alike, lambda: kernel_ridge(sample, scaled, rows, control))
    gradient = select_by_gradient(sample, scaled, rows, control, control.n_splits or 0, rng, ridge)
    ranked = np.argsort(-gradient.norms, kind="stable")[: sample.outcome_candidates.sum()]
    forced = sample.kept & sample.outcome_candidates
    if control.threshold is not None:
        forced = forced | gradient.selected
    rows = at_most(sample.training_rows, SEARCH_ROWS, rng)
    outcome = search_outcome(sample, scaled, rows, forced, ranked[:SHORTLIST].tolist(), directions)
    return gradient, outcome


def find_response_terms(task: Task, scaled: Scaled) -> Findings:
    sample = task.sample
    rows = at_most(np.flatnonzero(sample.weights > 0), SEARCH_ROWS, task.generator("response"))
    return task.remember(
        "response terms",
        [sample.responded, sample.response_candidates],
        lambda: search_response(sample, scaled, rows, sample.kept & sample.response_candidates),
    )


def _latent_variables(task: Task, scaled: Scaled) -> Atom | None:
    sample = task.sample
    return task.remember(
        "latent variables",
        [sample.responded, sample.outcome_candidates],
        lambda: latent_variables(scaled, sample.outcome_candidates, len(sample.training_rows)),
    )


def _reasons(
    sample: Sample, gradient: GradientSelection, outcome: Findings, response: Findings
) -> Integers:
    reasons = Reason.KEPT.value * sample.kept
    forced_by_gradient = gradient.selected & (gradient.threshold > 0)
    for term, reason in outcome.terms.items():
        reasons[term] |= reason | (Reason.GRADIENT if forced_by_gradient[term] else 0)
    for term, reason in response.terms.items():
        reasons[term] |= Reason.RESPONSE if reason else 0
    return reasons * sample.outcome_candidates


def _by_level(atoms: tuple[Atom, ...]) -> bool:
    """Whether one of them is a factor of more than three levels."""
    return any(len(atom.columns) > 2 for atom in atoms)


def _level_slopes(sample: Sample, scaled: Scaled, atoms: tuple[Atom, ...]) -> Feature:
    """In the kernel's metric, a rare level's slope is expected to be no larger than another's."""
    feature = standardised(atoms, scaled.z, sample.training_rows)
    metric = np.kron(*(scaled.metric[atom.columns] for atom in atoms))
    return replace(feature, scale=feature.scale * metric / metric.max())


def _within(shapes: Iterable[Candidate], offered: Flags) -> list[tuple[Atom, ...]]:
    return [shape.atoms for shape in shapes if offered[list(shape.terms)].all()]
