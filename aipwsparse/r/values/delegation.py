"""Tell R which terms of a formula Python can evaluate. R evaluates the others itself."""

import warnings

import numpy as np
import pandas as pd

from aipwsparse.arguments import DataArguments
from aipwsparse.errors import DataWarning, InputError, UndefinedValueError, UnknownColumnError
from aipwsparse.prepare import study
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.screening.codes import code_notes, find_codes

_TRIAL_OUTCOME = "(trial outcome)"


def can_evaluate(terms: list[str], data: pd.DataFrame) -> list[bool]:
    trial = data.assign(**{_TRIAL_OUTCOME: np.arange(len(data))})
    if _objection(" + ".join(terms), trial) is None:
        return [True] * len(terms)
    # R could not mend a misspelled column or log(0) either, so Python's refusal of those stands.
    settled = (type(None), UnknownColumnError, UndefinedValueError)
    return [isinstance(_objection(term, trial), settled) for term in terms]


def warn_of_codes(sources: list[pd.DataFrame], role: str) -> None:
    """`sources` has, for each term that R computed, the columns that it read."""
    frames = map(Frame, sources)
    found = {name: find_codes(frame.read(name)) for frame in frames for name in frame.names}
    for note in code_notes(found, role):
        warnings.warn(note.text, DataWarning, stacklevel=1)


def _objection(terms: str, trial: pd.DataFrame) -> InputError | None:
    try:
        study.from_formula(f"`{_TRIAL_OUTCOME}` ~ {terms}", trial, DataArguments())
    except InputError as error:
        return error
    return None
