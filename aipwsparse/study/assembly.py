"""The steps that both forms share, from the rows and a plan to a `Dataset`."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from aipwsparse.errors import InputError, Note
from aipwsparse.formulas.expressions import Node, columns_of, label_of
from aipwsparse.frames.values import Factor
from aipwsparse.phrases import counted, listed, quoted
from aipwsparse.study.arms import under_each_arm
from aipwsparse.study.covariates import Built, build_covariates
from aipwsparse.study.dataset import Dataset, Outcome
from aipwsparse.study.gaps import (
    complete_rows,
    dropped_note,
    filled_gaps,
    filled_notes,
    find_gaps,
    unused_volunteer_notes,
)
from aipwsparse.study.offers import Offers
from aipwsparse.study.plan import Plan
from aipwsparse.study.rows import Rows
from aipwsparse.study.screening.codes import code_notes, find_codes, may_hold_codes
from aipwsparse.study.screening.leaks import levels_without_respondents
from aipwsparse.study.screening.timing import later_visit_notes, lost_baseline_notes
from aipwsparse.study.screening.variables import Variable, screen_variables

_MISSING_RULES = ("indicate", "drop", "raise")


def assemble(index: pd.Index, rows: Rows, plan: Plan, missing: str) -> Dataset:
    if not isinstance(missing, str) or missing not in _MISSING_RULES:
        raise InputError(f"missing is {missing!r}. It must be one of {quoted(_MISSING_RULES)}.")
    found = screen_variables(plan, rows, missing)
    variables, gaps = found.evaluated, find_gaps(found.evaluated, plan)
    gap_notes = []
    if gaps and missing == "drop":
        complete = ~np.any(list(gaps.values()), axis=0)
        gap_notes = [dropped_note(complete, gaps)]
        rows, gaps = complete_rows(rows, complete, gaps), {}
        variables = {node: variable.take(complete) for node, variable in variables.items()}
    plan = replace(plan, terms=list(filter(found.set_aside.isdisjoint, plan.terms)))
    built = build_covariates(plan, variables, found.barred, rows.frame)
    offers = Offers(plan, rows, built, gaps)
    outcomes = [offers.outcome(position, barred) for position, barred in enumerate(found.barred)]
    filled = filled_gaps(gaps, built, outcomes)
    gap_notes += [*filled_notes(filled), *later_visit_notes(filled, rows, outcomes)]
    gap_notes += offers.unused_visit_notes()
    gap_notes += unused_volunteer_notes(outcomes)
    gap_notes += lost_baseline_notes(built.covariates, rows, outcomes)
    notes = [*rows.notes, *found.notes, *offers.verdicts.notes(), *built.notes, *gap_notes]
    notes += _code_notes(rows, built, variables)
    for outcome, barred in zip(outcomes, found.barred, strict=True):
        notes += _lonely_level_notes(variables, barred, outcome, rows)
    return Dataset(
        index=index,
        used=rows.used,
        outcomes=tuple(chain(*(under_each_arm(one, rows.arms, rows.counts) for one in outcomes))),
        covariates=built.covariates,
        sampling=rows.sampling,
        domains=rows.domains,
        formula=None,
        response_formula=None,
        indicator=rows.roles.indicators,
        missing=missing,
        notes=tuple(dict.fromkeys(notes)),
        arms=rows.arms,
        subset=rows.roles.column("subset"),
    )


def _code_notes(rows: Rows, built: Built, variables: dict[Node, Variable]) -> list[Note]:
    """In the source columns, where no transform has yet disguised them."""
    own, in_outcomes = rows.own, dict[str, dict[str, int]]()
    for answers in rows.all_answers:
        answered = (answers.responded & rows.counts)[: own.n_rows]
        in_outcomes |= {name: find_codes(own.read(name).take(answered)) for name in answers.sources}
    # A factor gives a code a level of its own, which does no harm.
    factors = {node for node, one in variables.items() if isinstance(one.column, Factor)}
    numeric = (node for node in dict.fromkeys(chain(*built.terms)) if node not in factors)
    suspects = may_hold_codes(rows.frame, chain(*map(columns_of, numeric)), rows.counts)
    columns = {name: rows.frame.read(name) for name in suspects if name not in in_outcomes}
    in_covariates = {
        name: find_codes(column.take(rows.counts))
        for name, column in columns.items()
        if not isinstance(column, Factor)
    }
    return [
        *code_notes(in_outcomes, "averaged as an answer"),
        *code_notes(in_covariates, "used as a covariate's value"),
    ]


def _lonely_level_notes(
    variables: dict[Node, Variable], barred: set[Node], outcome: Outcome, rows: Rows
) -> list[Note]:
    counts = rows.counts
    # With dropout, a gap that only nonrespondents have marks the stage at which they left.
    with_gaps = len(outcome.losses) < 2
    responded = outcome.responded[counts]
    lonely = {
        node: levels_without_respondents(
            variable.column.take(counts), responded, with_gaps=with_gaps
        )
        for node, variable in variables.items()
        if node not in barred
    }
    found = [
        f"'{label_of(node)}' is {quoted(levels, 5)} ({counted(sum(levels.values()), 'row')})"
        for node, levels in lonely.items()
        if levels
    ]
    name = outcome.share_of or outcome.name
    among = "in `population`" if rows.sampling.n_volunteers else f"among nonrespondents to '{name}'"
    text = (
        f"Some levels occur only {among}: {listed(found, 10)}. "
        "Their outcomes are predicted from other levels, an error that the interval leaves out. "
        "Merge each with a similar level, or leave the column out."
    )
    return [Note(text, "overlap")] if found else []
