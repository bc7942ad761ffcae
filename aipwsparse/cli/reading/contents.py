"""What the readers are told, and what they return: columns, and remarks on them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from aipwsparse.phrases import listed

Labels = Mapping[Any, str]  # value labels, by code
GUESSED_ENCODING = "is not UTF-8, and was read as cp1252. --encoding names another."
_NAMED = 5  # a longer list hides the advice after it


@dataclass(frozen=True)
class ReadOptions:
    """Each field is the command-line option of the same name, but for the last three."""

    encoding: str | None = None
    separator: str | None = None
    no_quotes: bool = False
    decimal: str | None = None
    date_format: str | None = None
    sheet: str | None = None
    catalog: Path | None = None
    skip_lines: Sequence[range] = ()
    na: Sequence[str] = ()
    keep_na: Sequence[str] = ()
    factor: Sequence[str] = ()
    numeric: Sequence[str] = ()
    visit: str | None = None
    labels: Collection[str] = ()  # the columns of arms, domains, clusters and strata
    in_every_row: Collection[str] = ()  # those of them that may have no gaps
    is_spared: Callable[[str], bool] = lambda name: False  # whether `na` passes over a column

    def codes_for(self, name: str) -> list[str]:
        """`--na age=99` is the code 99 in that column, and matches nothing in the others."""
        return [word.removeprefix(f"{name}=") for word in self.na]

    def missing_codes(self, name: str) -> list[str]:
        """As `na` does, codes pass over weights, clusters and the like, unless they name one."""
        pairs = zip(self.codes_for(name), self.na, strict=True)
        return [code for code, word in pairs if code != word or not self.is_spared(name)]

    def skips(self, line: int) -> bool:
        return any(line in span for span in self.skip_lines)


@dataclass(frozen=True)
class Remark:
    """A note on one column. Those with the same text are merged."""

    text: str  # with {} where the columns are named
    detail: str = ""


@dataclass(frozen=True)
class Column:
    values: pd.Series
    problem: str | None = None  # why no fit may use it
    remark: Remark | None = None  # what to tell the user if one does
    labels: Labels = field(default_factory=dict)
    codes: pd.Series | None = None  # the numbers behind a factor of value labels
    spelling: pd.Series | None = None  # the text behind times, which may also serve as labels
    as_labels: pd.Series | None = None  # the text behind labels that were read as numbers
    shown_mark: str | None = None  # the decimal mark, if its numbers leave no doubt
    by_mark: Mapping[str, "Column"] = field(default_factory=dict)  # if either mark fits them all


@dataclass(frozen=True)
class Contents:
    columns: dict[str, Column]
    notes: tuple[str, ...] = ()

    @property
    def is_encoding_guessed(self) -> bool:
        return any(note.endswith(GUESSED_ENCODING) for note in self.notes)


def by_name(columns: Iterable[tuple[str, Column]]) -> dict[str, Column]:
    """A name that stands for different columns stops only a fit that uses it."""
    pairs = list(columns)
    counts = Counter(name for name, _ in pairs)
    named: dict[str, Column] = {}
    for name, column in pairs:
        first = named.setdefault(name, column)
        if first is not column and not first.values.equals(column.values):
            problem = (
                f"The file has the name {name!r} {counts[name]} times. "
                f"Give each column a name of its own, or {leaving_out(name)}."
            )
            named[name] = replace(first, problem=problem, by_mark={})
    return named


def leaving_out(name: str) -> str:
    return f"leave it out of the formula, as in '. - `{name}`'"


def merged_notes(columns: Mapping[str, Column]) -> list[str]:
    subjects = defaultdict(list)
    for name, column in columns.items():
        if remark := column.remark:
            detail = f" ({remark.detail})" if remark.detail else ""
            subjects[remark.text].append(f"{name!r}{detail}")
    return [text.format(shortened(names)) for text, names in subjects.items()]


def shortened(items: Sequence[object]) -> str:
    return listed(map(str, items), _NAMED)
