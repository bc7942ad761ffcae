"""From a formula, a frame and the names of its special columns to a `Dataset`."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arguments import DATA_ARGUMENTS, DataArguments, Kind, resolve_context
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
from aipwsparse.prepare.frames.frame import Frame, as_pandas
from aipwsparse.prepare.study.assembly import assemble
from aipwsparse.prepare.study.dataset import Counts, Dataset
from aipwsparse.prepare.study.declared import read_stages
from aipwsparse.prepare.study.frequency import expanded
from aipwsparse.prepare.study.imputation.given import about_table, are_tables, matching_tables
from aipwsparse.prepare.study.long.table import LongTable
from aipwsparse.prepare.study.long.wide import outcome_columns, widen
from aipwsparse.prepare.study.plan import Plan, Roles, least_complete, make_plan
from aipwsparse.prepare.study.population import Tables
from aipwsparse.prepare.study.rows import Rows, read_rows
from aipwsparse.prepare.study.subsets import with_condition
from aipwsparse.prepare.study.survey.columns import design_columns, names_in
from aipwsparse.survey import SHORTHAND

Models = tuple[
    list[Term], list[Term], list[Term]
]  # the outcome's terms, the response's, and `keep`
_KINDS = {argument.name: argument.kind for argument in DATA_ARGUMENTS}


@dataclass(frozen=True)
class _Table:
    index: pd.Index
    rows: Rows
    plan: Plan
    counts: Counts | None
    subject: str | None = None


def from_formula(formula: Any, data: Any, arguments: DataArguments) -> Dataset:
    if isinstance(data, str) and not isinstance(formula, str):
        raise InputError("The formula and the data have changed places. Give the formula first.")
    context = resolve_context(arguments.context)
    formula = formula_text(formula, "formula")
    if (response_formula := arguments.response_formula) is not None:
        response_formula = formula_text(response_formula, "response_formula")
    try:
        read = partial(_read, formula, response_formula, arguments=arguments, context=context)
        first, *others = matching_tables(data) if are_tables(data) else [data]
        table = read(first)
        copies = _rows_of_copies(read, others)
        dataset = assemble(table.index, table.rows, table.plan, arguments.missing, copies)
    except RecursionError:
        raise InputError(
            "An expression in the formula is too long or too deeply nested. Compute it as a column."
        ) from None
    about = {"formula": formula, "response_formula": response_formula, "counts": table.counts}
    labelled: Any = partial(replace, subject=table.subject, **about)
    return labelled(dataset, copies=tuple(map(labelled, dataset.copies)))


def _rows_of_copies(read: Callable[[Any], _Table], tables: list[Any]) -> Iterator[Rows]:
    for number, table in enumerate(tables, 2):
        with about_table(number):
            yield read(table).rows


def _read(
    formula: str,
    response_formula: str | None,
    data: Any,
    arguments: DataArguments,
    context: Context,
) -> _Table:
    is_long = arguments.subject is not None or arguments.visit is not None
    frame, counts = _frame(data, arguments, context, is_long=is_long)
    tables = _tables(frame, arguments, context)
    sampled = frame if tables is None else tables.reference
    words = split_words(formula)
    tilde = next(iter(places_of(words, "~")), 0)
    if not tilde:
        raise InputError("The formula has no outcome. Write it before a tilde, as in 'y ~ .'.")
    columns = {
        one.name: _columns(value, one.name, sampled if one.name in SHORTHAND else frame)
        for one in DATA_ARGUMENTS
        if one.holds_columns(value := getattr(arguments, one.name))
    }
    roles = Roles.of(read_outcomes(words[:tilde], frame, context), columns, arguments)
    roles = replace(roles, design=_design_roles(roles, sampled))
    stages = read_stages(arguments.stages, frame, roles)
    long = LongTable(frame, roles, stages, context) if is_long else None
    own = _outcome_columns(roles, frame, long)
    special = own | roles.reserved | roles.design.keys()
    if tables is not None:  # the volunteers were not drawn by stratum, so it is a covariate
        special -= set(names_in(roles.survey, "strata", sampled))
    dot = [name for name in frame.names if name not in special and name in sampled]
    expander = Expander(frame, dot, context)
    models = _read_models(words[tilde:], response_formula, arguments.keep, roles, frame, expander)
    if long is not None:
        return _from_long(long, models, expander, context)
    plan = _plan(models, roles, stages, own, expander, context)
    if tables is None:
        rows = read_rows(frame, roles, context)
    else:
        rows = _stacked_rows(tables, roles, plan, special)
    rows = replace(rows, notes=(*rows.notes, *_unknown_baseline_notes(rows, plan, frame)))
    return _Table(frame.index, rows, plan, counts)


def _frame(
    data: Any, arguments: DataArguments, context: Context, *, is_long: bool
) -> tuple[Frame, Counts | None]:
    """Long data is expanded only once each person has one row."""
    codes, counts = MissingCodes.of(arguments.na), None
    table = with_condition(as_pandas(data), arguments.subset, codes, context)
    if arguments.frequency is not None and not is_long:
        names = _columns(arguments.frequency, "frequency", Frame(table))
        table, counts = expanded(table, next(iter(names), None))
    frame = Frame(table, codes)
    for name in codes.by_column:
        frame.require(name, "na")
    return frame, counts


def _tables(frame: Frame, arguments: DataArguments, context: Context) -> Tables | None:
    if arguments.population is None:
        return None
    remedies = {
        "subject": "Give the data one row for each person, and name the visits in `stages`",
        "probability": "Give known chances of opting in as weights, without a population",
    }
    for name, remedy in remedies.items():
        if getattr(arguments, name) is not None:
            raise InputError(f"{name} and population cannot be combined. {remedy}.")
    if arguments.target != DataArguments.target:
        raise InputError("target and population both say whom to describe. Give only one of them.")
    codes = frame.missing_codes
    table = with_condition(as_pandas(arguments.population), arguments.subset, codes, context)
    if isinstance(arguments.frequency, str) and arguments.frequency in table.columns:
        raise InputError(
            f"frequency counts the units of the data, but `population` has '{arguments.frequency}' "
            "too. Rename it there, and name it in `weights`."
        )
    return Tables(frame, Frame(table, codes, "`population`"))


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
    if long is not None:
        return set(outcome_columns(long))
    each = map(columns_of, roles.outcomes)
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


def _columns(value: Any, argument: str, frame: Frame) -> tuple[str, ...]:
    names, kind = _names(value, argument, frame), _KINDS[argument]
    if kind is not Kind.COLUMNS and len(names) > 1:
        stage = " (`survey` takes one for each stage)" if argument == "cluster" else ""
        raise InputError(f"{argument} takes the name of one column{stage}. Pass a single name.")
    advice = "It must be true or false, or name a column." * (kind is Kind.SWITCH_OR_COLUMN)
    for name in names:
        frame.require(name, argument, advice)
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
    own: Collection[str],
    expander: Expander,
    context: Context,
) -> Plan:
    """Neither an outcome's `own` columns nor the design's become covariates through `stages`."""
    unavailable = {*own, *roles.design}
    plan = make_plan(*models, roles.by, expander.named, stages, unavailable, context)
    return replace(plan, has_dot=expander.has_dot)


def _from_long(long: LongTable, models: Models, expander: Expander, context: Context) -> _Table:
    nodes, roles = list(chain(*chain(*models))), long.roles
    written = [*expander.named.intersection(nodes), *chain(*models[2])]
    names = list(chain(*map(columns_of, nodes)))
    wide = widen(long, names, set(chain(*map(columns_of, written))))
    table, counts = expanded(wide.table(), roles.column("frequency"))
    frame, units = Frame(table, long.frame.missing_codes), counts.rows if counts else slice(None)
    if len(long.keys) > 1 and roles.survey.cluster is None and roles.survey.replicates is None:
        # One subject's parameters are not independent.
        roles = replace(roles, survey=replace(roles.survey, cluster=long.keys[0]))
    outcome, response, kept = (_without(set(names) - wide.columns.keys(), one) for one in models)
    plan = _plan((outcome, response, kept), roles, wide.stages, wide.unusable, expander, context)
    plan = replace(plan, listed=long.listed, baseline_visits=wide.baseline_visits)
    all_answers = [replace(one, values=one.values[units]) for one in wide.all_answers]
    rows = read_rows(frame, roles, context, all_answers=all_answers)
    rows = replace(rows, notes=(*rows.notes, *wide.notes))
    return _Table(frame.index, rows, plan, counts, ":".join(long.keys))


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
