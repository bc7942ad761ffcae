"""Which terms each model is offered, before any value is read."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, combinations
from typing import Any

from aipwsparse.arguments import DATA_ARGUMENTS, DataArguments
from aipwsparse.errors import InputError
from aipwsparse.phrases import counted
from aipwsparse.prepare.formulas.expressions import Node, Term, columns_of
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.study.domains import domain_variable
from aipwsparse.prepare.study.outcomes import Answers
from aipwsparse.survey import SHORTHAND, Survey, as_survey

SOURCES = ("declared", "kept", "named", "dot")  # each outranks those after it
_MAX_CROSSED = 8


@dataclass(frozen=True)
class Roles:
    """The columns that are not, or not only, covariates."""

    outcomes: tuple[Node, ...]
    columns: dict[str, tuple[str, ...]]  # for each argument that names columns
    survey: Survey
    target: str
    arms: Any
    bounds: Any
    randomized: Any
    design: dict[str, str] = field(default_factory=dict)  # the survey's field for each column

    @classmethod
    def of(
        cls, outcomes: tuple[Node, ...], columns: dict[str, tuple[str, ...]], given: DataArguments
    ) -> "Roles":
        shorthand = {name: next(iter(columns[name]), None) for name in SHORTHAND}
        survey = as_survey(given.survey, shorthand)
        randomized = True if columns.get("randomized") else given.randomized
        return cls(outcomes, columns, survey, given.target, given.arms, given.bounds, randomized)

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
        arguments = [one for one in DATA_ARGUMENTS if not one.in_dot]
        return {name for argument in arguments for name in self.columns.get(argument.name, ())}

    def declared(self) -> dict[str, str]:
        """The argument, or the field of the survey, that names each column."""
        return self.design | {name: role for role, names in self.columns.items() for name in names}

    def column(self, argument: str) -> str | None:
        return next(iter(self.columns.get(argument, ())), None)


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
    stages: dict[str, int] | None  # each declared column's; None if they are to be guessed
    listed: dict[str, int] | None  # `stages` as the user gave it, without what long data adds
    has_dot: bool = False
    baseline_visits: tuple[str, ...] = ()  # of long data, such as "week=0"

    def source(self, node: Node) -> str:
        """Who asked for a variable, as one of `SOURCES`."""
        if self.stage(node) or node in self.domain_variables:
            return "declared"
        return "kept" if node in self._kept_variables else "named" if node in self.named else "dot"

    def stage(self, node: Node) -> int:
        """As declared, and otherwise 0."""
        stages = self.stages
        return max((stages.get(name, 0) for name in columns_of(node)), default=0) if stages else 0

    def stage_of_outcome(self, answers: Answers, frame: Frame) -> int:
        """One that no stage lists comes after them all."""
        if not (stages := self.stages):
            return 1
        own = (name for name in least_complete(answers.sources, frame) if name in stages)
        return max(map(self.stage, own), default=1 + max(stages.values()))

    @cached_property
    def _kept_variables(self) -> set[Node]:
        return set(chain(*self.kept))


def as_argument(name: str, value: object) -> str:
    """For a message that offers it to paste."""
    return f"{name}={json.dumps(value, ensure_ascii=False)}"


def stages_with(listed: dict[str, int] | None, names: Sequence[str]) -> str:
    """The argument to paste: the stages that were `listed`, and then one of `names`."""
    given = listed or {}
    stages = [[name for name in given if given[name] == k] for k in sorted(set(given.values()))]
    added = [name for name in names if name not in given]
    return as_argument("stages", [*stages, added])


def least_complete(names: Sequence[str], frame: Frame) -> list[str]:
    """Of an outcome's columns, those that are its own. The others may be a baseline."""
    gaps = [frame.read(name).gaps.sum() if len(names) > 1 else 0 for name in names]
    return [name for name, count in zip(names, gaps, strict=True) if count == max(gaps)]


def make_plan(
    outcome: list[Term],
    response: list[Term],
    keep: list[Term],
    by: Sequence[str],
    named: set[Node],
    stages: dict[str, int] | None,
    unavailable: Collection[str],
    context: Mapping[str, Any] | None = None,
) -> Plan:
    """A column in `stages` joins any model that does not read it, unless it is `unavailable`."""

    def with_stages(terms: list[Term]) -> list[Term]:
        read = set(chain(*map(columns_of, chain(*terms, *keep)))) if stages else set()
        added = [(name,) for name in stages or () if name not in read and name not in unavailable]
        return [*terms, *keep, *added]

    spelled = {node: node for node in named}
    factors = [spelled.get(node, node) for node in map(domain_variable, by)]
    crossed = _crossings(factors)
    models = list(map(with_stages, [outcome] if response is outcome else [outcome, response]))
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
        stages=stages,
        listed=stages,
    )


def _crossings(factors: list[Node]) -> list[Term]:
    """Terms that give every domain a level of its own in both models."""
    orders = range(1, len(factors) + 1) if len(factors) <= _MAX_CROSSED else (1, len(factors))
    return [term for order in orders for term in combinations(factors, order)]
