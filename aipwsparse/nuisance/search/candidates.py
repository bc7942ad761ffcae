"""What the search may add next. Cheap screens pick the candidates; the search tests them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from aipwsparse.arrays import Flags, Floats
from aipwsparse.nuisance.blocks import map_blocks, slices
from aipwsparse.nuisance.features import Atom, Key, key_of, linear_atom, number_atom
from aipwsparse.nuisance.records import Reason
from aipwsparse.nuisance.scaling import Scaled
from aipwsparse.nuisance.search.cuts import Cuts, best_corner
from aipwsparse.nuisance.search.regression import Regression
from aipwsparse.nuisance.single_index import SingleIndex, smoothest_patterns

FALSE_TERMS = 0.2  # expected from the linear screen, when no term matters
FALSE_SHAPES = 0.05  # ... and from each other family
_BEST_LINEAR, _BEST_OTHER = 25, 6  # candidates that each screen passes on
_SCREEN_LEVEL = 2.0  # as a normal deviate
_PARENTS, _PARENT_COLUMNS = 12, 32
_PAIR_COLUMNS = 400
_PRODUCT_DF = 30
_PAIRS_IN_OTHER_SHAPES = 5
_EFFECTIVE_CUTS = 30  # independent tests that the best of all cut points is worth
_KEPT_SQUARES = 2**23  # cells, or 34 MB; a larger matrix is squared afresh in blocks
_FREQUENCY = 2.7  # radians per standard deviation; it also picks up waves of 1.5 to 4


@dataclass(frozen=True)
class Candidate:
    """A product of atoms, with the linear parts of its terms; without atoms, those alone.

    With a single `index`, it is a curve along a direction through the atoms, and not their product.
    """

    terms: tuple[int, ...]
    atoms: tuple[Atom, ...]
    reason: Reason
    family: float  # how many tests it is the best of
    index: SingleIndex | None = None
    origin: int = 0  # which of the search's starting directions the single index came from
    turned: int = 0  # degrees of freedom that went into turning it from there

    @property
    def level(self) -> float:
        """Of the test that it must pass."""
        return (FALSE_SHAPES if self.atoms else FALSE_TERMS) / max(self.family, 1)

    @cached_property
    def key(self) -> Key:
        return key_of(self.atoms) if self.index is None else ("index", self.origin)

    @cached_property
    def parts(self) -> list["Candidate"]:
        """What enters with it. A product of reshaped terms comes with each of them alone."""
        if len(self.terms) == 1:
            return [self] if self.atoms else []
        if self.index is not None:
            return [self]
        reshaped = [
            (t, a) for t, a in zip(self.terms, self.atoms, strict=True) if a.shape != "linear"
        ]
        return [*(Candidate((t,), (a,), Reason.CURVED, 1) for t, a in reshaped), self]


def deviate(statistic: Floats, df: Floats | float) -> Floats:
    """Wilson and Hilferty's normal equivalent of a chi-squared statistic."""
    spread = 2 / (9 * np.maximum(df, 1))
    return (np.cbrt(statistic / np.maximum(df, 1)) - 1 + spread) / np.sqrt(spread)


class Screens:
    """Score statistics of every offered term against a regression's residuals."""

    def __init__(self, scaled: Scaled, z: Floats, offered: Flags) -> None:
        self.scaled, self.z, self.offered = scaled, z, offered & (scaled.df > 0)
        self.count = max(int(self.offered.sum()), 1)
        self._column_blocks = slices(z.shape[1], len(z), 1 << 18)
        self._atoms: dict[tuple[int, str], Atom] = {}
        self._values: dict[Key, Floats] = {}
        self._cuts: dict[int, Cuts] = {}

    def term(self, term: int) -> Candidate:
        return Candidate((term,), (), Reason.LINEAR, self.count)

    def linear_scores(self, fit: Regression) -> Floats:
        """Per column, the z statistic for adding it alone."""
        left = np.column_stack([fit.residuals, fit.basis]) * fit.root[:, None]
        products, squares = self._cross(left, fit.root[:, None] ** 2)
        remaining = squares[:, 0] - (products[:, 1:] ** 2).sum(axis=1)
        return products[:, 0] / np.sqrt(
            fit.noise * (remaining.clip(0) + 1e-5 * squares[:, 0]) + 1e-300
        )

    def linear(self, fit: Regression, chosen: Sequence[int]) -> Iterator[Candidate]:
        levels = deviate(self.scaled.groups.sum(self.linear_scores(fit) ** 2), self.scaled.df)
        levels[list(chosen)] = -np.inf
        return map(self.term, _best(np.where(self.offered, levels, -np.inf), _BEST_LINEAR))

    def squares(self, fit: Regression) -> Iterator[Candidate]:
        _, squares = self._cross(np.empty((len(self.z), 0)), (fit.root * fit.residuals)[:, None])
        levels = np.abs(squares[self.scaled.groups.starts, 0]) / self._square_spread
        levels /= np.sqrt(fit.noise * np.mean(fit.root**2))
        for term in _best(np.where(self.offered & self.scaled.numeric, levels, 0), _BEST_OTHER):
            yield self._square(term, self.count)

    def waves(self, fit: Regression) -> Iterator[Candidate]:
        """Effects that rise and fall too often for a line or a square to show them."""
        residuals = (fit.root * fit.residuals).astype(np.float32)

        def block(columns: slice) -> Floats:
            angles = np.float32(_FREQUENCY) * self.z[:, columns]
            return np.hypot(residuals @ np.cos(angles), residuals @ np.sin(angles))

        sizes = np.concatenate(list(map_blocks(block, self._column_blocks)))
        levels = deviate(
            2 * sizes[self.scaled.groups.starts] ** 2 / (residuals @ residuals + 1e-30), 2
        )
        for term in _best(np.where(self.offered & self.scaled.numeric, levels, 0), _BEST_OTHER):
            atom = number_atom(self.scaled, term, "wave", _FREQUENCY)
            yield Candidate((term,), (atom,), Reason.CURVED, self.count)

    def products(self, fit: Regression, chosen: Sequence[int]) -> Iterator[Candidate]:
        """A chosen term times any term."""
        groups, df = self.scaled.groups, self.scaled.df
        parents = np.zeros(len(groups), bool)
        narrow = np.array([term for term in chosen if df[term] <= _PRODUCT_DF][:_PARENTS], int)
        parents[narrow[np.cumsum(groups.sizes[narrow]) <= _PARENT_COLUMNS]] = True
        if not parents.any():
            return
        left = self.z[:, groups.columns(parents)] * (fit.root * fit.residuals)[:, None]
        products, squares = self._cross(left, left**2)
        statistics = groups.subset(parents).sum(groups.sum(products**2 / (squares + 1e-30)).T)
        pair_df, terms = np.outer(df[parents], df), np.flatnonzero(parents)
        levels = deviate(statistics, pair_df)
        levels[~self.offered | (pair_df > _PRODUCT_DF)] = -np.inf
        levels[np.arange(len(terms)), terms] = -np.inf
        inner = levels[:, list(chosen)]
        for position in _best(inner.ravel(), 2 * _BEST_OTHER):
            parent, child = divmod(position, len(chosen))
            yield self._product(terms[parent], chosen[child], len(chosen) ** 2 / 2)
        levels[:, list(chosen)] = -np.inf
        for position in _best(levels.ravel(), _BEST_OTHER):
            parent, child = divmod(position, len(groups))
            yield self._product(terms[parent], child, len(terms) * self.count)

    def pairs(self, fit: Regression) -> Iterator[Candidate]:
        """Products of two terms that show no effect alone, except on the residuals' spread."""
        groups, residuals = self.scaled.groups, fit.root * fit.residuals
        spread = (residuals**2 - np.mean(residuals**2))[:, None]
        hints = self._cross(np.empty((len(self.z), 0)), spread)[1][groups.starts, 0]
        single = np.flatnonzero(self.offered & (groups.sizes == 1))
        terms = single[np.argsort(-hints[single] / self._square_spread[single])[:_PAIR_COLUMNS]]
        x = self.z[:, groups.starts[terms]]
        left = x * (residuals / (np.abs(residuals).max() + 1e-300)).astype(np.float32)[:, None]
        squares = np.abs(left * x)  # as one matrix twice, their product costs half as much
        levels = np.triu(np.abs(left.T @ x) / np.sqrt(squares.T @ squares + 1e-30), 1)
        for position in _best(levels.ravel(), _BEST_OTHER):
            first, second = divmod(position, len(terms))
            yield self._product(terms[first], terms[second], self.count**2 / 2)

    def shapes(self, fit: Regression, terms: Sequence[int], family: float) -> Iterator[Candidate]:
        """Other shapes of numeric terms, one at a time."""
        for term in filter(self.scaled.numeric.__getitem__, terms):
            yield self._square(term, family)
            yield from self.normal_scores([term], family)
            if self.scaled.heavy[term]:
                yield Candidate((term,), (self.atom(term, "raw"),), Reason.CURVED, family)
            for shape, knot in self._cuts_of(term).best(fit):
                atom = number_atom(self.scaled, term, shape, knot)
                yield Candidate((term,), (atom,), Reason.CURVED, family * _EFFECTIVE_CUTS)

    def normal_scores(self, terms: Sequence[int], family: float) -> Iterator[Candidate]:
        for term in filter(self.scaled.numeric.__getitem__, terms):
            yield Candidate((term,), (self.atom(term, "score"),), Reason.CURVED, family)

    def reshaped_products(
        self, chosen: Sequence[int], products: Iterable[Candidate]
    ) -> Iterator[Candidate]:
        """`products` and those of the leading terms, with skewed terms raw or as normal scores."""
        heavy, df = self.scaled.heavy, self.scaled.df
        pairs = [*combinations(chosen[:_PAIRS_IN_OTHER_SHAPES], 2), *(p.terms for p in products)]
        for pair in dict.fromkeys(tuple(sorted(pair)) for pair in pairs if len(pair) == 2):
            if heavy[list(pair)].any() and df[list(pair)].prod() <= _PRODUCT_DF:
                reach = len(chosen) if set(pair) <= set(chosen) else self.count
                for shape in ("raw", "score"):
                    atoms = tuple(self.atom(t, shape if heavy[t] else "linear") for t in pair)
                    yield Candidate(pair, atoms, Reason.PRODUCT, len(chosen) * reach)

    def cut_products(
        self, chosen: Sequence[int], found: Iterable[Candidate]
    ) -> Iterator[Candidate]:
        """A jump or kink that is in the fit, times a leading term or that term's jump or kink."""
        cuts = [c for c in found if len(c.atoms) == 1 and c.atoms[0].shape in ("jump", "kink")]
        ends = [(cut.terms[0], cut.atoms[0]) for cut in cuts[:_PAIRS_IN_OTHER_SHAPES]]
        narrow = [t for t in chosen[:_PAIRS_IN_OTHER_SHAPES] if self.scaled.df[t] <= _PRODUCT_DF]
        heavy = self.scaled.heavy
        lines = [(term, self.atom(term, "score" if heavy[term] else "linear")) for term in narrow]
        pairs = [*combinations(ends, 2), *((end, line) for end in ends for line in lines)]
        for (first, a), (second, b) in pairs:
            if first != second:
                yield Candidate((first, second), (a, b), Reason.PRODUCT, len(pairs))

    def corners(self, fit: Regression, products: Iterable[Candidate]) -> Iterator[Candidate]:
        """In place of a product of two numbers, a product of their jumps."""
        pairs = dict.fromkeys(tuple(sorted(p.terms)) for p in products if len(p.terms) == 2)
        for pair in [p for p in pairs if self.scaled.numeric[list(p)].all()][:_BEST_OTHER]:
            first, second = map(self._cuts_of, pair)
            if len(first.knots) and len(second.knots):
                knots = zip(pair, best_corner(first, second, fit), strict=True)
                atoms = tuple(number_atom(self.scaled, term, "jump", knot) for term, knot in knots)
                yield Candidate(pair, atoms, Reason.PRODUCT, self.count * _EFFECTIVE_CUTS**2)

    def atom(self, term: int, shape: str) -> Atom:
        if (term, shape) not in self._atoms:
            self._atoms[term, shape] = (
                linear_atom(self.scaled, term)
                if shape == "linear"
                else number_atom(self.scaled, term, shape)
            )
        return self._atoms[term, shape]

    def columns(self, shape: Candidate) -> Floats:
        if shape.index is None:
            return self.product(shape.atoms)
        return shape.index.evaluate(self.side_by_side(shape.atoms)) @ smoothest_patterns(
            len(self.z)
        )

    def side_by_side(self, atoms: Sequence[Atom]) -> Floats:
        return np.vstack([self._evaluate(atom) for atom in atoms], dtype=float).T

    def product(self, atoms: Sequence[Atom]) -> Floats:
        """Column-major, and in single precision, as the covariates are."""
        values = self._evaluate(atoms[0])
        for atom in atoms[1:]:
            values = (values[:, None] * self._evaluate(atom)).reshape(-1, len(self.z))
        return values.T

    def _evaluate(self, atom: Atom) -> Floats:
        """Columns by rows. Shapes recur in many candidates, so they are kept."""
        if atom.shape == "linear":
            first = int(atom.columns[0])
            return self.z.T[first : first + len(atom.columns)]
        if atom.key not in self._values:
            values = atom.evaluate(self.z).T
            if atom.shape == "raw":  # in its own units, its products could overflow
                values /= np.abs(values).max() or 1.0
            self._values[atom.key] = values.astype(np.float32)
        return self._values[atom.key]

    def _square(self, term: int, family: float) -> Candidate:
        atom = number_atom(self.scaled, term)
        return Candidate((term,), (atom, atom), Reason.CURVED, family)

    def _product(self, first: int, second: int, family: float) -> Candidate:
        terms = (int(first), int(second))
        return Candidate(
            terms, tuple(self.atom(t, "linear") for t in terms), Reason.PRODUCT, family
        )

    def _cuts_of(self, term: int) -> Cuts:
        if term not in self._cuts:
            self._cuts[term] = Cuts.of(self.z[:, self.scaled.groups.starts[term]])
        return self._cuts[term]

    @cached_property
    def _square_spread(self) -> Floats:
        """Per term, the norm of its first column's centred square."""
        spread = np.empty(self.z.shape[1])
        for block in self._column_blocks:
            spread[block] = np.sqrt(len(self.z)) * (self.z[:, block] ** 2).std(axis=0)
        return spread[self.scaled.groups.starts] + 1e-6

    @cached_property
    def _squares(self) -> Floats | None:
        return self.z * self.z if self.z.size <= _KEPT_SQUARES else None

    def _cross(self, left: Floats, left_of_squares: Floats) -> tuple[Floats, Floats]:
        """Z' left and (Z squared)' left_of_squares, in one pass."""
        first, second = left.astype(np.float32), left_of_squares.astype(np.float32)

        def block(columns: slice) -> Floats:
            z = self.z[:, columns].T
            squares = z * z if self._squares is None else self._squares[:, columns].T
            return np.hstack([z @ first, squares @ second])

        crossed = np.vstack(list(map_blocks(block, self._column_blocks)), dtype=float)
        return crossed[:, : left.shape[1]], crossed[:, left.shape[1] :]


def _best(levels: Floats, count: int) -> list[int]:
    passing = np.flatnonzero(levels > _SCREEN_LEVEL)
    return passing[np.argsort(-levels[passing], kind="stable")[:count]].tolist()
