"""Directions along which the outcome may curve: where they start, and how they are turned."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Floats
from aipwsparse.nuisance.features import Atom
from aipwsparse.nuisance.records import Reason
from aipwsparse.nuisance.search.candidates import FALSE_SHAPES, Candidate
from aipwsparse.nuisance.search.model import ROWS_PER_SLOPE, Model
from aipwsparse.nuisance.search.regression import Regression
from aipwsparse.nuisance.single_index import SingleIndex, smoothest_patterns

_MOST_COLUMNS = 32  # of the terms that a direction runs through
_SAME_SHAPE = 0.995  # normal scores that correlate so well with their term add nothing to it
_ITERATIONS = 6  # a cap; they settle in two or three
_SETTLED = 1.0  # a gain in the chi-squared statistic that chance alone would give


def trend(model: Model) -> list[Candidate]:
    """A single index along the fit's own least-squares direction, if that has two terms or more."""
    inputs = _inputs(model)
    terms = tuple(dict.fromkeys(term for term, _ in inputs))
    if len(terms) < 2:
        return []
    atoms = tuple(atom for _, atom in inputs)
    x = model.screens.side_by_side(atoms)
    root, y = np.sqrt(model.precisions), model.y if model.log_odds is None else model.log_odds
    design = np.column_stack([x, model.arms, np.ones(len(x))]) * root[:, None]
    slopes = _least_squares(design, y * root)[: x.shape[1]]
    return [Candidate(terms, atoms, Reason.CURVED, 1, SingleIndex.along(slopes, x))]


def indexes(model: Model, given: Sequence[Candidate]) -> Iterator[Candidate]:
    """Those along the `given` directions and the fit's own that pass before they are turned."""
    for origin, start in enumerate([*given, *trend(model)]):
        shape = replace(start, origin=origin, family=len(given) + 1)
        if shape.key in model.shapes or not model.screens.offered[list(shape.terms)].all():
            continue
        *lines, curves = model.new_blocks(shape)
        trial = model.fit.trial(np.hstack([*lines, curves]))
        if trial.df and trial.statistic > model.fit.critical(shape.level, trial.df):
            fit = model.regression_on([*model.blocks().values(), *lines]) if lines else model.fit
            yield _turned(shape, model, fit)


def turn_again(model: Model) -> bool:
    """Each single index's best direction depends on what has entered since."""
    has_turned = False
    for shape in model.indexes:
        others = [block for key, block in model.blocks().items() if key != shape.key]
        model.shapes[shape.key] = _turned(shape, model, model.regression_on(others))
        has_turned |= model.shapes[shape.key] is not shape
    return has_turned


def _inputs(model: Model) -> list[tuple[int, Atom]]:
    """The leading terms, and the normal scores of the skewed ones."""
    screens = model.screens
    terms = model.leading(min(_MOST_COLUMNS, len(model.y) // ROWS_PER_SLOPE))
    if len(terms) < 2:
        return []
    inputs = [(term, screens.atom(term, "linear")) for term in terms]
    for term in filter(screens.scaled.numeric.__getitem__, terms):
        scores = screens.atom(term, "score")
        own, line = screens.product([scores])[:, 0], screens.z[:, scores.columns[0]]
        own, line = own - own.mean(), line - line.mean()
        if own @ line < _SAME_SHAPE * np.sqrt((own @ own) * (line @ line)):
            inputs.append((term, scores))
    return inputs


def _turned(shape: Candidate, model: Model, fit: Regression) -> Candidate:
    """Through all the leading terms, unless that gains no more than chance would."""
    assert shape.index is not None
    present = {atom.key for atom in shape.atoms}
    more = [(term, atom) for term, atom in _inputs(model) if atom.key not in present]
    atoms = (*shape.atoms, *(atom for _, atom in more))
    x = model.screens.side_by_side(atoms)
    direction = np.pad(shape.index.direction, (0, x.shape[1] - len(shape.index.direction)))
    metric = model.screens.scaled.metric[np.concatenate([atom.columns for atom in atoms])]
    index, gain = _pursue(SingleIndex.along(direction, x), x, metric, fit)
    df = x.shape[1] - 1
    if not gain > fit.critical(FALSE_SHAPES, df):
        return shape
    terms = tuple(dict.fromkeys([*shape.terms, *(term for term, _ in more)]))
    return replace(shape, terms=terms, atoms=atoms, index=index, turned=df)


def _pursue(
    index: SingleIndex, x: Floats, metric: Floats, fit: Regression
) -> tuple[SingleIndex, float]:
    """Projection pursuit for a curve g(x @ a) that is added to `fit`, with its chi-squared gain.

    Near a, g(x @ (a + d)) is g(x @ a) + g'(x @ a) x @ d, which is linear in the turn d. The curve
    may also slide along its index, for free. Otherwise a level that one row has, being constant
    on all the others, would be turned to for the sliding, and would throw its row far out.
    """
    moves = np.column_stack([x - x.mean(axis=0), np.ones(len(x))])
    patterns = smoothest_patterns(len(x))

    def fitted(along: SingleIndex) -> tuple[Floats, Floats, float]:
        curves = fit.left_of(along.evaluate(x) @ patterns)
        coefficients = _least_squares(curves, fit.residuals)
        return curves, patterns @ coefficients, float(fit.residuals @ curves @ coefficients)

    curves, slopes, explained = fitted(index)
    total, at_first = float(fit.residuals @ fit.residuals), explained
    # In the kernel's metric, a rare level is expected to move the index no further than another.
    priors = np.where(metric > 0, metric, 1.0) ** 2
    damping = np.r_[fit.noise / priors, np.zeros(1 + patterns.shape[1])]
    for _ in range(_ITERATIONS):
        tangents = fit.left_of(index.slope_at(x, slopes)[:, None] * moves)
        turn = _least_squares(np.hstack([tangents, curves]), fit.residuals, damping)
        turned = SingleIndex.along(index.direction + turn[: x.shape[1]], x)
        curves, slopes, now_explained = fitted(turned)
        if now_explained < explained + _SETTLED * fit.noise_of(total - now_explained):
            break
        index, explained = turned, now_explained
    return index, (explained - at_first) / fit.noise_of(total - explained)


def _least_squares(columns: Floats, values: Floats, ridge: Floats | float = 0.0) -> Floats:
    gram = columns.T @ columns
    gram[np.diag_indices(len(gram))] += ridge
    return np.linalg.lstsq(gram, values @ columns, rcond=1e-10)[0]
