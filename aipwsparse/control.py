"""Tuning options, each chosen from the data when left alone."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from difflib import get_close_matches
from math import inf
from numbers import Real
from typing import Any

from aipwsparse.errors import InputError

_CHOICES = {
    "kernel": ("gaussian", "linear"),
    "solver": ("auto", "bcgd"),
    "approximation": ("auto", "exact", "low_rank"),
}
_POSITIVE = ("ridge", "bandwidth", "response_penalty", "tolerance")
_BELOW = {"threshold": inf, "min_propensity": 1.0}
_SMALLEST_COUNT = {"n_splits": 1, "n_folds": 2, "max_iter": 1, "rank": 10}


@dataclass(frozen=True, kw_only=True)
class Control:
    """Tuning options. A field left at `None` is chosen from the data.

    Attributes:
        kernel: "gaussian" or "linear".
        ridge: lambda in the kernel fit's objective, mean squared error + lambda * norm^2.
        bandwidth: sigma of the Gaussian kernel, on standardised covariates.
        threshold: terms whose squared gradient norm exceeds it are selected.
        n_splits: random half-splits that choose the threshold; 20 for "paper", else 5.
        response_penalty: lambda_2, beside the summed log-likelihood of the response model.
        n_folds: cross-validation folds that choose `response_penalty`.
        min_propensity: floor on fitted response probabilities.
        solver: "bcgd" runs the whole penalty path by block co-ordinate gradient descent.
        max_iter: iterations allowed to the response model's final fit.
        tolerance: largest violation of its optimality conditions, per row.
        approximation: "exact" or "low_rank" kernel; "auto" decides by the respondents' number.
        rank: landmarks of the low-rank kernel.
    """

    kernel: str = "gaussian"
    ridge: float | None = None
    bandwidth: float | None = None
    threshold: float | None = None
    n_splits: int | None = None
    response_penalty: float | None = None
    n_folds: int = 5
    min_propensity: float | None = None
    solver: str = "auto"
    max_iter: int = 500
    tolerance: float = 1e-8
    approximation: str = "auto"
    rank: int = 300

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                self._refuse(name, "one of " + ", ".join(map(repr, choices)))
        for name in _POSITIVE:
            if (value := self._number(name)) is not None and not 0 < value < inf:
                self._refuse(name, "a positive number")
        for name, limit in _BELOW.items():
            if (value := self._number(name)) is not None and not 0 <= value < limit:
                self._refuse(name, f"at least 0 and below {limit:g}")
        for name, smallest in _SMALLEST_COUNT.items():
            if (value := self._number(name)) is None:
                continue
            if not value.is_integer() or value < smallest:
                self._refuse(name, f"a whole number, {smallest} or more")
            object.__setattr__(self, name, int(value))

    def _number(self, name: str) -> float | None:
        value = getattr(self, name)
        if value is None and getattr(Control, name) is None:
            return None
        if isinstance(value, bool) or not isinstance(value, Real):
            self._refuse(name, "a number")
        object.__setattr__(self, name, float(value))
        return float(value)

    def _refuse(self, name: str, expected: str) -> None:
        raise InputError(f"control: {name} is {getattr(self, name)!r}. It must be {expected}.")


def as_control(control: Control | Mapping[str, Any] | None) -> Control:
    """Accept a `Control`, a dict of its fields, or nothing."""
    if control is None:
        return Control()
    if isinstance(control, Control):
        return control
    if not isinstance(control, Mapping):
        raise InputError(f"control is a {type(control).__name__}. Pass a Control or a dict.")
    known = [field.name for field in fields(Control)]
    for name in control:
        if name not in known:
            nearest = get_close_matches(str(name), known, n=1)
            hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Use {', '.join(known)}."
            raise InputError(f"control has no field {name!r}. {hint}")
    return Control(**control)
