"""What a search has entered so far, and the regression on it."""

import numpy as np

from aipwsparse.arrays import Floats, Integers
from aipwsparse.nuisance.features import Atom, Key, key_of
from aipwsparse.nuisance.records import Reason
from aipwsparse.nuisance.sample import Sample
from aipwsparse.nuisance.search.candidates import Candidate, Screens
from aipwsparse.nuisance.search.regression import Regression, Trial, logistic_fit

LEADING_TERMS = 12  # terms enter by strength, and the later ones' curvature is negligible
NARROW_TERM = 8  # columns; a wider factor would spend too many rows on each further use
ROWS_PER_SLOPE = 25  # for slopes that are fitted without having passed a test


class Model:
    def __init__(
        self, screens: Screens, y: Floats, sample: Sample, rows: Integers, *, logistic: bool
    ) -> None:
        self.screens, self.y, self.logistic = screens, y, logistic
        self.weights, self.cluster = sample.weights_of(rows), sample.cluster_of(rows)
        self.terms: dict[int, Reason] = {}  # in order of entry
        self.shapes: dict[Key, Candidate] = {}
        self.uncompressed: set[int] = set()  # skewed terms whose line is in their own units
        self.arms = np.empty((len(y), 0))
        if sample.arms is not None:
            self.arms = 1.0 * (sample.arms[rows, None] == np.arange(sample.arms.max()))
        self.log_odds: Floats | None = None
        self.working, self.precisions = y, self.weights  # of the least-squares fit

    @property
    def products(self) -> dict[Key, Candidate]:
        """The shapes that are not single indexes."""
        return {key: shape for key, shape in self.shapes.items() if shape.index is None}

    @property
    def indexes(self) -> list[Candidate]:
        return [shape for shape in self.shapes.values() if shape.index is not None]

    def leading(self, columns: int) -> list[int]:
        """The first narrow terms, up to so many columns in all."""
        df = self.screens.scaled.df
        narrow = np.array([term for term in self.terms if 0 < df[term] <= NARROW_TERM], int)
        return narrow[np.cumsum(df[narrow]) <= columns].tolist()

    def lines(self, term: int) -> list[Atom]:
        """The term's linear part. Any flag for its gaps follows the number."""
        line = self.screens.atom(term, "linear")
        if term not in self.uncompressed:
            return [line]
        flags = [Atom(line.columns[1:])] if len(line.columns) > 1 else []
        return [self.screens.atom(term, "raw"), *flags]

    def blocks(self) -> dict[Key, Floats]:
        lines = [[line] for term in self.terms for line in self.lines(term)]
        return {
            ("arms",): self._by_arm(),
            **{key_of(line): self.screens.product(line) for line in lines},
            **{key: self.screens.columns(shape) for key, shape in self.shapes.items()},
        }

    def new_blocks(self, candidate: Candidate) -> list[Floats]:
        """Those of the candidate's columns that are not yet in the fit."""
        screens = self.screens
        new_terms = [term for term in candidate.terms if term not in self.terms]
        lines = [screens.product([screens.atom(term, "linear")]) for term in new_terms]
        return lines + [screens.columns(part) for part in self._new_parts(candidate)]

    def trial(self, candidate: Candidate) -> Trial:
        return self.fit.trial(np.hstack([np.empty((len(self.y), 0)), *self.new_blocks(candidate)]))

    def enter(self, candidate: Candidate, trial: Trial) -> None:
        self.fit.add(trial.directions)
        for term in candidate.terms:
            self.terms.setdefault(term, Reason(0) if candidate.parts else Reason.LINEAR)
        self.shapes |= {part.key: part for part in self._new_parts(candidate)}

    def refit(self) -> None:
        blocks = list(self.blocks().values())
        if self.logistic:
            fitted = logistic_fit(np.hstack(blocks), self.y, self.weights, self.log_odds)
            self.log_odds, self.working, self.precisions = fitted
        else:
            self.working = self.y
        self.fit = self.regression_on(blocks)

    def regression_on(self, blocks: list[Floats]) -> Regression:
        # A logistic fit's noise is known. Its residuals vanish when the classes are separated.
        fit = Regression(self.working, self.precisions, self.cluster, 1.0 * self.logistic)
        columns = np.hstack(blocks)
        if columns.shape[1]:
            fit.add(fit.directions(columns))
        return fit

    def _by_arm(self) -> Floats:
        """Each arm's level and leading slopes.

        Where the covariates predict the arm, their products would otherwise stand in for these.
        """
        rows, count = self.arms.shape
        if not count:
            return self.arms
        terms = self.leading(min(2 * LEADING_TERMS, rows // (ROWS_PER_SLOPE * count)))
        lines = [self.screens.product(self.lines(term)[:1]) for term in terms]
        x = np.hstack([np.ones((rows, 1)), *lines])
        return (x[:, :, None] * self.arms[:, None, :]).reshape(rows, -1)

    def _new_parts(self, candidate: Candidate) -> list[Candidate]:
        lines = [key_of(self.lines(t)[:1]) for t in candidate.terms if t in self.uncompressed]
        parts = candidate.parts
        return [part for part in parts if part.key not in self.shapes and part.key not in lines]
