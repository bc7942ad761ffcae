"""Give each person one row. A column that varies gets a copy for each visit, with its stage."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from aipwsparse.arrays import Integers
from aipwsparse.errors import InputError, Note
from aipwsparse.phrases import quoted
from aipwsparse.prepare.formulas.expressions import columns_of
from aipwsparse.prepare.study.long.baseline import Change, change_of, count_baseline_visits
from aipwsparse.prepare.study.long.table import LongTable, unit_labels
from aipwsparse.prepare.study.outcomes import MIN_RESPONDENTS, Answers
from aipwsparse.prepare.study.plan import stages_with

_CONSTANT = (Change.NONE, Change.SLIPS)


@dataclass
class Wide:
    long: LongTable
    baseline_visits: tuple[str, ...]
    notes: list[Note]
    columns: dict[str, tuple[str, Integers]] = field(default_factory=dict)  # the source, and rows
    stages: dict[str, int] = field(default_factory=dict)  # as listed, and of each visit's copies
    all_answers: list[Answers] = field(default_factory=list)

    def table(self) -> pd.DataFrame:
        long, frame = self.long, self.long.frame
        columns = {name: long.at(*source) for name, source in self.columns.items()}
        if (subset := long.roles.column("subset")) is not None:
            columns[subset] = pd.Series(long.is_inside)
        table = pd.DataFrame(columns, index=range(len(long.is_inside)))
        table.index = unit_labels(frame, long.keys)[long.first_rows(long.keys[0])]
        labels = {name: frame.value_labels(source) for name, (source, _) in self.columns.items()}
        table.attrs["value_labels"] = labels
        return table

    @property
    def unusable(self) -> list[str]:
        """The outcomes' copies that are no covariates: all but a baseline that says something."""
        sources = outcome_columns(self.long)
        return [
            copy
            for copy, (name, rows) in self.columns.items()
            if name in sources and (self.stages.get(copy) or not self.tells_apart(name, rows))
        ]

    def tells_apart(self, name: str, rows: Integers) -> bool:
        """One value for everyone says nothing."""
        return self.long.at(name, rows[rows >= 0]).dropna().astype(str).nunique() > 1


def outcome_columns(long: LongTable) -> list[str]:
    """Those that vary. The baseline of a change score does not, but for slips."""
    found = []
    for node in long.roles.outcomes:
        changes = {name: change_of(long, name) for name in columns_of(node)}
        varying = [name for name, change in changes.items() if change is not Change.NONE]
        found += [name for name in varying if changes[name] is not Change.SLIPS] or varying
    return list(dict.fromkeys(found))


def widen(long: LongTable, names: Collection[str], asked_for: Collection[str]) -> Wide:
    """`names` are the columns that the terms read, of which some were named or kept."""
    roles, listed, sources = long.roles, long.listed or {}, outcome_columns(long)
    by_row = {long.visit, roles.column("subset"), *roles.indicators}
    design = [
        name for name in (*roles.declared(), *(roles.survey.totals or ())) if name in long.frame
    ]
    design = [name for name in design if name not in by_row]
    for name in design:
        long.require_constant(name)
    names = [name for name in dict.fromkeys([*names, *listed]) if name in long.frame]
    changes = {name: change_of(long, name) for name in names}
    varying = [n for n in names if changes[n] not in _CONSTANT or (n in sources and n in listed)]
    constant = [name for name in names if name not in varying]
    n_before, notes = count_baseline_visits(long, constant)
    labels = list(map(long.label, long.visits))
    wide = Wide(long, tuple(labels[:n_before]), [*long.notes, *notes])
    wide.columns |= {name: (name, long.first_rows(name)) for name in (*design, *constant)}
    wide.stages |= {name: listed[name] for name in constant if name in listed}
    if slipping := [name for name in constant if changes[name] is Change.SLIPS]:
        text = "Taken at its earliest value, as it changes alike for all, or for hardly anyone"
        wide.notes.append(Note(f"{text}: {quoted(slipping)}."))
    if roles.column("treatment") is None:
        n_before = 0  # with no arms to adjust, a baseline is a visit like any other
    else:
        free = [n for n in varying if n not in listed and changes[n] is not Change.WITH_VISIT]
        _add_earliest(wide, {name: changes[name] for name in free}, asked_for)
    first_stage = 1 + max((stage for name, stage in listed.items() if name in names), default=0)
    for place, (label, rows) in enumerate(zip(labels, long.rows, strict=True)):
        for name in dict.fromkeys([*sources, *varying]):
            is_earliest = (
                name in wide.columns and np.isin(rows[rows >= 0], wide.columns[name][1]).all()
            )
            is_needed = label != labels[-1] and not is_earliest and wide.tells_apart(name, rows)
            if name in sources or is_needed:
                copy, stage = f"{name}[{label}]", first_stage + place - n_before
                wide.columns[copy] = name, _answered(long, name, rows)
                wide.stages[copy] = stage if place >= n_before else listed.get(name, 0)
    wide.all_answers += [one for y in long.all_answers for one in _measured(wide, y, sources)]
    return wide


def _add_earliest(wide: Wide, changes: dict[str, Change], asked_for: Collection[str]) -> None:
    """Under its own name, so that the formula's terms can read it."""
    long, early, unused = wide.long, [], []
    is_before = np.isin(np.arange(long.frame.n_rows), long.rows[: len(wide.baseline_visits)])
    is_confounded = not long.roles.randomized
    for name, change in changes.items():
        before = long.first_rows(name, is_before)
        if (before >= 0).any():
            wide.columns |= {name: (name, before)} if name in asked_for else {}
        elif name in asked_for or (is_confounded and change is Change.SLIGHT):
            wide.columns[name] = name, long.first_rows(name)
            early.append(name)
        elif is_confounded:
            unused.append(name)
    if early:
        text = (
            f"The arms are adjusted for the earliest value of {quoted(early)}, which varies and "
            "has no baseline visit. If the treatment may already have changed it, that hides part "
            f"of the effect: pass {stages_with(long.listed, early)}. If not, give it that value in "
            "every row."
        )
        wide.notes.append(Note(text, "data"))
    if unused:
        text = (
            f"The arms are not adjusted for {quoted(unused)}, which varies and has no baseline "
            "visit. If its earliest value came before the treatment, the effect may be confounded: "
            f"name it in the formula. If not, pass {stages_with(long.listed, unused)}."
        )
        is_trait = any(changes[name] is Change.SELDOM for name in unused)
        wide.notes.append(Note(text, "data" if is_trait else None))


def _answered(long: LongTable, name: str, rows: Integers) -> Integers:
    """Where an indicator says no, an outcome's column holds only a filler."""
    for answers in long.all_answers if long.roles.indicators else ():
        if name in answers.sources:
            return np.where(answers.responded[rows], rows, -1)
    return rows


def _measured(wide: Wide, answers: Answers, sources: Collection[str]) -> Iterator[Answers]:
    """One outcome at each visit. A baseline row has no change score, or one of 0."""
    long, own = wide.long, [name for name in answers.sources if name in sources]
    if not own:
        raise InputError(
            f"The outcome '{answers.name}' never varies between a subject's visits. Keep one row "
            "for each subject, and leave out `subject` and `visit`."
        )
    by_visit = long.by_visit(answers.values)
    is_enough = [long.has_enough(rows) for rows in map(np.extract, ~np.isnan(by_visit), long.rows)]
    for place, (visit, values) in enumerate(zip(long.visits, by_visit, strict=True)):
        label, seen = long.label(visit), values[~np.isnan(values)]
        name = f"{answers.name}[{label}]"
        is_start = place < max(len(wide.baseline_visits), 1) and not answers.counted_level
        if not len(seen) or (is_start and not seen.any()):
            wide.notes.append(Note(f"No estimate for '{name}', which was not measured."))
        elif any(is_enough) and not is_enough[place]:
            text = f"No estimate for '{name}', which has under {MIN_RESPONDENTS} values in an arm."
            wide.notes.append(Note(text, "data"))
        else:
            yield replace(
                answers,
                name=name,
                values=values,
                share_of=answers.share_of and f"{answers.share_of}[{label}]",
                sources=tuple(f"{one}[{label}]" for one in own),
                visit=label,
            )
