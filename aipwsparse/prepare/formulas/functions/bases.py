"""formulaic's transforms that learn from the training rows, under its arguments and under R's.

Each learns from the values that are present, and leaves a missing value missing.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from formulaic import transforms
from formulaic.transforms import stateful_transform

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.limits import MAX_TERM_COLUMNS, require_room
from aipwsparse.prepare.formulas.functions.arithmetic import Function, items, numbers
from aipwsparse.prepare.formulas.internals import orthogonal_powers, scaled
from aipwsparse.prepare.frames.values import Numbers

State = dict[str, Any]

_MAX_DEGREE = 25  # beyond it, powers of a standardised column lose all precision
_MAX_KNOTS = 1_000  # a natural spline's time grows with their cube


def _learning(transform: Function) -> Function:
    """Give `transform` the state, the values that are present, and its options as plain numbers."""

    @stateful_transform
    def on_present(x: Any, *options: Any, _state: State, **named: Any) -> Numbers:
        values = numbers(x)
        present = np.isfinite(values)
        if values.ndim != 1 or not (present.any() or _state):
            raise InputError("it needs a single column that has values. Give it one.")
        given = {name: _unwrapped(value) for name, value in named.items()}
        # New rows may all be missing, and still need the right number of columns.
        rows = values[present] if present.any() else np.zeros(1)
        result = transform(_state, rows, *map(_unwrapped, options), **given)
        if isinstance(result, dict):
            result = np.column_stack([result[key] for key in result])
        columns = np.full((len(values), *result.shape[1:]), np.nan)
        columns[present] = np.asarray(result)[: present.sum()]
        return Numbers(columns)

    return on_present


def _unwrapped(option: Any) -> Any:
    return numbers(option).tolist() if isinstance(option, Numbers | list) else option


def _whole(count: Any, name: str, smallest: int, largest: int) -> int:
    if not float(count).is_integer() or not smallest <= count <= largest:
        raise InputError(f"{name} is {count:g}. Use a whole number from {smallest} to {largest:,}.")
    return int(count)


def _summary(statistic: Callable[..., Any]) -> Function:
    @stateful_transform
    def summary(x: Any, *options: Any, _state: State, na_rm: Any = None, **named: Any) -> Numbers:
        if not _state:
            present = numbers(x)[np.isfinite(numbers(x))]
            if not present.size:
                raise InputError("its column has no values. Leave the term out.")
            given = {name: _unwrapped(value) for name, value in named.items()}
            _state["value"] = np.squeeze(
                statistic(present, *map(_unwrapped, options), **given)
            ).tolist()
        return Numbers(np.array(_state["value"], dtype=float))

    return summary


def _poly(state: State, x: Floats, degree: Any = 1, *, raw: bool = False) -> Any:
    degree = _whole(degree, "the degree", 1, _MAX_DEGREE)
    if raw:
        return transforms.poly(x, degree, raw=True)
    if not state and len(np.unique(x)) <= degree:
        raise InputError("the degree must be below the number of different values. Lower it.")
    return orthogonal_powers(state, x, degree)


def _knots(state: State, x: Floats, df: Any, knots: Any, ends: Any, n_free: int) -> dict[str, Any]:
    """As in R, inner knots lie at quantiles, and those on an end are left out.

    `n_free` columns of the basis need no knot.
    """
    if "knots" not in state:
        low, high = (
            own if given is None else given
            for given, own in zip(ends, (x.min(), x.max()), strict=True)
        )
        if low >= high:
            raise InputError("a spline needs a column that varies. Leave the term out.")
        if knots is None:
            count = 0 if df is None else _whole(df, "df", n_free, MAX_TERM_COLUMNS) - n_free
            knots = np.quantile(x[(x >= low) & (x <= high)], np.linspace(0, 1, count + 2)[1:-1])
        elif not all(low <= knot <= high for knot in items(knots)):
            raise InputError(f"a knot is outside the range {low:g} to {high:g}. Move it inside.")
        inner = sorted(float(knot) for knot in np.ravel(knots) if low < knot < high)
        state["knots"] = [float(low), *inner, float(high)]
    low, *inner, high = state["knots"]
    require_room(len(x), len(inner) + n_free, "its basis", "Use fewer knots.", MAX_TERM_COLUMNS)
    return {"knots": inner, "lower_bound": low, "upper_bound": high}


def _b_spline(
    whole: bool,
    state: State,
    x: Floats,
    df: Any = None,
    knots: Any = None,
    degree: Any = 3,
    intercept: bool = False,
    Boundary_knots: Any = None,
    upper_bound: Any = None,
    extrapolation: str = "extend",
    *,
    lower_bound: Any = None,
    include_intercept: bool = False,
) -> Any:
    """The sixth argument is R's pair of ends, or formulaic's lower one."""
    degree = _whole(degree, "the degree", 0, _MAX_DEGREE)
    lower = Boundary_knots if lower_bound is None else lower_bound
    ends = lower if isinstance(lower, list) else (lower, upper_bound)
    has_intercept = bool(intercept or include_intercept)
    placed = _knots(state, x, df, knots, ends, degree + has_intercept)
    placed["include_intercept"] = whole and has_intercept
    return transforms.basis_spline(x, degree=degree, extrapolation=extrapolation, **placed)


def _natural_spline(
    whole: bool,
    state: State,
    x: Floats,
    df: Any = None,
    knots: Any = None,
    intercept: bool = False,
    Boundary_knots: Any = (None, None),
) -> Any:
    placed = _knots(state, x, df, knots, Boundary_knots, 1 + bool(intercept))
    placed["knots"] = sorted(set(placed["knots"]))
    _whole(len(placed["knots"]), "the number of knots", 0, _MAX_KNOTS)
    if placed["knots"]:
        basis = list(transforms.natural_cubic_spline(x, **placed).values())
    else:
        rising = (x - placed["lower_bound"]) / (placed["upper_bound"] - placed["lower_bound"])
        basis = [1 - rising, rising]
    return np.column_stack(basis if whole and intercept else basis[1:])


def _cubic_spline(
    spline: Function, state: State, x: Floats, df: Any = None, *rest: Any, **named: Any
) -> Any:
    df = None if df is None else _whole(df, "df", 1, _MAX_KNOTS)
    return spline(x, df, *rest, **named, _state=state)


def _regression_spline(whole: bool, state: State, x: Floats, *options: Any, **named: Any) -> Any:
    """Unless formulaic's further arguments are used, `cr` is `ns` with the intercept in `df`."""
    if len(options) <= 2 and set(named) <= {"df", "knots", "intercept", "Boundary_knots"}:
        return _natural_spline(whole, state, x, *options, **{"intercept": True} | named)
    return _cubic_spline(transforms.natural_cubic_spline, state, x, *options, **named)


def splines(*, whole: bool) -> dict[str, Function]:
    """A basis with an intercept sums to one. Unless `whole`, a model's own stands for its first."""
    own: dict[str, Function] = {"bs": _b_spline, "ns": _natural_spline, "cr": _regression_spline}
    return {name: _learning(partial(spline, whole)) for name, spline in own.items()}


_SUMMARIES = ("mean", "median", "min", "max", "std", "var", "quantile", "percentile")
FUNCTIONS: dict[str, Function] = {
    **{name: _summary(getattr(np, name)) for name in _SUMMARIES[:4]},
    **{
        f"np.{nan}{name}": _summary(getattr(np, name)) for name in _SUMMARIES for nan in ("", "nan")
    },
    "sd": _summary(partial(np.std, ddof=1)),
    "quantile": _summary(lambda x, probs, na_rm=None: np.quantile(x, probs)),
    **dict.fromkeys(["scale", "standardize"], _learning(scaled)),
    "center": _learning(partial(scaled, scale=False)),
    "poly": _learning(_poly),
    **splines(whole=False),
    "cs": _learning(partial(_cubic_spline, transforms.natural_cubic_spline)),
    "cc": _learning(partial(_cubic_spline, transforms.cyclic_cubic_spline)),
}
