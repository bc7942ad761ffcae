"""What both forms share, from the rows and a plan to a `Dataset`."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags
from aipwsparse.errors import InputError, Note
from aipwsparse.inference.matching import with_sets_as_clusters
from aipwsparse.prepare.formulas.expressions import Node, columns_of
from aipwsparse.prepare.frames.values import Factor
from aipwsparse.prepare.study.arms import one_armed_notes, under_each_arm
from aipwsparse.prepare.study.covariates import Built, build_covariates
from aipwsparse.prepare.study.dataset import Arms, Dataset, Outcome
from aipwsparse.prepare.study.declared import Range, bounds_of, read_chances
from aipwsparse.prepare.study.gaps import apply_missing, first_treatment, gap_notes
from aipwsparse.prepare.study.imputation.blocks import find_imputable
from aipwsparse.prepare.study.imputation.given import about_table, as_copy, unimputed_notes
from aipwsparse.prepare.study.long.table import repeated_visit_notes
from aipwsparse.prepare.study.plan import Plan
from aipwsparse.prepare.study.roles import list_roles
from aipwsparse.prepare.study.rows import Rows
from aipwsparse.prepare.study.screening.case import Case
from aipwsparse.prepare.study.screening.codes import code_notes, find_codes, may_hold_codes
from aipwsparse.prepare.study.screening.columns import Columns, needing_codings
from aipwsparse.prepare.study.screening.design import DesignStages, date_design
from aipwsparse.prepare.study.screening.notes import screening_notes
from aipwsparse.prepare.study.screening.run import screen
from aipwsparse.prepare.study.timeline import Timeline


def assemble(
    index: pd.Index, rows: Rows, plan: Plan, missing: str, others: Iterable[Rows] = ()
) -> Dataset:
    """`others` are those of further imputed copies of the table."""
    screened = screen(plan, _as_screened(rows), first_treatment(missing))
    rows, columns, dropped = apply_missing(first_treatment(missing), rows, screened.columns, plan)
    plan = replace(plan, terms=list(filter(set(columns.nodes).issuperset, plan.terms)))
    barred = [case.barred for case in screened.cases]
    built = build_covariates(plan, needing_codings(columns.variables, plan), barred, rows.frame)
    gaps = columns.without(plan.domain_variables).gaps()
    outcomes = _outcomes(screened.cases, rows, built, gaps)
    chances, of_chances = read_chances(rows, outcomes)
    design = date_design(screened, _as_screened(rows))
    later_notes = [*_code_notes(rows, built, columns), *of_chances]
    later_notes += [*repeated_visit_notes(rows), *design.notes]
    sampling, arms, covariates = rows.sampling, rows.arms, built.covariates
    if design.is_table:  # its rows cross every value with every other, and so would select nothing
        covariates = replace(covariates, kept=np.ones_like(covariates.kept))
    if arms is not None:
        if not sampling.n_volunteers:  # or else the strata are those of the population
            sampling = with_sets_as_clusters(sampling, arms.codes)
        arms = _with_design(arms, design, has_sets=sampling is not rows.sampling)
        later_notes += [] if "strata" in design.later else one_armed_notes(arms, rows.sampling)
    dataset = Dataset(
        index=index,
        used=rows.used,
        outcomes=_in_arms(outcomes, rows),
        covariates=covariates,
        sampling=sampling,
        domains=rows.domains,
        formula=None,
        response_formula=None,
        indicator=rows.roles.indicators,
        missing=missing,
        notes=(),
        arms=arms,
        subset=rows.roles.column("subset"),
        roles=(*list_roles(screened, built, outcomes), *design.roles),
        subject=rows.roles.column("subject"),
        visit=rows.roles.column("visit"),
        chances=chances,
    )
    copies = []
    for number, own in enumerate(others, 2):
        with about_table(number):
            own = own.take(rows.used[own.used]) if dropped else own
            own_outcomes = _in_arms(_outcomes(screened.cases, own, built, gaps), own)
            copies.append(as_copy(dataset, rows, own, own_outcomes))
    imputable = find_imputable(dataset, rows.frame)
    if copies:
        later_notes += unimputed_notes(imputable)
    dataset = replace(dataset, imputable=None if copies else imputable)
    notes = [*rows.notes, *screening_notes(screened), *built.notes, *dropped]
    notes += [*gap_notes(gaps, built, dataset), *later_notes]
    copies = [dataset, *copies] if copies else []
    return replace(dataset, notes=tuple(dict.fromkeys(notes)), copies=tuple(copies))


def _as_screened(rows: Rows) -> Rows:
    """What a population records came before the treatment, and its design had no say in that."""
    return replace(rows, arms=None) if rows.sampling.n_volunteers else rows


def _outcomes(
    cases: list[Case], rows: Rows, built: Built, gaps: dict[Node, Flags]
) -> list[Outcome]:
    if len(rows.all_answers) != len(cases):
        raise InputError("An outcome has other levels than in the first. Give each table them all.")
    bounds = bounds_of(rows.roles.bounds, rows.all_answers)
    return [
        _outcome(replace(case, rows=rows, answers=rows.all_answers[k]), built, gaps, k, bounds[k])
        for k, case in enumerate(cases)
    ]


def _in_arms(outcomes: list[Outcome], rows: Rows) -> tuple[Outcome, ...]:
    return tuple(chain(*(under_each_arm(one, rows.arms, rows.counts) for one in outcomes)))


def _with_design(arms: Arms, design: DesignStages, *, has_sets: bool) -> Arms:
    """Strata that are matched sets have become the clusters."""
    later, doubtful = (
        tuple(dict.fromkeys(parts + ["cluster"] * (has_sets and "strata" in parts)))
        for parts in (design.later, design.doubtful)
    )
    return replace(arms, later_design=later, doubtful_design=doubtful, design_remedy=design.remedy)


def _outcome(
    case: Case, built: Built, gaps: dict[Node, Flags], position: int, bounds: Range | None
) -> Outcome:
    answers, rows = case.answers, case.rows
    usable = [node for node in dict.fromkeys(chain(*built.terms)) if node not in case.barred]
    timeline = Timeline(rows, built.terms, answers, *case.in_time_order(usable, gaps))
    steps, baseline = timeline.steps()
    return Outcome(
        variable=answers.name,
        values=answers.values.copy(),
        responded=answers.responded,
        binary=bool(np.isin(answers.values[answers.responded], (0, 1)).all())
        and bounds in (None, (0, 1)),
        counted_level=answers.counted_level,
        outcome_candidates=built.offers[position, 0],
        response_candidates=built.offers[position, 1],
        steps=tuple(steps),
        baseline=baseline,
        share_of=answers.share_of,
        bounds=bounds,
        visit=answers.visit,
    )


def _code_notes(rows: Rows, built: Built, columns: Columns) -> list[Note]:
    """In the source columns, where no transform has yet disguised them."""
    own, in_outcomes = rows.own, dict[str, dict[str, int]]()
    for answers in rows.all_answers:
        answered = (answers.responded & rows.counts)[: own.n_rows]
        in_outcomes |= {name: find_codes(own.read(name).take(answered)) for name in answers.sources}
    # A factor gives a code a level of its own, which does no harm.
    factors = {node for node, one in columns.variables.items() if isinstance(one.column, Factor)}
    numeric = (node for node in dict.fromkeys(chain(*built.terms)) if node not in factors)
    suspects = may_hold_codes(rows.frame, chain(*map(columns_of, numeric)), rows.counts)
    read = {name: rows.frame.read(name) for name in suspects if name not in in_outcomes}
    in_covariates = {
        name: find_codes(column.take(rows.counts))
        for name, column in read.items()
        if not isinstance(column, Factor)
    }
    return [
        *code_notes(in_outcomes, "averaged as an answer"),
        *code_notes(in_covariates, "used as a covariate's value"),
    ]
