"""One table from those of the imputed copies."""

from collections.abc import Iterable

import pandas as pd


def averaged(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Numbers are averaged, a flag holds if it does in any copy, and text is the first copy's."""
    first, *others = tables
    if not others:
        return first
    rows = pd.concat([first, *others]).groupby(level=0, sort=False)
    numbers, flags = (list(first.select_dtypes(kind)) for kind in ("float", "bool"))
    return first.assign(**rows[numbers].mean(), **rows[flags].any())
