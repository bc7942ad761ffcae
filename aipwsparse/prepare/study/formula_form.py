"""From a formula, a frame and the names of its special columns to a `Dataset`."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arguments import DATA_ARGUMENTS, Argument, DataArguments, Kind, resolve_context
from aipwsparse.errors import InputError, Note
from aipwsparse.phrases import quoted
from aipwsparse.prepare.formulas.evaluation import Context
from aipwsparse.prepare.formulas.expressions import Node, Term, columns_of, label_of
from aipwsparse.prepare.formulas.left_side import read_outcomes
from aipwsparse.prepare.formulas.terms import Expander
from aipwsparse.prepare.formulas.words import (
    Words,
    as_written,
    formula_text,
    places_of,
    split_words,
)
from aipwsparse.prepare.frames.declared import MissingCodes
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.assembly import assemble
from aipwsparse.prepare.study.dataset import Dataset
from aipwsparse.prepare.study.declared import read_stages
from aipwsparse.prepare.study.long import LongTable
from aipwsparse.prepare.study.plan import Plan, Roles, least_complete, make_plan
from aipwsparse.prepare.study.population import Tables
from aipwsparse.prepare.study.rows import Rows, read_rows
from aipwsparse.prepare.study.survey.columns import design_columns, names_in
from aipwsparse.survey import SHORTHAND

Models = tuple[
    list[Term], list[Term], list[Term]
]  # the outcome's terms, the response's, and `keep`


def from_formula(formula: Any, data: Any, arguments: DataArguments) -> Dataset:
    if isinstance(data, str) and not isinstance(formula, str):
        raise InputError("The formula and the data have changed places. Give the formula first.")
    frame = _frame(data, arguments.na)
    tables = _tables(frame, arguments)
    sampled = frame if tables is None else tables.reference
    context = resolve_context(arguments.context)
    formula = formula_text(formula, "formula")
    if (response_formula := arguments.response_formula) is not None:
        response_formula = formula_text(response_formula, "response_formula")
    try:
        words = split_words(formula)
        tilde = next(iter(places_of(words, "~")), 0)
        if not tilde:
            raise InputError("The formula has no outcome. Write it before a tilde, as in 'y ~ .'.")
        named = [argument for argument in DATA_ARGUMENTS if argument.names_columns]
        columns = {
            one.name: _columns(
                getattr(arguments, one.name), one, sampled if one.name in SHORTHAND else frame
            )
            for one in named
        }
        roles = Roles.of(read_outcomes(words[:tilde], frame, context), columns, arguments)
        roles = replace(roles, design=_design_roles(roles, sampled))
        is_long = roles.column("subject") is not None or roles.column("visit") is not None
        long = LongTable(frame, roles) if is_long else None
        own = _outcome_columns(roles, frame, long)
        special = own | roles.reserved | roles.design.keys()
        if tables is not None:  # the volunteers were not drawn by stratum, so it is a covariate
            special -= set(names_in(roles.survey, "strata", sampled))
        dot = [name for name in frame.names if name not in special and name in sampled]
        expander = Expander(frame, dot, context)
        models = _read_models(
            words[tilde:], response_formula, arguments.keep, roles, frame, expander
        )
        stages = read_stages(arguments.stages, frame, roles.declared())
        if long is not None:
            frame, plan, rows = _from_long(long, models, roles, stages, expander, context)
        else:
            plan = _plan(models, roles, stages, own, expander, context)
            rows = (
                read_rows(frame, roles, context)
                if tables is None
                else _stacked_rows(tables, roles, plan, special)
            )
            rows = replace(rows, notes=(*rows.notes, *_unknown_baseline_notes(rows, plan, frame)))
        dataset = assemble(frame.index, rows, plan, arguments.missing)
    except RecursionError:
        raise InputError(
            "An expression in the formula is too long or too deeply nested. Compute it as a column."
        ) from None
    return replace(dataset, formula=formula, response_formula=response_formula)


def _frame(data: Any, na: Any) -> Frame:
    frame = Frame(data, MissingCodes.of(na))
    for name in frame.missing_codes.by_column:
        frame.require(name, "na")
    return frame


def _tables(frame: Frame, arguments: DataArguments) -> Tables | None:
    if arguments.population is None:
        return None
    remedies = {
        "treatment": "Fit each arm's rows apart",
        "subject": "Give the data one row for each person, and name the visits in `stages`",
        "probability": "Give known chances of opting in as weights, without a population",
    }
    for name, remedy in remedies.items():
        if getattr(arguments, name) is not None:
            raise InputError(f"{name} and population cannot be combined. {remedy}.")
    return Tables(frame, Frame(arguments.population, frame.missing_codes, "`population`"))


def _design_roles(roles: Roles, sampled: Frame) -> dict[str, str]:
    found = dict.fromkeys(sorted(design_columns(roles.survey, sampled)), "survey")
    return found | {name: one for one in SHORTHAND for name in names_in(roles.survey, one, sampled)}


def _stacked_rows(tables: Tables, roles: Roles, plan: Plan, special: set[str]) -> Rows:
    names = list(dict.fromkeys(chain(*map(columns_of, chain(*plan.terms)))))
    later = list(plan.stages or ())
    names = [name for name in names if name not in later]
    stacked = tables.stacked(dict.fromkeys([*names, *roles.columns["subset"]]), later)
    notes = [*tables.empty_notes(names), *tables.level_notes(names)]
    notes += tables.unshared_notes({*special, *later}) if plan.has_dot else []
    rows = read_rows(stacked, roles, plan.context, tables)
    return replace(rows, notes=(*rows.notes, *notes, *tables.cell_notes(names, rows.sampling)))


def _outcome_columns(roles: Roles, frame: Frame, long: LongTable | None) -> set[str]:
    """Those that the dot leaves out. The baseline of a change score is not one of them."""
    each = map(columns_of, roles.outcomes)
    if long is not None:
        return set(filter(long.varies, chain(*each)))
    return {name for names in each for name in least_complete(names, frame)}


def _unknown_baseline_notes(rows: Rows, plan: Plan, frame: Frame) -> list[Note]:
    """Without gaps to tell a baseline from its follow-up, the dot leaves out both."""
    adjusts = rows.roles.indicators or rows.arms is not None or rows.sampling.n_volunteers
    if not (adjusts and plan.has_dot):
        return []
    used = set(chain(*map(columns_of, chain(*plan.terms))))
    return [
        Note(
            f"The dot leaves out {quoted(names)}, which the outcome reads. If one is a baseline, "
            "the estimate may be biased without it: add it to the right side by name.",
            "data",
        )
        for names in map(columns_of, rows.roles.outcomes)
        if len(names) > 1
        and used.isdisjoint(names)
        and not any(frame.read(name).gaps.any() for name in names)
    ]


def _names(value: Any, argument: str, frame: Frame) -> tuple[str, ...]:
    if value is None:
        return ()
    is_list = isinstance(value, Iterable) and not isinstance(value, str | pd.DataFrame)
    names = list(value) if is_list else [value]
    is_per_row = len(names) == frame.n_rows > 1 and argument != "keep"
    if is_per_row or not all(map(_may_be_name, names)):
        raise InputError(
            f"{argument} takes column names, not values. Add the values to the data and pass "
            "that column's name."
        )
    return tuple(map(str, sorted(names, key=str) if isinstance(value, set) else names))


def _may_be_name(item: object) -> bool:
    return isinstance(item, str | int | np.integer) and not isinstance(item, bool)


def _columns(value: Any, argument: Argument, frame: Frame) -> tuple[str, ...]:
    names = _names(value, argument.name, frame)
    if argument.kind is Kind.COLUMN and len(names) > 1:
        stage = " (`survey` takes one for each stage)" if argument.name == "cluster" else ""
        raise InputError(
            f"{argument.name} takes the name of one column{stage}. Pass a single name."
        )
    for name in names:
        frame.require(name, argument.name)
    return names


def _read_models(
    right: Words,
    response_formula: str | None,
    keep: Any,
    roles: Roles,
    frame: Frame,
    expander: Expander,
) -> Models:
    """`right` starts with the tilde. Each arm and visit has a model of its own."""
    apart = {roles.column("treatment"), roles.column("visit")}
    outcome = response = _without(apart, expander.expand(right[1:], right[0]))
    if response_formula is not None:
        response = _without(apart, _one_sided(response_formula, expander, roles))
    texts = _names(keep, "keep", frame)
    kept = [term for text in texts for term in _kept_terms(text, expander, roles, frame)]
    written = {*expander.named.intersection(chain(*outcome, *response)), *chain(*kept), *roles.by}
    _refuse_outcome_as_covariate(written, roles)
    return outcome, response, kept


def _plan(
    models: Models,
    roles: Roles,
    stages: dict[str, int] | None,
    outcome_columns: Collection[str],
    expander: Expander,
    context: Context,
) -> Plan:
    plan = make_plan(*models, roles.by, expander.named, stages, outcome_columns, context)
    return replace(plan, has_dot=expander.has_dot)


def _from_long(
    long: LongTable,
    models: Models,
    roles: Roles,
    stages: dict[str, int] | None,
    expander: Expander,
    context: Context,
) -> tuple[Frame, Plan, Rows]:
    """A column that varies gives way to a copy for each visit. Any other `stages` come first."""
    names = dict.fromkeys([*chain(*map(columns_of, chain(*chain(*models)))), *(stages or ())])
    varying = set(filter(long.varies, names))
    stages = {name: stage for name, stage in (stages or {}).items() if name not in varying}
    wide = long.widen(names, 1 + max(stages.values(), default=0), context)
    outcome, response, kept = (_without(varying, terms) for terms in models)
    outcome_columns = [name for answers in wide.all_answers for name in answers.sources]
    plan = _plan(
        (outcome, response, kept), roles, stages | wide.stages, outcome_columns, expander, context
    )
    rows = read_rows(wide.frame, roles, context, all_answers=wide.all_answers)
    return wide.frame, plan, replace(rows, notes=(*rows.notes, *wide.notes))


def _without(names: Collection[str | None], terms: list[Term]) -> list[Term]:
    """With `arm` among the `names`, `arm + x` and `arm * x` both come to `x`."""
    if not any(names):
        return terms
    rest = (tuple(n for n in term if not any(c in names for c in columns_of(n))) for term in terms)
    return list(filter(None, dict.fromkeys(rest)))


def _one_sided(text: str, expander: Expander, roles: Roles) -> list[Term]:
    """Its tilde is optional, and the indicator or the outcome may stand before it."""
    words = split_words(text if places_of(split_words(text), "~") else f"~ {text}")
    tilde = places_of(words, "~")[0]
    if tilde and expander.read(words[:tilde]) not in (*roles.indicators, *roles.outcomes):
        raise InputError(
            f"response_formula has '{as_written(words[:tilde])}' on its left side. Write it "
            "one-sided, as in '~ age + sex', and name the response indicator in `indicator`."
        )
    return expander.expand(words[tilde + 1 :], words[tilde])


def _kept_terms(text: str, expander: Expander, roles: Roles, frame: Frame) -> list[Term]:
    if text in frame:
        return [expander.term([text])]
    if all(part in frame for part in text.split(":")):  # an interaction, as the fit labels it
        return [expander.term(text.split(":"))]
    try:
        return _one_sided(text, expander, roles)
    except InputError as error:
        raise InputError(f"keep='{text}' is neither a column nor a term. {error}") from None


def _refuse_outcome_as_covariate(variables: set[Node], roles: Roles) -> None:
    """An outcome made of several columns, such as a change, may have some of them as covariates."""
    used = {name for node in variables for name in columns_of(node)}
    clashes = [name for name in roles.indicators if name in used]
    if (treatment := roles.column("treatment")) in used:
        raise InputError(
            f"'{treatment}' is the treatment, so it cannot also be a domain or a kept term. "
            "Each arm gets a model of its own: remove it from keep and by."
        )
    read = {label_of(node): columns_of(node) for node in roles.outcomes}
    clashes += [label for label, columns in read.items() if columns and used.issuperset(columns)]
    if clashes:
        raise InputError(
            f"'{clashes[0]}' is an outcome or a response indicator, so it cannot also be a "
            "covariate or a domain. Remove it from the right side, keep and by."
        )
