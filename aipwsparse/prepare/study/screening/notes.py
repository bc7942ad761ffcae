"""Put what the screening found into words, with the argument that would settle each matter."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.errors import Note
from aipwsparse.phrases import counted, listed, quoted
from aipwsparse.prepare.formulas.expressions import Node, columns_of, label_of
from aipwsparse.prepare.frames.text import Reading
from aipwsparse.prepare.frames.values import Factor
from aipwsparse.prepare.study.plan import as_argument, stages_with
from aipwsparse.prepare.study.screening import timing
from aipwsparse.prepare.study.screening.columns import Columns
from aipwsparse.prepare.study.screening.rules import Action, Rule
from aipwsparse.prepare.study.screening.run import Finding, Screened, informing_outcomes, words_for
from aipwsparse.prepare.study.visits import Key, find_visits

_OPENINGS = {
    Action.UNUSABLE: "Set aside,",
    Action.SET_ASIDE: "Set aside,",
    Action.LATER: "Taken as measured after the baseline,",
}
_UNCLEAR_DATES = Note(
    "Not read as dates, since the day, month or century is unclear: {}. If they are dates, convert "
    "them, or write them as 2020-03-25. If not, make the column a factor.",
    "data",
)


def screening_notes(screened: Screened) -> Iterator[Note]:
    """Columns with the same finding share a note, and so do outcomes with the same columns."""
    yield from _reading_notes(screened.columns)
    found: dict[tuple[Rule, bool, str | None], dict[Node, Finding]] = defaultdict(dict)
    for one in screened.findings:
        is_unspecific = "{outcome}" not in one.rule.reason and not one.detail
        found[one.rule, one.acts, None if is_unspecific else one.outcome][one.node] = one
    outcomes = defaultdict(list)
    for (rule, acts, outcome), each in found.items():
        details = tuple((node, one.detail) for node, one in each.items())
        outcomes[rule, acts, details].append(outcome or "")
    for (rule, acts, details), names in outcomes.items():
        if rule.has_note and (acts or rule.if_asked_for is not None):
            yield _note(screened, rule, acts, dict(details), "', '".join(names))
    yield from _order_notes(screened)


def _note(screened: Screened, rule: Rule, acts: bool, found: dict[Node, str], outcome: str) -> Note:
    rows, later = screened.cases[0].rows, _guessed_later(screened)
    opening = rule.opening or _OPENINGS[rule.action] if acts else "Used, but"
    advice = rule.advice if acts else rule.if_asked_for or ""
    words = words_for(outcome, rows)
    words["keep"] = as_argument("keep", list(map(label_of, found)))
    if "{as_" in advice:
        words["as_later"] = stages_argument(screened, [*later, *found])
        words["as_baseline"] = stages_argument(screened, (k for k in later if k not in found))
    names = listed(f"'{label_of(node)}' {detail}".strip() for node, detail in found.items())
    text = f"{opening} {rule.reason.format(**words)}: {names}. {advice.format(**words)}"
    return Note(text.strip(), rule.warning)


def _order_notes(screened: Screened) -> Iterator[Note]:
    """On outcomes that inform each other, or that would if the formula had a dot."""
    plan, rows = screened.cases[0].plan, screened.cases[0].rows
    later = _guessed_later(screened)
    if plan.stages is None and not plan.has_dot:
        unused: dict[Key, None] = {}
        for position, case in enumerate(screened.cases):
            gaps = _gaps(screened, informing_outcomes(case, position))
            unused |= dict.fromkeys(timing.perhaps_lost_with(gaps, case.answered))
        if unused:
            names = quoted(dict.fromkeys(map(rows.name_of, unused)))
            yield Note(
                f"Rows that lack {names} seldom have the later outcomes, as in dropout. To let the "
                "earlier visits help with the later ones, pass "
                f"{stages_argument(screened, [*later, *unused])}.",
                "data",
            )
    elif earlier := dict.fromkeys(rows.name_of(key) for key in later if isinstance(key, int)):
        yield Note(
            f"Taken to come before other outcomes, and used for their gaps: {quoted(earlier)}. "
            f"To fix the order, pass {stages_argument(screened, later)}."
        )


def stages_argument(screened: Screened, later: Iterable[Key]) -> str:
    """The `stages` that say these came after the baseline, in the order of their gaps."""
    rows, gaps = screened.cases[0].rows, _gaps(screened, later)
    last = min((case.answered for case in screened.cases), key=np.count_nonzero)
    visits, stages, seen = find_visits(last, [gaps]), [], set()
    unnested = sorted(visits[0].others, key=lambda key: gaps[key].sum())
    # Outcomes of one stage would not inform each other.
    groups: list[list[Key]] = [[key for key in unnested if not isinstance(key, int)]]
    groups += [[key] for key in unnested if isinstance(key, int)]
    for keys in (*groups, *(visit.lost_with for visit in visits)):
        each = ([rows.name_of(k)] if isinstance(k, int) else columns_of(k) for k in keys)
        if names := [name for name in dict.fromkeys(chain(*each)) if name not in seen]:
            stages.append(names)
            seen.update(names)
    return as_argument("stages", stages)


def offer_as_later(screened: Screened, names: list[str]) -> str:
    """The `stages` that add these columns to all that was listed, or else guessed."""
    plan = screened.cases[0].plan
    if plan.stages is None:
        return stages_argument(screened, [*_guessed_later(screened), *names])
    return stages_with(plan.listed, names)


def _guessed_later(screened: Screened) -> list[Key]:
    guessed = chain(*(case.later for case in screened.cases))
    dated = (one.node for one in screened.findings if one.acts and one.rule.guesses_later)
    return list(dict.fromkeys([*guessed, *dated]))


def _gaps(screened: Screened, keys: Iterable[Key]) -> dict[Key, Flags]:
    return {key: screened.cases[0].rows.gaps_of(key) for key in keys}


def _reading_notes(columns: Columns) -> Iterator[Note]:
    found = defaultdict(list)
    for node, reading in columns.readings.items():
        if reading.has_unclear_dates:  # even if it was then set aside, as most rows differ
            found[_UNCLEAR_DATES].append(f"'{node}'")
        if node not in columns.variables or not (reading.function or reading.looks_numeric):
            continue
        column, details = columns.read(node), [reading.strays] * bool(reading.strays)
        if isinstance(column, Factor):
            details.insert(0, counted(len(column.without_unused().levels), "level"))
        detail = f" ({', with '.join(details)})" if details else ""
        found[_reading_note(reading)].append(f"'{node}'{detail}")
    return (Note(note.text.format(listed(names)), note.warning) for note, names in found.items())


def _reading_note(reading: Reading) -> Note:
    if reading.looks_numeric:
        text = "Used as a factor, though it looks numeric: {}. Convert it if it is a quantity."
        return Note(text, "data" if reading.strays else None)
    if reading.strays:
        text = "Read as numbers or dates, with stray words counted as missing: {}."
        return Note(f"{text} Correct them if they are not.", "data")
    if reading.function == "as.Date":
        return Note("Read as dates, though held as text: {}.")
    text = "Read as numbers, though held as text: {}. If they are codes or identifiers, make the"
    return Note(f"{text} column a factor or leave it out.", "data")
