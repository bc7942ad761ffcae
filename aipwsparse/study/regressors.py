"""The matrix of an ordinary regression, coded and named as formulaic does."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms.contrasts import C, CustomContrasts

from aipwsparse.arrays import Flags, Floats, spread
from aipwsparse.errors import InputError
from aipwsparse.formulas.evaluation import Context, Evaluator
from aipwsparse.formulas.expressions import Node, columns_of, label_of
from aipwsparse.formulas.matrix.coding import materialise
from aipwsparse.formulas.terms import Expander
from aipwsparse.formulas.words import formula_text, places_of, split_words
from aipwsparse.frames.frame import Frame, as_pandas
from aipwsparse.frames.values import Column, Factor, Numbers
from aipwsparse.limits import require_room
from aipwsparse.study.dataset import Dataset
from aipwsparse.study.population import Tables

MOST_COEFFICIENTS = 500


def read_regressors(
    formula: Any, tables: Sequence[Any], dataset: Dataset, context: Context
) -> tuple[Floats, list[str], list[str]]:
    """The matrix at the dataset's rows, its names, and the columns it reads that the fit did not.

    `tables` is the fit's data, and then any `population`.
    """
    text = formula_text(formula, "formula")
    words = split_words(text if places_of(split_words(text), "~") else f"~ {text}")
    if places_of(words, "~")[0]:
        raise InputError(
            "regress takes a one-sided formula, as in '~ age + sex'. The outcome is the fit's."
        )
    frames = _frames(tables, dataset)
    expander = Expander(
        frames[0], (n for n in frames[0].names if n in dataset.covariates.term_names), context
    )
    terms = expander.expand(words[1:], words[0])
    nodes = list(dict.fromkeys(chain(*terms)))
    frame = (
        frames[0]
        if len(frames) == 1
        else Tables(*frames).stacked(set(chain(*map(columns_of, nodes))))
    )
    counts = dataset.sampling.row_weights > 0
    frame = frame.take(spread(counts, dataset.used, False))
    columns = {label_of(node): Evaluator(frame, context).evaluate(node) for node in nodes}
    for name, column in columns.items():
        remedy = "A regressor must be known for nonrespondents too: fill it in, or leave it out."
        frame.refuse(column.gaps, f"The regressor '{name}' is missing", remedy)
    width = sum(int(np.prod([_width(columns[label_of(node)]) for node in term])) for term in terms)
    require_room(
        frame.n_rows, width, "The regression", "Use fewer terms or levels.", MOST_COEFFICIENTS
    )
    names = [["1"]] * expander.has_intercept + [list(map(label_of, term)) for term in terms]
    if not names:
        raise InputError("The regression has no terms. Write '~ 1' for the mean.")
    values = {name: _for_formulaic(column) for name, column in columns.items()}
    result = materialise(names, values, frame.n_rows)
    matrix = np.zeros((len(counts), result.shape[1]))
    matrix[counts] = result
    return matrix, list(result.model_spec.column_names), _not_covariates(nodes, dataset)


def _not_covariates(nodes: Sequence[Node], dataset: Dataset) -> list[str]:
    encoding = dataset.covariates.encoding
    known = {term for term in encoding.terms if isinstance(term, str)}
    known.update(*(columns_of(variable.expression) for variable in encoding.variables))
    return [name for name in dict.fromkeys(chain(*map(columns_of, nodes))) if name not in known]


def _frames(tables: Sequence[Any], dataset: Dataset) -> list[Frame]:
    sizes = [len(dataset.index), len(dataset.used) - len(dataset.index)][
        : 1 + bool(dataset.sampling.n_volunteers)
    ]
    if len(tables) != len(sizes):
        wanted = "the pair (data, population)" if len(sizes) > 1 else "the table"
        raise InputError(f"regress needs {wanted} that the fit was given, as its `data`.")
    given = [as_pandas(table) for table in tables]
    for table, size in zip(given, sizes, strict=True):
        if len(table) != size:
            raise InputError(
                f"The data has {len(table):,} rows, but the fit had {size:,}. Pass the same table."
            )
    index = given[0].index
    if index.is_unique and dataset.index.is_unique and index.isin(dataset.index).all():
        given[0] = given[0] if index.equals(dataset.index) else given[0].loc[dataset.index]
    frames = [Frame(table, dataset.covariates.encoding.missing_codes) for table in given]
    _require_same_rows(frames[0], dataset)
    return frames


def _require_same_rows(frame: Frame, dataset: Dataset) -> None:
    """Rows that were sorted since the fit would silently give nonsense."""
    used: Flags = dataset.used[: frame.n_rows]
    covariates, n_own = dataset.covariates, int(used.sum())
    starts = np.searchsorted(covariates.groups, np.arange(dataset.n_terms))
    pairs = zip(covariates.encoding.terms, starts, strict=True)
    stored = {term: covariates.matrix[:, at] for term, at in pairs if isinstance(term, str)}
    stored |= {y.variable: y.values for y in dataset.outcomes if y.counted_level is None}
    for name in [name for name in reversed(stored) if name in frame][:3]:
        column, values = frame.take(used).read(name), stored[name][:n_own]
        known = ~np.isnan(values)
        if isinstance(column, Numbers) and column.values.ndim == 1:
            is_moved = not np.allclose(column.values[known], values[known], rtol=1e-6, atol=0)
            if is_moved and np.isin(values[known], column.values).all():
                raise InputError(
                    f"The rows of the data are not in the order of the fit: '{name}' differs. "
                    "Pass the table that the fit was given, unsorted."
                )


def _width(column: Column) -> int:
    return (
        int(np.count_nonzero(column.counts))
        if isinstance(column, Factor)
        else column.values[0].size
    )


def _for_formulaic(column: Column) -> Any:
    if not isinstance(column, Factor):
        values = column.values
        return values if values.ndim == 1 else dict(enumerate(values.T, 1))
    factor = column.without_unused()
    series = pd.Series(
        pd.Categorical.from_codes(factor.codes, pd.Index(factor.levels, dtype=object))
    )
    if factor.contrasts is None:
        return series
    contrasts = factor.contrasts.loc[list(factor.levels)]
    contrasts = contrasts.loc[:, contrasts.any()]
    return C(series, CustomContrasts(contrasts.to_numpy(float), names=list(contrasts.columns)))
