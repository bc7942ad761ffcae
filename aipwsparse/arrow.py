"""Arrow's dictionaries, whose labels stand as they first appeared unless someone ordered them."""

from typing import Any

import pandas as pd


def unordered_dictionaries(frame: pd.DataFrame, schema: Any) -> list[Any]:
    """Their names in the `frame` made from a table. pandas' own categories keep their order."""
    described = (schema.pandas_metadata or {}).get("columns", ())
    chosen = {one["name"] for one in described if one["pandas_type"] == "categorical"}
    found = frame.select_dtypes("category")
    return [name for name in found if not found[name].cat.ordered and name not in chosen]


def sorted_labels(values: pd.Series) -> pd.Series:
    return values.cat.reorder_categories(values.cat.categories.sort_values())
