"""Tuning options, and their checks."""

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
_SMALLEST_COUNT = {"n_splits": 1, "n_folds": 2, "max_iter": 1, "rank": 10, "n_imputations": 2}


@dataclass(frozen=True, kw_only=True)
class Control:
    """Tuning options.

    Parameters
    ----------
    kernel : {"gaussian", "linear"}
    ridge : float, optional
        Lambda in a kernel fit's objective, mean squared error + lambda * norm^2. Under the default
        method it governs the ranking of terms and the joint Gaussian part of the kernel only.
        Left alone, it is the paper's 0.001, but that part's is chosen from the data.
    bandwidth : float, optional
        Sigma of those Gaussian kernels, on standardised covariates. By default, the median
        distance between respondents, or half of it for that part.
    threshold : float, optional
        Terms whose mean squared gradient exceeds it are selected, whatever else is.
    n_splits : int, optional
        The half-splits that choose the paper's threshold: 20 unless given. The default method
        needs none, and draws 5 only for the stability figure.
    response_penalty : float, optional
        The group lasso's lambda, beside the summed log-likelihood. By default, cross-validated.
    n_folds : int
        The folds of that cross-validation, and those over which `learners` are cross-fitted.
    min_propensity : float, optional
        A floor on fitted response probabilities. The default method chooses one from the data.
    solver : {"auto", "bcgd"}
        "bcgd" runs the whole penalty path by block co-ordinate gradient descent.
    max_iter : int
        Iterations allowed to the response model's final fit.
    tolerance : float
        The largest violation of its optimality conditions, per row.
    approximation : {"auto", "exact", "low_rank"}
        Of the Gaussian kernel. "auto" decides by the numbers of respondents and columns.
    rank : int
        Landmarks of the low-rank kernel.
    n_imputations : int, optional
        How often missing covariates are imputed. By default, until another seed would move no
        estimate by more than about a fifth of its standard error.

    Examples
    --------
    >>> import aipwsparse
    >>> control = aipwsparse.Control(min_propensity=0.9)
    >>> fit = aipwsparse.aipw("wt82_71 ~ age", aipwsparse.datasets.load_nhefs(), control=control)
    >>> fit.units["propensity"].min().item()
    0.9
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
    n_imputations: int | None = None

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
