"""Stata, SPSS and SAS files."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from aipwsparse.cli.reading.clocks import SECONDS_PER_DAY
from aipwsparse.cli.reading.contents import GUESSED_ENCODING, Column, Contents, Labels, ReadOptions
from aipwsparse.cli.reading.typed import as_dates, as_durations, read_typed
from aipwsparse.errors import InputError


@dataclass(frozen=True)
class Calendar:
    """How a program counts time. The patterns match its display formats."""

    origin: str
    durations: str
    instants: str
    days: str | None  # dates that count days, not ticks
    tick: float = 1  # in seconds


_STATA = Calendar("1960-01-01", r"%-?tc[Hh]{2}[^DdNnYyJj]*", r"%-?tc.*", r"%-?t?d.*", tick=0.001)
_SPSS = Calendar("1582-10-14", "[DM]?TIME", "[AEJS]?DATE|DATETIME|YMDHMS", None)
_SAS = Calendar(
    "1960-01-01",
    "TIME|TIMEAMPM|TOD|HHMM|MMSS|HOUR|(E|B|IS)8601TM",
    "DATETIME|DATEAMPM|MDYAMPM|DTDATE|(E|B|IS)8601D[TNZ]",
    "DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(WEEK|WORD)DAT[EX]|MONYY|(E|B|IS)8601DA",
)
FORMATS = {
    ".dta": ("read_dta", _STATA),
    ".sav": ("read_sav", _SPSS),
    ".zsav": ("read_sav", _SPSS),
    ".por": ("read_por", _SPSS),
    ".sas7bdat": ("read_sas7bdat", _SAS),
    ".xpt": ("read_xport", _SAS),
}
_WIDTH = r"[\d.]*"  # ends a format's name, as in DATE9.
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")  # opens a data set


def read_statistical(path: Path, options: ReadOptions) -> Contents:
    """System-missing values, user-missing codes and `.a` to `.z` all arrive as NaN."""
    import pyreadstat

    frame, metadata, notes = _load(path, options.encoding)
    label_sets = metadata.value_labels
    if options.catalog:
        label_sets = pyreadstat.read_sas7bcat(str(options.catalog))[1].value_labels
    _, calendar = FORMATS[path.suffix.lower()]
    columns = []
    for name, values in frame.items():
        labels = label_sets.get(metadata.variable_to_label.get(name), {})
        display = metadata.original_variable_types.get(name) or ""
        columns.append((name, _column(name, values, labels, display, calendar)))
    return Contents(read_typed(columns, options), notes)


def _load(path: Path, encoding: str | None) -> tuple[Any, Any, tuple[str, ...]]:
    import pyreadstat

    ending = path.suffix.lower()
    if encoding and ending == ".por":
        raise InputError("A .por file declares its own characters. Leave --encoding out.")
    if ending == ".xpt" and len(_MEMBER.findall(path.read_bytes())) > 1:  # pyreadstat joins them
        raise InputError("The transport file holds several data sets. Export the one to fit alone.")

    def read(**settings: str) -> tuple[Any, Any]:
        # pyreadstat's own conversion wraps durations at 24 hours, and fails on one odd date.
        reader = getattr(pyreadstat, FORMATS[ending][0])
        return reader(str(path), disable_datetime_conversion=True, **settings)

    if encoding:
        return *read(encoding=encoding), ()
    try:
        return *read(), ()
    except (UnicodeDecodeError, pyreadstat.ReadstatError) as error:
        if ending == ".por" or not re.search("decode|encoding|byte sequence", str(error)):
            raise
    note = f"The file's text {GUESSED_ENCODING}"
    try:
        return *read(encoding="cp1252"), (note,)
    except pyreadstat.ReadstatError as error:
        raise InputError(
            "The file's text is neither UTF-8 nor cp1252. Name its encoding with --encoding, "
            "such as latin1, cp1251 or shift_jis."
        ) from error


def _column(
    name: str, values: pd.Series, labels: Labels, display: str, calendar: Calendar
) -> Column:
    def shows(pattern: str | None) -> bool:
        return bool(pattern and re.fullmatch(f"(?:{pattern}){_WIDTH}", display, re.IGNORECASE))

    if pd.api.types.infer_dtype(values) == "string":
        return Column(values, labels=labels)
    if shows(calendar.durations):
        return as_durations(values.astype(float) * calendar.tick)
    if shows(calendar.instants):
        return as_dates(name, values.astype(float) * calendar.tick, calendar.origin)
    if shows(calendar.days):
        return as_dates(name, values.astype(float) * SECONDS_PER_DAY, calendar.origin)
    # Labels of `.a` to `.z` have letters for codes, and no value left to name.
    numbered = {code: label for code, label in labels.items() if not isinstance(code, str)}
    return Column(values, labels=numbered)
