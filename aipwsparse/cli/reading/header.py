"""Tell the header from the titles above it and the data below it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from aipwsparse.cli.reading.cells import MISSING_WORDS, Row, as_text, count_filled, is_number
from aipwsparse.cli.reading.contents import ReadOptions
from aipwsparse.errors import InputError

_TOP_ROWS = 50  # where to look for the header, and for what its columns hold
_ROWS_PER_CATEGORY = 8  # where labels repeat this often, one that never does stands out
_QUALTRICS_MARK = '{"ImportId"'
_SURVEYMONKEY_MARKS = {"Response", "Open-Ended Response"}
_SURVEYMONKEY_FIRST_NAME = "respondentid"
_DATE_OR_TIME = re.compile(r"\d+[-/.:]\d")


@dataclass(frozen=True)
class Header:
    rows: list[Row]
    names: list[str]

    def is_repeated_by(self, row: Row) -> bool:
        """As where files were joined end to end."""
        return any(row.cells == own.cells for own in self.rows)


def find_header(rows: list[Row]) -> Header:
    top = rows[:_TOP_ROWS]
    start = _find_start(top)
    if start and _is_surveymonkey(top[start - 1], top[start], top[start + 1 :]):
        start -= 1
    first, *below = top[start:]
    if below and _is_surveymonkey(first, below[0], below[1:]):
        return Header([first, below[0]], _question_names(first, below[0]))
    return Header([first, *_qualtrics_rows(first, below)], _texts(first))


def check_first_row(body: list[Row], place: str, options: ReadOptions) -> None:
    """Questions or units under the names would count as a unit wherever a fit uses only text."""
    first, *below = body
    missing = MISSING_WORDS | {word.lower() for word in options.na}
    filled = {j: text for j, text in enumerate(_texts(first)) if text.lower() not in missing}
    if len(filled) < 2 or any(map(_is_figure, filled.values())):
        return
    describing = [
        text
        for j, text in filled.items()
        if text.endswith("?") or _is_regular(column_texts(below[:_TOP_ROWS], j))
    ]
    if describing and not any(text in column_texts(below, j) for j, text in filled.items()):
        raise InputError(
            f"{place.title()} {first.number} has {describing[0]!r} and nothing like the rows "
            "below it, so it looks like part of the header. Leave it out with "
            f"--skip-lines {first.number} or, if it is data, move it lower down."
        )


def _find_start(rows: list[Row]) -> int:
    """The first row that is mostly filled, unless it is data or only groups the names below it."""
    filled = [count_filled(row.cells) for row in rows]
    first = next(i for i, count in enumerate(filled) if count > max(filled) / 2)
    if first + 1 == len(rows):
        return 0
    if first and filled[first - 1] > 1 and _is_data(rows[first], rows[first + 1 :]):
        return first - 1
    upper, lower, *below = rows[first:]
    has_gaps = count_filled(upper.cells[1:]) < count_filled(lower.cells[1:])
    is_text = not any(map(is_number, lower.cells))
    return first + 1 if has_gaps and is_text and below and not _is_data(lower, below) else first


def _is_data(row: Row, below: list[Row]) -> bool:
    """Names stand over numbers, and do not come again in their own column."""
    words = {
        j: text
        for j, text in enumerate(_texts(row))
        if text.lower() not in MISSING_WORDS and not _is_figure(text)
    }
    if any(_holds_figures(column_texts(below, j)) for j in words):
        return False
    return not words or any(text in column_texts(below, j) for j, text in words.items())


def _is_surveymonkey(upper: Row, lower: Row, below: list[Row]) -> bool:
    """Its second row names each question's kind or items, and is blank under Respondent ID."""
    texts = _texts(lower)
    if _squashed(_texts(upper)[0]) == _SURVEYMONKEY_FIRST_NAME and not texts[0]:
        return not _is_data(lower, below)
    marks = {j: text for j, text in enumerate(texts) if text in _SURVEYMONKEY_MARKS}
    # In a trial, "Response" may be an answer, or the name of a column under a title.
    recurs_below = any(text in column_texts(below, j) for j, text in marks.items())
    stands_under_names = count_filled(upper.cells) > 1 and len(upper.cells) == len(texts)
    is_certain = len(marks) > 1 or "Open-Ended Response" in texts
    return is_certain and stands_under_names and not recurs_below


def _question_names(questions: Row, items: Row) -> list[str]:
    """A question with several items is named only above the first."""
    names, question = [], ""
    for name, item in zip_longest(_texts(questions), _texts(items), fillvalue=""):
        question = name or question
        names.append(name or (item and f"{question} - {item}"))
    return names


def _qualtrics_rows(names: Row, below: list[Row]) -> list[Row]:
    """The questions' wording and, in a CSV file, a row of import codes."""
    for count, row in enumerate(below[:2], 1):
        if any(text.startswith(_QUALTRICS_MARK) for text in _texts(row)):
            return below[:count]
    if not below or _is_data(below[0], below[1:]):
        return []
    # Without those codes, the wording shows by "Start Date" under "StartDate" and the like.
    pairs = zip(map(_squashed, _texts(names)), map(_squashed, _texts(below[0])), strict=False)
    echoes = sum(name == wording for name, wording in pairs if name.isalpha())
    return below[:1] if echoes > 1 else []


def _texts(row: Row) -> list[str]:
    return [as_text(cell) for cell in row.cells]


def _squashed(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()


def column_texts(rows: Sequence[Row], position: int) -> list[str]:
    return [as_text(row.cells[position]) for row in rows if position < len(row.cells)]


def _is_figure(text: str) -> bool:
    return is_number(text) or bool(_DATE_OR_TIME.match(text))


def _holds_figures(texts: list[str]) -> bool:
    filled = [text for text in texts if text.lower() not in MISSING_WORDS]
    return sum(map(_is_figure, filled)) > len(filled) / 2


def _is_regular(texts: list[str]) -> bool:
    """Whether a column holds numbers or a few categories, and not free text."""
    filled = [text for text in texts if text]
    return _holds_figures(texts) or 0 < _ROWS_PER_CATEGORY * len(set(filled)) <= len(filled)
