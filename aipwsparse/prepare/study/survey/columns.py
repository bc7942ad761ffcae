"""Which columns a design names, and reading them as numbers or labels."""

import re

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import InputError
from aipwsparse.labels import as_names
from aipwsparse.prepare.formulas.evaluation import refuse_infinite
from aipwsparse.prepare.frames.columns import stata_gaps
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Numbers
from aipwsparse.survey import Survey


def names_in(survey: Survey, field: str, frame: Frame) -> list[str]:
    value = getattr(survey, field)
    if field == "replicates" and isinstance(value, str):
        return _matching(value, survey, frame)
    names = as_names(value)
    if not all(isinstance(name, str | int) for name in names):
        raise InputError(f"survey: {field} takes column names, not values. Pass their names.")
    if field == "weights" and len(names) > 1:
        raise InputError("survey: weights takes the name of one column. Pass a single name.")
    for name in names:
        frame.require(str(name), field)
    return list(map(str, names))


def design_columns(survey: Survey, frame: Frame) -> set[str]:
    """Those that the dot leaves out. A column with a known total is still a covariate."""
    fields = ("weights", "strata", "cluster", "fpc", "sampled", "replicates")
    names = {name for field in fields for name in names_in(survey, field, frame)}
    return names | {name for entry in survey.calibrated for name in entry.values()}


def read_numbers(
    frame: Frame, name: str, role: str, *, signed: bool = False, unused: Flags | bool = False
) -> Floats:
    """A gap in one of the `unused` rows counts as zero."""
    column, subject = frame.read(name), f"The {role} column '{name}'"
    if not isinstance(column, Numbers) or column.kind == "date" or column.values.ndim != 1:
        raise InputError(f"{subject} is not numeric. Convert it to numbers.")
    refuse_infinite(column, subject, frame)
    values = np.where(column.gaps & unused, 0.0, column.values)
    thing = "weight" if "weights" in role else "value"
    remedy = f"Give every row a {thing}{'' if signed else ' of zero or more'}."
    frame.refuse(np.isnan(values), f"{subject} is missing", remedy)
    frame.refuse((values < 0) & (not signed), f"{subject} is negative", remedy)
    return values


def read_labels(frame: Frame, name: str, role: str) -> Integers:
    """Codes in order of first appearance, so that relabelling changes nothing."""
    series = frame.series(name)
    if series.dtype == object:
        series = series.mask(stata_gaps(series))
    try:
        codes = pd.factorize(series)[0]
    except TypeError:
        raise InputError(f"The {role} column '{name}' holds no labels. Convert it.") from None
    frame.refuse(codes < 0, f"The {role} column '{name}' is missing", "Give every row a label.")
    return codes


def _matching(pattern: str, survey: Survey, frame: Frame) -> list[str]:
    subject = f"survey: replicates={pattern!r}"
    try:
        names = [one for one in frame.names if re.search(pattern, one) and one != survey.weights]
    except re.error as error:
        raise InputError(f"{subject} is no regular expression: {error}.") from None
    if not names:
        raise InputError(f"{subject} matches no column. Correct the pattern, or list the columns.")
    return names
