"""Formula functions that make, convert and compare factors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from aipwsparse.design.frame.columns import parse_dates, parse_numbers
from aipwsparse.design.frame.values import (
    FALSE,
    TRUE,
    Factor,
    Memory,
    Numbers,
    Value,
    as_array,
    as_constant,
    as_constants,
    as_factor,
    as_items,
    as_label,
    as_vector,
    number,
)
from aipwsparse.design.functions.arithmetic import Function, logical
from aipwsparse.design.limits import MAX_TERM_COLUMNS
from aipwsparse.design.phrases import quoted
from aipwsparse.errors import InputError

_TRUTHS = {"TRUE": "True", "FALSE": "False"}  # R's and Python's labels compare equal


def recode(factor: Factor, levels: Sequence[str], name: str = "the factor") -> Factor:
    """Code new rows by the levels of the training rows."""
    recoded = factor.with_levels(levels)
    unseen = np.unique(factor.codes[recoded.gaps & ~factor.gaps])
    if unseen.size:
        raise InputError(
            f"In the new data {name} has levels that the fit never saw: "
            f"{quoted((factor.levels[code] for code in unseen), 5)}. Use {quoted(levels, 8)}."
        )
    return recoded


def _labels(value: Value) -> list[str]:
    return [as_label(item) for item in as_items(value)]


def _factor(x: Value, levels: Value, ordered: Value) -> Factor:
    factor = as_factor(x)
    is_ordered = factor.kind == "ordered" if ordered is None else as_constant(ordered)
    factor = replace(factor, kind="ordered" if is_ordered else "factor")
    return factor.without_unused() if levels is None else factor.with_levels(_labels(levels))


def _labelled_factor(
    memory: Memory, x: Value, levels: Value = None, labels: Value = None, *, ordered: Value = None
) -> Factor:
    factor = _factor(x, levels, ordered)
    if labels is None:
        return factor
    return _relabelled(recode(factor, memory.recall(lambda: list(factor.levels))), labels)


def _relabelled(factor: Factor, labels: Value) -> Factor:
    if len(_labels(labels)) != len(factor.levels):
        raise InputError(f"there are {len(factor.levels)} levels. Give one label for each.")
    return factor.renamed(_labels(labels))


def _relevel(memory: Memory, x: Value, ref: Value) -> Factor:
    factor, first = as_factor(x), as_label(ref)
    levels = memory.recall(lambda: list(factor.levels))
    if isinstance(ref, Numbers) and isinstance(x, Factor) and 1 <= as_constant(ref) <= len(levels):
        first = levels[int(as_constant(ref)) - 1]
    if first not in levels:
        raise InputError(f"'{first}' is not a level. Choose among {quoted(levels, 8)}.")
    reordered = [first, *(level for level in levels if level != first)]
    return replace(recode(factor, reordered), kind="factor")


def _as_numeric(memory: Memory, x: Value) -> Numbers:
    """As in R, text is read as numbers while a factor gives its codes."""
    if not isinstance(x, Factor):
        return Numbers(as_array(x))
    levels = memory.recall(lambda: None if x.kind == "text" else list(x.levels))
    if levels is None:
        return Numbers(x.lookup(parse_numbers(x.levels), np.nan))
    return Numbers(recode(x, levels).lookup(np.arange(1.0, len(levels) + 1), np.nan))


def _as_date(x: Value) -> Numbers:
    if isinstance(x, str):
        return number(parse_dates([x])[0], "date")
    if isinstance(x, Factor):
        return Numbers(x.lookup(parse_dates(x.levels), np.nan), "date")
    return Numbers(np.floor(as_array(x)), "date")


def _as_character(x: Value) -> Factor:
    factor = as_factor(x)
    return replace(factor.with_levels(sorted(factor.levels)), kind="text")


def _interaction(first: Value, *others: Value, drop: Value = None) -> Factor:
    factors = [as_factor(value) for value in (first, *others)]
    rows = np.column_stack([factor.codes for factor in reversed(factors)])
    present = (rows >= 0).all(axis=1)
    codes = np.full(len(rows), -1)
    cells, codes[present] = np.unique(rows[present], axis=0, return_inverse=True)
    labels = [
        ".".join(factor.levels[code] for factor, code in zip(factors, cell[::-1], strict=True))
        for cell in cells
    ]
    return Factor(codes, (), "factor").renamed(labels)


def _cut(
    memory: Memory,
    x: Value,
    breaks: Value,
    labels: Value = None,
    include_lowest: Value = FALSE,
    right: Value = TRUE,
) -> Value:
    values, edges = as_vector(x), sorted(as_constants(breaks))
    if len(edges) == 1:
        edges = memory.recall(partial(_equal_breaks, values, edges[0]))
    if len(set(edges)) < len(edges):
        raise InputError("its breaks are not all different. Use fewer.")
    closed_right = bool(as_constant(right))
    codes = np.searchsorted(edges, values, side="left" if closed_right else "right") - 1
    if as_constant(include_lowest):
        codes[values == edges[0]], codes[values == edges[-1]] = 0, len(edges) - 2
    codes[codes >= len(edges) - 1] = -1
    factor = Factor(codes, _interval_labels(edges, closed_right), "factor")
    if isinstance(labels, Numbers) and labels.kind == "logical":
        return Numbers(np.where(codes < 0, np.nan, codes + 1.0))
    return factor if labels is None else _relabelled(factor, labels)


def _equal_breaks(values: Any, count: float) -> list[float]:
    if not 2 <= count <= MAX_TERM_COLUMNS or not np.isfinite(values).any():
        raise InputError(f"it needs values, and 2 to {MAX_TERM_COLUMNS:,} intervals. Check both.")
    edges = np.linspace(np.nanmin(values), np.nanmax(values), int(count) + 1)
    edges[[0, -1]] += np.array([-1, 1]) * (edges[-1] - edges[0]) / 1000
    return edges.tolist()


def _interval_labels(edges: list[float], closed_right: bool) -> tuple[str, ...]:
    for digits in range(3, 18):
        ends = [f"{edge:.{digits}g}" for edge in edges]
        if len(set(ends)) == len(ends):
            break
    return tuple(f"({a},{b}]" if closed_right else f"[{a},{b})" for a, b in pairwise(ends))


def _is_in(x: Value, table: Value) -> Numbers:
    items = [item for item in as_items(table) if not _is_missing_constant(item)]
    has_missing = len(items) < len(as_items(table))
    if isinstance(x, Numbers) and not any(isinstance(item, str) for item in items):
        return logical(np.isin(x.values, as_constants(tuple(items))) | (x.gaps & has_missing))
    factor, wanted = _as_side(x), {_TRUTHS.get(label, label) for label in _labels(tuple(items))}
    return logical(factor.lookup([level in wanted for level in factor.levels], has_missing))


def _is_missing_constant(item: Value) -> bool:
    return isinstance(item, Numbers) and item.values.ndim == 0 and bool(item.gaps)


def _compare(test: np.ufunc, memory: Memory, x: Value, y: Value) -> Numbers:
    if isinstance(x, Factor) or isinstance(y, Factor):
        left, right = _ranks(test, memory, x, y)
    else:
        left, right = _comparable(x, y), _comparable(y, x)
    return logical(test(left, right), np.isnan(left) | np.isnan(right))


def _comparable(value: Value, other: Value) -> Any:
    if isinstance(value, str) and isinstance(other, Numbers):
        return parse_dates([value])[0] if other.kind == "date" else parse_numbers([value])[0]
    return as_array(value)


def _ranks(test: np.ufunc, memory: Memory, x: Value, y: Value) -> list[Any]:
    """Both sides as positions in one list of levels."""
    sides = [_as_side(x), _as_side(y)]
    levels = sorted({*sides[0].levels, *sides[1].levels})
    if test not in (np.equal, np.not_equal):
        levels = memory.recall(lambda: _ordered_levels(sides))
    return [recode(side, levels).lookup(np.arange(len(levels)), np.nan) for side in sides]


def _as_side(value: Value) -> Factor:
    is_column = isinstance(value, Factor) or (isinstance(value, Numbers) and value.values.ndim)
    side = as_factor(value) if is_column else Factor(np.array(0), (as_label(value),))
    return side.renamed([_TRUTHS.get(level, level) for level in side.levels])


def _ordered_levels(sides: list[Factor]) -> list[str]:
    levels = next((side.levels for side in sides if side.kind == "ordered"), ())
    if not levels or any(set(side.levels) - set(levels) for side in sides):
        raise InputError(
            "only an ordered factor can be ranked, and only against its own levels. "
            "Use ==, %in% or as.numeric()."
        )
    return list(levels)


_COMPARISONS: dict[str, np.ufunc] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
FUNCTIONS: dict[str, Function] = {
    **{symbol: partial(_compare, test) for symbol, test in _COMPARISONS.items()},
    **dict.fromkeys(["ordered", "as.ordered"], partial(_labelled_factor, ordered=TRUE)),
    **dict.fromkeys(["as.numeric", "as.double"], _as_numeric),
    "as.integer": lambda memory, x: Numbers(np.trunc(_as_numeric(memory, x).values)),
    "as.logical": lambda x: logical(as_array(x) != 0, np.isnan(as_array(x))),
    "as.character": _as_character,
    "as.Date": _as_date,
    "factor": _labelled_factor,
    "droplevels": lambda x: as_factor(x).without_unused(),
    "relevel": _relevel,
    "interaction": _interaction,
    "cut": _cut,
    "%in%": _is_in,
}
