"""Formula functions that work row by row on numbers and truth values, with R's missing values."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from aipwsparse.design.frame.values import (
    FALSE,
    TRUE,
    Factor,
    Numbers,
    Value,
    as_array,
    as_constant,
    as_items,
    as_label,
    as_vector,
    number,
)
from aipwsparse.errors import InputError

Function = Callable[..., Value]

_MAX_SEQUENCE = 100_000
_UNARY = "abs sqrt exp expm1 log1p log2 log10 sin cos tan sinh cosh tanh floor trunc sign"
_NUMPY_UNARY = "absolute square cbrt exp2 ceil arcsin arccos arctan arcsinh"


def logical(truth: Any, unknown: Any = False) -> Numbers:
    return Numbers(np.where(unknown, np.nan, np.asarray(truth, dtype=np.float64)), "logical")


def _unary(function: Callable[[Any], Any]) -> Function:
    return lambda x: Numbers(np.asarray(function(as_array(x))))


def _binary(function: Callable[[Any, Any], Any]) -> Function:
    # Transposing makes a column combine with each column of a matrix, as in R.
    return lambda x, y: Numbers(np.asarray(function(as_array(x).T, as_array(y).T)).T)


def _log(x: Value, base: Value = None) -> Numbers:
    return Numbers(np.log(as_array(x)) / (1.0 if base is None else np.log(as_array(base))))


def _round(x: Value, digits: Value = FALSE) -> Numbers:
    return Numbers(np.round(as_array(x), int(as_constant(digits))))


def _extreme(keeping_gaps: np.ufunc, skipping_gaps: np.ufunc) -> Function:
    def extreme(x: Value, *others: Value, na_rm: Value = FALSE) -> Numbers:
        pick = skipping_gaps if as_constant(na_rm) else keeping_gaps
        return Numbers(reduce(pick, map(as_array, others), as_array(x)))

    return extreme


def _clip(x: Value, low: Value, high: Value) -> Numbers:
    lowest, highest = (None if bound is None else as_array(bound) for bound in (low, high))
    return Numbers(np.clip(as_array(x), lowest, highest))


def _not(x: Value) -> Numbers:
    return logical(as_array(x) == 0, np.isnan(as_array(x)))


def _and(x: Value, y: Value) -> Numbers:
    false = (as_array(x) == 0) | (as_array(y) == 0)  # FALSE & NA is FALSE
    return logical(~false, ~false & (np.isnan(as_array(x)) | np.isnan(as_array(y))))


def _is_missing(x: Value) -> Numbers:
    return logical(x.gaps if isinstance(x, Factor) else np.isnan(as_array(x)))


def _if_else(test: Value, yes: Value, no: Value) -> Value:
    condition = as_vector(test)
    if isinstance(yes, Factor | str) or isinstance(no, Factor | str):
        return _choose_text(condition, _as_text(yes), _as_text(no))
    values = np.where(condition != 0, as_array(yes), as_array(no))
    kinds = {branch.kind for branch in (yes, no) if isinstance(branch, Numbers)}
    kind = "logical" if kinds == {"logical"} else "number"
    return Numbers(np.where(np.isnan(condition), np.nan, values), kind)


def _as_text(branch: Value) -> Factor:
    if isinstance(branch, Factor):
        if branch.kind != "text":
            raise InputError("R would use the factor's codes here. Wrap it in as.character().")
        return branch
    if isinstance(branch, Numbers) and np.isnan(branch.values).all():
        return Factor(np.array(-1), ())
    return Factor(np.array(0), (as_label(branch),))


def _choose_text(condition: Any, yes: Factor, no: Factor) -> Factor:
    levels = sorted({*yes.levels, *no.levels})
    codes = np.where(condition != 0, yes.with_levels(levels).codes, no.with_levels(levels).codes)
    return Factor(np.where(np.isnan(condition), -1, codes), tuple(levels))


def _sequence(start: Value, stop: Value, by: Value = None) -> tuple[Numbers, ...]:
    first, last = as_constant(start), as_constant(stop)
    step = (1.0 if last >= first else -1.0) if by is None else as_constant(by)
    if step == 0 or not 0 <= (last - first) / step < _MAX_SEQUENCE:
        raise InputError(f"a sequence must have 1 to {_MAX_SEQUENCE:,} numbers. Check its ends.")
    return tuple(number(first + step * i) for i in range(int((last - first) / step + 1e-10) + 1))


def _bind_columns(first: Value, *others: Value) -> Numbers:
    return Numbers(np.column_stack([as_array(column) for column in (first, *others)]))


_SHARED: dict[str, Function] = {name: _unary(getattr(np, name)) for name in _UNARY.split()}
_SHARED |= {"log": _log, "round": _round}
_NUMPY: dict[str, Function] = {
    **_SHARED,
    **{name: _unary(getattr(np, name)) for name in _NUMPY_UNARY.split()},
    **{name: _binary(getattr(np, name)) for name in ("power", "minimum", "maximum")},
    "log": _unary(np.log),
    "clip": _clip,
    "where": _if_else,
    "isnan": _is_missing,
}
FUNCTIONS: dict[str, Function] = {
    **_SHARED,
    **{f"np.{name}": function for name, function in _NUMPY.items()},
    **{f"a{name}": _NUMPY[f"arc{name}"] for name in ("sin", "cos", "tan", "sinh")},
    "ceiling": _unary(np.ceil),
    "exp2": _unary(np.exp2),
    "exp10": _unary(lambda x: 10.0**x),
    "plogis": _unary(lambda x: 1 / (1 + np.exp(-x))),
    "qlogis": _unary(lambda x: np.log(x / (1 - x))),
    "negative": _unary(np.negative),
    "+": _binary(np.add),
    "-": _binary(np.subtract),
    "*": _binary(np.multiply),
    "/": _binary(np.divide),
    "^": _binary(np.power),
    "%%": _binary(np.mod),
    "%/%": _binary(np.floor_divide),
    "!": _not,
    "&": _and,
    "|": lambda x, y: _not(_and(_not(x), _not(y))),
    "pmin": _extreme(np.minimum, np.fmin),
    "pmax": _extreme(np.maximum, np.fmax),
    "ifelse": _if_else,
    "is.na": _is_missing,
    "I": lambda x: x,
    "c": lambda *items: tuple(item for group in items for item in as_items(group)),
    ":": _sequence,
    "seq": _sequence,
    "cbind": _bind_columns,
    "TRUE": lambda: TRUE,
    "FALSE": lambda: FALSE,
    "NULL": lambda: None,
    "NA": lambda: number(np.nan, "logical"),
    "Inf": lambda: number(np.inf),
    "pi": lambda: number(np.pi),
}
