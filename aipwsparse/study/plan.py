"""Which terms each model is offered, before any value is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, combinations
from typing import Any

from aipwsparse.arguments import DATA_ARGUMENTS, DataArguments
from aipwsparse.errors import InputError
from aipwsparse.formulas.expressions import Node, Term
from aipwsparse.phrases import counted
from aipwsparse.study.domains import domain_variable
from aipwsparse.survey import SHORTHAND, Survey, as_survey

_MAX_CROSSED = 8


@dataclass(frozen=True)
class Roles:
    """The columns that are not, or not only, covariates."""

    outcomes: tuple[Node, ...]
    columns: dict[str, tuple[str, ...]]  # for each argument that names columns
    survey: Survey
    target: str

    @classmethod
    def of(
        cls, outcomes: tuple[Node, ...], columns: dict[str, tuple[str, ...]], given: DataArguments
    ) -> "Roles":
        shorthand = {name: next(iter(columns[name]), None) for name in SHORTHAND}
        return cls(outcomes, columns, as_survey(given.survey, shorthand), given.target)

    def __post_init__(self) -> None:
        given, wanted = len(self.columns["indicator"]), len(self.outcomes)
        if given not in (0, 1, wanted):
            raise InputError(
                f"indicator has {counted(given, 'column')} for {counted(wanted, 'outcome')}. "
                "Give one for each outcome, or one for all."
            )

    @property
    def indicators(self) -> tuple[str, ...]:
        """None, or one for each outcome."""
        given = self.columns["indicator"]
        return given * len(self.outcomes) if len(given) == 1 else given

    @property
    def by(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.columns["by"]))

    @property
    def reserved(self) -> set[str]:
        """The columns that the arguments keep out of the dot."""
        arguments = [one for one in DATA_ARGUMENTS if one.names_columns and not one.in_dot]
        return {name for argument in arguments for name in self.columns[argument.name]}

    def column(self, argument: str) -> str | None:
        return next(iter(self.columns[argument]), None)


@dataclass(frozen=True)
class Plan:
    terms: list[Term]
    in_outcome: set[Term]
    in_response: set[Term]
    kept: set[Term]
    named: set[Node]  # variables that were written out, rather than reached through the dot
    domain_variables: set[Node]
    models: list[list[Term]]  # each model's terms as written, which decide how factors are coded
    context: Mapping[str, Any] | None
    has_dot: bool = False

    @property
    def asked_for(self) -> set[Node]:
        """As against the variables that were reached through the dot."""
        return self.named | set(chain(*self.kept))


def make_plan(
    outcome: list[Term],
    response: list[Term],
    keep: list[Term],
    by: Sequence[str],
    named: set[Node],
    context: Mapping[str, Any] | None = None,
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
        models=[[*crossed, *zip(by), *terms] for terms in models],
        context=context,
    )


def _crossings(factors: list[Node]) -> list[Term]:
    """Terms that give every domain a level of its own in both models."""
    orders = range(1, len(factors) + 1) if len(factors) <= _MAX_CROSSED else (1, len(factors))
    return [term for order in orders for term in combinations(factors, order)]
