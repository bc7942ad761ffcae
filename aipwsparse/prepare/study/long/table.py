"""Say whose each row is, and at which visit. Rows that are no planned visit are set aside."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import InputError, Note
from aipwsparse.phrases import MISSING_LABEL, counted, quoted
from aipwsparse.prepare.formulas.evaluation import Context
from aipwsparse.prepare.frames.columns import UnreadableColumn, level_label
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Factor
from aipwsparse.prepare.study.domains import labelled_factor
from aipwsparse.prepare.study.long import unobserved
from aipwsparse.prepare.study.long.order import is_baseline, is_unscheduled, order_visits
from aipwsparse.prepare.study.outcomes import MIN_RESPONDENTS, read_all_answers, read_truth
from aipwsparse.prepare.study.plan import Roles, as_argument, stages_with
from aipwsparse.prepare.study.rows import Rows
from aipwsparse.prepare.study.survey.columns import read_labels

MOST_VISITS = 30  # each is fitted in as many steps as there are visits before it


class LongTable:
    """Rows outside a `subset` give no measurement, and a person with none inside is outside."""

    def __init__(
        self, frame: Frame, roles: Roles, listed: dict[str, int] | None, context: Context
    ) -> None:
        subject, visit, subset = (roles.column(name) for name in ("subject", "visit", "subset"))
        if subject is None or visit is None or subject == visit:
            raise InputError("subject and visit go together. Name a different column in each.")
        self.frame, self.roles, self.listed = frame, roles, listed
        self._subject, self.visit = subject, visit
        inside = np.ones(frame.n_rows, bool)
        if subset is not None:
            inside = read_truth(subset, frame, "The subset column", "the rows to use")
        if not inside.any():
            what = (
                "The data has no rows" if subset is None else f"No row is in the subset {subset!r}"
            )
            raise InputError(f"{what}. Check how it was read or filtered.")
        imputed, self.notes = unobserved.imputed_rows(frame, inside)
        observed = inside & ~imputed
        self.keys = [subject, *self._parameters(observed)]
        self._person = read_labels(frame.as_given(), subject, "subject")
        if len(self.keys) > 1:
            self._person = pd.factorize(unit_labels(frame, self.keys))[0]
        self.is_inside = np.bincount(self._person, inside) > 0
        self._for_each: dict[str | None, Floats] = {None: np.ones(len(self.is_inside))}
        self._describing = np.flatnonzero(inside | ~self.is_inside[self._person])
        self.all_answers = [
            one.among(observed)
            for one in read_all_answers(
                frame.take(observed), roles.outcomes, roles.indicators, context
            )
        ]
        # `rows` has, for each visit, every person's row or -1.
        self.visits, self.rows = self._rows_by_visit(observed)
        self._drop_derived_visits()
        self.notes += self._lost_notes(inside)
        is_seen = self.rows.max(axis=0) >= 0
        unseen = self._describing[~is_seen[self._person[self._describing]]]
        self._describing = np.append(self.rows[self.rows >= 0], unseen)

    def label(self, visit: str) -> str:
        return f"{self.visit}={visit}"

    def by_visit(self, values: Floats) -> Floats:
        """A row for each visit and a column for each person."""
        return np.where(self.rows >= 0, values[self.rows], np.nan)

    def numbers(self, name: str) -> Floats:
        """One for each row, and equal where the column's values are."""
        try:
            column = self.frame.read(name)
        except UnreadableColumn:
            return np.zeros(self.frame.n_rows)
        values = column.codes if isinstance(column, Factor) else column.values
        return np.where(column.gaps, np.nan, values if values.ndim == 1 else values[:, 0])

    def first_rows(self, name: str, among: Flags | bool = True) -> Integers:
        """Per person: the earliest row that has the column, or -1."""
        has_it = ~np.isnan(self.numbers(name))
        if name in self.roles.design or name == self._subject:  # `na` does not apply to these
            has_it = self.frame.series(name).notna().to_numpy()
        rows = self._describing[(has_it & among)[self._describing]]
        first = np.full(len(self.is_inside), -1)
        first[self._person[rows[::-1]]] = rows[::-1]
        return first

    def at(self, name: str, rows: Integers) -> pd.Series:
        values = self.frame.series(name).iloc[rows].reset_index(drop=True)
        if (rows >= 0).all():
            return values
        return values.reindex(np.where(rows < 0, -1, values.index)).reset_index(drop=True)

    def require_constant(self, name: str) -> None:
        """A gap differs from nothing."""
        values, rows = self.numbers(name), self._describing
        changes = values[rows] - values[self.first_rows(name)[self._person[rows]]]
        remedy = "Give each one value: a person has one arm, domain and place in the design."
        self._refuse(rows[np.abs(changes) > 0], f"'{name}' differs between the rows of", remedy)

    def for_each(self, argument: str) -> Floats:
        """Per person: the numbers of the column that an argument names, or else ones."""
        name = self.roles.column(argument)
        if name not in self._for_each:
            self._for_each[name] = self.numbers(str(name))[self.first_rows(str(name))]
        return self._for_each[name]

    def has_enough(self, rows: Integers) -> bool:
        """Whether these rows could give every arm an estimate."""
        sizes, arms = self.for_each("frequency"), self.for_each("treatment")
        came = pd.Series(np.isin(np.arange(len(sizes)), self._person[rows]) * sizes)
        return bool(
            came[self.is_inside].groupby(arms[self.is_inside]).sum().min() >= MIN_RESPONDENTS
        )

    def _parameters(self, observed: Flags) -> list[str]:
        """The `by` columns that tell apart the rows of one person's visit, as PARAMCD does."""
        repeats = self._repeats(observed, [])
        return [name for name in self.roles.by if self._repeats(observed, [name]) < repeats]

    def _repeats(self, rows: Flags, further: Sequence[str]) -> int:
        names = (self._subject, self.visit, *further)
        keys = {k: self.frame.series(name)[rows].astype(str).array for k, name in enumerate(names)}
        return int(pd.DataFrame(keys).duplicated().sum())

    def _rows_by_visit(self, observed: Flags) -> tuple[list[str], Integers]:
        frame = self.frame.take(observed)
        factor = labelled_factor(frame, self.visit).without_unused()
        if self.visit.upper() in ("AVISIT", "AVISITN") and 0 < factor.gaps.mean() < 0.5:
            factor = factor.with_gaps_as(MISSING_LABEL)  # ADaM gives an unscheduled row no visit
        remedy = "Give every row a visit, or leave those rows out with `subset`."
        frame.refuse(factor.gaps, f"The visit '{self.visit}' is missing", remedy)
        self._require_listed(factor.levels)
        factor = self._planned(factor, np.flatnonzero(observed))
        if len(factor.levels) > MOST_VISITS:
            raise InputError(
                f"'{self.visit}' has {len(factor.levels):,} visits. The limit is {MOST_VISITS}. "
                "Name the planned visit and not its date, or group the visits."
            )
        frame, places = frame.take(~factor.gaps), np.flatnonzero(observed)[~factor.gaps]
        factor, person = factor.take(~factor.gaps), self._person[places]
        repeated = places[pd.DataFrame({0: person, 1: factor.codes}).duplicated()]
        if repeated.size:
            problem = f"There are two rows for one visit of '{self.visit}' for"
            self._refuse(repeated, problem, self._remedy_for_repeats(observed))
        rows = np.full((len(factor.levels), len(self.is_inside)), -1)
        rows[factor.codes, person] = places
        order, notes = order_visits(frame, self.visit, factor, person)
        self.notes += notes
        return [factor.levels[code] for code in order], rows[order]

    def _require_listed(self, visits: Collection[str]) -> None:
        labels = list(map(self.label, visits))
        if unknown := [n for n in self.listed or () if n not in self.frame and n not in labels]:
            raise InputError(f"stages has {quoted(unknown)}. Use the visits {quoted(labels, 8)}.")

    def _planned(self, factor: Factor, places: Integers) -> Factor:
        """Without the unscheduled visits, unless they hold most rows, as dates would."""
        common = np.flatnonzero(factor.counts)[np.argsort(-factor.counts)[: 2 * MOST_VISITS]]
        planned = [
            label
            for code, label in ((code, factor.levels[code]) for code in np.sort(common))
            if self.label(label) in (self.listed or ())
            or (not is_unscheduled(label) and self.has_enough(places[factor.codes == code]))
        ]
        kept = factor.with_levels(planned)
        if not 0 < kept.gaps.mean() < 0.5:
            return factor
        text = (
            f"Set aside, as unscheduled or with under {MIN_RESPONDENTS} subjects in an arm: the "
            f"visits {quoted((one for one in factor.levels if one not in planned), 5)} "
            f"({counted(kept.gaps.sum(), 'row')}). Give those rows a planned visit, or leave them "
            "out with `subset`."
        )
        self.notes.append(Note(text, "data"))
        return kept

    def _remedy_for_repeats(self, observed: Flags) -> str:
        for name in (name for name in self.frame.names if name.upper() in ("PARAMCD", "PARAM")):
            held = list(map(level_label, self.frame.series(name)[observed].unique()))
            if name not in self.keys and len(held) > 1:
                subset = self.roles.column("subset")
                flag = f" & {subset} == 'Y'" if str(subset).upper().endswith("FL") else ""
                return (
                    f"'{name}' holds several parameters: {quoted(held, 5)}. Select one, as in "
                    f"""subset="{name} == '{held[0]}'{flag}", or pass by="{name}" for all."""
                )
        return "Keep one for each, or mark those to use in `subset`."

    def _drop_derived_visits(self) -> None:
        for place in range(len(self.visits) - 1, 1, -1):
            label = self.label(self.visits[place])
            each = (self.by_visit(one.values)[: place + 1] for one in self.all_answers)
            if label not in (self.listed or ()) and any(map(unobserved.repeats_last_value, each)):
                after = [self.label(one) for one in self.visits if not is_baseline(one)]
                text = (
                    f"Set aside, as derived: the visit {label}, which repeats each subject's last "
                    "value, even for those who had left. To confirm that, leave it out with "
                    f"`subset`. If it was a real visit, pass {stages_with(self.listed, after)}."
                )
                self.notes.append(Note(text, "data"))
                self.rows = np.delete(self.rows, place, axis=0)
                del self.visits[place]
        for one in self.all_answers:
            self.notes += unobserved.carried_forward_notes(one.name, self.by_visit(one.values))

    def _lost_notes(self, inside: Flags) -> list[Note]:
        """A flag for the rows to analyse often skips the baseline, and so those who never came."""
        if self.is_inside.all() or np.array_equal(inside, self.is_inside[self._person]):
            return []
        visits = labelled_factor(self.frame, self.visit)
        is_follow_up = [one in self.visits and not is_baseline(one) for one in visits.levels]
        came = np.bincount(self._person, visits.lookup(is_follow_up, False)) > 0
        n_lost = int(np.sum(~came & ~self.is_inside))
        text = (
            f"The subset leaves out {counted(n_lost, 'subject')} with no "
            "visit after the baseline, so the estimates describe only those who came back. To "
            "count them as dropouts, let the subset take in their baseline rows."
        )
        return [Note(text, "data")] if n_lost else []

    def _refuse(self, rows: Integers, problem: str, remedy: str) -> None:
        if rows.size:
            people = list(dict.fromkeys(self.frame.series(self._subject).iloc[np.sort(rows)]))
            who = f"{counted(len(people), 'subject')} ({self._subject} {quoted(people, 5)})"
            raise InputError(f"{problem} {who}. {remedy}")


def unit_labels(frame: Frame, keys: Sequence[str]) -> pd.Index:
    """A subject with a series for each parameter is a unit for each, such as "S001:PULSE"."""
    if len(keys) == 1:
        return pd.Index(frame.series(keys[0]))
    rows = zip(*map(frame.series, keys), strict=True)
    return pd.Index([":".join(map(level_label, row)) for row in rows], name=":".join(keys))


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
            subject = as_argument("subject", rows.sampling.cluster_name)
            visit = as_argument("visit", name)
            text = (
                "The data seem to have a row for each person and visit, with dropout. As domains "
                "of clusters, a visit without a row counts as none at all, and dropout may not "
                f"follow the last value. In their place, pass {subject}, {visit}."
            )
            return [Note(text, "data")]
    return []
