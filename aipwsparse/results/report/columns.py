"""The report's table of what each column was taken for. Columns that are alike share a row."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf

from aipwsparse.prepare.study.dataset import Dataset, Outcome, Role
from aipwsparse.results import naming
from aipwsparse.results.display.wording import name_list
from aipwsparse.results.report.markup import element, paragraph, table
from aipwsparse.results.tables import roles_for

_MOST_ROWS = 30  # about a page
_ROOM = 160  # characters for the names in a row: about four lines
_MOST_REASONS = 4  # for one role; a reason may quote a number of its column's own
_SOURCES = {
    "declared": "by an argument",
    "kept": "by keep",
    "named": "by the formula",
    "dot": "by the formula's dot",
    "guessed": "by a guess",
}


def columns_section(dataset: Dataset, final: Sequence[Outcome]) -> Iterator[str]:
    rows = [
        [name_list(columns, _ROOM), role.role, _stage(role.stage), _grounds(role)]
        for role, columns in sorted(_alike(dataset, final).items(), key=lambda one: _rank(one[0]))
    ]
    yield element("h2", "What was assumed about each column")
    header = ["columns", "role", "known at", "why"]
    yield table([header, *rows[:_MOST_ROWS]], ["prose", "word", "word", "prose"])
    if len(rows) > _MOST_ROWS:
        yield paragraph(f"{_MOST_ROWS} of {len(rows):,} rows are shown; see roles().", "aside")


def _alike(dataset: Dataset, final: Sequence[Outcome]) -> dict[Role, list[str]]:
    """The columns with each role. Its `outcome` names those it holds for, unless that is all."""
    holds_for: dict[Role, list[Outcome]] = defaultdict(list)
    reasons: dict[str, set[str]] = defaultdict(set)
    for outcome in final:
        for role in roles_for(dataset, outcome.column):
            holds_for[replace(role, outcome=None)].append(outcome)
            reasons[role.role].add(role.reason)
    columns = defaultdict(list)
    for role, outcomes in holds_for.items():
        is_general = len(outcomes) == len(final) or role.role == "outcome"
        is_varied = role.reason and len(reasons[role.role]) > _MOST_REASONS
        shared = replace(
            role,
            column="",
            outcome=None if is_general else naming.outcome_names(outcomes),
            reason="roles() gives each reason" if is_varied else role.reason,
        )
        columns[shared].append(naming.column_words(dataset, role.column))
    return columns


def _rank(role: Role) -> tuple[bool, bool, float]:
    """Outcomes, then the design's columns, then the rest in time order."""
    is_modelled = role.role in ("covariate", "earlier outcome", "set aside")
    return role.role != "outcome", is_modelled, inf if role.stage is None else role.stage


def _stage(stage: int | None) -> str:
    return "" if stage is None else f"stage {stage}" if stage else "baseline"


def _grounds(role: Role) -> str:
    scope = f", for {role.outcome}" if role.outcome else ""
    if role.role == "set aside" and role.source != "guessed":  # no one asked for that
        return role.reason + scope
    return _SOURCES[role.source] + scope + (f": {role.reason}" if role.reason else "")
