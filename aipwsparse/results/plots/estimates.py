"""The figure of derived estimates: each with its interval."""

import numpy as np
import pandas as pd

from aipwsparse.errors import NothingToShowError
from aipwsparse.results.derived.tables import Derived
from aipwsparse.results.display.escaping import printable
from aipwsparse.results.display.wording import confidence_level, shortened

_MOST_ESTIMATES = 40
_LABEL_LENGTH = 60  # an effect's label names two estimates


def intervals_table(derived: Derived, alpha: float) -> pd.DataFrame:
    """`reference` is what the tests are of, or NaN where it lies too far off to be drawn."""
    every = derived.tidy(alpha)[["term", "estimate", "conf.low", "conf.high"]]
    table = every.head(_MOST_ESTIMATES).replace([-np.inf, np.inf], np.nan)
    values = table[["estimate", "conf.low", "conf.high"]].to_numpy()
    if np.isnan(values).all():
        raise NothingToShowError("there are no estimates")
    low, high, null = np.nanmin(values), np.nanmax(values), 0.0 if derived.tested is None else 1.0
    table["reference"] = null if 2 * low - high <= null <= 2 * high - low else np.nan
    table["label"] = [shortened(printable(term), _LABEL_LENGTH) for term in table["term"]]
    table.attrs = {
        "title": printable(derived.title),
        "subtitle": f"{len(table)} of {len(every):,} estimates" * (len(table) < len(every)),
        "xlabel": f"Estimate and {confidence_level(alpha)} interval",
        "ylabel": "",
    }
    return table
