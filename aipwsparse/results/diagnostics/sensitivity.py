"""The estimates when nonrespondents differ from their predictions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.inference.shift import ShiftedMean
from aipwsparse.results.columns import check_alpha

_SHIFTS_EACH_WAY = 5


def sensitivity_table(
    means: Sequence[ShiftedMean], shifts: Any = None, reference: Any = None, alpha: float = 0.05
) -> pd.DataFrame:
    check_alpha(alpha)
    chosen = None if shifts is None else _finite_numbers("shifts", shifts)
    tables = [
        _rows(mean, round_shifts(mean.spread) if chosen is None else chosen, value, alpha)
        for mean, value in zip(means, references(means, reference), strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def _rows(mean: ShiftedMean, shifts: Floats, reference: float, alpha: float) -> pd.DataFrame:
    low, high = mean.limits(shifts, alpha).T
    return pd.DataFrame(
        {
            "shift": shifts,
            "term": mean.label,
            "estimate": mean.values(shifts),
            "std.error": mean.errors(shifts),
            "conf.low": low,
            "conf.high": high,
            "capped": mean.is_capped(shifts),
            "reference": reference,
            "tipping.estimate": mean.estimate_tips_at(reference),
            "tipping.interval": mean.interval_tips_at(reference, alpha),
        }
    )


def round_shifts(spread: float) -> Floats:
    """Round shifts that reach about one standard deviation either way."""
    exponent, fraction = divmod(np.log10((spread or 1.0) / _SHIFTS_EACH_WAY), 1)
    digit = min((1, 2, 5, 10), key=lambda round_digit: abs(np.log10(round_digit) - fraction))
    multiples = range(-_SHIFTS_EACH_WAY, _SHIFTS_EACH_WAY + 1)
    return np.array([float(f"{multiple * digit}e{exponent:.0f}") for multiple in multiples])


def references(means: Sequence[ShiftedMean], reference: Any) -> list[float]:
    if reference is None:
        return [0.5 if mean.proportion else 0.0 for mean in means]
    if 0 < (n_means := sum(not mean.is_effect for mean in means)) < len(means):
        # One reference is that of the effects. One for each estimate leaves the effects' at 0.
        if np.size(reference) == 1 and not isinstance(reference, Mapping):
            return references(means[:n_means], None) + references(means[n_means:], reference)
        return references(means[:n_means], reference) + references(means[n_means:], None)
    labels = [mean.label for mean in means]
    if isinstance(reference, Mapping | pd.Series) and set(reference.keys()) == set(labels):
        reference = [reference[label] for label in labels]
    values = _finite_numbers("reference", reference)
    if len(values) not in (1, len(means)):
        raise InputError(
            f"reference has {len(values)} values for {len(means)} estimate(s). "
            "Give one for all, or one for each in the order of params."
        )
    return np.broadcast_to(values, len(means)).tolist()


def _finite_numbers(name: str, given: Any) -> Floats:
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"{name} is {given!r}. Give finite numbers, in the outcome's units.")
    return values
