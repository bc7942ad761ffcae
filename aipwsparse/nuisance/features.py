"""Functions of the scaled covariates: terms, their curves, and products of two."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.nuisance.blocks import slices, thinned
from aipwsparse.nuisance.scaling import Scaled, expand_tails

PRODUCT_REACH = 3.0  # times as far out as the fitted rows go; see `_limit`
EDGE_ROW = 3  # the data end at the third furthest row, so two outliers cannot vouch for themselves
_SCORE_KNOTS = 41  # about a sixth of a standard deviation apart
_QUANTILE_ROWS = 50_000  # enough to place them

Key = tuple[object, ...]


@dataclass(frozen=True)
class Atom:
    """One shape of some columns of Z.

    "linear" is the columns themselves, and "index" their product with the matrix `values`. The
    others take one column: "raw" undoes tail compression (`knots` are its parameters),
    "score" gives normal scores (`knots` to `values`), "kink" is |z - knot|, "jump" is z > knot,
    and "wave" is the cosine and sine of knot * z.
    """

    columns: Integers
    shape: str = "linear"
    knots: Floats = field(default_factory=lambda: np.empty(0))
    values: Floats = field(default_factory=lambda: np.empty(0))

    @cached_property
    def key(self) -> Key:
        """Tells apart the shapes of one term, and those of different terms."""
        return int(self.columns[0]), self.shape, *self.knots[:1].tolist()

    def evaluate(self, z: Floats) -> Floats:
        if self.shape == "index":
            # In blocks, because a double-precision copy of many columns is large.
            blocks = slices(len(z), len(self.columns))
            return np.vstack([z[rows, self.columns] @ self.values for rows in blocks])
        first, count = int(self.columns[0]) if len(self.columns) else 0, len(self.columns)
        is_run = not count or self.columns[-1] - first == count - 1
        x = (z[:, first : first + count] if is_run else z[:, self.columns]).astype(float)
        match self.shape:
            case "raw":
                center, scale, start = self.knots
                return expand_tails(center + scale * x, start)
            case "score":
                return np.interp(x, self.knots, self.values)
            case "wave":
                return np.hstack([np.cos(self.knots[0] * x), np.sin(self.knots[0] * x)])
            case "kink":
                return np.abs(x - self.knots[0])
            case "jump":
                return (x > self.knots[0]) * 1.0
        return x


@dataclass(frozen=True)
class Feature:
    """(An atom, or the product of two, less `center`) times `scale`, within +- `limit`."""

    atoms: tuple[Atom, ...]
    center: Floats
    scale: Floats
    limit: float | None = None

    def evaluate(self, z: Floats) -> Floats:
        values = product(self.atoms, z)
        values -= self.center
        values *= self.scale
        return values if self.limit is None else values.clip(-self.limit, self.limit)


def key_of(atoms: Sequence[Atom]) -> Key:
    """Tells apart products of atoms, in whatever order they are taken."""
    return tuple(sorted([atom.key for atom in atoms]))


def product(atoms: Sequence[Atom], z: Floats) -> Floats:
    values = atoms[0].evaluate(z)
    for atom in atoms[1:]:
        values = (values[:, :, None] * atom.evaluate(z)[:, None, :]).reshape(len(z), -1)
    return values


def evaluate_all(features: Sequence[Feature], z: Floats) -> Floats:
    if len(features) == 1:
        return features[0].evaluate(z)
    return np.hstack([np.empty((len(z), 0)), *(feature.evaluate(z) for feature in features)])


def whole_terms(scaled: Scaled, terms: Flags, length: float = 1.0) -> Feature:
    """The terms' columns in the kernel metric, in units of `length`."""
    columns = scaled.groups.columns(terms)
    return Feature((Atom(columns),), np.zeros(1), scaled.metric[columns] / length)


def standardised(
    atoms: tuple[Atom, ...], z: Floats, rows: Integers | None = None, support: float = 0.0
) -> Feature:
    """A centred feature whose columns have mean variance 1.

    One scale serves them all, so that it does not depend on how a factor's axes are turned.
    Given the `rows` that will be fitted, it is centred on them and never stands in for their
    intercept. A product, or a line in a skewed term's own units, levels off beyond them.
    """
    values = product(atoms, z)
    fitted = values if rows is None else values[rows]
    center, limit = fitted.mean(axis=0), None
    if rows is not None and (len(atoms) > 1 or atoms[0].shape == "raw"):
        limit = _limit(np.linalg.norm(fitted - center, axis=1), support, is_line=len(atoms) == 1)
        values = (values - center).clip(-limit, limit)
    spread = float(np.sqrt(values.var(axis=0).mean()))
    scale = 1 / spread if spread else 0.0
    return Feature(atoms, center, np.array([scale]), None if limit is None else limit * scale)


def _limit(distances: Floats, support: float, *, is_line: bool) -> float:
    """How far a shape goes on: (1 + support) times as far as the third furthest fitted row.

    `support` is the variance that it explains over that of the noise. Only the part of it that
    lies within that row counts. A product of outliers can lie a hundred times further out, so only
    a line goes past `PRODUCT_REACH`.
    """
    edge = float(np.sort(distances)[-EDGE_ROW:][0])
    within = np.sum(np.minimum(distances, edge) ** 2) / max(np.sum(distances**2), 1e-300)
    reach = 1 + support * float(within)
    return edge * (reach if is_line else min(reach, PRODUCT_REACH))


def linear_atom(scaled: Scaled, term: int) -> Atom:
    span = scaled.groups.span(term)
    return Atom(np.arange(span.start, span.stop))


def number_atom(scaled: Scaled, term: int, shape: str = "linear", knot: float = 0.0) -> Atom:
    """A shape of a numeric term's number, without its missing-value flag."""
    column = scaled.groups.starts[term : term + 1]
    if shape == "raw":
        scaling = scaled.scaling
        knots = np.r_[scaling.center[column], scaling.scale[column], scaling.tail_start]
        return Atom(column, shape, knots)
    if shape == "score":
        if (place := int(column[0])) not in scaled.normal_scores:
            scaled.normal_scores[place] = _normal_scores(scaled.z[:, place])
        return Atom(column, shape, *scaled.normal_scores[place])
    return Atom(column, shape, np.array([knot]))


def _normal_scores(x: Floats) -> tuple[Floats, Floats]:
    """Knots and values of a piecewise-linear map to the normal scores of mid-ranks."""
    ordered = np.sort(thinned(x, _QUANTILE_ROWS)).astype(float)
    n = len(ordered)
    knots = np.unique(ordered[_knot_ranks(n)])
    ranks = np.searchsorted(ordered, knots, "left") + np.searchsorted(ordered, knots, "right")
    return knots, ndtri(ranks / (2 * n))


@lru_cache
def _knot_ranks(n: int) -> Integers:
    """Those whose normal scores are about evenly spaced."""
    scores = ndtri((np.arange(n) + 0.5) / n)
    lower = np.searchsorted(scores, np.linspace(scores[0], 0, _SCORE_KNOTS // 2 + 1)[:-1])
    return np.r_[lower, (n - 1) // 2, n // 2, n - 1 - lower]
