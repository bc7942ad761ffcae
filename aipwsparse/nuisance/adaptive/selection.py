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
from aipwsparse.nuisance.workspace import Workspace

GRADIENT_ROWS = 400  # the kernel fit costs their cube, and only has to rank the terms
SEARCH_ROWS = 20_000  # an effect too small to be found in these leaves a negligible bias
SHORTLIST = 20  # the best-ranked terms, which open the search
JOINT_TERMS = 5
RESPONDENTS_PER_JOINT_TERM = 100  # they are not checked against each other, and may be near twins
# A chi-squared on 1 df has 1.4% of its mean beyond this level. See `_weak_confounders`.
INDEX_LEVEL = 10.6
SIGNIFICANT = 4.0  # two standard errors, squared


@dataclass(frozen=True)
class Selection:
    gradient: GradientSelection
    reasons: Integers  # per term
    leading: list[int]  # the terms that explain the outcome, in order of entry
    outcome_features: list[Feature]
    level_slopes: list[Feature]  # products with a factor of several levels
    uncompressed: dict[int, float]  # terms whose line is in their own units, and its support


def select_terms(
    work: Workspace,
    scaled: Scaled,
    searched: tuple[GradientSelection, Findings],
    response: Findings,
) -> Selection:
    """From the results of `find_outcome_terms` and `find_response_terms`."""
    sample = work.sample
    gradient, outcome = searched
    reasons = _reasons(sample, gradient, outcome, response)
    offered_to_both = sample.outcome_candidates & sample.response_candidates
    joint = _joint_confounders(sample, scaled, offered_to_both & (reasons == 0), outcome, response)
    reasons[joint] = Reason.JOINT

    lines = [
        (line,)
        for term in np.flatnonzero(reasons).tolist()
        for line in outcome.uncompressed.get(term, [linear_atom(scaled, term)])
    ]
    found = outcome.shapes | response.shapes
    for line in lines:
        found.pop(key_of(line), None)
    shapes = _within(found.values(), sample.outcome_candidates)
    index = _weak_confounders(sample, scaled, offered_to_both & (reasons == 0), outcome, response)
    latent = latent_shapes(_latent_variables(work, scaled), outcome.test)
    atoms = [*lines, *(shape for shape in shapes if not _by_level(shape)), *index, *latent]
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
    work: Workspace, scaled: Scaled, directions: Sequence[Candidate]
) -> tuple[GradientSelection, Findings]:
    sample, control, rng = work.sample, work.control, work.generator("gradient")
    rows = at_most(sample.training_rows, GRADIENT_ROWS, rng)
    alike = [sample.responded, sample.outcome_candidates]
    ridge = work.remember("ranking", alike, lambda: kernel_ridge(sample, scaled, rows, control))
    gradient = select_by_gradient(sample, scaled, rows, control, control.n_splits or 0, rng, ridge)
    ranked = np.argsort(-gradient.norms, kind="stable")[: sample.outcome_candidates.sum()]
    forced = sample.kept & sample.outcome_candidates
    if control.threshold is not None:
        forced = forced | gradient.selected
    rows = at_most(sample.training_rows, SEARCH_ROWS, rng)
    outcome = search_outcome(sample, scaled, rows, forced, ranked[:SHORTLIST].tolist(), directions)
    return gradient, outcome


def find_response_terms(work: Workspace, scaled: Scaled) -> Findings:
    sample = work.sample
    rows = at_most(np.flatnonzero(sample.weights > 0), SEARCH_ROWS, work.generator("response"))
    return work.remember(
        "response terms",
        [sample.responded, sample.response_candidates],
        lambda: search_response(sample, scaled, rows, sample.kept & sample.response_candidates),
    )


def _latent_variables(work: Workspace, scaled: Scaled) -> Atom | None:
    sample = work.sample
    return work.remember(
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


def _joint_confounders(
    sample: Sample, scaled: Scaled, left: Flags, outcome: Findings, response: Findings
) -> Integers:
    """Leaving a term out moves the estimate in proportion to the product of its two z scores."""
    products = np.abs(scaled.groups.sum(outcome.scores * response.scores))
    # A product of two normals has an exponential tail, so log(terms) admits few by chance.
    # A factor's is a sum of such products, whose spread grows with the root of their number.
    by_chance = np.log(max(left.sum(), 2)) + 0.5
    for_width = 2 * np.sqrt(np.maximum(scaled.df - 1, 0))
    strength = np.where(left, products / (by_chance + for_width), 0.0)
    count = min(JOINT_TERMS, max(len(sample.training_rows) // RESPONDENTS_PER_JOINT_TERM, 1))
    strongest = np.argsort(-strength)[:count]
    return strongest[strength[strongest] > 1]


def _weak_confounders(
    sample: Sample, scaled: Scaled, left: Flags, outcome: Findings, response: Findings
) -> list[tuple[Atom, ...]]:
    """The other terms summed by their imbalance, if that index explains the outcome.

    Adjusting for an index that explains nothing adds `cost` times its chi-squared statistic to
    the variance, relatively. The statistic's tail falls as exp(-level / 2), so raising the level
    by 2 log(cost) keeps the expected loss near the 1.4% that `INDEX_LEVEL` gives at a cost of 1.
    """
    columns = scaled.groups.columns(left)
    index = Atom(columns, "index", values=response.scores[columns, None])
    imbalance = np.sum(index.values**2)
    cost = imbalance * (1 - sample.response_rate) / len(sample.training_rows)
    if len(columns) < 2 or not cost > 0:
        return []
    level = max(INDEX_LEVEL + 2 * np.log(cost), SIGNIFICANT)
    return [(index,)] if outcome.test([index]) > level else []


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
