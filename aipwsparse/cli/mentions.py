"""Match a file's columns to the command, so that only those it uses can stop it."""

import re
from argparse import Namespace
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from aipwsparse.arguments import DATA_ARGUMENTS
from aipwsparse.cli.arguments import survey_fields
from aipwsparse.cli.reading import Column, Contents, Remark, merged_notes, settle_marks
from aipwsparse.errors import InputError
from aipwsparse.labels import as_names, label_columns

_NAME = r"`[^`]+`|[\w.]+"
_SUBTRACTED = re.compile(rf"-\s*({_NAME})\s*(?=[-+]|$)")
_QUOTED = re.compile(r"""(["'])(.*?)\1""")
_FEW_TIMES = 12  # no more distinct times than this are a schedule's slots, not measurements
_AS_CATEGORIES = Remark(
    "Value labels make categories of the outcome {}. To average its codes, pass --numeric COLUMN."
)


@dataclass(frozen=True)
class Mentions:
    """Judged from the formulas' words alone. In doubt, a column counts as used."""

    outcomes: set[str]
    bare_outcomes: set[str]  # not inside an expression
    indicators: set[str]
    subset: str | None
    weights: set[str]  # and the design's other numbers
    design: set[str]  # all of its columns, but for those that only `pattern` names
    pattern: str | None  # of the replicates
    labels: set[str]
    named: set[str]
    subtracted: set[str]  # from every formula that has a `.`
    quoted: set[str]  # the formulas' text constants
    has_dot: bool
    ids: list[str]
    offered: set[str] | None = None  # to the dot, if not every column

    @classmethod
    def from_arguments(cls, given: Namespace) -> "Mentions":
        left, _, right = given.formula.rpartition("~")
        sides = [right, given.response_formula or ""]
        dotted = [side for side in sides if "." in _names(side)]
        removed = [_names(" ".join(_SUBTRACTED.findall(side))) for side in dotted]
        added = [_SUBTRACTED.sub("", side) if side in dotted else side for side in sides]
        survey = survey_fields(given.survey or [])
        pattern = survey.pop("replicates") if isinstance(survey.get("replicates"), str) else None

        def columns_in(*fields: str) -> set[str]:
            values = [source.get(field) for source in (vars(given), survey) for field in fields]
            return {str(name) for value in values for name in as_names(value)}

        weights = columns_in("weights", "fpc", "sampled", "replicates", "frequency")
        weights |= {given.randomized} if isinstance(given.randomized, str) else set()
        condition = given.subset or ""  # which may as well be one column's name
        design = weights | columns_in("cluster", "strata", "totals")
        options = design | columns_in(*(one.name for one in DATA_ARGUMENTS if one.names_columns))
        options.update(*given.stages or ())
        written = " ".join([left, *sides, condition, *(given.keep or ())])
        return cls(
            outcomes=_names(left),
            bare_outcomes=_bare_names(left),
            indicators=columns_in("indicator"),
            subset=given.subset,
            weights=weights,
            design=design,
            pattern=pattern,
            labels=set(label_columns(vars(given), survey)),
            named=_names(" ".join([left, *added, condition, *(given.keep or ())])) | options,
            subtracted=set.intersection(*removed) if removed else set(),
            quoted={text for _, text in _QUOTED.findall(written)},
            has_dot=bool(dotted),
            ids=given.id,
        )

    def uses(self, name: str) -> bool:
        is_offered = self.has_dot and (self.offered is None or name in self.offered)
        is_named = name in self.named or self._is_replicate(name)
        return is_named or (is_offered and name not in self.subtracted)

    def holds_no_answers(self, name: str) -> bool:
        special = {*self.design, *self.indicators, self.subset, *self.ids}
        return name in special or self._is_replicate(name)

    def for_population(self, shared: set[str]) -> "Mentions":
        """Its outcomes are never read, and the dot reaches only what the data has too."""
        unread = self.bare_outcomes - self.design
        return replace(self, named=self.named - unread, offered=shared - unread, ids=[])

    def _is_replicate(self, name: str) -> bool:
        with suppress(re.error):  # which the fit words
            return self.pattern is not None and bool(re.search(self.pattern, name))
        return False


def _names(text: str) -> set[str]:
    return {name.strip("`") for name in re.findall(_NAME, text)}


def _bare_names(left: str) -> set[str]:
    listed = re.sub(r"^\s*cbind\((.*)\)\s*$", r"\1", left)
    return _names(" ".join(re.findall(rf"(?:^|[+,])\s*({_NAME})\s*(?=[+,]|$)", listed)))


def prepare(contents: Contents, mentions: Mentions) -> tuple[pd.DataFrame, list[str]]:
    """The frame to fit, and what the user should know about how it was read."""
    settled = settle_marks(contents.columns, list(filter(mentions.uses, contents.columns)))
    used = {name: _in_role(name, column, mentions) for name, column in settled.items()}
    for column in used.values():
        if column.problem:
            raise InputError(column.problem)
    columns = contents.columns | used
    frame = _indexed(pd.DataFrame({name: one.values for name, one in columns.items()}), mentions)
    labelled = [name for name in frame.columns if columns[name].labels]
    frame.attrs["value_labels"] = {name: dict(columns[name].labels) for name in labelled}
    return frame, [*contents.notes, *merged_notes(used)]


def _indexed(frame: pd.DataFrame, mentions: Mentions) -> pd.DataFrame:
    if not mentions.ids:
        return frame.set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))
    unnamed = [name for name in mentions.ids if name not in mentions.named | mentions.subtracted]
    return frame.set_index(mentions.ids, drop=False).drop(columns=unnamed)


def _in_role(name: str, column: Column, mentions: Mentions) -> Column:
    """Choose between the readings of a column that has two."""
    if column.spelling is not None and _are_slots(name, column.spelling, mentions):
        return Column(column.spelling)
    if column.codes is None:
        return column
    is_flag = name in mentions.indicators and column.codes.isin([0, 1]).all()
    if is_flag or name in mentions.weights:
        return replace(column, values=column.codes)
    if name in mentions.bare_outcomes and column.values.nunique() > 2:
        return replace(column, remark=_AS_CATEGORIES)
    return column


def _are_slots(name: str, times: pd.Series, mentions: Mentions) -> bool:
    is_compared = bool(times.isin(mentions.quoted).any())
    return is_compared or (name not in mentions.outcomes and times.nunique() <= _FEW_TIMES)
