"""What each block of incomplete columns is predicted from."""

from collections.abc import Iterator, Sequence

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers, normal_scores, standard_scores
from aipwsparse.prepare.study.dataset import Dataset

_MOST_COVARIATES, _DONORS_PER_COVARIATE = 40, 10
_MOST_OUTCOMES = 12  # the last ones, which in long data are the final visits
_FEW_GROUPS = 20  # more strata or clusters enter by their means, and not by a flag each
_TIE = 1e-3  # a ridge that only settles columns which repeat each other
_ROWS = 20_000  # enough to rank the covariates


def as_scores(values: Floats, known: Flags) -> Floats:
    """Standardised among the `known` rows, and 0 in the others."""
    scores = np.zeros(values.shape)
    scores[known] = standard_scores(values[known])
    return scores


class Predictors:
    """`scores` holds each block's values, as `as_scores` gives them."""

    def __init__(self, dataset: Dataset, scores: Sequence[Floats]) -> None:
        assert dataset.imputable is not None
        self._dataset, self._blocks = dataset, dataset.imputable.blocks
        variables = dataset.variables[-_MOST_OUTCOMES:]
        y = np.column_stack([np.fmax.reduce([arm.values for arm in arms]) for arms in variables])
        has_y = ~np.isnan(y)
        arms = np.zeros(len(y), int) if dataset.arms is None else dataset.arms.codes
        kinds = np.column_stack([arms, dataset.volunteers, has_y.any(axis=1), has_y[:, -1]])
        self.cells = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        self.outcome, self._has_y = np.nan_to_num(normal_scores(y[:, -1])), has_y
        outcomes = np.hstack([as_scores(y[:, [j]], has_y[:, j]) for j in range(y.shape[1])])
        in_cell = self.cells[:, None] == np.arange(self.cells.max() + 1)
        self._of_study = np.hstack([outcomes, in_cell, has_y[:, :-1]])
        self._common = np.column_stack([self._of_study, *self._design()])
        self._starts = np.cumsum([0, *(one.shape[1] for one in scores)])
        is_other = ~np.isin(dataset.covariates.groups, dataset.imputable.terms)
        self._others = np.flatnonzero(is_other)
        self._chosen = list(self._choose(scores))
        self._fixed = [self._unchanging(k, own) for k, own in enumerate(scores)]

    def of_block(self, block: int, current: Sequence[Floats]) -> Floats:
        """Given the `current` values of all blocks."""
        places = self._chosen[block][self._chosen[block] < self._starts[-1]]
        owners = np.searchsorted(self._starts, places, "right") - 1
        imputed = (current[k][:, j - self._starts[k]] for k, j in zip(owners, places, strict=True))
        x = np.column_stack([self._common, self._fixed[block], *imputed])
        if self._dataset.keeps_flags:
            _carry_level(x, self._has_y, ~self._blocks[block].donors)
        return x

    def _design(self) -> Iterator[Floats]:
        sampling = self._dataset.sampling
        if np.ptp(sampling.row_weights):
            yield normal_scores(sampling.row_weights)
        for codes in self._groupings():
            if codes.max() < _FEW_GROUPS:
                yield codes[:, None] == np.arange(codes.max() + 1)
            else:
                yield _others_means(self._of_study, np.ones(len(codes), bool), codes)

    def _groupings(self) -> list[Integers]:
        sampling = self._dataset.sampling
        every = sampling.row_strata, sampling.row_cluster, self._dataset.domain_codes
        return [codes for codes in every if codes is not None and codes.any()]

    def _unchanging(self, block: int, scores: Floats) -> Floats:
        """Its other covariates, and its own means in the groups of the design."""
        places = self._chosen[block][self._chosen[block] >= self._starts[-1]] - self._starts[-1]
        columns = [standard_scores(self._dataset.covariates.matrix[:, self._others[places]])]
        for codes in (codes for codes in self._groupings() if codes.max() >= _FEW_GROUPS):
            columns.append(_others_means(scores, self._blocks[block].donors, codes))
        return np.hstack(columns)

    def _choose(self, scores: Sequence[Floats]) -> Iterator[Integers]:
        """For each block: places among all blocks' columns, and then among the other covariates.

        What goes with the outcome or the arm counts as much as what goes with the block, since
        the block's relation to those is the one that must be kept.
        """
        rows = slice(None, None, -(-self._dataset.n_rows // _ROWS))
        others = self._dataset.covariates.matrix[rows][:, self._others]
        x = standard_scores(np.hstack([*(one[rows] for one in scores), others]))

        def strength(y: Floats) -> Floats:
            """Each column's largest z statistic."""
            return np.abs(standard_scores(y[rows]).T @ x).max(axis=0) / np.sqrt(len(x))

        with_study, by_chance = strength(self._of_study), np.sqrt(2 * np.log(1 + x.shape[1]))
        for k, block in enumerate(self._blocks):
            either = np.maximum(strength(scores[k]), with_study)
            either[self._starts[k] : self._starts[k + 1]] = 0
            room = min(_MOST_COVARIATES, block.donors.sum() // _DONORS_PER_COVARIATE)
            least = by_chance if np.count_nonzero(either) > room else 0.0
            ranked = np.argsort(-either, kind="stable")[:room]
            yield ranked[either[ranked] > least]


def _others_means(values: Floats, known: Flags, codes: Integers) -> Floats:
    """Of the other `known` rows in each row's group, drawn to the overall mean by one row."""
    centred = (values - values[known].mean(axis=0)) * known[:, None]
    totals = np.column_stack([np.bincount(codes, column) for column in centred.T])
    return (totals[codes] - centred) / (1 + np.bincount(codes, known)[codes] - known)[:, None]


def _carry_level(x: Floats, has_y: Flags, lacks: Flags) -> None:
    """In place: what a gap adds to each outcome, it adds to the unseen ones too. They come first.

    Otherwise that level would move the imputed values of the respondents alone.
    """
    for outcome, rows in enumerate(has_y.T):
        others = np.column_stack([np.ones(rows.sum()), x[rows, has_y.shape[1] :], lacks[rows]])
        gram = others.T @ others + _TIE * np.eye(others.shape[1])
        x[lacks & ~rows, outcome] = np.linalg.solve(gram, x[rows, outcome] @ others)[-1]
