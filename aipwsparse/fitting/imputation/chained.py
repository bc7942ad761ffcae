"""Chained equations with predictive mean matching: a gap takes the value of a similar row.

Each block of columns is predicted from the others, from the covariates that matter, from the
outcomes and from the design. Rows are told apart by their arm and by the outcomes that they have.
The regression and its donors come from a bootstrap sample, so that the copies differ by as much as
the regression is uncertain. A donor's value is one that the column can have, whatever its kind.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from aipwsparse.arrays import Floats, Integers, quotient
from aipwsparse.fitting.imputation.predictors import Predictors, as_scores
from aipwsparse.prepare.study.dataset import Block, Dataset, Fill, Imputation
from aipwsparse.prepare.study.imputation.blocks import FEWEST_DONORS, filled_table, imputation_of

_FIRST_SWEEPS = 8  # from random donors
_SWEEPS = 3  # for each copy, from where those ended
_DONORS, _MOST_DONORS = 10, 300  # the nearest ones, among which one is drawn
_JITTER = 1e-6  # or else a tie would always go to the same donor
_RIDGE = 1.0  # rows' worth of shrinkage, which only keeps the fit finite
_TOWARDS_ALL = 10.0  # rows' worth by which a cell's slopes are drawn to those of all cells
_LEAST_NOISE = 0.01  # so that a column which others determine does not hide the rest
_MOST_AXES = 4  # of the predictions; in more, no donor is near
# The outcome's weight in a donor's distance. A little lets a curved relation carry over.
_OUTCOME = 0.3


class Chain:
    """It is run once from a random start, and each copy goes on from there."""

    def __init__(self, dataset: Dataset, seed: int) -> None:
        assert dataset.imputable is not None
        self.dataset, self._seed, self._imputable = dataset, seed, dataset.imputable
        self.blocks = dataset.imputable.blocks
        self._scores = [as_scores(block.values, block.donors) for block in self.blocks]
        self._predictors = Predictors(dataset, self._scores)
        rng = self._generator(0)
        self._start = [
            rng.choice(np.flatnonzero(block.donors), block.filled.sum()) for block in self.blocks
        ]
        self._start = self._run(_FIRST_SWEEPS, rng)

    def draw(self, number: int) -> Imputation:
        donors = self._run(_SWEEPS, self._generator(1 + number))
        fills = [
            Fill(block.columns, np.flatnonzero(block.filled), own)
            for block, own in zip(self.blocks, donors, strict=True)
        ]
        table = filled_table(self._imputable.table, fills)
        return imputation_of(self.dataset, table, self._imputable.terms, fills)

    def _generator(self, number: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, number, *b"imputation"])

    def _run(self, sweeps: int, rng: np.random.Generator) -> list[Integers]:
        donors, current = list(self._start), [scores.copy() for scores in self._scores]
        for block, scores, own in zip(self.blocks, current, donors, strict=True):
            scores[block.filled] = scores[own]
        for _ in range(sweeps if len(self.blocks) > 1 else 1):
            for k, block in enumerate(self.blocks):
                x = self._predictors.of_block(k, current)
                donors[k] = self._match(block, x, current[k], rng)
                current[k][block.filled] = current[k][donors[k]]
        return donors

    def _match(self, block: Block, x: Floats, scores: Floats, rng: np.random.Generator) -> Integers:
        """A donor for each row that is filled."""
        every = np.flatnonzero(block.donors)
        pool, donors, wanted = rng.choice(every, len(every)), np.zeros(len(x), int), scores.copy()
        overall = _ridge(x[pool], scores[pool], _RIDGE)
        for rows, own in _by_cell(np.flatnonzero(block.filled), pool, self._predictors.cells):
            slopes = overall + _ridge(x[own], scores[own] - x[own] @ overall, _TOWARDS_ALL)
            both = np.append(own, rows)
            places = _places(x[both] @ slopes, scores[own], self._predictors.outcome[both])
            donors[rows] = own[_near_donors(places[: len(own)], places[len(own) :], rng)]
            wanted[rows] = scores[donors[rows]] + (x[rows] - x[donors[rows]]) @ slopes
        donors, wanted = donors[block.filled], wanted[block.filled]
        if scores.shape[1] > _MOST_AXES:
            return donors
        # Where donors are scarce, none is near. Its residual then counts, and not its value.
        nearest = every[KDTree(_jittered(scores[every], rng)).query(wanted)[1]]
        return np.where((scores[nearest] == scores[donors]).all(axis=1), donors, nearest)


def _places(predicted: Floats, donors: Floats, outcome: Floats) -> Floats:
    """The predictions in units of their errors, along their main axes; and the outcome.

    The first rows are those of the `donors`.
    """
    noise = np.std(donors - predicted[: len(donors)], axis=0)
    predicted = quotient(predicted, np.maximum(noise, _LEAST_NOISE))
    if predicted.shape[1] > _MOST_AXES:
        predicted = predicted @ np.linalg.eigh(np.cov(predicted.T))[1][:, -_MOST_AXES:]
    return np.column_stack([predicted, _OUTCOME * outcome])


def _by_cell(
    rows: Integers, pool: Integers, cells: Integers
) -> Iterator[tuple[Integers, Integers]]:
    """The rows of each cell, with its own donors if it has enough."""
    for cell in np.unique(cells[rows]):
        own = pool[cells[pool] == cell]
        yield rows[cells[rows] == cell], own if len(own) >= FEWEST_DONORS else pool


def _near_donors(donors: Floats, rows: Floats, rng: np.random.Generator) -> Integers:
    """One of each row's nearest, or of as many more as there are rows that want the same ones."""
    tree, rows = KDTree(_jittered(donors, rng)), _jittered(rows, rng)
    count = min(_DONORS, len(donors))
    nearest = tree.query(rows, range(1, count + 1))[1]
    demand = np.bincount(nearest.ravel())[nearest].mean(axis=1)
    ranks = rng.integers(demand.clip(count, min(_MOST_DONORS, len(donors))).astype(int))
    found = nearest[np.arange(len(rows)), np.minimum(ranks, count - 1)]
    if (is_further := ranks >= count).any():
        wider = tree.query(rows[is_further], range(1, ranks.max() + 2))[1]
        found[is_further] = wider[np.arange(len(wider)), ranks[is_further]]
    return np.asarray(found)


def _jittered(points: Floats, rng: np.random.Generator) -> Floats:
    return points + _JITTER * rng.normal(size=points.shape)


def _ridge(x: Floats, y: Floats, penalty: float) -> Floats:
    """The slopes. An intercept would move a row and its donors alike."""
    x = x - x.mean(axis=0)
    return np.linalg.solve(x.T @ x + penalty * np.eye(x.shape[1]), x.T @ y)
