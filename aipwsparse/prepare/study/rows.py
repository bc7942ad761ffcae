"""The rows to analyse, and all that is known of them but their covariates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Flags, spread
from aipwsparse.errors import InputError, Note
from aipwsparse.inference.plan import Sampling
from aipwsparse.labels import label_columns, spelling_notes
from aipwsparse.prepare.formulas.evaluation import Context
from aipwsparse.prepare.formulas.expressions import columns_of, label_of
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.arms import beside_population, read_arms
from aipwsparse.prepare.study.assignment import with_chances
from aipwsparse.prepare.study.dataset import Arms, Domains
from aipwsparse.prepare.study.domains import read_domains
from aipwsparse.prepare.study.outcomes import (
    Answers,
    read_all_answers,
    read_truth,
    require_respondents,
)
from aipwsparse.prepare.study.plan import Roles
from aipwsparse.prepare.study.population import Tables
from aipwsparse.prepare.study.survey.sampling import read_sampling
from aipwsparse.prepare.study.visits import Key


@dataclass(frozen=True)
class Rows:
    frame: Frame
    own: Frame  # those of the user's `data`, which are all unless there is a `population`
    used: Flags  # per row that was passed
    all_answers: list[Answers]
    sampling: Sampling
    roles: Roles
    domains: Domains | None = None
    arms: Arms | None = None
    notes: tuple[Note, ...] = ()
    design_notes: Sequence[Note] = ()  # which stay true when rows are taken

    @property
    def counts(self) -> Flags:
        """The rows that have weight."""
        return self.sampling.row_weights > 0

    def name_of(self, key: Key) -> str:
        if isinstance(key, int):
            return self.all_answers[key].share_of or self.all_answers[key].name
        return label_of(key)

    def gaps_of(self, key: Key) -> Flags:
        """In the user's own data."""
        if isinstance(key, int):
            return ~self.all_answers[key].responded[: self.own.n_rows]
        return np.any([self.own.read(name).gaps for name in columns_of(key)], axis=0)

    def take(self, rows: Flags) -> "Rows":
        """Without the others, as if they had never been passed, if the design allows that."""
        sampling, frame = self.sampling, self.frame.take(rows)
        is_cut = sampling.is_basic and sampling.analysed is None and not sampling.n_volunteers
        return replace(
            self,
            frame=frame,
            own=self.own.take(rows[: self.own.n_rows]),
            used=spread(rows, self.used, False),
            all_answers=[answers.take(rows) for answers in self.all_answers],
            sampling=read_sampling(frame, self.roles.survey)[0]
            if is_cut
            else sampling.restricted(rows),
        ).grouped()

    def grouped(self) -> "Rows":
        """Checked, and with their domains and arms."""
        domains, notes = read_domains(self.frame, self.roles.by)
        notes += self.design_notes
        for answers in self.all_answers:
            require_respondents(answers, self.counts)
            notes += [*answers.notes, *self._weightless_notes(answers)]
        roles = self.roles
        arms, of_arms = read_arms(self.own, roles)
        notes += of_arms
        if arms is not None and (name := roles.column("randomized")) is not None:
            arms, of_chances = with_chances(arms, self.own, name, self.sampling)
            notes += of_chances
        arms = arms and beside_population(arms, self.frame.n_rows)
        return replace(self, domains=domains, arms=arms, notes=tuple(dict.fromkeys(notes)))

    def _weightless_notes(self, answers: Answers) -> list[Note]:
        """A public file's final weights are often zero for nonrespondents."""
        absent = ~answers.responded
        text = (
            f"The weights '{self.sampling.weights_name}' are zero for every nonrespondent to "
            f"'{answers.share_of or answers.name}', so the estimate is the respondents' weighted "
            "mean, with no adjustment. Pass the sampling weights from before any adjustment for "
            "nonresponse."
        )
        return [Note(text, "data")] if absent.any() and not self.counts[absent].any() else []


def read_rows(
    frame: Frame,
    roles: Roles,
    context: Context,
    tables: Tables | None = None,
    all_answers: list[Answers] | None = None,
) -> Rows:
    """With `tables`, `frame` has the covariates of both. Long data brings `all_answers`."""
    own, sampled = (frame, frame) if tables is None else (tables.volunteers, tables.reference)
    if own.n_rows == 0 or sampled.n_rows == 0:
        what = "The data" if own.n_rows == 0 else "`population`"
        raise InputError(f"{what} has no rows. Check how it was read or filtered.")
    n_volunteers, subset = (0 if tables is None else own.n_rows), roles.column("subset")
    used = np.ones(frame.n_rows, bool)
    if subset is not None:
        used = read_truth(subset, frame, "The subset column", "the subpopulation")
    sampling, notes = read_sampling(sampled, roles.survey, used[n_volunteers:])
    if tables is not None:
        opted = used[:n_volunteers]
        volunteers, of_volunteers = tables.own_design(opted, sampling)
        sampling = replace(sampling, n_volunteers=int(opted.sum()), volunteers=volunteers)
        notes += of_volunteers
    if not sampling.row_weights[sampling.n_volunteers :].any():
        raise InputError(f"The subset column '{subset}' is true for no row with weight. Check it.")
    if not used.all():
        own, frame = own.take(used[: own.n_rows]), frame.take(used)
    for name in label_columns(roles.columns, vars(roles.survey)):
        source = next(one for one in (frame, sampled, own) if name in one)
        notes += spelling_notes(name, source.series(name))
    if all_answers is None:
        all_answers = read_all_answers(own, roles.outcomes, roles.indicators, context)
        all_answers = [one.among(np.arange(frame.n_rows) < own.n_rows) for one in all_answers]
    else:
        all_answers = [one.take(used) for one in all_answers]
    return Rows(frame, own, used, all_answers, sampling, roles, design_notes=notes).grouped()
