"""Linear combinations of a table's estimates, and the joint test of several."""

from collections.abc import Sequence

import numpy as np

from aipwsparse.arrays import Floats, quotient
from aipwsparse.errors import InputError
from aipwsparse.inference.intervals import IntervalForm
from aipwsparse.inference.table import EstimateTable, Parameter

_REDUNDANT = 1e-9  # a variance among standardised combinations that only rounding leaves


def combined(table: EstimateTable, rows: Floats, parameters: Sequence[Parameter]) -> EstimateTable:
    """Each has the fewest degrees of freedom among its estimates. The others may be NaN."""
    is_involved = (rows != 0) & ~np.isnan(rows)
    values = rows @ np.nan_to_num(table.values)
    values[(is_involved & ~np.isfinite(table.values)).any(axis=1)] = np.nan
    is_unsure = (is_involved & np.isnan(table.errors)).any(axis=1) | np.isnan(values)
    covariance = rows @ np.nan_to_num(table.covariance) @ rows.T
    np.fill_diagonal(covariance, covariance.diagonal().clip(0))  # against rounding
    covariance[is_unsure], covariance[:, is_unsure] = np.nan, np.nan
    df = np.where(np.isnan(values), 0.0, np.where(is_involved, table.df, np.inf).min(axis=1))
    return EstimateTable(tuple(parameters), values, covariance, IntervalForm.symmetric(df))


def joint_test(table: EstimateTable, targets: Floats | float) -> tuple[float, int, float]:
    """Wald's F that the estimates equal their `targets`, with its two degrees of freedom.

    The covariance of q estimates rests on d degrees of freedom, so Hotelling's form is used: F is
    the chi-square times (d - q + 1) / (d q), on q and d - q + 1 (Korn and Graubard, 1990).
    """
    if np.isnan(table.errors).any():
        raise InputError("wald_test involves an estimate with no standard error. Leave it out.")
    distances = quotient(table.values - targets, table.errors)
    variances, axes = np.linalg.eigh(
        quotient(table.covariance, np.outer(table.errors, table.errors))
    )
    varies, df = variances > _REDUNDANT, float(table.df.min())
    count, along = int(varies.sum()), distances @ axes
    if not 0 < count <= df or np.abs(along[~varies]).max(initial=0) > np.sqrt(_REDUNDANT):
        raise InputError(
            f"The data cannot test {len(distances)} hypotheses at once: their covariance is "
            f"singular, or rests on only {df:.0f} degrees of freedom. Test fewer."
        )
    chi_square = float(np.sum(along[varies] ** 2 / variances[varies]))
    return chi_square / count * (1 - (count - 1) / df), count, df - count + 1
