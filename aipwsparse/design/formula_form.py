"""From a formula, a frame and the names of its special columns to a `Dataset`."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.design.assembly import assemble
from aipwsparse.design.dataset import Dataset
from aipwsparse.design.formula.evaluation import check_expression
from aipwsparse.design.formula.expressions import Call, Node, Term, columns_of, label_of
from aipwsparse.design.formula.syntax import Reader
from aipwsparse.design.formula.terms import Expander
from aipwsparse.design.frame.table import Table
from aipwsparse.design.phrases import counted, quoted
from aipwsparse.design.plan import Plan, Roles, make_plan
from aipwsparse.errors import InputError


def from_formula(
    formula: str,
    data: Any,
    *,
    indicator: Any = None,
    response_formula: str | None = None,
    keep: Any = None,
    weights: Any = None,
    cluster: Any = None,
    strata: Any = None,
    by: Any = None,
    missing: str = "indicate",
) -> Dataset:
    if isinstance(data, str) and not isinstance(formula, str):
        raise InputError("The formula and the data have changed places. Give the formula first.")
    table = Table(data)
    reader = _reader(formula, "formula", table)
    try:
        outcomes = _read_outcomes(reader, table)
        roles = Roles(
            outcomes=outcomes,
            indicators=one_per_outcome(_columns(indicator, "indicator", table), len(outcomes)),
            weights=_column(weights, "weights", table),
            cluster=_column(cluster, "cluster", table),
            strata=_column(strata, "strata", table),
            by=tuple(dict.fromkeys(_columns(by, "by", table))),
        )
        plan = _read_plan(reader, response_formula, _names(keep, "keep", table), roles, table)
        dataset = assemble(table, roles, plan, missing)
    except RecursionError:
        raise InputError(
            "An expression in the formula is too long or too deeply nested. Compute it as a column."
        ) from None
    return replace(dataset, formula=formula, response_formula=response_formula)


def _names(value: Any, argument: str, table: Table) -> tuple[str, ...]:
    if value is None:
        return ()
    is_list = isinstance(value, Iterable) and not isinstance(value, str | pd.DataFrame)
    names = list(value) if is_list else [value]
    is_per_row = len(names) == table.n_rows > 1 and argument != "keep"
    if is_per_row or not all(map(_may_be_name, names)):
        raise InputError(
            f"{argument} takes column names, not values. Add the values to the data and pass "
            "that column's name."
        )
    return tuple(map(str, sorted(names, key=str) if isinstance(value, set) else names))


def _may_be_name(item: object) -> bool:
    return isinstance(item, str | int | np.integer) and not isinstance(item, bool)


def one_per_outcome(indicators: tuple[str, ...], n_outcomes: int) -> tuple[str, ...]:
    if len(indicators) not in (0, 1, n_outcomes):
        raise InputError(
            f"indicator has {counted(len(indicators), 'column')} for "
            f"{counted(n_outcomes, 'outcome')}. Give one for each outcome, or one for all."
        )
    return indicators * n_outcomes if len(indicators) == 1 else indicators


def _columns(value: Any, argument: str, table: Table) -> tuple[str, ...]:
    names = _names(value, argument, table)
    for name in names:
        table.require(name, argument)
    return names


def _column(value: Any, argument: str, table: Table) -> str | None:
    if len(_names(value, argument, table)) > 1:
        stage = " (for a multistage sample, the first stage)" if argument == "cluster" else ""
        raise InputError(f"{argument} takes the name of one column{stage}. Pass a single name.")
    return next(iter(_columns(value, argument, table)), None)


def _reader(formula: Any, argument: str, table: Table) -> Reader:
    if not isinstance(formula, str):
        raise InputError(f"{argument} is a {type(formula).__name__}. Pass text, such as 'y ~ .'.")
    return Reader(formula, table)


def _read_outcomes(reader: Reader, table: Table) -> tuple[Node, ...]:
    if "~" not in reader.source or reader.accept("~"):
        raise InputError("The formula has no outcome. Write it before a tilde, as in 'y ~ .'.")
    outcomes = _split_outcomes(reader.expression())
    reader.expect("~")
    for outcome in outcomes:
        check_expression(outcome, table)
        if not columns_of(outcome):
            raise InputError(
                f"The outcome {label_of(outcome)} uses no column. Put arithmetic inside I(), and "
                "backticks around a column name that is a number or has spaces."
            )
    if len(set(map(label_of, outcomes))) < len(outcomes):
        raise InputError(f"The outcomes {quoted(map(label_of, outcomes))} repeat. Name each once.")
    return outcomes


def _split_outcomes(left: Node) -> tuple[Node, ...]:
    pending: list[Node] = [left]
    outcomes: list[Node] = []
    while pending:
        node = pending.pop()
        if isinstance(node, Call) and node.function == "+":
            pending += reversed(node.arguments)
        elif isinstance(node, Call) and node.function == "cbind":
            outcomes += node.arguments
        else:
            outcomes.append(node)
    if not outcomes:
        raise InputError("cbind() names no outcome. Put the outcomes' columns inside it.")
    return tuple(outcomes)


def _read_plan(
    reader: Reader, response_formula: str | None, keep: tuple[str, ...], roles: Roles, table: Table
) -> Plan:
    special = {*chain(*map(columns_of, roles.outcomes)), *roles.indicators}
    special.update(
        name for name in (roles.weights, roles.cluster, roles.strata) if name is not None
    )
    expander = Expander(table, (name for name in table.names if name not in special))
    outcome = response = expander.expand(reader)
    if response_formula is not None:
        response = expander.expand(_right_side(response_formula, roles, table))
    kept = [term for text in keep for term in _kept_terms(text, expander, roles, table)]
    plan = make_plan(outcome, response, kept, roles.by, expander.named)
    written = {*expander.named, *plan.domain_variables, *chain(*kept)}
    _refuse_outcome_as_covariate(written.intersection(chain(*plan.terms)), roles)
    return plan


def _right_side(text: str, roles: Roles, table: Table) -> Reader:
    """A one-sided formula. Its tilde is optional, and the indicator may stand before it."""
    reader = _reader(text, "response_formula", table)
    if reader.accept("~") or not reader.has_symbol("~"):
        return reader
    left = reader.expression()
    if left not in (*roles.indicators, *roles.outcomes):
        raise InputError(
            f"response_formula has '{label_of(left)}' on its left side. Write it one-sided, as in "
            "'~ age + sex', and name the response indicator in `indicator`."
        )
    reader.expect("~")
    return reader


def _kept_terms(text: str, expander: Expander, roles: Roles, table: Table) -> list[Term]:
    if text in table:
        return [expander.term([text])]
    if all(part in table for part in text.split(":")):  # an interaction, as the fit labels it
        return [expander.term(text.split(":"))]
    try:
        return expander.expand(_right_side(text, roles, table))
    except InputError as error:
        raise InputError(f"keep='{text}' is neither a column nor a term. {error}") from None


def _refuse_outcome_as_covariate(variables: set[Node], roles: Roles) -> None:
    """An outcome made of several columns, such as a change, may have some of them as covariates."""
    used = {name for node in variables for name in columns_of(node)}
    clashes = [name for name in roles.indicators if name in used]
    clashes += [label_of(node) for node in roles.outcomes if used.issuperset(columns_of(node))]
    if clashes:
        raise InputError(
            f"'{clashes[0]}' is an outcome or a response indicator, so it cannot also be a "
            "covariate or a domain. Remove it from the right side, keep and by."
        )
