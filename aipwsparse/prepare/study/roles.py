"""List what each column was taken for, and on whose word."""

from collections.abc import Iterator, Sequence
from itertools import chain

from aipwsparse.prepare.formulas.expressions import Node, columns_of
from aipwsparse.prepare.study.covariates import Built
from aipwsparse.prepare.study.dataset import Outcome, Role
from aipwsparse.prepare.study.plan import SOURCES
from aipwsparse.prepare.study.screening.case import Case
from aipwsparse.prepare.study.screening.rules import Action
from aipwsparse.prepare.study.screening.run import Screened, words_for


def list_roles(screened: Screened, built: Built, outcomes: Sequence[Outcome]) -> Iterator[Role]:
    plan, rows = screened.cases[0].plan, screened.cases[0].rows
    used = set(chain(*built.terms))
    for node in sorted(screened.columns.nodes, key=lambda node: -SOURCES.index(plan.source(node))):
        if node not in used:
            reason = "constant, or the same as another term"
            yield from _about(node, None, "set aside", None, plan.source(node), reason)
        elif plan.source(node) != "dot":
            yield from _about(node, None, "covariate", plan.stage(node), plan.source(node))
    stages = {
        outcome.column: _guessed_stages(case, built, outcome)
        for case, outcome in zip(screened.cases, outcomes, strict=True)
    }
    for found in sorted(screened.findings, key=lambda found: found.decides):
        node, source = found.node, plan.source(found.node)
        reason = found.rule.reason.format(**words_for(found.outcome, rows))
        for name in stages if found.outcome is None else [found.outcome]:
            if not found.decides and node in used:
                yield from _about(node, name, "covariate", plan.stage(node), source, reason)
            elif found.rule.action is Action.LATER and node in stages[name]:
                yield from _about(node, name, "covariate", stages[name][node], "guessed", reason)
            elif found.decides:
                source = "guessed" if source == "dot" else source
                yield from _about(node, name, "set aside", None, source, reason)
    for case, outcome in zip(screened.cases, outcomes, strict=True):
        yield from _outcome_roles(case, outcome, stages[outcome.column])
    for name, role in rows.roles.declared().items():
        yield Role(None, name, role, 0, "declared")


def _outcome_roles(case: Case, outcome: Outcome, guessed: dict[Node | int, int]) -> Iterator[Role]:
    name, rows = outcome.column, case.rows
    for position in outcome.steps[-1].outcomes:
        declared = case.plan.stage_of_outcome(rows.all_answers[position], rows.own)
        stage, source = (
            (guessed[position], "guessed") if position in guessed else (declared, "declared")
        )
        yield Role(name, rows.name_of(position), "earlier outcome", stage, source)
    is_declared = case.stage <= max((case.plan.stages or {}).values(), default=0)
    stage = case.stage if case.plan.stages else 1 + max(guessed.values(), default=0)
    yield Role(name, name, "outcome", stage, "declared" if is_declared else "named")


def _guessed_stages(case: Case, built: Built, outcome: Outcome) -> dict[Node | int, int]:
    """They are numbered by the steps at which they become known."""
    places = {term[0]: place for place, term in enumerate(built.terms) if len(term) == 1}
    steps_without = {
        key: sum(
            key not in step.outcomes if isinstance(key, int) else not step.terms[places[key]]
            for step in outcome.steps
        )
        for key in case.later
        if isinstance(key, int) or (key in places and key not in case.barred)
    }
    order = sorted(set(steps_without.values()))
    return {key: 1 + order.index(count) for key, count in steps_without.items()}


def _about(
    node: Node, outcome: str | None, role: str, stage: int | None, source: str, reason: str = ""
) -> Iterator[Role]:
    return (Role(outcome, name, role, stage, source, reason) for name in columns_of(node))
