"""The steps that both forms share, from a table and a plan to a `Dataset`."""

from dataclasses import dataclass, replace

import numpy as np

from aipwsparse.arrays import Flags
from aipwsparse.design.dataset import Dataset, Domains, Outcome, Survey
from aipwsparse.design.formula.expressions import Node, label_of
from aipwsparse.design.frame.table import Table
from aipwsparse.design.matrix.covariates import build_covariates
from aipwsparse.design.matrix.leaks import levels_without_respondents
from aipwsparse.design.matrix.variables import Variable, Variables
from aipwsparse.design.phrases import counted, listed, quoted
from aipwsparse.design.plan import Plan, Roles
from aipwsparse.design.sample.domains import read_domains, require_domain_respondents
from aipwsparse.design.sample.outcomes import Response, read_response, require_respondents
from aipwsparse.design.sample.survey import read_survey
from aipwsparse.errors import InputError, Note

_MISSING_RULES = ("indicate", "drop", "raise")


@dataclass(frozen=True)
class _Sample:
    table: Table
    responses: list[Response]
    survey: Survey
    domains: Domains | None
    notes: list[Note]


def assemble(table: Table, roles: Roles, plan: Plan, missing: str) -> Dataset:
    if not isinstance(missing, str) or missing not in _MISSING_RULES:
        raise InputError(f"missing is {missing!r}. It must be one of {quoted(_MISSING_RULES)}.")
    if table.n_rows == 0:
        raise InputError("The data has no rows. Check how it was read or filtered.")
    sample = _read_sample(table, _read_responses(table, roles), roles)
    found = Variables(plan, table, sample.responses, missing)
    variables, used = found.evaluated, np.ones(table.n_rows, dtype=bool)
    gaps = _gaps(variables, plan)
    if gaps and missing == "drop":
        used = ~np.any(list(gaps.values()), axis=0)
        sample = _complete_rows(sample, used, roles, gaps)
        variables = {node: variable.take(used) for node, variable in variables.items()}
    plan = replace(plan, terms=list(filter(found.set_aside.isdisjoint, plan.terms)))
    built = build_covariates(plan, variables, list(found.barred.values()), sample.table)
    notes = [*sample.notes, *found.notes, *built.notes, *_gap_notes(gaps, used, missing)]
    for response in sample.responses:
        notes += _lonely_level_notes(variables, found.barred[response.name], response)
    return Dataset(
        index=table.index,
        used=used,
        outcomes=tuple(map(_outcome, sample.responses, built.offers)),
        covariates=built.covariates,
        survey=sample.survey,
        domains=sample.domains,
        formula=None,
        response_formula=None,
        indicator=roles.indicators,
        missing=missing,
        notes=tuple(notes),
    )


def _read_responses(table: Table, roles: Roles) -> list[Response]:
    indicators = roles.indicators or (None,) * len(roles.outcomes)
    pairs = zip(roles.outcomes, indicators, strict=True)
    return [read_response(outcome, indicator, table) for outcome, indicator in pairs]


def _read_sample(table: Table, responses: list[Response], roles: Roles) -> _Sample:
    survey = read_survey(table, roles.weights, roles.cluster, roles.strata)
    domains, notes = read_domains(table, roles.by)
    counts = np.ones(table.n_rows, dtype=bool) if survey.weights is None else survey.weights > 0
    for response in responses:
        require_respondents(response, counts)
        if domains is not None:
            require_domain_respondents(domains, response, counts)
        notes += [*response.notes, *_weightless_notes(response, counts, roles.weights)]
    return _Sample(table, responses, survey, domains, notes)


def _weightless_notes(response: Response, counts: Flags, weights: str | None) -> list[Note]:
    """A public file's final weights are often zero for nonrespondents."""
    absent = ~response.responded
    text = (
        f"The weights '{weights}' are zero for every nonrespondent to '{response.name}', so the "
        "estimate is the respondents' weighted mean, with no adjustment. Pass the sampling "
        "weights from before any adjustment for nonresponse."
    )
    return [Note(text, "data")] if absent.any() and not counts[absent].any() else []


def _gaps(variables: dict[Node, Variable], plan: Plan) -> dict[str, Flags]:
    """Where each incomplete covariate is missing. A domain variable's gaps are a domain."""
    gaps = (
        (label_of(node), variable.column.gaps)
        for node, variable in variables.items()
        if node not in plan.domain_variables
    )
    return {name: rows for name, rows in gaps if rows.any()}


def _gap_counts(gaps: dict[str, Flags]) -> str:
    counts = sorted((-int(rows.sum()), name) for name, rows in gaps.items())
    return listed(f"'{name}' ({-count:,})" for count, name in counts)


def _complete_rows(sample: _Sample, used: Flags, roles: Roles, gaps: dict[str, Flags]) -> _Sample:
    cause = (
        f'missing="drop" left {used.sum():,} of {len(used):,} rows, because of gaps in '
        f'{_gap_counts(gaps)}. Leave out those columns, or pass missing="indicate".'
    )
    if not used.any():
        raise InputError(cause)
    try:
        responses = [response.take(used) for response in sample.responses]
        return _read_sample(sample.table.take(used), responses, roles)
    except InputError as error:
        raise InputError(f"{error} {cause}") from None


def _gap_notes(gaps: dict[str, Flags], used: Flags, missing: str) -> list[Note]:
    if not gaps:
        return []
    if missing == "drop":
        text = (
            f"Dropped {(~used).sum():,} of {len(used):,} rows for missing values in "
            f"{_gap_counts(gaps)}. The estimate describes only units with complete covariates."
        )
        return [Note(text, "data")]
    text = "Missing covariates got their median and a flag, or a level of their own"
    return [Note(f"{text}: {_gap_counts(gaps)}.")]


def _lonely_level_notes(
    variables: dict[Node, Variable], barred: set[Node], response: Response
) -> list[Note]:
    responded = response.responded
    found = [
        f"'{label_of(node)}' is {quoted(levels, 5)} ({counted(sum(levels.values()), 'row')})"
        for node, variable in variables.items()
        if node not in barred and (levels := levels_without_respondents(variable.column, responded))
    ]
    text = (
        f"Some levels occur only among nonrespondents to '{response.name}': {listed(found, 10)}. "
        "Their outcomes are predicted from other levels, an error that the interval leaves out. "
        "Merge each with a similar level, or leave the column out."
    )
    return [Note(text, "overlap")] if found else []


def _outcome(response: Response, offers: Flags) -> Outcome:
    responded = response.responded
    return Outcome(
        name=response.name,
        values=response.values.copy(),
        responded=responded,
        binary=bool(np.isin(response.values[responded], (0, 1)).all()),
        counted_level=response.counted_level,
        outcome_candidates=offers[0],
        response_candidates=offers[1],
    )
