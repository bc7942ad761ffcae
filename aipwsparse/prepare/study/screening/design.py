"""Say when the weights, strata and clusters were known. Only a baseline may adjust the arms."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.errors import Note
from aipwsparse.phrases import listed, quoted
from aipwsparse.prepare.formulas.expressions import columns_of
from aipwsparse.prepare.study.dataset import Role
from aipwsparse.prepare.study.plan import Plan, as_argument
from aipwsparse.prepare.study.rows import Rows
from aipwsparse.prepare.study.screening import sampled_on
from aipwsparse.prepare.study.screening.columns import evenly
from aipwsparse.prepare.study.screening.notes import offer_as_later
from aipwsparse.prepare.study.screening.run import Screened

_PROBED_ROWS = 20_000  # which show a design as plainly as any more would


@dataclass
class DesignStages:
    """`later` and `doubtful` are as in `Arms`."""

    is_table: bool  # the weights count the cells of a table, with the outcome as a margin
    later: list[str] = field(default_factory=list)
    doubtful: list[str] = field(default_factory=list)
    roles: list[Role] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    remedy: str = ""


def date_design(screened: Screened, rows: Rows) -> DesignStages:
    plan, parts = screened.cases[0].plan, _parts(rows)
    found = DesignStages(is_table="weights" in parts and _is_tabulated(rows))
    names = {part: getattr(rows.sampling, f"{part}_name") for part in parts}
    derived = dict(_derived(parts, rows, plan)) if rows.arms else {}
    if found.is_table and not plan.stage(names["weights"]):
        derived["weights"] = "counting the rows with each outcome"
        found.notes.append(_counts_note(names["weights"]))
    later = {part for part in parts if part in derived or plan.stage(names[part] or "")}
    if later & {"weights", "strata"} and _strata_fix_weights(rows):
        reason = "going with the rest of a design that came after the treatment"
        derived = dict.fromkeys(["weights", "strata"], reason) | derived
    asked_for = _asked_for(plan)
    for part, name in names.items():
        stage, source = plan.stage(name or ""), "declared"
        reason = "" if stage or not rows.arms else derived.get(part, "")
        if reason and name in asked_for:
            text = f"Used, but {reason}: '{name}'. Adjusting for it takes the effect away."
            found.notes.append(Note(f"{text} Leave it out of the formula.", "data"))
        elif reason:
            stage, source = 1, "guessed"
        elif not stage and name not in asked_for and _is_open(part, name, rows, plan):
            found.doubtful.append(part)
            source = "guessed"
        found.later += [part] * bool(stage)
        if name is not None and (stage or rows.roles.declared().get(name) == part):
            found.roles.append(Role(None, name, part, stage, source, reason))
    if guessed := [one for one in found.roles if one.stage and one.source == "guessed"]:
        found.notes.append(_later_note(guessed, screened))
    if doubted := [names[part] for part in found.doubtful]:
        found.remedy = (
            f"If {quoted(doubted)} came before the treatment, pass {offer_as_later(screened, [])}. "
            f"If the outcome or the treatment had a say, pass {offer_as_later(screened, doubted)}."
        )
    return found


def _parts(rows: Rows) -> dict[str, Integers]:
    """Each part of the design that tells any rows apart, with their groups."""
    sampling = rows.sampling
    weights = sampled_on.weight_groups(sampling.row_weights) if sampling.is_weighted else None
    each = {"weights": weights, "strata": sampling.row_strata, "cluster": sampling.row_cluster}
    return {
        part: groups
        for part, groups in each.items()
        if groups is not None and np.ptp(groups[rows.counts])
    }


def _derived(parts: dict[str, Integers], rows: Rows, plan: Plan) -> Iterator[tuple[str, str]]:
    """Those that plainly follow an outcome, with the reason. A baseline visit does not count."""
    assert rows.arms is not None
    for answers in rows.all_answers if parts else ():
        if answers.visit in plan.baseline_visits:
            continue
        y = answers.values
        probed = evenly(_independent(y, answers.responded & rows.counts, rows), _PROBED_ROWS)
        reason = f"telling in which range '{answers.share_of or answers.name}' lies"
        for part, groups in parts.items():
            if sampled_on.follows_outcome(groups[probed], y[probed], rows.arms.codes[probed]):
                yield part, reason


def _is_tabulated(rows: Rows) -> bool:
    if rows.sampling.weights_name is None or rows.sampling.n_volunteers:
        return False
    ignored = {name for answers in rows.all_answers for name in answers.sources}
    ignored |= {*rows.roles.indicators, rows.sampling.weights_name}
    y = np.column_stack([answers.values for answers in rows.all_answers])
    return sampled_on.is_table_of_counts(rows.frame, y, ignored)


def _independent(y: Floats, counts: Flags, rows: Rows) -> Integers:
    """An outcome of whole clusters is counted once for each."""
    places, cluster = np.flatnonzero(counts), rows.sampling.row_cluster
    if cluster is None:
        return places
    _, first, own = np.unique(cluster[places], return_index=True, return_inverse=True)
    return places[first] if np.array_equal(y[places], y[places[first]][own]) else places


def _strata_fix_weights(rows: Rows) -> bool:
    """Adjusting for either is then adjusting for the other."""
    strata, weights = rows.sampling.row_strata, rows.sampling.row_weights
    if strata is None or not np.ptp(weights):
        return False
    _, first, own = np.unique(strata, return_index=True, return_inverse=True)
    return np.allclose(weights, weights[first][own])


def _asked_for(plan: Plan) -> set[str]:
    nodes = (node for node in chain(*plan.terms) if plan.source(node) != "dot")
    return set(chain(*map(columns_of, nodes)))


def _is_open(part: str, name: str | None, rows: Rows, plan: Plan) -> bool:
    """Whether no argument says that it came before the treatment."""
    if rows.arms is None or plan.listed is not None or name in (None, rows.roles.column("subject")):
        return False
    return part == "weights" or not rows.arms.randomized


def _later_note(guessed: list[Role], screened: Screened) -> Note:
    names = [one.column for one in guessed]
    each = listed(f"'{one.column}', {one.reason}" for one in guessed)
    text = (
        f"Taken as known only after the treatment: {each}. The arms are not adjusted for such a "
        f"column. If it was known before, pass {as_argument('keep', names)}. If "
        f"not, pass {offer_as_later(screened, names)}."
    )
    return Note(text, "data")


def _counts_note(name: str | None) -> Note:
    text = (
        f"The weights '{name}' look like the counts of a table. Each cell is taken for one unit, "
        f"which makes the interval far too wide. If they count units, pass "
        f"{as_argument('frequency', name)} in place of `weights`."
    )
    return Note(text, "data")
