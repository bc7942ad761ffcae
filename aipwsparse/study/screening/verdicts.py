"""What can be found about a column. All columns with one finding share one note."""

from collections import defaultdict
from dataclasses import dataclass

from aipwsparse.errors import Note
from aipwsparse.phrases import listed


@dataclass(frozen=True)
class Verdict:
    text: str  # with {names} and perhaps {outcome}
    warning: str | None = None
    bars: str = ""  # why such a column is kept out of an outcome's models, if it is
    if_named: "Verdict | None" = None  # in its place, for a column that the user asked for


class Verdicts:
    def __init__(self) -> None:
        self._found: dict[tuple[Verdict, str], dict[str, None]] = defaultdict(dict)

    def add(self, verdict: Verdict, name: str, *, outcome: str = "", detail: str = "") -> None:
        self._found[verdict, outcome][f"'{name}' ({detail})" if detail else f"'{name}'"] = None

    def notes(self) -> list[Note]:
        """Outcomes of which the same was found share a note too."""
        outcomes = defaultdict(list)
        for (verdict, outcome), names in self._found.items():
            outcomes[verdict, listed(names)].append(outcome)
        return [
            Note(verdict.text.format(names=names, outcome="', '".join(shared)), verdict.warning)
            for (verdict, names), shared in outcomes.items()
        ]


EMPTY = Verdict("Set aside, having no values: {names}.")
IDENTIFIER = Verdict(
    "Set aside, having a different label in most rows, like an identifier or a comment: {names}. "
    "To use such a column as a factor, name it in the formula.",
    "data",
)
UNREADABLE = Verdict("Set aside, holding neither numbers, dates nor labels: {names}.", "data")

NUMBERS_AS_TEXT = Verdict(
    "Read as numbers, though held as text: {names}. If they are codes or identifiers, make the "
    "column a factor or leave it out.",
    "data",
)
DATES_AS_TEXT = Verdict("Read as dates, though held as text: {names}.")
STRAY_WORDS = Verdict(
    "Read as numbers or dates, with stray words counted as missing: {names}. Correct them if they "
    "are not.",
    "data",
)
NUMERIC_LABELS = Verdict(
    "Used as a factor, though it looks numeric: {names}. Convert it if it is a quantity."
)
NEARLY_NUMERIC_LABELS = Verdict(NUMERIC_LABELS.text, "data")

ROW_LABELS = Verdict(
    "Set aside, looking like a row counter or an identifier: {names}. Such numbers can carry the "
    "order in which a file was sorted. If one is a quantity, name it in the formula.",
    "data",
)


def _giveaway(looks: str) -> Verdict:
    """It is set aside if it came through the dot. One that the user named is only warned of."""
    advice = "A column that was not known before the outcome biases the estimate"
    used = Verdict(f"Used, but {looks}: {{names}}. {advice}: leave it out of the formula.", "data")
    text = (
        f"Set aside, {looks}: {{names}}. {advice}. If it was known before, name it in the formula."
    )
    return Verdict(text, "data", bars="made from the outcome", if_named=used)


MADE_FROM_OUTCOME = _giveaway(
    "looking as if computed from '{outcome}', as it marks one range of it"
)
FILLED_COPY = _giveaway("looking like a copy of '{outcome}' with its gaps filled in")
SKIPPING_TOTAL = _giveaway(
    "looking like a total or mean that includes '{outcome}' and skips its gaps"
)
RECODED_OUTCOME = _giveaway(
    "looking like a recoding of '{outcome}', which only rises or falls with it"
)
ADDENDS = Verdict(
    "'{outcome}' is exactly a weighted sum of {names}, so one of them was measured along with it. "
    "Adjusting for that one takes the effect away: leave it out of the formula.",
    "data",
)
SEPARATES_ARMS = Verdict(
    "Set aside, telling the arms of '{outcome}' apart exactly: {names}. A record of the treatment "
    "is safely left out. But if this is a trait of the units, the arms do not overlap, and their "
    "difference cannot be told from its effect.",
    "overlap",
    bars="a copy of the treatment",
)
SAME_VISIT = Verdict(
    "Set aside for '{outcome}', being missing when it is (or nearly always so): {names}. "
    "What was measured along with the outcome says nothing about nonrespondents. Use "
    "covariates that are known for them too.",
    "data",
    bars="missing when the outcome is",
)
SAME_VISIT_IN_ARMS = Verdict(
    "Set aside for '{outcome}', being missing when it is (or nearly always so): {names}. This is "
    "right for what was measured along with the outcome. If it was measured before the treatment, "
    "the effect may be confounded: limit the fit to the rows that have it, with `subset`.",
    "data",
    bars=SAME_VISIT.bars,
)
NONRESPONDENTS_ONLY = Verdict(
    "Set aside for '{outcome}', being recorded for its nonrespondents only: {names}.",
    "data",
    bars="recorded for nonrespondents only",
)
REPEATS_INDICATOR = Verdict(
    "Set aside for '{outcome}', telling exactly who responded: {names}. A record of response "
    "is safely left out. But if this is a trait of the units, there is no overlap: "
    "nonrespondents resemble no respondent, and the estimate cannot be trusted.",
    "overlap",
    bars="a copy of the response indicator",
)
