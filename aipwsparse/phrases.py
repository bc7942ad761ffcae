"""Pieces of sentences that errors and notes share."""

from collections.abc import Iterable
from difflib import get_close_matches
from math import isinf

import pandas as pd

from aipwsparse.arrays import Flags

MISSING_LABEL = "(missing)"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], limit: int = 30) -> str:
    items = list(items)
    rest = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + rest


def quoted(names: Iterable[object], limit: int = 30) -> str:
    return listed((f"'{name}'" for name in names), limit)


def span(low: float, high: float) -> str:
    """A range with at least one end."""
    if isinf(low) or isinf(high):
        return f"{low:g} or more" if isinf(high) else f"{high:g} or less"
    return f"{low:g} to {high:g}"


def rows_where(index: pd.Index, flags: Flags) -> str:
    """How many rows are flagged, with the user's labels for the first few."""
    labels = index[flags]
    return f"{counted(len(labels), 'row')} (first: {', '.join(map(str, labels[:5]))})"


def nearest(name: str, known: Iterable[str]) -> str:
    """A question that offers the closest known name, or nothing."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return f" Did you mean '{folded[matches[0]]}'?" if matches else ""
