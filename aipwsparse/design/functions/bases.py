"""Formula functions that learn from the training rows: scaling, polynomials and splines.

Each learns from the values that are present, and leaves a missing value missing.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from formulaic.transforms import basis_spline, natural_cubic_spline, poly

from aipwsparse.arrays import Floats
from aipwsparse.design.frame.values import (
    FALSE,
    TRUE,
    Memory,
    Numbers,
    Value,
    as_constant,
    as_constants,
    as_vector,
    number,
)
from aipwsparse.design.functions.arithmetic import Function
from aipwsparse.design.limits import MAX_TERM_COLUMNS, require_room
from aipwsparse.errors import InputError

_MAX_DEGREE = 25
_CUBIC = number(3)


def _present(x: Value) -> Floats:
    values = as_vector(x)
    values = values[np.isfinite(values)]
    if not values.size:
        raise InputError("its column has no values. Leave the term out.")
    return values


def _whole(value: Value, name: str, smallest: int, largest: int) -> int:
    count = as_constant(value)
    if not count.is_integer() or not smallest <= count <= largest:
        raise InputError(f"{name} is {count:g}. Use a whole number from {smallest} to {largest:,}.")
    return int(count)


def _expand(x: Value, width: int, basis: Callable[[Floats], Any]) -> Numbers:
    values = as_vector(x)
    require_room(len(values), width, "its basis", "Use fewer knots.", MAX_TERM_COLUMNS)
    columns, present = np.full((len(values), width), np.nan), np.isfinite(values)
    if present.any():
        columns[present] = basis(values[present])
    return Numbers(columns)


def _summary(statistic: Callable[[Floats], Any]) -> Function:
    def summary(memory: Memory, x: Value, *, na_rm: Value = None) -> Numbers:
        return number(memory.recall(lambda: float(statistic(_present(x)))))

    return summary


def _quantile(memory: Memory, x: Value, probs: Value, na_rm: Value = None) -> Value:
    found = memory.recall(lambda: np.quantile(_present(x), as_constants(probs)).tolist())
    return number(found[0]) if len(found) == 1 else tuple(map(number, found))


def _scale(memory: Memory, x: Value, center: Value = TRUE, scale: Value = TRUE) -> Numbers:
    def chosen(option: Value, learn: Callable[[], float], otherwise: float) -> float:
        if isinstance(option, Numbers) and option.kind == "logical":
            return memory.recall(learn) if as_constant(option) else otherwise
        return as_constant(option)

    def spread() -> float:
        deviations = _present(x) - middle
        return float(np.sqrt(deviations @ deviations / max(len(deviations) - 1, 1))) or 1.0

    middle = chosen(center, lambda: float(_present(x).mean()), 0.0)
    return Numbers((as_vector(x) - middle) / chosen(scale, spread, 1.0))


def _poly(memory: Memory, x: Value, degree: Value = TRUE, *, raw: Value = FALSE) -> Numbers:
    order = _whole(degree, "the degree", 1, _MAX_DEGREE)
    if as_constant(raw):
        return _expand(x, order, lambda values: values[:, None] ** np.arange(1, order + 1))
    recurrence = memory.recall(lambda: _recurrence(_present(x), order))
    return _expand(x, order, lambda values: poly(values, order, _state=dict(recurrence)))


def _recurrence(values: Floats, degree: int) -> dict[str, list[float]]:
    if len(np.unique(values)) <= degree:
        raise InputError("the degree must be below the number of different values. Lower it.")
    state: dict[str, dict[int, float]] = {}
    poly(values, degree, _state=state)
    return {name: [float(part[k]) for k in sorted(part)] for name, part in state.items()}


def _knots(x: Value, df: Value, knots: Value, boundary: Value, n_free: int) -> list[float]:
    """All knots, ends included. Inner ones lie at quantiles; `n_free` columns need none."""
    values = _present(x)
    low, high = (values.min(), values.max()) if boundary is None else as_constants(boundary)
    if low >= high:
        raise InputError("a spline needs a column that varies. Leave the term out.")
    if knots is not None:
        inner = np.array(as_constants(knots))
        if ((inner < low) | (inner > high)).any():
            raise InputError(f"a knot is outside the range {low:g} to {high:g}. Move it inside.")
    else:
        count = 0 if df is None else _whole(df, "df", n_free, MAX_TERM_COLUMNS) - n_free
        inside = values[(values >= low) & (values <= high)]
        inner = np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1])
    return [float(low), *np.sort(inner[(inner > low) & (inner < high)]).tolist(), float(high)]


def _stacked(basis: Any) -> Floats:
    return np.column_stack([basis[key] for key in basis])


def _b_spline(
    memory: Memory,
    x: Value,
    df: Value = None,
    knots: Value = None,
    degree: Value = _CUBIC,
    intercept: Value = FALSE,
    Boundary_knots: Value = None,
    *,
    include_intercept: Value = FALSE,
) -> Numbers:
    order = _whole(degree, "the degree", 1, _MAX_DEGREE)
    n_free = order + bool(as_constant(intercept) or as_constant(include_intercept))
    low, *inner, high = memory.recall(lambda: _knots(x, df, knots, Boundary_knots, n_free))
    options = {"knots": inner, "lower_bound": low, "upper_bound": high, "extrapolation": "extend"}
    basis = partial(basis_spline, degree=order, **options)
    return _expand(x, len(inner) + order, lambda values: _stacked(basis(values, _state={})))


def _natural_spline(
    memory: Memory,
    x: Value,
    df: Value = None,
    knots: Value = None,
    intercept: Value = FALSE,
    Boundary_knots: Value = None,
) -> Numbers:
    n_free = 1 + bool(as_constant(intercept))
    low, *inner, high = memory.recall(lambda: _knots(x, df, knots, Boundary_knots, n_free))
    inner = sorted(set(inner))
    if not inner:
        return _expand(x, 1, lambda values: (values[:, None] - low) / (high - low))
    basis = partial(natural_cubic_spline, knots=inner, lower_bound=low, upper_bound=high)
    # The columns sum to one, so the first adds nothing to the intercept.
    return _expand(x, len(inner) + 1, lambda values: _stacked(basis(values, _state={}))[:, 1:])


_STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
}
FUNCTIONS: dict[str, Function] = {
    **{name: _summary(statistic) for name, statistic in _STATISTICS.items()},
    **{f"np.{name}": _summary(statistic) for name, statistic in _STATISTICS.items()},
    "sd": _summary(partial(np.std, ddof=1)),
    "np.std": _summary(np.std),
    "quantile": _quantile,
    "scale": _scale,
    "standardize": _scale,
    "center": partial(_scale, scale=FALSE),
    "poly": _poly,
    "bs": _b_spline,
    "ns": _natural_spline,
    "cr": partial(_natural_spline, intercept=TRUE),
}
