"""Every guess about a covariate, in the order in which they are made.

A column is declared by an argument, kept, named in the formula, or reached through the dot. A guess
acts only on the last kind, and at most warns of the others. A column that one rule has set aside
is not shown to the later ones.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto

from aipwsparse.prepare.formulas.expressions import Node
from aipwsparse.prepare.study.screening import copies, groups, identifiers, timing
from aipwsparse.prepare.study.screening.case import Case
from aipwsparse.prepare.study.screening.columns import Columns


class Action(Enum):
    UNUSABLE = auto()  # it is set aside, whoever asked for it
    SET_ASIDE = auto()
    LATER = auto()  # it helps with later gaps, and stays out of the comparison of arms
    TELL = auto()  # it is used as it is


@dataclass(frozen=True)
class Rule:
    """Its texts may use {outcome}, {treatment} and {names}, and these arguments to paste.

    {keep} keeps the columns, {as_later} puts them in a stage, and {as_baseline} does not.
    """

    find: Callable[[Columns, Case], Iterable[Node | tuple[Node, str]]]  # perhaps with a detail
    action: Action
    reason: str
    advice: str = ""
    if_asked_for: str | None = None  # the advice when a guess may not act; None for no word
    warning: str | None = "data"
    applies: Callable[[Case], bool] = lambda case: True
    by_outcome: bool = True
    refuses_keep: bool = False
    dates_it: bool = False  # it shows that the column came after any treatment
    has_note: bool = True  # false where it only follows what the user declared
    opening: str = ""  # of its note, if not the action's own

    @property
    def guesses_later(self) -> bool:
        """Whether `stages` would have to list the column, to treat it as this rule does."""
        return self.action is not Action.TELL and "{as_baseline}" in self.advice


def _with_arms(case: Case) -> bool:
    return case.rows.arms is not None


def _guesses_timing(case: Case) -> bool:
    return case.plan.stages is None


def _guesses_timing_of_arms(case: Case) -> bool:
    return _with_arms(case) and _guesses_timing(case)


def _made_from_outcome(find: Callable, looks: str, applies: Callable = lambda case: True) -> Rule:
    harm = "A column that was not known before the outcome biases the estimate"
    return Rule(
        lambda columns, case: (node for y in case.forms for node in find(columns, y)),
        Action.SET_ASIDE,
        looks,
        f"{harm}. If it was known before, name it in the formula or pass {{keep}}.",
        f"{harm}: leave it out of the formula.",
        applies=applies,
        dates_it=True,
    )


_IF_BASELINE = (
    "The arms are not adjusted for it, which is right for a later visit. If it was measured before "
    "the treatment, the effect may be confounded: pass {as_baseline}."
)
_IF_LATER = (
    "The arms are adjusted for it. If it is a later visit, that hides part of the effect: pass "
    "{as_later}. If it is not, pass {as_baseline}."
)

RULES = {
    "unreadable": Rule(
        lambda columns, case: columns.unreadable,
        Action.UNUSABLE,
        "holding neither numbers, dates nor labels",
        by_outcome=False,
    ),
    "empty": Rule(
        lambda columns, case: columns.empty(),
        Action.UNUSABLE,
        "having no values",
        warning=None,
        by_outcome=False,
    ),
    "identifier": Rule(
        lambda columns, case: identifiers.labelling_rows(columns),
        Action.SET_ASIDE,
        "having a different label in most rows, like an identifier, a row counter or a comment",
        "Such a column can carry the order in which a file was sorted. To use it, name it in the "
        "formula or pass {keep}.",
        by_outcome=False,
    ),
    "named like an identifier": Rule(
        lambda columns, case: case.from_dot(identifiers.named_like_labels(columns)),
        Action.TELL,
        "named like an identifier",
        "If it is one, leave it out or name it in `cluster`. If not, name it in the formula.",
        by_outcome=False,
        opening="Used as a quantity, though",
    ),
    "the treatment again": Rule(
        lambda columns, case: groups.repeating_arms(columns, case.arms),
        Action.UNUSABLE,
        "telling the arms of '{treatment}' apart exactly, with one value in each",
        "A record of the treatment is safely left out. But if this is a trait of the units, the "
        "arms do not overlap, and their difference cannot be told from its effect.",
        warning="overlap",
        applies=_with_arms,
        by_outcome=False,
    ),
    "separates the arms": Rule(
        lambda columns, case: case.undeclared(groups.separating_arms(columns, case.arms)),
        Action.SET_ASIDE,
        "telling the arms of '{treatment}' apart exactly",
        "A record of the treatment, such as a dose, is safely left out. But if this is a trait of "
        "the units, the arms do not overlap, and their difference cannot be told from its effect.",
        "The arms do not overlap in it, so the effect cannot be trusted. If it records the "
        "treatment, leave it out or pass {as_later}.",
        warning="overlap",
        applies=_with_arms,
        by_outcome=False,
    ),
    "later part of a change": Rule(
        lambda columns, case: timing.later_parts(case.rows.frame, case.rows.all_answers, case.arms),
        Action.LATER,
        "being part of an outcome and perhaps its follow-up",
        "The arms are not adjusted for it. If it is the baseline, name it in the formula.",
        applies=_with_arms,
        by_outcome=False,
    ),
    "baseline of a change": Rule(
        lambda columns, case: case.from_dot(case.not_later(case.parts)),
        Action.TELL,
        "part of an outcome",
        "The arms are adjusted for it. If it is the follow-up, that hides the effect: pass "
        "{as_later}. If it is not, name it in the formula.",
        applies=_guesses_timing_of_arms,
        by_outcome=False,
        opening="Taken as measured before the treatment, though",
    ),
    "declared too late": Rule(
        lambda columns, case: case.declared_too_late(columns),
        Action.UNUSABLE,
        "being measured along with '{outcome}' or after it",
        applies=lambda case: bool(case.plan.stages),
        has_note=False,
    ),
    "missing with the outcome": Rule(
        lambda columns, case: case.missing_with(columns),
        Action.UNUSABLE,
        "being missing when '{outcome}' is (or nearly always so)",
        "What was measured along with the outcome says nothing about nonrespondents. Use "
        "covariates that are known for them too.",
        applies=lambda case: not _with_arms(case),
        refuses_keep=True,
    ),
    "missing with the outcome, in arms": Rule(
        lambda columns, case: case.from_dot(case.missing_with(columns)),
        Action.UNUSABLE,
        "being missing when '{outcome}' is (or nearly always so)",
        _IF_BASELINE,
        applies=_guesses_timing_of_arms,
        dates_it=True,
    ),
    "nonrespondents only": Rule(
        lambda columns, case: (
            n for n, gaps in columns.gaps().items() if gaps[case.responded].all()
        ),
        Action.UNUSABLE,
        "being recorded only for nonrespondents to '{outcome}'",
        refuses_keep=True,
    ),
    "filled copy": _made_from_outcome(
        copies.filled_copies,
        "looking like a copy of '{outcome}' with its gaps filled in",
        # Beside a few labels, a column that agrees with them all is a good prediction.
        lambda case: not case.rows.roles.column("probability"),
    ),
    "the indicator again": Rule(
        lambda columns, case: groups.repeating_response(columns, case.responded),
        Action.UNUSABLE,
        "telling exactly who responded to '{outcome}'",
        "A record of response is safely left out. But if this is a trait of the units, there is no "
        "overlap: nonrespondents resemble no respondent, and the estimate cannot be trusted.",
        warning="overlap",
        refuses_keep=True,
        dates_it=True,
    ),
    "marks a range": _made_from_outcome(
        groups.marking_a_range,
        "looking as if computed from '{outcome}', as it marks one range of it",
    ),
    "total that skips gaps": _made_from_outcome(
        copies.skipping_totals,
        "looking like a total or mean that includes '{outcome}' and skips its gaps",
    ),
    "recoding": _made_from_outcome(
        copies.recodings,
        "looking like a recoding of '{outcome}', which only rises or falls with it",
        _with_arms,
    ),
    "lost in dropout": Rule(
        lambda columns, case: case.lost_with(columns),
        Action.LATER,
        "being lost along with the outcome",
        "It is used only among the rows that got that far. To fix the order, pass {as_later}.",
        warning=None,
        applies=lambda case: _guesses_timing(case) and not _with_arms(case),
    ),
    "lost in dropout, in arms": Rule(
        lambda columns, case: case.lost_with(columns),
        Action.LATER,
        "being lost along with the outcome",
        _IF_BASELINE + " If it was not, pass {as_later}.",
        applies=_guesses_timing_of_arms,
        dates_it=True,
        opening="Taken as measured after the treatment,",
    ),
    "later, going by another outcome": Rule(
        lambda columns, case: case.from_dot(case.not_later(case.after_treatment)),
        Action.SET_ASIDE,
        "having come after the treatment, to judge by another outcome",
        "If it came before, name it in the formula.",
        applies=_guesses_timing_of_arms,
    ),
    "perhaps a later visit": Rule(
        lambda columns, case: case.not_later(
            timing.perhaps_lost_with(case.gaps(columns), case.answered)
        ),
        Action.TELL,
        "the rows that lack it seldom have the outcome",
        _IF_LATER,
        applies=_guesses_timing_of_arms,
        opening="Taken as measured before the treatment, though",
    ),
    "addends": Rule(
        lambda columns, case: case.addends(columns),
        Action.TELL,
        "'{outcome}' is exactly a weighted sum of these",
        "One of them was measured along with it, and adjusting for that one takes the effect away. "
        "Leave it out of the formula.",
        applies=_with_arms,
        opening="Taken as measured before the treatment, though",
    ),
    "level without respondents": Rule(
        lambda columns, case: groups.lonely_levels(columns, case.responded, case.rows.counts),
        Action.TELL,
        "occur only {among}",
        "Their outcomes are predicted from other levels, an error that the interval leaves out. "
        "Merge each with a similar level, or leave the column out.",
        warning="overlap",
        opening="Some levels",
    ),
}
