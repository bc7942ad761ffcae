"""Imputing and flagging rest on assumptions that the data cannot tell apart. Does that matter?"""

from dataclasses import replace

import numpy as np

from aipwsparse.arrays import Floats, quotient
from aipwsparse.errors import Note
from aipwsparse.fitting.record import FitRecord
from aipwsparse.phrases import quoted


def with_other_reading(record: FitRecord, other: FitRecord) -> FitRecord:
    """One of the two is imputed. Where there are arms, only their effects are judged."""
    imputed, flagged = (record, other) if record.copies else (other, record)
    own, theirs = record.headline, other.headline
    errors: Floats = np.fmin(own.errors, theirs.errors)
    distances = np.nan_to_num(quotient(np.abs(own.values - theirs.values), errors))
    record, row = replace(record, other_reading=other.estimates), int(distances.argmax())
    if distances[row] <= 1:
        return record
    assert record.dataset.imputable is not None
    names = quoted((name for one in record.dataset.imputable.blocks for name in one.columns), 8)
    reported, remedy = ("first", "indicate") if record.copies else ("second", "auto")
    text = (
        f"The gaps in {names} matter: {own.labels[row]} is {imputed.headline.values[row]:.3g} if "
        f"they are imputed, and {flagged.headline.values[row]:.3g} if they are filled and flagged. "
        "Imputing assumes that a value had its influence whether or not it was recorded, and is "
        "missing at random. The flag assumes that a value which was not recorded had no bearing on "
        f"{'the arm or on ' * bool(record.dataset.arms)}who responded. The data cannot tell. The "
        f'{reported} is reported; for the other, pass missing="{remedy}".'
    )
    return replace(record, notes=(*record.notes, Note(text, "data")))
