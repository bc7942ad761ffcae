"""How far estimates lie from an oracle's, in the oracle's standard errors.

On simulated data the oracle is AIPW with the true models. On a real table, part of whose
outcome was hidden, it is the mean before hiding.

    bias     mean distance from the oracle's estimate, with its sign
    rmse     simulated: root mean squared error over the oracle's, so 1 is the limit;
             real: root mean squared distance from the oracle, so 0 is the limit
    worst    largest distance from the oracle's estimate
    cover    share of 95% intervals that hold the truth (simulated only)
    width    mean width of the interval over the oracle's
    failed   repetitions with no finite estimate; the other columns leave them out
    seconds  median time of a fit
"""

from statistics import NormalDist

import numpy as np
import pandas as pd

NORMAL_WIDTH = 2 * NormalDist().inv_cdf(0.975)


def tabulate(runs, measure):
    """Apply `measure` to the repetitions of each design and method."""
    groups = runs.groupby(["design", "method"], sort=False)
    table = pd.DataFrame.from_dict({key: measure(group) for key, group in groups}, orient="index")
    return table.rename_axis(["design", "method"])


def score(runs):
    fitted = runs[np.isfinite(runs.estimate)]
    unit, simulated = runs.oracle_error.mean(), runs.simulated.all()
    distance = (fitted.estimate - fitted.oracle) / unit
    limit = _root_mean_square(fitted.oracle - fitted.truth) if simulated else unit
    return {
        "reps": len(runs),
        "bias": distance.mean(),
        "rmse": _root_mean_square(fitted.estimate - fitted.truth) / limit,
        "worst": distance.abs().max(),
        "cover": coverage(fitted) if simulated else np.nan,
        "width": (fitted.high - fitted.low).mean(skipna=False) / (NORMAL_WIDTH * unit),
        "failed": len(runs) - len(fitted),
        "seconds": runs.seconds.median(),
    }


def coverage(runs):
    """NaN for a method that gives no intervals; otherwise a missing interval is a miss."""
    return runs.truth.between(runs.low, runs.high).mean() if runs.low.notna().any() else np.nan


def _root_mean_square(errors):
    return np.sqrt((errors**2).mean())
