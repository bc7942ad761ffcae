"""Which terms each model is offered, before any value is read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, combinations

from aipwsparse.design.formula.expressions import Node, Term
from aipwsparse.design.sample.domains import domain_variable

_MAX_CROSSED = 8


@dataclass(frozen=True)
class Roles:
    """The columns that are not, or not only, covariates."""

    outcomes: tuple[Node, ...]
    indicators: tuple[str, ...]  # none, or one per outcome
    weights: str | None
    cluster: str | None
    strata: str | None
    by: tuple[str, ...]


@dataclass(frozen=True)
class Plan:
    terms: list[Term]
    in_outcome: set[Term]
    in_response: set[Term]
    kept: set[Term]
    named: set[Node]  # variables that were written out, rather than reached through the dot
    domain_variables: set[Node]
    all_levels: set[tuple[Term, Node]]  # where a factor needs a column for its reference level too


def make_plan(
    outcome: list[Term], response: list[Term], keep: list[Term], by: Sequence[str], named: set[Node]
) -> Plan:
    spelled = {node: node for node in named}
    factors = [spelled.get(node, node) for node in map(domain_variable, by)]
    crossed = _crossings(factors)
    models = [
        [*terms, *keep] for terms in ([outcome] if response is outcome else [outcome, response])
    ]
    covered = {*by, *factors}  # the domains' own terms span every term made of these alone
    listed = [term for term in chain(*models) if not covered.issuperset(term)]
    offered = [{*terms, *crossed} for terms in models]
    return Plan(
        terms=sorted(dict.fromkeys([*listed, *crossed]), key=len),
        in_outcome=offered[0],
        in_response=offered[-1],
        kept={*keep, *crossed},
        named=named,
        domain_variables=set(factors),
        all_levels={
            (term, node)
            for terms in models
            for term, node in _without_margin([*crossed, *zip(by), *terms])
        },
    )


def _crossings(factors: list[Node]) -> list[Term]:
    """Terms that give every domain a level of its own in both models."""
    orders = range(1, len(factors) + 1) if len(factors) <= _MAX_CROSSED else (1, len(factors))
    return [term for order in orders for term in combinations(factors, order)]


def _without_margin(terms: list[Term]) -> Iterable[tuple[Term, Node]]:
    """R's rule: a factor drops a level only if the rest of its term lies in an earlier term."""
    interactions = sorted((term for term in terms if len(term) > 1), key=len)
    seen = {frozenset(term) for term in terms if len(term) == 1} if interactions else set()
    for term in dict.fromkeys(interactions):
        margins = {node: frozenset(term) - {node} for node in term}
        yield from ((term, node) for node, margin in margins.items() if margin not in seen)
        seen.update([frozenset(term), *margins.values()])
