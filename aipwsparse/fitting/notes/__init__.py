"""What a fit has to tell the user: each note gives the value, the consequence and the remedy."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from aipwsparse.errors import WARNINGS, Note
from aipwsparse.fitting.notes.evidence import evidence_notes
from aipwsparse.fitting.notes.models import ModelNotes
from aipwsparse.fitting.record import FitRecord
from aipwsparse.phrases import listed

_OUTCOMES_SHOWN = 8


def raise_warnings(notes: Iterable[Note], stacklevel: int) -> None:
    for note in notes:
        if note.warning is not None:
            warnings.warn(note.text, WARNINGS[note.warning], stacklevel=stacklevel + 1)


def with_notes(record: FitRecord, *notes: Note) -> FitRecord:
    return replace(record, notes=(*record.dataset.notes, *notes, *_fit_notes(record)))


def _fit_notes(record: FitRecord) -> Iterator[Note]:
    """Outcomes with the same note share it."""
    yield from evidence_notes(record)
    names = defaultdict(list)
    for outcome, fit in record.outcome_fits:
        for note in ModelNotes(record.dataset, record.method, outcome, fit).all():
            names[note].append(outcome.name)
    for note, own in names.items():
        prefix = f"{listed(own, _OUTCOMES_SHOWN)}: " if len(record.fits) > 1 else ""
        yield Note(prefix + note.text, note.warning)
