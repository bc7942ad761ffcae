"""The figure of derived estimates: each with its interval."""

import numpy as np
import pandas as pd

from aipwsparse.errors import NothingToShowError
from aipwsparse.results.derived.tables import Derived
from aipwsparse.results.display.escaping import printable
from aipwsparse.results.display.wording import confidence_level, shortened
from aipwsparse.results.plots.curves import along

_MOST_ESTIMATES = 40
_LABEL_LENGTH = 50  # an effect's name holds two arms


def intervals_table(derived: Derived, alpha: float, outcome: str | None = None) -> pd.DataFrame:
    """Of one `outcome`, or of all.

    `reference` is what the tests are of. But for an effect, it is NaN where it lies far off.
    """
    every = derived.tidy(alpha)
    every["label"] = [shortened(printable(name), _LABEL_LENGTH) for name in derived.names]
    if outcome is not None:
        every = every[every["outcome"] == outcome]
    table = every if derived.curve else every.head(_MOST_ESTIMATES)
    table = table[["term", "estimate", "conf.low", "conf.high", "label"]]
    table = table.replace([-np.inf, np.inf], np.nan)
    values = table[["estimate", "conf.low", "conf.high"]].to_numpy()
    if np.isnan(values).all():
        raise NothingToShowError("there are no estimates")
    low, high = np.nanmin(values), np.nanmax(values)
    null = 0.0 if derived.table.logarithms is None else 1.0
    is_near = 2 * low - high <= null <= 2 * high - low
    table["reference"] = null if derived.contrast or is_near else np.nan
    what = (derived.contrast or "estimate").capitalize()
    table.attrs = {
        "title": printable(derived.title),
        "subtitle": f"{len(table)} of {len(every):,} estimates" * (len(table) < len(every)),
        "xlabel": f"{what} and {confidence_level(alpha)} interval",
        "ylabel": "",
    }
    table = along(table, derived.curve, derived.about) if derived.curve else table
    return table.reset_index(drop=True)
