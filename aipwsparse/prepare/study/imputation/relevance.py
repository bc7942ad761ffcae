"""Which terms' gaps can move an estimate, going by least squares.

Rows with a gap stay confounded by the term. The bias is about its slope in the outcome, times its
imbalance once the complete terms are adjusted for, times the odds of a gap. A flag that goes with
both the outcome and the step counts in the same way, since adjusting for it may itself be wrong.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers, normal_scores, quotient, standard_scores
from aipwsparse.prepare.study.dataset import Dataset, Outcome, Step

NEGLIGIBLE = 0.1  # standard errors, for all the terms that are not imputed together
_ROWS = 100_000  # among more, the move is found on these and scaled up
_MOST_COLUMNS, _ROWS_PER_COLUMN = 200, 4  # those that go most with the outcome
_CELLS = 2**21  # of the matrix, that are copied at a time
_RIDGE = 0.05  # of the rows, so that nearly equal columns do not hide each other
# An imbalance counts by how far its squared z statistic exceeds these. In a randomised trial, only
# dropout can be confounded, and its bias tends to cancel between the arms.
_LIKELY, _CLEAR = 1.0, 2.6**2


def relevant_terms(dataset: Dataset, gaps: Mapping[int, Flags]) -> tuple[set[int], float]:
    """Among the terms with `gaps`, and the most standard errors by which an estimate may move."""
    relevant, largest = set[int](), 0.0
    for arms, step in _fitted_steps(dataset):
        moves = _moves(dataset, arms, step, gaps)
        order = np.argsort(np.abs(moves))
        # Such rough moves cannot be trusted to cancel, beyond what chance signs would do.
        by_chance = np.sqrt(np.cumsum(moves[order] ** 2))
        is_too_much = np.maximum(np.abs(np.cumsum(moves[order])), by_chance) > NEGLIGIBLE
        relevant.update(order[np.cumsum(is_too_much) > 0].tolist())
        largest = max(largest, float(np.abs(moves).sum()))
    return relevant, largest


def _fitted_steps(dataset: Dataset) -> Iterator[tuple[Sequence[Outcome], Step]]:
    """Each step whose chances are unknown, with the arms whose outcomes bear on it."""
    is_randomised = dataset.arms is not None and dataset.arms.randomized
    for arms in dataset.variables:
        for outcome in arms:
            for step in outcome.steps:
                is_last = step is outcome.steps[-1] and step.kind == "response"
                is_known = is_randomised if step.kind == "assignment" else False
                is_known |= is_last and dataset.chances is not None
                if not is_known and (step.entered & ~step.passed).any():
                    yield arms, step


def _moves(
    dataset: Dataset, arms: Sequence[Outcome], step: Step, gaps: Mapping[int, Flags]
) -> Floats:
    """Per term, in standard errors."""
    entered = np.flatnonzero(step.entered & (dataset.sampling.row_weights > 0))
    rows = entered[:: -(-len(entered) // _ROWS) or 1]
    y = np.full(len(rows), np.nan)
    for arm in arms:  # within each, so that the effect is not taken for a slope
        own = arm.responded[rows]
        y[own] = normal_scores(arm.values[rows][own])
    has_y, passed = ~np.isnan(y), 1.0 * step.passed[rows]
    if has_y.sum() < 2 * _ROWS_PER_COLUMN or not (np.ptp(passed) and np.ptp(y[has_y])):
        return np.zeros(dataset.n_terms)
    offered = step.terms & (arms[0].outcome_candidates | arms[0].response_candidates)
    x, terms, odds = _leading_columns(dataset, offered, gaps, rows, y)
    x = np.column_stack([x, *_earlier_outcomes(dataset, step, rows)])
    is_gappy = np.flatnonzero(odds)
    slopes, noise = _slopes(x[has_y], y[has_y], beyond=2 * np.log(1 + len(gaps)))
    is_trial = dataset.arms is not None and dataset.arms.randomized
    imbalances = _imbalances(x, is_gappy, passed, beyond=_CLEAR if is_trial else _LIKELY)
    moves = odds[is_gappy] * slopes[is_gappy] * imbalances / noise
    if step.kind == "response":  # those who pass differ less from everyone than from the others
        moves *= np.sqrt(1 - passed.mean())
    # Where gaps follow the outcome, a flag's move opposes that of its values, and would hide it.
    net, sizes = (np.bincount(terms[is_gappy], one, dataset.n_terms) for one in (moves, abs(moves)))
    return np.copysign(sizes, net) * np.sqrt(len(entered) / len(rows))


def _leading_columns(
    dataset: Dataset, offered: Flags, gaps: Mapping[int, Flags], rows: Integers, y: Floats
) -> tuple[Floats, Integers, Floats]:
    """With their terms and their odds of a gap. A column with gaps is offered as a V as well."""
    matrix, groups = dataset.covariates.matrix, dataset.covariates.groups
    lines = np.flatnonzero(offered[groups])
    columns = np.append(lines, lines[np.isin(groups[lines], list(gaps))])
    is_folded = np.arange(len(columns)) >= len(lines)

    def read(places: Integers) -> Floats:
        x = standard_scores(matrix[np.ix_(rows, columns[places])])
        return standard_scores(np.where(is_folded[places], np.abs(x), x))

    blocks = np.array_split(np.arange(len(columns)), 1 + len(rows) * len(columns) // _CELLS)
    strength = np.concatenate([np.abs(np.nan_to_num(y) @ read(block)) for block in blocks])
    count = min(_MOST_COLUMNS, np.count_nonzero(~np.isnan(y)) // _ROWS_PER_COLUMN)
    leading = np.argsort(-strength)[:count]

    def odds(column: int) -> float:
        if (lacks := gaps.get(int(groups[column]))) is None:
            return 0.0
        is_flag = column in dataset.covariates.columns(int(groups[column]))[1]
        return 1.0 if is_flag else float(quotient(lacks[rows].sum(), (~lacks[rows]).sum()))

    return read(leading), groups[columns[leading]], np.array(list(map(odds, columns[leading])))


def _earlier_outcomes(dataset: Dataset, step: Step, rows: Integers) -> Iterator[Floats]:
    variables = dataset.variables
    for position in step.outcomes:
        values = np.fmax.reduce([arm.values[rows] for arm in variables[position]])
        yield np.nan_to_num(normal_scores(values))


def _slopes(x: Floats, y: Floats, beyond: float) -> tuple[Floats, float]:
    """Of a ridge regression, and the standard deviation of its residuals."""
    x = x - x.mean(axis=0)
    gram = x.T @ x
    inverse = np.linalg.inv(gram + _RIDGE * len(y) * np.eye(len(gram)))
    slopes = inverse @ (y @ x)
    noise = float(np.std(y - x @ slopes))
    variances = noise**2 * np.einsum("ij,ji->i", inverse @ gram, inverse)
    return _shrunk(slopes, variances, beyond), noise


def _imbalances(x: Floats, columns: Integers, passed: Floats, beyond: float) -> Floats:
    """Of some `columns`, given the others. For one of variance 1, that is a z statistic."""
    others = np.delete(x, columns, axis=1)
    both = np.column_stack([passed - passed.mean(), x[:, columns]])
    both -= others @ np.linalg.solve(others.T @ others + np.eye(others.shape[1]), others.T @ both)
    imbalances = quotient(both[:, 0] @ both[:, 1:], np.linalg.norm(both[:, 0]))
    return _shrunk(imbalances, both[:, 1:].var(axis=0), beyond)


def _shrunk(values: Floats, variances: Floats, beyond: float) -> Floats:
    return values * (1 - quotient(beyond * variances, values**2)).clip(0)
