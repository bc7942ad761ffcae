"""Turn a table with a row for each person and visit into one with a row for each person."""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Integers
from aipwsparse.errors import InputError, Note
from aipwsparse.phrases import counted, quoted
from aipwsparse.prepare.formulas.evaluation import Context
from aipwsparse.prepare.frames.columns import UnreadableColumn
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Factor
from aipwsparse.prepare.study.domains import labelled_factor
from aipwsparse.prepare.study.outcomes import Answers, read_all_answers, read_truth
from aipwsparse.prepare.study.plan import Roles
from aipwsparse.prepare.study.rows import Rows
from aipwsparse.prepare.study.survey.columns import read_labels

MOST_VISITS = 30  # each is fitted in as many steps as there are visits before it


@dataclass(frozen=True)
class Wide:
    frame: Frame
    all_answers: list[Answers]
    stages: dict[str, int]  # of each visit's copy of the columns that vary
    notes: list[Note]


class LongTable:
    """Rows outside a `subset` give no measurement, and a person with none inside is outside."""

    def __init__(self, frame: Frame, roles: Roles) -> None:
        subject, visit, subset = (roles.column(name) for name in ("subject", "visit", "subset"))
        if subject is None or visit is None or subject == visit:
            raise InputError("subject and visit go together. Name a different column in each.")
        self._frame, self._roles, self._subject, self._visit = frame, roles, subject, visit
        self._person = read_labels(frame.as_given(), subject, "subject")
        self._is_inside = np.ones(frame.n_rows, bool)
        if subset is not None:
            self._is_inside = read_truth(subset, frame, "The subset column", "the rows to use")
        self._has_rows = np.bincount(self._person, self._is_inside) > 0
        self._describes = self._is_inside | ~self._has_rows[self._person]

    def varies(self, name: str) -> bool:
        return bool(self._differs(name).any())

    def widen(self, names: Collection[str], first_stage: int, context: Context) -> Wide:
        """`names` are the columns that the terms read."""
        frame, roles = self._frame, self._roles
        visits, rows, notes = self._rows_by_visit()
        fixed = [name for name in roles.declared() if name not in self._by_row()]
        for name in fixed:
            self._refuse(self._differs(name), f"'{name}' differs between the rows of", "Give each "
                "one value: a person has one arm, domain and place in the design.")  # fmt: skip
        inside = frame.take(self._is_inside)
        all_answers = [
            one.among(self._is_inside)
            for one in read_all_answers(inside, roles.outcomes, roles.indicators, context)
        ]
        sources = [name for one in all_answers for name in one.sources if self.varies(name)]
        varying = [name for name in names if self.varies(name)]
        constant = [name for name in (*fixed, *names) if name not in varying]
        columns = {name: self._at(name, self._first_rows(name)) for name in constant}
        labels, stages, by_visit = {name: frame.value_labels(name) for name in columns}, {}, []
        for stage, (visit, own) in enumerate(zip(visits, rows, strict=True), first_stage):
            label = f"{self._visit}={visit}"
            for name in (*sources, *varying):
                values, copy = self._at(name, own), f"{name}[{label}]"
                # One value for everyone, such as the visit's number, says nothing.
                if name in sources or (
                    visit != visits[-1] and values.astype(str)[own >= 0].nunique() > 1
                ):
                    columns[copy], labels[copy], stages[copy] = (
                        values,
                        frame.value_labels(name),
                        stage,
                    )
            by_visit.append([_at_visit(one, own, label, sources) for one in all_answers])
        if (subset := roles.column("subset")) is not None:
            columns[subset] = pd.Series(self._has_rows)
        table = pd.DataFrame(columns, index=range(len(self._has_rows)))
        table.index = pd.Index(self._at(self._subject, self._first_rows(self._subject)))
        table.attrs["value_labels"] = labels
        measured = list(_measured(by_visit, notes))
        return Wide(Frame(table, frame.missing_codes), measured, stages, notes)

    def _by_row(self) -> set[str | None]:
        roles = self._roles
        return {self._visit, roles.column("subset"), *roles.indicators}

    def _rows_by_visit(self) -> tuple[list[str], list[Integers], list[Note]]:
        """The visits in order, and for each the row of every person, or -1."""
        inside, person = self._frame.take(self._is_inside), self._person[self._is_inside]
        factor = labelled_factor(inside, self._visit).without_unused()
        remedy = "Give every row a visit, or leave those rows out with `subset`."
        inside.refuse(factor.gaps, f"The visit '{self._visit}' is missing", remedy)
        if len(factor.levels) > MOST_VISITS:
            raise InputError(
                f"'{self._visit}' has {len(factor.levels):,} visits. The limit is {MOST_VISITS}. "
                "Name the planned visit and not its date, or group the visits."
            )
        repeated = np.zeros(self._frame.n_rows, bool)
        repeated[self._is_inside] = pd.DataFrame({0: person, 1: factor.codes}).duplicated()
        problem = f"There are two rows for one visit of '{self._visit}' for"
        self._refuse(repeated, problem, "Keep one for each, or mark those to use in `subset`.")
        rows = np.full((len(factor.levels), len(self._has_rows)), -1)
        rows[factor.codes, person] = np.flatnonzero(self._is_inside)
        order, notes = list(range(len(rows))), list[Note]()
        if _has_no_order(inside, self._visit):
            order, notes = _guessed_order(factor, person, self._visit)
        return [factor.levels[code] for code in order], list(rows[order]), notes

    def _differs(self, name: str) -> Flags:
        """Per row: its value is not its person's first. A gap differs from nothing."""
        try:
            column = self._frame.read(name)
        except UnreadableColumn:
            return np.zeros(self._frame.n_rows, bool)
        values = column.codes if isinstance(column, Factor) else column.values
        differs = (values != values[self._first_rows(name)[self._person]]).reshape(len(values), -1)
        return differs.any(axis=1) & ~column.gaps & self._describes

    def _first_rows(self, name: str) -> Integers:
        """Per person: the first row that has the column, or -1."""
        try:
            has_it = ~self._frame.read(name).gaps
        except UnreadableColumn:
            has_it = np.ones(self._frame.n_rows, bool)
        if name in self._roles.design or name == self._subject:  # `na` does not apply to these
            has_it = self._frame.series(name).notna().to_numpy()
        rows, first = np.flatnonzero(has_it & self._describes), np.full(len(self._has_rows), -1)
        first[self._person[rows[::-1]]] = rows[::-1]
        return first

    def _at(self, name: str, rows: Integers) -> pd.Series:
        values = self._frame.series(name).iloc[rows].reset_index(drop=True)
        if (rows >= 0).all():
            return values
        return values.reindex(np.where(rows < 0, -1, values.index)).reset_index(drop=True)

    def _refuse(self, rows: Flags, problem: str, remedy: str) -> None:
        if rows.any():
            people = list(dict.fromkeys(self._frame.series(self._subject)[rows]))
            who = f"{counted(len(people), 'subject')} ({self._subject} {quoted(people, 5)})"
            raise InputError(f"{problem} {who}. {remedy}")


def _at_visit(answers: Answers, rows: Integers, label: str, varying: Collection[str]) -> Answers:
    return replace(
        answers,
        name=f"{answers.name}[{label}]",
        values=np.where(rows >= 0, answers.values[rows], np.nan),
        share_of=answers.share_of and f"{answers.share_of}[{label}]",
        sources=tuple(f"{name}[{label}]" for name in answers.sources if name in varying),
        visit=label,
    )


def _measured(by_visit: list[list[Answers]], notes: list[Note]) -> Iterator[Answers]:
    """Outcome by outcome. A baseline row has no change score, or one of 0."""
    for visits in zip(*by_visit, strict=True):
        if not visits[0].sources:
            name = visits[0].name.removesuffix(f"[{visits[0].visit}]")
            raise InputError(
                f"The outcome '{name}' never varies between a subject's visits. Keep one row for "
                "each subject, and leave out `subject` and `visit`."
            )
        for position, answers in enumerate(visits):
            seen = answers.values[answers.responded]
            if len(seen) and (position or answers.counted_level or seen.any()):
                yield answers
            else:
                notes.append(Note(f"No estimate for '{answers.name}', which was not measured."))


def _has_no_order(frame: Frame, name: str) -> bool:
    """Text has none, nor has a factor whose levels were left in that of the alphabet."""
    column = frame.read(name)
    if not isinstance(column, Factor) or column.kind == "ordered":
        return False
    return list(column.levels) in (sorted(column.levels), sorted(column.levels, key=str.casefold))


def _guessed_order(factor: Factor, person: Integers, name: str) -> tuple[list[int], list[Note]]:
    """As the rows come within a person, but labels that differ only in a number go by that."""
    places = pd.Series(person).groupby(person).cumcount()
    order = np.argsort(places.groupby(factor.codes).mean().to_numpy(), kind="stable").tolist()
    parts = [
        re.fullmatch(r"(\D*?)\s*((?<!\w)-\d+|\d+(?:\.\d+)?)(\D*)", one) for one in factor.levels
    ]
    numbers = {code: float(found[2]) for code, found in enumerate(parts) if found}
    is_alike = len({(found[1], found[3]) for found in parts if found}) == 1
    if is_alike:
        ranked = iter(sorted(numbers, key=numbers.__getitem__))
        order = [next(ranked) if code in numbers else code for code in order]
    is_clear = is_alike and all(code in numbers for code in order[1:])
    text = (
        f"The visits are taken in the order {quoted(factor.levels[code] for code in order)}. If "
        f"that is wrong, number them, or make '{name}' an ordered factor."
    )
    return order, [Note(text, None if is_clear else "data")]


def repeated_visit_notes(rows: Rows) -> list[Note]:
    """Long data that was given by `by` and `cluster`, where some miss a visit."""
    cluster, by = rows.sampling.row_cluster, rows.roles.by
    if cluster is None or rows.domains is None or not by or rows.roles.column("subject"):
        return []
    for position, name in enumerate(by):
        visits = pd.factorize(np.array(rows.domains.levels)[:, position])[0][rows.domains.codes]
        has_one_each = not pd.DataFrame({0: cluster, 1: visits}).duplicated().any()
        came = np.bincount(visits, rows.all_answers[0].responded)
        is_lost = ((came > 0) & (came <= cluster.max())).any()
        if has_one_each and is_lost and np.median(np.bincount(cluster)) > 1:
            subject, visit = json.dumps(rows.sampling.cluster_name), json.dumps(name)
            text = (
                "The data seem to have a row for each person and visit, with dropout. As domains "
                "of clusters, a visit without a row counts as none at all, and dropout may not "
                f"follow the last value. In their place, pass subject={subject}, visit={visit}."
            )
            return [Note(text, "data")]
    return []
