"""Dates that are spelled otherwise than ISO 8601 has it, such as 07MAR2020 and 25/03/2020."""

import re
from collections.abc import Sequence

from aipwsparse.errors import InputError

_YEAR = r"(?:1[5-9]|2[0-2])\d\d"  # other numbers of four digits are more likely part of a code
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_SPELLED = re.compile(
    rf"(?P<day>\d\d?[-/ ]?{_MONTH}[-/ ]?{_YEAR}|{_MONTH} \d\d?,? {_YEAR}|{_YEAR}[/.]\d\d?[/.]\d\d?"
    rf"|(?P<first>\d\d?)[-/.](?P<second>\d\d?)[-/.]{_YEAR})"
    r"(?:,?[ :](?P<time>\d\d?:\d\d(?::[\d.]+)?(?: ?[ap]m)?))?",
    re.IGNORECASE,
)
# Not 1.2.10, which is a version or a section.
_WITHOUT_CENTURY = re.compile(
    rf"(?:\d\d?[-/ ]?{_MONTH}[-/ ]?|\d\d?/\d\d?/|\d\d[-.]\d\d[-.])\d\d(?:[ :]\d\d?:.*)?",
    re.IGNORECASE,
)
_MONTHS = 12


class AmbiguousDates(InputError):
    """Nothing in the column shows whether the day or the month comes first."""


def looks_like_date(label: str) -> bool:
    return any(pattern.fullmatch(label.strip()) for pattern in (_SPELLED, _WITHOUT_CENTURY))


def spelled_dates(labels: Sequence[str]) -> list[str | None]:
    """Each as pandas' mixed format reads it rightly, or None where it is no such date."""
    found = [_SPELLED.fullmatch(label.strip()) for label in labels]
    in_figures = [one for one in found if one and one["first"]]
    days = [at for at in ("first", "second") if any(int(one[at]) > _MONTHS for one in in_figures)]
    if len(days) != 1 and len(in_figures) > len(labels) / 2:
        raise AmbiguousDates(
            f"dates such as '{in_figures[0][0]}' may have the day or the month first. Write them "
            "as 2020-03-25."
        )

    def rewritten(date: re.Match[str]) -> str | None:
        day = date["day"]
        if date["first"] and days == ["first"]:
            day = f"{date['second']}/{date['first']}/{day[-4:]}"
        return None if date["first"] and len(days) != 1 else f"{day} {date['time'] or ''}"

    return [rewritten(one) if one else None for one in found]
