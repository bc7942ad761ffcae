"""The matrix of an ordinary regression, coded and named as formulaic does."""

import re
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import chain
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic import FactorValues, SimpleFormula
from formulaic.transforms.contrasts import C, CustomContrasts

from aipwsparse.arrays import Flags, Floats, spread
from aipwsparse.errors import InputError
from aipwsparse.limits import require_room
from aipwsparse.memory import require_memory
from aipwsparse.phrases import quoted
from aipwsparse.prepare.formulas.evaluation import Context, Evaluator, State, called_in
from aipwsparse.prepare.formulas.expressions import Node, Term, columns_of, label_of, term_label
from aipwsparse.prepare.formulas.functions.bases import splines
from aipwsparse.prepare.formulas.functions.factors import recode
from aipwsparse.prepare.formulas.matrix.coding import materialise
from aipwsparse.prepare.formulas.matrix.encoding import is_one_row
from aipwsparse.prepare.formulas.terms import Expander
from aipwsparse.prepare.formulas.words import formula_text, places_of, split_words
from aipwsparse.prepare.frames.declared import MissingCodes
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Column, Factor, as_factor
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.prepare.study.fitted_rows import frames_of_copies, imputed_by_user
from aipwsparse.prepare.study.imputation.blocks import columns_as_table, filled_table
from aipwsparse.prepare.study.population import Tables

MOST_COEFFICIENTS = 500
_WHOLE_SPLINES = splines(whole=True)
BYTES_PER_CELL = 150  # of the matrix, for each outcome; measured peaks were 117 to 140


class NewRows(NamedTuple):
    matrix: Floats  # NaN in a row that lacks a regressor
    frame: Frame  # the columns that it reads


class Regressors(NamedTuple):
    matrix: Floats  # at the `rows`
    rows: Flags  # among the dataset's: those with weight, and with every regressor
    names: list[str]
    sources: list[str]  # the columns that it reads
    with_gaps: list[str]  # the variables that some row with weight lacks
    code: Callable[[Any], NewRows]


def read_regressors(
    formula: Any, tables: list[Any], dataset: Dataset, copies: Sequence[Dataset], context: Context
) -> list[Regressors]:
    """One for each of the imputed `copies`, or just one if they are alike in the regressors."""
    text = formula_text(formula, "formula")
    if isinstance(formula, SimpleFormula) and "1" not in formula:
        text += " - 1"
    words = split_words(text if places_of(split_words(text), "~") else f"~ {text}")
    if places_of(words, "~")[0]:
        raise InputError(
            "regress takes a one-sided formula, as in '~ age + sex'. The outcome is the fit's."
        )
    each = frames_of_copies(tables, dataset, copies)
    dot = (name for name in each[0][0].names if name in dataset.covariates.term_names)
    expander = Expander(each[0][0], dot, context)
    terms = expander.expand(words[1:], words[0])
    states: dict[Node, State] = {node: {} for node in chain(*terms)}
    sources = list(dict.fromkeys(chain(*map(columns_of, states))))
    frame = _one_below_another(each, sources, dataset, copies)
    # All copies are coded as one, so that they share their knots and levels.
    evaluator = Evaluator(frame, context, None, _WHOLE_SPLINES)
    columns = {node: evaluator.evaluate(node, state) for node, state in states.items()}
    gaps = {label_of(node): column.gaps for node, column in columns.items() if column.gaps.any()}
    complete = ~np.any([np.zeros(frame.n_rows, bool), *gaps.values()], axis=0)
    if not complete.any():
        raise InputError(f"No row has all of {quoted(gaps)}. Use fewer regressors.")
    columns = {node: column.take(complete) for node, column in columns.items()}
    terms = [()] * expander.has_intercept + terms
    matrix, names = _coded(terms, columns, int(complete.sum()))
    code = _Coder(terms, columns, states, sources, frame.missing_codes, context)
    return of_each_copy(Regressors(matrix, complete, names, sources, list(gaps), code), dataset)


def of_each_copy(stacked: Regressors, dataset: Dataset) -> list[Regressors]:
    """Its `rows` cover those of the dataset that have weight, once for each copy."""
    counts = dataset.sampling.row_weights > 0
    complete = np.reshape(stacked.rows, (-1, counts.sum()))
    matrices = np.split(stacked.matrix, np.cumsum(complete.sum(axis=1))[:-1])
    return [
        stacked._replace(matrix=matrix, rows=spread(rows, counts, False))
        for matrix, rows in zip(matrices, complete, strict=True)
    ]


def _one_below_another(
    each: list[list[Frame]], sources: list[str], dataset: Dataset, copies: Sequence[Dataset]
) -> Frame:
    """The rows that have weight, once for each copy that differs in the `sources`."""
    frames = [own[0] if len(own) == 1 else Tables(*own).stacked(sources) for own in each]
    frames, counts = [one.take(dataset.used) for one in frames], dataset.sampling.row_weights > 0
    fills = [one.imputation.fills for one in copies if one.imputation and one.imputation.fills]
    if len(frames) == 1 and (differing := [n for n in imputed_by_user(copies) if n in sources]):
        raise InputError(
            f"The imputed tables differ in {quoted(differing)}. Pass the list of them."
        )
    if len(frames) == 1 and all(set(sources).isdisjoint(f.columns) for own in fills for f in own):
        return frames[0].take(counts)
    tables = [columns_as_table(one, sources) for one in frames]
    tables = [filled_table(tables[0], own) for own in fills] or tables
    table = pd.concat([one[counts] for one in tables], ignore_index=True)
    table.attrs["value_labels"] = {name: frames[0].value_labels(name) for name in sources}
    return Frame(table, frames[0].missing_codes)


@dataclass(frozen=True)
class _Coder:
    """Codes new rows below the fitted ones, whose levels then decide the columns."""

    terms: list[Term]
    columns: dict[Node, Column]
    states: dict[Node, State]
    sources: list[str]
    missing_codes: MissingCodes
    context: Context

    def __call__(self, new_data: Any) -> NewRows:
        given = Frame([dict(new_data)] if is_one_row(new_data) else new_data, title="The new data")
        for name in self.sources:
            given.require(name, "the regression")
        frame = Frame(columns_as_table(given, self.sources), self.missing_codes)
        evaluator = Evaluator(frame, self.context, None, _WHOLE_SPLINES)
        new = {node: evaluator.evaluate(node, deepcopy(one)) for node, one in self.states.items()}
        complete = ~np.any([np.zeros(frame.n_rows, bool), *(one.gaps for one in new.values())], 0)
        both = {k: _appended(k, old, new[k].take(complete)) for k, old in self.columns.items()}
        n_old = len(next(iter(self.columns.values())).gaps) if self.columns else 0
        coded = _coded(self.terms, both, n_old + int(complete.sum()))[0]
        matrix = np.full((frame.n_rows, coded.shape[1]), np.nan)
        matrix[complete] = coded[n_old:]
        return NewRows(matrix, frame)


def _appended(node: Node, old: Column, new: Column) -> Column:
    if isinstance(old, Factor):
        old = old.without_unused()
        codes = recode(as_factor(new), list(old.levels), f"'{label_of(node)}'").codes
        return replace(old, codes=np.append(old.codes, codes))
    if isinstance(new, Factor):
        raise InputError(f"'{label_of(node)}' held numbers, but holds labels in the new data.")
    return replace(old, values=np.concatenate([old.values, new.values]), exact=None)


def require_width(n_rows: int, width: int, *, has_intercept: bool) -> None:
    if not (width or has_intercept):
        raise InputError("The regression has no terms. Write '~ 1' for the mean.")
    what, remedy = "The regression", "Use fewer terms or levels."
    require_room(n_rows, width, what, remedy, MOST_COEFFICIENTS)
    require_memory(BYTES_PER_CELL * n_rows * width, what, remedy)


def _coded(terms: list[Term], columns: dict[Node, Column], n_rows: int) -> tuple[Floats, list[str]]:
    """The empty term is the intercept. formulaic sees only aliases, since names could clash."""
    widths = (prod(_width(columns[node]) for node in term) for term in terms if term)
    require_width(n_rows, sum(widths), has_intercept=() in terms)
    aliases = {node: f"\0{place}\0" for place, node in enumerate(columns)}
    values = {
        aliases[node]: _for_formulaic(node, one, () in terms) for node, one in columns.items()
    }
    result = materialise([[aliases[n] for n in term] or ["1"] for term in terms], values, n_rows)
    taken = {term_label(term) or "Intercept" for term in terms if len(term) != 1}
    labels = {a: f"`{node}`" if node in taken else label_of(node) for node, a in aliases.items()}
    names = result.model_spec.column_names
    return np.asarray(result, float), [re.sub("\0.+?\0", lambda a: labels[a[0]], n) for n in names]


def unseen_notes(regressors: Regressors, dataset: Dataset) -> list[str]:
    """A warning of regressors that were no covariates, wherever the fit adjusted for anything."""
    encoding, arms = dataset.covariates.encoding, dataset.arms
    known = set(chain(*map(encoding.columns_read, range(dataset.n_terms))))
    known |= {one.column for one in dataset.roles if one.role in ("outcome", "treatment", "by")}
    unseen = [name for name in regressors.sources if name not in known]
    causes = ["response"] * any(
        y.losses or (y.entry is not None and not arms) for y in dataset.outcomes
    )
    causes += ["the arm"] * bool(arms and not arms.randomized)
    text = (
        f"Not among the fit's covariates: {quoted(unseen)}. The coefficients are biased if "
        f"{' or '.join(causes)} depends on such a column. Add it to the fit's formula."
    )
    return [text] if unseen and causes else []


def _width(column: Column) -> int:
    if isinstance(column, Factor):
        return int(np.count_nonzero(column.counts))
    return column.values[0].size


def _for_formulaic(node: Node, column: Column, has_intercept: bool) -> Any:
    if not isinstance(column, Factor):
        values, called = column.values, set() if isinstance(node, str) else called_in(node)
        if values.ndim == 1:
            return values
        # Like a factor, a basis that sums to one loses its first column only where it must.
        is_whole = bool(called & _WHOLE_SPLINES.keys()) and np.allclose(values.sum(axis=1), 1)
        first = 0 if is_whole and (has_intercept or "bs" in called) else 1
        basis = dict(enumerate(values.T, first))
        return FactorValues(basis, kind="numerical", spans_intercept=is_whole, drop_field=first)
    factor = column.without_unused()
    levels = pd.Index(factor.levels, dtype=object)
    series = pd.Series(pd.Categorical.from_codes(factor.codes, levels))
    if factor.contrasts is None:
        return series
    contrasts = factor.contrasts.loc[list(factor.levels)]
    contrasts = contrasts.loc[:, contrasts.any()]
    return C(series, CustomContrasts(contrasts.to_numpy(float), names=list(contrasts.columns)))
