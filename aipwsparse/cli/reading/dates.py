"""Dates written as text. Where day and month could change places, nothing is guessed."""

import re

import pandas as pd

_LOOKS_LIKE_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})"
    r"|\d\d?[ -]?[^\W\d]{3,9}[ -]?(\d\d|\d{4})|[^\W\d]{3,9} \d\d?, \d{4})([ T]\d\d?:\d\d.*)?"
)
_DAYS = (
    *(mark.join(order) for mark in "/.-" for order in (("%d", "%m", "%Y"), ("%m", "%d", "%Y"))),
    *("%d %b %Y", "%d-%b-%Y", "%d%b%Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"),
)
_FORMATS = ("ISO8601", *(day + time for day in _DAYS for time in ("", " %H:%M", " %H:%M:%S")))


def looks_like_dates(texts: pd.Series) -> bool:
    return bool(texts.map(lambda text: bool(_LOOKS_LIKE_DATE.fullmatch(text))).mean() > 0.5)


def readings(texts: pd.Series, date_format: str | None) -> list[pd.Series]:
    """The different ways to read the most of `texts`. Those that do not fit are NaT."""
    found = [
        _parse(texts, form) for form in (("ISO8601", date_format) if date_format else _FORMATS)
    ]
    most = max(dates.count() for dates in found)
    best = [dates for dates in found if dates.count() == most]
    return best[:1] + [dates for dates in best[1:] if not dates.equals(best[0])]


def _parse(texts: pd.Series, form: str) -> pd.Series:
    return pd.to_datetime(texts, format=form, errors="coerce", utc=True).dt.tz_localize(None)
