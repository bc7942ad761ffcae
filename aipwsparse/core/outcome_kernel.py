"""The default outcome model's kernel: a sum of parts whose weights the data choose."""

from collections.abc import Sequence

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.core.features import Feature, evaluate_all, linear_atom, number_atom, whole_terms
from aipwsparse.core.kernels import median_distance, squared_distances
from aipwsparse.core.predictor import Basis
from aipwsparse.core.scaling import Scaled
from aipwsparse.core.search.forward import Findings
from aipwsparse.core.smoother.components import (
    Component,
    Ratio,
    gaussian_component,
    landmark_component,
    linear_component,
)
from aipwsparse.core.workspace import Workspace
from aipwsparse.core._knobs import K

CURVED_TERMS = 10
KERNEL_TERMS = 12
MOST_CLUSTER_EFFECTS = 500
_INTERCEPT = Component(Ratio.fixed(100.0))
_BANDWIDTH_ROWS = 300


def outcome_components(
    work: Workspace, scaled: Scaled, pool: Floats, features: Sequence[Feature], found: Findings
) -> list[Component]:
    sample, components = work.sample, [_INTERCEPT]
    if features:
        components.append(Component(Ratio(1.0, lowest=K("low", 1.0)), Basis(tuple(features))))
    terms = list(found.terms)
    if work.control.kernel == "gaussian" and terms:
        numeric = [term for term in terms if scaled.numeric[term]]
        if K("curves", 1):
            components += [
                _curve(scaled, t, len(sample.training_rows)) for t in numeric[:CURVED_TERMS]
            ]
        if K("surface", 1):
            for bw in K("bws", (0.5,)):
                components.append(_surface(work, scaled, pool, terms[: K("kterms", KERNEL_TERMS)], bw))
    if sample.outcome_candidates.any() and K("dense", 1):
        width = np.linalg.norm(scaled.metric[scaled.groups.columns(sample.outcome_candidates)])
        inputs = whole_terms(scaled, sample.outcome_candidates, float(width) or 1.0)
        components.append(linear_component(inputs, Ratio(K("dense0", 0.1)), pool, work.rank))
    if sample.cluster is not None and sample.cluster.max() < MOST_CLUSTER_EFFECTS:
        components.append(Component(Ratio(0.1), codes=sample.cluster))
    return components


def _curve(scaled: Scaled, term: int, respondents: int) -> Component:
    """A Gaussian kernel on one term's normal scores, narrower as respondents grow."""
    atom, bandwidth = number_atom(scaled, term, "score"), K("cbw", 2.5) * respondents**-0.2
    reach = np.abs(atom.values).max() / bandwidth
    grid = np.linspace(-reach, reach, 2 + int(2.5 * reach))[:, None]
    inputs = Feature((atom,), np.zeros(1), np.array([1 / bandwidth]))
    return landmark_component((inputs,), Ratio(K("curve0", 0.01)), grid)


def _surface(work: Workspace, scaled: Scaled, pool: Floats, terms: Sequence[int], bw) -> Component:
    """A Gaussian kernel on the leading terms together."""
    control, atoms = work.control, [number_atom(scaled, term, "score") if K("score", 1) and scaled.numeric[term] else linear_atom(scaled, term) for term in terms]

    def inputs(bandwidth: float) -> tuple[Feature, ...]:
        return tuple(
            Feature((a,), np.zeros(1), scaled.metric[a.columns] / bandwidth) for a in atoms
        )

    points = evaluate_all(inputs(1.0), pool[:: 1 + len(pool) // 1000])
    bandwidth = control.bandwidth or bw * median_distance(
        squared_distances(points, points)
    )
    ratio = Ratio(K("surf0", 0.05))
    if control.ridge is not None:
        ratio = Ratio.fixed(1 / (len(work.sample.training_rows) * control.ridge))
    return gaussian_component(inputs(bandwidth), ratio, pool, work.rank)
