"""The matrix of an ordinary regression, coded and named as formulaic does."""

import re
from collections.abc import Sequence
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
from aipwsparse.prepare.formulas.evaluation import Context, Evaluator, called_in
from aipwsparse.prepare.formulas.expressions import Node, Term, columns_of, label_of, term_label
from aipwsparse.prepare.formulas.functions.bases import splines
from aipwsparse.prepare.formulas.matrix.coding import materialise
from aipwsparse.prepare.formulas.terms import Expander
from aipwsparse.prepare.formulas.words import formula_text, places_of, split_words
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Column, Factor
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.prepare.study.population import Tables

MOST_COEFFICIENTS = 500
_WHOLE_SPLINES = splines(whole=True)
BYTES_PER_CELL = 150  # of the matrix, for each outcome; measured peaks were 117 to 140


class Regressors(NamedTuple):
    matrix: Floats  # at the `rows`
    rows: Flags  # among the dataset's: those with weight, and with every regressor
    names: list[str]
    sources: list[str]  # the columns that it reads
    with_gaps: list[str]  # the variables that some row with weight lacks


def read_regressors(
    formula: Any, frames: Sequence[Frame], dataset: Dataset, context: Context
) -> Regressors:
    text = formula_text(formula, "formula")
    if isinstance(formula, SimpleFormula) and "1" not in formula:
        text += " - 1"
    words = split_words(text if places_of(split_words(text), "~") else f"~ {text}")
    if places_of(words, "~")[0]:
        raise InputError(
            "regress takes a one-sided formula, as in '~ age + sex'. The outcome is the fit's."
        )
    dot = (name for name in frames[0].names if name in dataset.covariates.term_names)
    expander = Expander(frames[0], dot, context)
    terms = expander.expand(words[1:], words[0])
    nodes = list(dict.fromkeys(chain(*terms)))
    sources = list(dict.fromkeys(chain(*map(columns_of, nodes))))
    frame = frames[0] if len(frames) == 1 else Tables(*frames).stacked(sources)
    counts = dataset.sampling.row_weights > 0
    frame = frame.take(spread(counts, dataset.used, False))
    columns = {
        node: Evaluator(frame, context, None, _WHOLE_SPLINES).evaluate(node) for node in nodes
    }
    gaps = {label_of(node): column.gaps for node, column in columns.items() if column.gaps.any()}
    complete = ~np.any([np.zeros(frame.n_rows, bool), *gaps.values()], axis=0)
    if not complete.any():
        raise InputError(f"No row has all of {quoted(gaps)}. Use fewer regressors.")
    columns = {node: column.take(complete) for node, column in columns.items()}
    matrix, names = _coded([()] * expander.has_intercept + terms, columns, int(complete.sum()))
    return Regressors(matrix, spread(complete, counts, False), names, sources, list(gaps))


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
