"""Transforms that make, convert and compare factors."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from formulaic.transforms import hashed, stateful_transform
from formulaic.transforms.contrasts import Contrasts, CustomContrasts, TreatmentContrasts

from aipwsparse.errors import InputError
from aipwsparse.limits import MAX_TERM_COLUMNS, require_room
from aipwsparse.phrases import quoted
from aipwsparse.prepare.formulas.functions.arithmetic import (
    Function,
    items,
    label,
    logical,
    numbers,
)
from aipwsparse.prepare.frames.columns import parse_dates, parse_numbers
from aipwsparse.prepare.frames.values import Factor, Numbers, as_factor

State = dict[str, Any]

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


def _as_trained(factor: Factor, state: State) -> Factor:
    return recode(factor, state.setdefault("levels", list(factor.levels)))


def _labels(value: Any) -> list[str]:
    return [label(item) for item in items(value)]


@stateful_transform
def _factor(
    x: Any, levels: Any = None, labels: Any = None, *, ordered: Any = None, _state: State
) -> Factor:
    factor = as_factor(x)
    is_ordered = factor.kind == "ordered" if ordered is None else ordered
    factor = replace(factor, kind="ordered" if is_ordered else "factor")
    factor = factor.without_unused() if levels is None else factor.with_levels(_labels(levels))
    return factor if labels is None else _relabelled(_as_trained(factor, _state), labels)


def _relabelled(factor: Factor, labels: Any) -> Factor:
    if len(items(labels)) != len(factor.levels):
        raise InputError(f"there are {len(factor.levels)} levels. Give one label for each.")
    return factor.renamed(_labels(labels))


def _level_named(levels: Sequence[str], choice: Any, by_position: bool) -> str:
    if by_position and not isinstance(choice, str) and 1 <= numbers(choice) <= len(levels):
        return levels[int(numbers(choice)) - 1]
    if label(choice) not in levels:
        raise InputError(f"'{label(choice)}' is not a level. Choose among {quoted(levels, 8)}.")
    return label(choice)


@stateful_transform
def _relevel(x: Any, ref: Any, *, _state: State) -> Factor:
    factor = _as_trained(as_factor(x), _state)
    first = _level_named(factor.levels, ref, by_position=isinstance(x, Factor))
    others = [level for level in factor.levels if level != first]
    return replace(factor.with_levels([first, *others]), kind="factor")


@stateful_transform
def _coded(
    x: Any, contrasts: Any = None, *, levels: Any = None, base: Any = None, _state: State, **_: Any
) -> Factor:
    """C(): a factor with formulaic's contrasts. `base` is R's, a position."""
    factor = _as_trained(_factor(x, levels), _state)
    names = list(factor.levels)
    require_room(len(names), len(names) - 1, "its contrasts", "Merge levels.", MAX_TERM_COLUMNS)
    if base is not None:
        contrasts = TreatmentContrasts(_level_named(names, base, by_position=True))
    contrasts = TreatmentContrasts if contrasts is None else contrasts
    if callable(contrasts):
        contrasts = contrasts()
    elif not isinstance(contrasts, Contrasts):
        contrasts = custom_contrasts(contrasts)
    if isinstance(contrasts, TreatmentContrasts) and contrasts.base != TreatmentContrasts().base:
        contrasts = TreatmentContrasts(_level_named(names, contrasts.base, by_position=False))
    return replace(factor, contrasts=contrasts.get_coding_matrix(names))


def custom_contrasts(rows: Any, names: Any = None) -> Contrasts:
    if isinstance(rows, list):
        rows = np.array([numbers(row) for row in rows])
    return CustomContrasts(rows.values if isinstance(rows, Numbers) else rows, names)


def _hashed(x: Any, levels: Any) -> Factor:
    factor, count = as_factor(x), int(numbers(levels))
    if not 1 <= count <= MAX_TERM_COLUMNS:
        raise InputError(f"levels is {count}. Use 1 to {MAX_TERM_COLUMNS:,}.")
    buckets = np.asarray(hashed([*factor.levels, ""], count))[:-1]  # it cannot take an empty list
    return Factor(factor.lookup(buckets, -1), tuple(map(str, range(count))), "hashed")


@stateful_transform
def _as_numeric(x: Any, *, _state: State) -> Numbers:
    """As in R, text is read as numbers while a factor gives its codes."""
    if not isinstance(x, Factor):
        return Numbers(numbers(x))
    if x.kind == "text":
        return Numbers(x.lookup(parse_numbers(x.levels), np.nan))
    factor = _as_trained(x, _state)
    return Numbers(factor.lookup(np.arange(1.0, len(factor.levels) + 1), np.nan))


@stateful_transform
def _as_integer(x: Any, *, _state: State) -> Numbers:
    return Numbers(np.trunc(_as_numeric(x, _state=_state).values))


def _as_date(x: Any) -> Numbers:
    if isinstance(x, Factor):
        return Numbers(x.lookup(parse_dates(x.levels), np.nan), "date")
    days = parse_dates([x])[0] if isinstance(x, str) else np.floor(numbers(x))
    return Numbers(np.asarray(days), "date")


def _as_character(x: Any) -> Factor:
    factor = as_factor(x)
    return replace(factor.with_levels(sorted(factor.levels)), kind="text")


def _interaction(*columns: Any, drop: Any = None) -> Factor:
    factors = [as_factor(column) for column in columns]
    rows = np.column_stack([factor.codes for factor in reversed(factors)])
    present = (rows >= 0).all(axis=1)
    codes = np.full(len(rows), -1)
    cells, codes[present] = np.unique(rows[present], axis=0, return_inverse=True)
    labels = [
        ".".join(factor.levels[code] for factor, code in zip(factors, cell[::-1], strict=True))
        for cell in cells
    ]
    return Factor(codes, (), "factor").renamed(labels)


@stateful_transform
def _cut(
    x: Any,
    breaks: Any,
    labels: Any = None,
    include_lowest: bool = False,
    right: bool = True,
    *,
    _state: State,
) -> Numbers | Factor:
    values, edges = numbers(x), sorted(numbers(items(breaks)).tolist())
    if len(edges) == 1:
        edges = _state["edges"] = _state.get("edges") or _equal_breaks(values, edges[0])
    if len(set(edges)) < len(edges):
        raise InputError("its breaks are not all different. Use fewer.")
    codes = np.searchsorted(edges, values, side="left" if right else "right") - 1
    if include_lowest:
        codes[values == edges[0]], codes[values == edges[-1]] = 0, len(edges) - 2
    codes[codes >= len(edges) - 1] = -1
    if labels is False:
        return Numbers(np.where(codes < 0, np.nan, codes + 1.0))
    factor = Factor(codes, _interval_labels(edges, right), "factor")
    return factor if labels is None else _relabelled(factor, labels)


def _equal_breaks(values: Any, count: float) -> list[float]:
    if not 2 <= count <= MAX_TERM_COLUMNS or not np.isfinite(values).any():
        raise InputError(f"it needs values, and 2 to {MAX_TERM_COLUMNS:,} intervals. Check both.")
    edges = np.linspace(np.nanmin(values), np.nanmax(values), int(count) + 1)
    edges[[0, -1]] += np.array([-1, 1]) * (edges[-1] - edges[0]) / 1000  # as R widens them
    return edges.tolist()


def _interval_labels(edges: list[float], closed_right: bool) -> tuple[str, ...]:
    for digits in range(3, 18):
        ends = [f"{edge:.{digits}g}" for edge in edges]
        if len(set(ends)) == len(ends):
            break
    return tuple(f"({a},{b}]" if closed_right else f"[{a},{b})" for a, b in pairwise(ends))


def is_in(x: Any, table: Any, *, keeps_gaps: bool = False) -> Numbers:
    """A missing value is in a list that holds NA. Otherwise it is not, or stays missing."""
    listed = [item for item in items(table) if isinstance(item, str) or not np.isnan(numbers(item))]
    gap = 1.0 if len(listed) < len(items(table)) else np.nan if keeps_gaps else 0.0
    listed = [_in_terms_of(x, item) for item in listed]
    if isinstance(x, Numbers) and not any(isinstance(item, str) for item in listed):
        return logical(np.where(x.gaps, gap, np.isin(x.values, numbers(listed))))
    factor, wanted = _as_side(x), {_TRUTHS.get(text, text) for text in _labels(listed)}
    return logical(factor.lookup([level in wanted for level in factor.levels], gap))


def _compare(test: np.ufunc, x: Any, y: Any, *, _state: State) -> Numbers:
    x, y = _in_terms_of(y, x), _in_terms_of(x, y)
    if test not in (np.equal, np.not_equal):
        x, y = _ranked_by_code(x, y)
    if isinstance(x, Factor) or isinstance(y, Factor):
        sides = [_as_side(x), _as_side(y)]
        levels = sorted({*sides[0].levels, *sides[1].levels})
        if test not in (np.equal, np.not_equal):
            levels = _state["levels"] = _state.get("levels") or _ordered_levels(sides)
        left, right = (
            recode(side, levels).lookup(np.arange(len(levels)), np.nan) for side in sides
        )
    else:
        left, right = _comparable(x, y), _comparable(y, x)
    return logical(test(left, right), np.isnan(left) | np.isnan(right))


def _in_terms_of(column: Any, constant: Any) -> Any:
    """A labelled column of Stata or SPSS may be compared with a code or with its label."""
    labels = getattr(column, "value_labels", None)
    if not labels or isinstance(constant, Factor) or np.ndim(getattr(constant, "values", 0)):
        return constant
    text = label(constant)
    if isinstance(column, Factor):
        return constant if text in column.levels else labels.get(text, constant)
    return next((float(code) for code, name in labels.items() if name == constant), constant)


def _ranked_by_code(*sides: Any) -> list[Any]:
    """Labels have no order of their own, but their codes do."""
    labels = next((s.value_labels for s in sides if isinstance(s, Factor) and s.value_labels), None)
    if labels is None:
        return list(sides)
    codes = {name: code for code, name in labels.items()}

    def as_codes(side: Any) -> Any:
        if isinstance(side, Factor):
            return Numbers(
                side.lookup(parse_numbers([codes.get(v, v) for v in side.levels]), np.nan)
            )
        return codes.get(side, side) if isinstance(side, str) else side

    return list(map(as_codes, sides))


def _comparable(value: Any, other: Any) -> Any:
    if isinstance(value, str) and isinstance(other, Numbers):
        return parse_dates([value])[0] if other.kind == "date" else parse_numbers([value])[0]
    return numbers(value)


def _as_side(value: Any) -> Factor:
    is_column = isinstance(value, Factor) or (isinstance(value, Numbers) and value.values.ndim)
    side = as_factor(value) if is_column else Factor(np.array(0), (label(value),))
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
    **{"==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal},
    **{">": np.greater, ">=": np.greater_equal},
}
FUNCTIONS: dict[str, Function] = {
    **{
        symbol: stateful_transform(partial(_compare, test)) for symbol, test in _COMPARISONS.items()
    },
    **dict.fromkeys(["ordered", "as.ordered"], stateful_transform(partial(_factor, ordered=True))),
    **dict.fromkeys(["as.numeric", "as.double"], _as_numeric),
    **dict.fromkeys(["factor", "as.factor"], _factor),
    **dict.fromkeys(["%in%", "np.isin"], is_in),
    "as.integer": _as_integer,
    "as.character": _as_character,
    "as.Date": _as_date,
    "C": _coded,
    "hashed": _hashed,
    "droplevels": lambda x: as_factor(x).without_unused(),
    "relevel": _relevel,
    "interaction": _interaction,
    "cut": _cut,
}
