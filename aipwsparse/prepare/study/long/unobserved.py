"""Find the rows that record no visit: imputed ones, and copies of a person's last value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats
from aipwsparse.errors import Note
from aipwsparse.phrases import counted, quoted
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.visits import FEWEST_LOST

_OBSERVED = ("", "AVERAGE")  # a mean of one visit's readings is a measurement
_SLIPS = 0.02  # of a derived visit's values, and one more, may come from an unscheduled visit
_TELLING = 10  # changes that a real visit would have brought
_MANY_VALUES = 10  # on a shorter scale, staying at one value is ordinary
_PEAK = 1.5  # no change may well be this much commoner than any other change


def imputed_rows(frame: Frame, inside: Flags) -> tuple[Flags, list[Note]]:
    """ADaM says in DTYPE how a row was derived, and leaves it blank for an observed one."""
    for name in (name for name in frame.names if name in ("DTYPE", "dtype")):
        kinds = frame.series(name).astype("string").fillna("").str.strip().str.upper()
        marked = inside & ~kinds.isin(_OBSERVED).to_numpy()
        is_adam = name == "DTYPE" or kinds.str.endswith("OCF").any()
        if is_adam and 0 < marked.sum() < inside.sum():
            text = (
                f"Taken as missed visits: {counted(marked.sum(), 'row')} that '{name}' marks as "
                f"imputed or derived ({quoted(kinds[marked].unique(), 5)}). To confirm that, leave "
                f"them out with `subset`. To take them as observed, remove '{name}' from the data."
            )
            return marked, [Note(text, "data")]
    return np.zeros(frame.n_rows, bool), []


def repeats_last_value(values: Floats) -> bool:
    """Whether the last of these visits copies everyone's latest value, even for those who left."""
    latest = pd.DataFrame(values).ffill().shift().to_numpy()
    has_both = ~np.isnan(values + latest)
    differs = has_both & (values != latest)
    had_left = np.isnan(values[-2]) & ~np.isnan(latest[-1])
    is_back = has_both[-1, had_left].sum() >= max(FEWEST_LOST, had_left.sum() / 2)
    is_same = differs[-1].sum() <= 1 + _SLIPS * has_both[-1].sum()
    # An outcome that seldom changes is the same at a real visit too.
    is_lively = differs[:-1].sum() >= _TELLING * (1 + differs[-1].sum())
    return bool(is_back and is_same and is_lively)


def carried_forward_notes(name: str, values: Floats) -> Iterator[Note]:
    """Carried values repeat up to the last visit, whereas real ties are as common before it."""
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(levels) <= _MANY_VALUES:
        return
    changes = np.diff(values, axis=0)
    sticky = levels[[0, -1, int(counts.argmax())]]  # a floor, a ceiling, or a usual value such as 0
    is_tied = (changes == 0) & ~np.isin(values[1:], sticky)
    to_the_end = np.logical_and.accumulate(is_tied[::-1]).sum()
    others = np.unique(changes[np.abs(changes) > 0], return_counts=True)[1]
    usual = max(others.max(initial=1), is_tied.sum() - to_the_end)
    if to_the_end > _PEAK * usual + FEWEST_LOST * np.sqrt(usual):
        yield Note(
            f"'{name}' stays exactly the same up to the last visit for "
            f"{counted(is_tied[-1].sum(), 'subject')}, as if it was carried forward. Such values "
            "are taken as observed, which biases the estimate: leave them out with `subset`.",
            "data",
        )
