"""Put the visits in time order, and tell from their labels which came before the treatment."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from aipwsparse.arrays import Integers
from aipwsparse.errors import Note
from aipwsparse.phrases import MISSING_LABEL, quoted
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Factor

_NUMBERED = re.compile(r"(\D*?)\s*((?:(?<!\w)-)?\d+(?:\.\d+)?)(\D*)")
_BEFORE = re.compile(
    r"(?!.*(post|after)).*\b(base.?line|screening|run.in)\b.*"
    r"|bl|base|before|pre.?(test|treatment|intervention)?|randomi[sz]ation|enroll?ment",
    re.IGNORECASE,
)
_LAST = re.compile(r"end|final|last|eo[st]\b", re.IGNORECASE)


def is_baseline(label: str) -> bool:
    """As "Screening", "Week 0" and -1 are."""
    numbered = _NUMBERED.fullmatch(label)
    return bool(_BEFORE.fullmatch(label.strip()) or (numbered and float(numbered[2]) <= 0))


def is_unscheduled(label: str) -> bool:
    return "unsch" in label.casefold() or label.strip() in ("", MISSING_LABEL)


def order_visits(
    frame: Frame, name: str, visits: Factor, person: Integers
) -> tuple[list[int], list[Note]]:
    column, labels = frame.read(name), visits.levels
    own = list(range(len(labels)))
    if not isinstance(column, Factor) and not frame.value_labels(name):
        return own, []
    places = pd.Series(person).groupby(person).cumcount()
    by_rows = np.argsort(places.groupby(visits.codes).mean().to_numpy(), kind="stable").tolist()
    # Levels in the order of the alphabet were most likely left so.
    is_chosen = list(labels) not in (sorted(labels), sorted(labels, key=str.casefold))
    start = by_rows if column.kind in ("text", "factor") and not is_chosen else own
    order, is_clear = _by_number_column(frame, name, visits) or _by_labels(start, labels)
    if column.kind == "ordered":
        order, is_clear = own, order == own and (is_clear or is_chosen or by_rows == own)
    else:
        is_clear |= is_chosen and order == own == by_rows
    if is_clear and order == own and (is_chosen or column.kind == "ordered"):
        return own, []
    text = (
        f"The visits are taken in the order {quoted(labels[code] for code in order)}. If that is "
        f"wrong, number them, or make '{name}' an ordered factor with its levels in time order."
    )
    return order, [Note(text, None if is_clear else "data")]


def _by_number_column(frame: Frame, name: str, visits: Factor) -> tuple[list[int], bool] | None:
    """CDISC numbers AVISIT in AVISITN, and VISIT in VISITNUM."""
    wanted = [name.upper() + ending for ending in ("N", "NUM")]
    for other in (one for one in frame.names if one.upper() in wanted):
        numbers = pd.to_numeric(frame.series(other), errors="coerce").groupby(visits.codes)
        if (numbers.nunique() == 1).all() and numbers.min().is_unique:
            return np.argsort(numbers.min().to_numpy()).tolist(), True
    return None


def _by_labels(start: list[int], labels: Sequence[str]) -> tuple[list[int], bool]:
    """`start`, corrected where the labels say better; and whether they leave no doubt."""
    parts = {code: found for code in start if (found := _NUMBERED.fullmatch(labels[code]))}
    if len({(found[1].casefold(), found[3]) for found in parts.values()}) > 1:
        parts = {}  # days and weeks cannot be compared by their numbers
    ranked = iter(sorted(parts, key=lambda code: float(parts[code][2])))
    order = [next(ranked) if code in parts else code for code in start]

    def period(code: int) -> int:
        return -1 if is_baseline(labels[code]) else int(bool(_LAST.match(labels[code])))

    later = [code for code in order if period(code) >= 0]
    return sorted(order, key=period), len(later) == 1 or parts.keys() >= set(later)
