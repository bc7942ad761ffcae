"""The default outcome model's kernel: a sum of parts whose weights the data choose."""

from collections.abc import Iterator, Sequence

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.core.adaptive.selection import Selection
from aipwsparse.core.features import Feature, evaluate_all, linear_atom, number_atom, whole_terms
from aipwsparse.core.kernels import median_distance, squared_distances
from aipwsparse.core.predictor import Basis
from aipwsparse.core.sample import Sample
from aipwsparse.core.scaling import Scaled
from aipwsparse.core.smoother.components import (
    Component,
    Ratio,
    gaussian_component,
    landmark_component,
    linear_component,
)
from aipwsparse.core.smoother.fit import landmark_pool
from aipwsparse.core.workspace import Workspace

CURVED_TERMS = 10
SURFACE_TERMS = 12
SURFACE_BANDWIDTH = 0.5  # of the median distance; the other parts hold the broad trends
MOST_EFFECTS = 500
_BANDWIDTH_ROWS = 1_000


def outcome_components(work: Workspace, scaled: Scaled, selection: Selection) -> list[Component]:
    sample, leading = work.sample, selection.leading
    pool = landmark_pool(sample, scaled, work.rank, work.generator("landmarks"))
    components = [Component(Ratio.fixed(100.0))]  # the intercept
    if features := tuple(selection.outcome_features):
        # At most one row's worth of shrinkage: shrinking a confounder brings its bias back.
        components.append(Component(Ratio(1.0, lowest=1.0), Basis(features)))
    # These are shrunk, or a slope through a level's two respondents would extrapolate wildly.
    components += [Component(Ratio(0.1), Basis((slopes,))) for slopes in selection.level_slopes]
    if work.control.kernel == "gaussian" and leading:
        numeric = [term for term in leading if scaled.numeric[term]][:CURVED_TERMS]
        components += [_curve(scaled, term, len(sample.training_rows)) for term in numeric]
        components.append(_surface(work, scaled, pool, leading[:SURFACE_TERMS]))
    if sample.outcome_candidates.any():
        components.append(_background(work, scaled, pool))
    return [*components, *_design_effects(sample)]


def _design_effects(sample: Sample) -> Iterator[Component]:
    """Response often follows the design, whose columns the formula's dot leaves out."""
    for codes, ratio in ((sample.cluster, Ratio(0.1)), (sample.strata, Ratio.fixed(10.0))):
        if codes is not None and 0 < codes.max() < min(MOST_EFFECTS, sample.n / 3):
            yield Component(ratio, given=codes)
    if (spread := sample.weights.std()) > 1e-9:
        yield Component(Ratio(1.0, lowest=1.0), given=(sample.weights[:, None] - 1) / spread)


def _curve(scaled: Scaled, term: int, respondents: int) -> Component:
    """A Gaussian kernel on one term's normal scores, narrower as respondents grow."""
    atom, bandwidth = number_atom(scaled, term, "score"), 2.5 * respondents**-0.2
    reach = np.abs(atom.values).max() / bandwidth
    grid = np.linspace(-reach, reach, 2 + int(2.5 * reach))[:, None]
    inputs = Feature((atom,), np.zeros(1), np.array([1 / bandwidth]))
    return landmark_component((inputs,), Ratio(0.01), grid)


def _surface(work: Workspace, scaled: Scaled, pool: Floats, terms: Sequence[int]) -> Component:
    """A Gaussian kernel on the leading terms together, with numbers as normal scores."""
    atoms = [
        number_atom(scaled, term, "score") if scaled.numeric[term] else linear_atom(scaled, term)
        for term in terms
    ]

    def inputs(length: float) -> tuple[Feature, ...]:
        return tuple(Feature((a,), np.zeros(1), scaled.metric[a.columns] / length) for a in atoms)

    control, ratio = work.control, Ratio(0.05)
    points = evaluate_all(inputs(1.0), pool[:: 1 + len(pool) // _BANDWIDTH_ROWS])
    median = median_distance(squared_distances(points, points))
    if control.ridge is not None:
        ratio = Ratio.fixed(1 / (len(work.sample.training_rows) * control.ridge))
    bandwidth = control.bandwidth or SURFACE_BANDWIDTH * median
    return gaussian_component(inputs(bandwidth), ratio, pool, work.rank)


def _background(work: Workspace, scaled: Scaled, pool: Floats) -> Component:
    """A linear kernel on every term, for effects too small to select."""
    terms = work.sample.outcome_candidates
    length = float(np.linalg.norm(scaled.metric[scaled.groups.columns(terms)])) or 1.0
    return linear_component(whole_terms(scaled, terms, length), Ratio(0.1), pool, work.rank)
