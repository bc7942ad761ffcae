"""The default outcome model's kernel: a sum of parts whose weights the data choose."""

from collections.abc import Iterable, Iterator

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.nuisance.adaptive.selection import Selection
from aipwsparse.nuisance.blocks import thinned
from aipwsparse.nuisance.features import (
    Feature,
    evaluate_all,
    linear_atom,
    number_atom,
    whole_terms,
)
from aipwsparse.nuisance.kernels import median_distance, squared_distances
from aipwsparse.nuisance.predictor import Basis
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.scaling import Scaled
from aipwsparse.nuisance.search.candidates import Candidate
from aipwsparse.nuisance.single_index import SingleIndex, slope_patterns
from aipwsparse.nuisance.smoother.components import (
    Component,
    Ratio,
    gaussian_component,
    landmark_component,
    linear_component,
)
from aipwsparse.nuisance.smoother.landmarks import kernel_rank, landmark_pool
from aipwsparse.nuisance.task import Task

CURVED_TERMS = 10  # terms enter by strength, and the later ones' curvature is negligible
DEPARTING_CURVES = 4  # an arm's own curves; its search finds any other that is clear
SURFACE_TERMS = 12  # in more dimensions a Gaussian kernel is all but linear
SURFACE_BANDWIDTH = 0.5  # of the median distance; the other parts hold the broad trends
CURVE_BANDWIDTH = 2.5  # times respondents ** -0.2, the usual rate for smoothing in one dimension
LANDMARKS_PER_BANDWIDTH = 1.25  # close enough to represent any curve of that bandwidth
# The normal score beyond which curves are level in a term whose line is in its own units. They
# would chase the noise of its few largest rows, which alone can fix that line's slope.
TAIL_SCORE = 2.0
RESPONDENTS_PER_COLUMN = 10  # with this many, balancing every column costs little precision
MANY_LEVELS = 20  # with fewer, a factor's levels are large enough to be hardly shrunk
POOL_PER_LANDMARK = 2  # choosing among more rows places the landmarks no better
_OTHER_FEATURES = 100  # about what the selected terms and their curves come to
_BANDWIDTH_ROWS = 300  # their 45,000 pairs are enough for a median

# Each part's prior variance over the noise variance, at which its tuning starts.
INTERCEPT = Ratio.fixed(100.0)  # as good as unpenalised
SELECTED = Ratio(1.0, lowest=1.0)  # one row's worth of shrinkage at most: more brings bias back
SHRUNK = Ratio(0.1)
CURVE = Ratio(0.01)
SURFACE = Ratio(0.05)


def default_rank(task: Task) -> int:
    """Landmarks take over as soon as they make fewer features than there are respondents."""
    n_features = task.sample.matrix.shape[1] + task.control.rank + _OTHER_FEATURES
    return kernel_rank(task.sample, task.control, exact_up_to=n_features)


def outcome_components(
    task: Task, scaled: Scaled, selection: Selection, rank: int, *, departs: bool = False
) -> list[Component]:
    """The whole model, or what an arm adds where it `departs` from the model of all arms."""
    sample, leading = task.sample, selection.leading
    pool = landmark_pool(sample, scaled, POOL_PER_LANDMARK * rank, task.generator("landmarks"))
    components = [Component(INTERCEPT)]
    if selection.outcome_features:
        components.append(Component(SELECTED, Basis(tuple(selection.outcome_features))))
    # Without shrinkage, a slope through a level's two respondents would extrapolate wildly.
    components += [Component(SHRUNK, Basis((slopes,))) for slopes in selection.level_slopes]
    if task.control.kernel == "gaussian" and leading:
        numeric = [term for term in leading if scaled.numeric[term]]
        numeric = numeric[: DEPARTING_CURVES if departs else CURVED_TERMS]
        components += [
            _curve(scaled, selection, term, len(sample.training_rows)) for term in numeric
        ]
        components.append(_surface(task, scaled, pool, selection, rank))
    # A factor of many levels that the fit has already would only add as many columns again.
    is_repeated = (scaled.df >= MANY_LEVELS) & ((selection.reasons != 0) | departs)
    if (terms := sample.outcome_candidates & ~is_repeated).any():
        components.append(_background(task, scaled, terms, pool, rank))
    return components


def index_components(
    sample: Sample, scaled: Scaled, shapes: Iterable[Candidate]
) -> Iterator[Component]:
    """A smoothing spline along each direction, with its knots among the sample's respondents."""
    distinct = {s.index.direction.tobytes(): s for s in shapes if s.index is not None}
    for shape in distinct.values():
        if shape.index is not None and sample.outcome_candidates[list(shape.terms)].all():
            inputs = tuple(Feature((atom,), np.zeros(1), np.ones(1)) for atom in shape.atoms)
            x = evaluate_all(inputs, scaled.z)[sample.training_rows]
            basis = Basis(inputs, index=SingleIndex.along(shape.index.direction, x))
            yield Component(CURVE, basis, projection=slope_patterns())


def _curve(scaled: Scaled, selection: Selection, term: int, respondents: int) -> Component:
    """A Gaussian kernel on one term's normal scores, narrower as respondents grow."""
    scores = number_atom(scaled, term, "score")
    bandwidth = CURVE_BANDWIDTH * respondents**-0.2
    farthest = np.abs(scores.values).max() / bandwidth
    n_landmarks = 2 + int(2 * farthest * LANDMARKS_PER_BANDWIDTH)
    landmarks = np.linspace(-farthest, farthest, n_landmarks)[:, None]
    inputs = Feature(
        (scores,), np.zeros(1), np.array([1 / bandwidth]), _limit(selection, term, bandwidth)
    )
    return landmark_component((inputs,), CURVE, landmarks)


def _surface(
    task: Task, scaled: Scaled, pool: Floats, selection: Selection, rank: int
) -> Component:
    """A Gaussian kernel on the leading terms together, with numbers as normal scores."""
    terms = selection.leading[:SURFACE_TERMS]
    atoms = [
        number_atom(scaled, term, "score") if scaled.numeric[term] else linear_atom(scaled, term)
        for term in terms
    ]

    def inputs(length: float) -> tuple[Feature, ...]:
        return tuple(
            Feature(
                (a,), np.zeros(1), scaled.metric[a.columns] / length, _limit(selection, t, length)
            )
            for t, a in zip(terms, atoms, strict=True)
        )

    control, ratio = task.control, SURFACE
    points = evaluate_all(inputs(1.0), thinned(pool, _BANDWIDTH_ROWS))
    median = median_distance(squared_distances(points, points))
    if control.ridge is not None:
        ratio = Ratio.fixed(1 / (len(task.sample.training_rows) * control.ridge))
    bandwidth = control.bandwidth or SURFACE_BANDWIDTH * median
    return gaussian_component(inputs(bandwidth), ratio, pool, rank)


def _limit(selection: Selection, term: int, bandwidth: float) -> float | None:
    """The less that the term's line explains, the further out its curves stay free."""
    support = selection.uncompressed.get(term)
    return TAIL_SCORE * (1 + 1 / support) / bandwidth if support else None


def _background(task: Task, scaled: Scaled, terms: Flags, pool: Floats, rank: int) -> Component:
    """A linear kernel on every term, for effects too small to select."""
    length = float(np.linalg.norm(scaled.metric[scaled.groups.columns(terms)])) or 1.0
    n_columns = scaled.df[task.sample.outcome_candidates].sum()
    is_affordable = n_columns * RESPONDENTS_PER_COLUMN <= len(task.sample.training_rows)
    ratio = SELECTED if is_affordable else SHRUNK
    return linear_component(whole_terms(scaled, terms, length), ratio, pool, rank)
