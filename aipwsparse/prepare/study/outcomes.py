"""Read each outcome and who responded to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from aipwsparse.arrays import Flags, Floats, spread
from aipwsparse.errors import InputError, Note
from aipwsparse.phrases import counted, quoted
from aipwsparse.prepare.formulas.evaluation import Context
from aipwsparse.prepare.formulas.expressions import Node, columns_of, label_of
from aipwsparse.prepare.frames.columns import parse_numbers
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.text import stray_words
from aipwsparse.prepare.frames.values import Column, Factor, as_factor
from aipwsparse.prepare.study.nonresponse import evaluate_outcome, without_blanks

MIN_RESPONDENTS = 5
MOST_LEVELS = 60  # each is a fit of its own

_TRUTH = {
    **dict.fromkeys(["1", "1.0", "yes", "y", "true", "t"], 1.0),
    **dict.fromkeys(["0", "0.0", "no", "n", "false", "f"], 0.0),
}


@dataclass(frozen=True)
class Answers:
    name: str
    values: Floats  # NaN for nonrespondents
    counted_level: str | None = None
    notes: tuple[Note, ...] = ()
    share_of: str | None = None
    sources: tuple[str, ...] = ()  # the columns that it reads
    visit: str | None = None  # such as "week=4", which then ends its name, in brackets

    @property
    def responded(self) -> Flags:
        return ~np.isnan(self.values)

    def take(self, rows: Flags) -> "Answers":
        return replace(self, values=self.values[rows])

    def among(self, rows: Flags) -> "Answers":
        """These were read from only `rows`. The others become nonrespondents."""
        return replace(self, values=spread(self.values, rows))


def read_all_answers(
    frame: Frame, outcomes: Sequence[Node], indicators: Sequence[str], context: Context
) -> list[Answers]:
    pairs = zip_longest(outcomes, indicators)
    return [one for node, flag in pairs for one in _read_answers(node, flag, frame, context)]


def _read_answers(
    node: Node, indicator: str | None, frame: Frame, context: Context
) -> list[Answers]:
    """One, or one for each level. With an indicator, only respondents' rows are read."""
    name = label_of(node)
    if indicator is None:
        return _as_answers(node, frame, *evaluate_outcome(node, frame, context))
    if indicator == node:
        raise InputError(f"'{name}' is both outcome and indicator. Name two different columns.")
    responded = read_truth(indicator, frame, "The indicator", "respondents", strict=True)
    if not responded.any():
        raise InputError(f"Nobody responded: '{indicator}' is never 1. Check how it is coded.")
    respondents = frame.take(responded)
    column, notes = evaluate_outcome(node, respondents, context)
    respondents.refuse(
        column.gaps,
        f"The indicator '{indicator}' says responded but the outcome '{name}' is missing",
        "Correct the indicator (1 means responded), or leave it out.",
    )
    return [one.among(responded) for one in _as_answers(node, frame, column, notes)]


def require_respondents(answers: Answers, counts: Flags) -> None:
    """`counts` marks the rows that have weight."""
    n_rows, n_respondents = int(counts.sum()), int((answers.responded & counts).sum())
    if n_respondents == 0:
        raise InputError(
            f"Nobody responded: the outcome '{answers.name}' has no value in any row that counts. "
            "Check the column, the indicator and the weights."
        )
    if n_respondents < (MIN_RESPONDENTS if n_respondents < n_rows else 2):
        raise InputError(
            f"The outcome '{answers.name}' has {counted(n_respondents, 'respondent')} among "
            f"{counted(n_rows, 'row')}, too few to fit. Supply at least {MIN_RESPONDENTS}."
        )


def _truth_values(factor: Factor) -> Floats:
    return np.array([_TRUTH.get(level.strip().casefold(), np.nan) for level in factor.levels])


def read_truth(name: str, frame: Frame, role: str, marked: str, *, strict: bool = False) -> Flags:
    """A flag that is only ever yes or blank says no by its blanks; if `strict`, only in text."""
    column = _single(name, frame.as_given().read(name))
    factor = without_blanks(as_factor(column)).without_unused()
    truth = _truth_values(factor)
    if set(truth) == {1} and (isinstance(column, Factor) or not strict):
        return ~factor.gaps
    remedy = f"Code {marked} as 1, true or yes, and the others as 0, false or no."
    frame.refuse(factor.gaps, f"{role} '{name}' is missing", remedy)
    other = [factor.levels[code] for code in np.flatnonzero(np.isnan(truth))]
    values = factor.lookup(truth, np.nan)
    frame.refuse(np.isnan(values), f"{role} '{name}' is {quoted(other, 5)}", remedy)
    return values == 1


def _single(name: str, column: Column) -> Column:
    if not isinstance(column, Factor) and column.values.ndim == 2:
        if column.values.shape[1] > 1:
            raise InputError(f"'{name}' has several columns. Name each one separately.")
        return replace(column, values=column.values[:, 0])
    return column


def _as_answers(node: Node, frame: Frame, column: Column, notes: list[Note]) -> list[Answers]:
    name = label_of(node)
    column = _single(name, column)
    if isinstance(column, Factor):
        first, *others = _from_labels(name, column)
    else:
        first, others = Answers(name, column.values, notes=_unit_notes(node, frame, column)), []
    first = replace(first, notes=(*notes, *first.notes))
    return [replace(one, sources=tuple(columns_of(node))) for one in (first, *others)]


def _unit_notes(node: Node, frame: Frame, column: Column) -> tuple[Note, ...]:
    name = label_of(node)
    if column.kind == "date":
        return (Note(f"The outcome '{name}' is a date, counted in days since 1970-01-01."),)
    if isinstance(node, str) and frame.series(node).dtype.kind == "m":
        return (Note(f"The outcome '{name}' is a duration, counted in days."),)
    return ()


def _from_labels(name: str, factor: Factor) -> list[Answers]:
    if len(factor.levels) != 2:
        factor = factor.without_unused()
    numbers = parse_numbers(factor.levels)
    if not np.isnan(numbers).any() and (factor.kind == "text" or not factor.levels):
        note = Note(f"The outcome '{name}' holds numbers as text and was read as numbers.")
        return [Answers(name, factor.lookup(numbers, np.nan), notes=(note,))]
    if len(factor.levels) > 2:
        factor = _one_spelling(factor)
    if len(factor.levels) > 2:
        _require_categories(name, factor, numbers)
        return [
            Answers(f"{name}={level}", _has_level(factor, level), level, share_of=name)
            for level in factor.levels
        ]
    level = _counted_level(factor)
    note = Note(f"The mean of '{name}' is the share of '{level}'.")
    return [Answers(name, _has_level(factor, level), level, (note,))]


def _has_level(factor: Factor, level: str) -> Floats:
    return factor.lookup([float(label == level) for label in factor.levels], np.nan)


def _one_spelling(factor: Factor) -> Factor:
    """Yes, yes and Y are one answer, if every level means yes or no."""
    truth = _truth_values(factor)
    if np.isnan(truth).any():
        return factor
    return factor.renamed(["yes" if value else "no" for value in truth])


def _counted_level(factor: Factor) -> str:
    """The level that means yes, if the levels are yes and no; otherwise the last, as in R."""
    truth = _truth_values(factor).tolist()
    if truth == [0.0]:
        return "yes"
    if truth == [1.0, 1.0] or truth == [0.0, 0.0]:
        raise InputError(f"The outcome spells one answer as {quoted(factor.levels)}. Use one.")
    return factor.levels[0] if truth == [1.0, 0.0] else factor.levels[-1]


def _require_categories(name: str, factor: Factor, numbers: Floats) -> None:
    """Text that is nearly all numbers was meant as a quantity."""
    is_text = factor.kind == "text" or len(factor.levels) > MOST_LEVELS
    if is_text and np.isnan(numbers).mean() <= 0.5 and (words := stray_words(factor, numbers)):
        raise InputError(
            f"The outcome '{name}' is numeric but for {words}. Correct those values, declare them "
            f"missing with `na`, or write factor({name}) for each value's share."
        )
    if len(factor.levels) > MOST_LEVELS:
        raise InputError(
            f"The outcome '{name}' has {len(factor.levels):,} levels ({quoted(factor.levels, 5)}), "
            f"and shares are given for at most {MOST_LEVELS}. Merge levels, convert it to numbers, "
            f"or estimate one level's share with I({name} == '{factor.levels[0]}')."
        )
