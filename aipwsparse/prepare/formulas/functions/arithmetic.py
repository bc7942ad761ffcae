"""Transforms that work row by row on numbers and truth values, with R's missing values."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from formulaic.transforms import lag

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.prepare.frames.values import Factor, Numbers, number_label

Function = Callable[..., Any]

_MAX_SEQUENCE = 100_000
_AS_IN_NUMPY = (
    "abs sqrt exp exp2 expm1 log1p log2 log10 sin cos tan sinh cosh tanh floor trunc sign"
)
_NUMPY_NAMES = {
    **{name: name for name in [*_AS_IN_NUMPY.split(), "negative"]},
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "sinh")},
    **{"ceiling": "ceil", "+": "add", "-": "subtract", "*": "multiply", "/": "divide"},
    **{"^": "power", "%%": "mod", "%/%": "floor_divide"},
}


def numbers(value: Any) -> Floats:
    """A column, a constant or a list of constants, as an array."""
    if isinstance(value, Numbers):
        return value.values
    if isinstance(value, list):
        return np.array([float(numbers(item)) for item in value])
    if isinstance(value, Factor | str) or value is None:
        raise InputError("it needs numbers but was given text or NULL. Convert with as.numeric().")
    return np.array(value, dtype=float)


def items(value: Any) -> list[Any]:
    """The entries of a list of constants. One constant is a list of one."""
    if isinstance(value, Numbers):
        return np.ravel(value.values).tolist()
    return list(value) if isinstance(value, list | tuple) else [value]


def label(constant: Any) -> str:
    if isinstance(constant, str):
        return constant
    return number_label(float(numbers(constant)), "logical" if is_logical(constant) else "number")


def is_logical(value: Any) -> bool:
    return isinstance(value, bool) or getattr(value, "kind", None) == "logical"


def logical(truth: Any, unknown: Any = False) -> Numbers:
    return Numbers(np.where(unknown, np.nan, np.asarray(truth, dtype=np.float64)), "logical")


def row_by_row(function: Callable[..., Any], arity: int) -> Function:
    def transform(*arguments: Any) -> Numbers:
        if len(arguments) != arity:  # numpy would write its result into one more
            raise InputError(f"it takes {arity} argument(s). Check them.")
        # Transposing makes a column combine with each column of a matrix, as in R.
        arrays = [numbers(argument).T for argument in arguments]
        result = np.asarray(function(*arrays))
        if result.dtype == bool:
            return logical(result.T, reduce(np.logical_or, map(np.isnan, arrays)).T)
        return Numbers(result.T.astype(float))

    return transform


def _add(x: Any, y: Any) -> Numbers | Factor:
    """Text is joined, as in pandas."""
    if not (isinstance(x, Factor | str) and isinstance(y, Factor | str)):
        return row_by_row(np.add, 2)(x, y)
    first, second = _as_text(x), _as_text(y)
    cells, codes = np.unique(first.codes * len(second.levels) + second.codes, return_inverse=True)
    pairs = (divmod(cell, len(second.levels)) for cell in cells)
    joined = tuple(first.levels[i] + second.levels[j] for i, j in pairs)
    factor = Factor(np.where(first.gaps | second.gaps, -1, codes), joined)
    return factor.with_levels(sorted(set(joined)))


def _chain(value: Any, *rest: Any) -> Any:
    """Operands with the operators between them, from left to right."""
    for operator, operand in zip(rest[::2], rest[1::2], strict=True):
        value = operator(value, operand)
    return value


def _log(x: Any, base: Any = np.e) -> Numbers:
    return Numbers(np.log(numbers(x)) / np.log(numbers(base)))


def _round(x: Any, digits: Any = 0, decimals: Any = 0) -> Numbers:
    return Numbers(np.round(numbers(x), int(numbers(digits) + numbers(decimals))))


def _extreme(keeping_gaps: np.ufunc, skipping_gaps: np.ufunc) -> Function:
    def extreme(*columns: Any, na_rm: bool = False) -> Numbers:
        return Numbers(reduce(skipping_gaps if na_rm else keeping_gaps, map(numbers, columns)))

    return extreme


def _clip(x: Any, low: Any, high: Any) -> Numbers:
    lowest, highest = (None if bound is None else numbers(bound) for bound in (low, high))
    return Numbers(np.clip(numbers(x), lowest, highest))


def _and(x: Any, y: Any) -> Numbers:
    false = (numbers(x) == 0) | (numbers(y) == 0)  # FALSE & NA is FALSE
    return logical(~false, ~false & (np.isnan(numbers(x)) | np.isnan(numbers(y))))


def _is_missing(x: Any) -> Numbers:
    return logical(x.gaps if isinstance(x, Factor) else np.isnan(numbers(x)))


def _if_else(test: Any, yes: Any, no: Any) -> Numbers | Factor:
    chosen, unknown = numbers(test) != 0, np.isnan(numbers(test))
    if isinstance(yes, Factor | str) or isinstance(no, Factor | str):
        branches = _as_text(yes), _as_text(no)
        levels = sorted({*branches[0].levels, *branches[1].levels})
        codes = np.where(chosen, *(branch.with_levels(levels).codes for branch in branches))
        return Factor(np.where(unknown, -1, codes), tuple(levels))
    values = np.where(unknown, np.nan, np.where(chosen, numbers(yes), numbers(no)))
    return Numbers(values, "logical" if is_logical(yes) and is_logical(no) else "number")


def _as_text(branch: Any) -> Factor:
    if isinstance(branch, Factor):
        if branch.kind != "text":
            raise InputError("R would use the factor's codes here. Wrap it in as.character().")
        return branch
    if not isinstance(branch, str) and np.isnan(numbers(branch)).all():
        return Factor(np.array(-1), ())
    return Factor(np.array(0), (label(branch),))


def _sequence(start: Any, stop: Any, by: Any = None) -> list[float]:
    first, last = float(numbers(start)), float(numbers(stop))
    increment = (1.0 if last >= first else -1.0) if by is None else float(numbers(by))
    if increment == 0 or not 0 <= (last - first) / increment < _MAX_SEQUENCE:
        raise InputError(f"a sequence must have 1 to {_MAX_SEQUENCE:,} numbers. Check its ends.")
    return [first + increment * i for i in range(int((last - first) / increment + 1e-10) + 1)]


def _lag(x: Any, offset: Any = 1) -> Numbers | Factor:
    if not isinstance(x, Factor):
        return Numbers(lag(numbers(x), int(numbers(offset))))
    codes = np.nan_to_num(lag(x.codes, int(numbers(offset))), nan=-1)
    return Factor(codes.astype(int), x.levels, x.kind)


_not = row_by_row(lambda x: x == 0, 1)
FUNCTIONS: dict[str, Function] = {
    **{
        ours: row_by_row(getattr(np, its), getattr(np, its).nin)
        for ours, its in _NUMPY_NAMES.items()
    },
    **dict.fromkeys(["round", "np.round", "np.around"], _round),
    **dict.fromkeys(["ifelse", "np.where"], _if_else),
    **dict.fromkeys(["is.na", "np.isnan"], _is_missing),
    **dict.fromkeys([":", "seq"], _sequence),
    "+": _add,
    "chain": _chain,
    "log": _log,
    "exp10": row_by_row(lambda x: 10.0**x, 1),
    "plogis": row_by_row(lambda x: 1 / (1 + np.exp(-x)), 1),
    "qlogis": row_by_row(lambda x: np.log(x / (1 - x)), 1),
    "as.logical": row_by_row(lambda x: x != 0, 1),
    "np.clip": _clip,
    "np.nan_to_num": row_by_row(np.nan_to_num, 1),
    "np.interp": row_by_row(np.interp, 3),
    "np.digitize": row_by_row(lambda x, bins: np.where(np.isnan(x), x, np.digitize(x, bins)), 2),
    "!": _not,
    "&": _and,
    "|": lambda x, y: _not(_and(_not(x), _not(y))),
    "pmin": _extreme(np.minimum, np.fmin),
    "pmax": _extreme(np.maximum, np.fmax),
    "lag": _lag,
    "I": lambda x: x,
    "c": lambda *groups: [item for group in groups for item in items(group)],
    "cbind": lambda *columns: Numbers(np.column_stack(list(map(numbers, columns)))),
}
