"""One pass through the rules, with one precedence for all of them."""

from dataclasses import dataclass
from itertools import chain

from aipwsparse.errors import InputError
from aipwsparse.prepare.formulas.expressions import Node, label_of
from aipwsparse.prepare.frames.values import Numbers
from aipwsparse.prepare.study.plan import Plan
from aipwsparse.prepare.study.rows import Rows
from aipwsparse.prepare.study.screening import timing
from aipwsparse.prepare.study.screening.case import Case
from aipwsparse.prepare.study.screening.columns import Columns, Variable, read_columns
from aipwsparse.prepare.study.screening.rules import RULES, Action, Rule

# One outcome informs another only if these rules, for columns made from that other, clear it.
_FOR_OUTCOMES = ("nonrespondents only", "filled copy", "the indicator again", "marks a range")


@dataclass(frozen=True)
class Finding:
    rule: Rule
    node: Node
    outcome: str | None  # None for every outcome
    acts: bool  # if not, the user's word outranked it
    detail: str = ""

    @property
    def decides(self) -> bool:
        return self.acts and self.rule.action is not Action.TELL


@dataclass(frozen=True)
class Screened:
    columns: Columns  # those that some outcome may use
    cases: list[Case]  # per outcome
    findings: list[Finding]


def screen(plan: Plan, rows: Rows, missing: str) -> Screened:
    columns = read_columns(plan, rows.frame)
    after_treatment: set[Node] = set()
    cases = [Case(plan, rows, one, missing, after_treatment) for one in rows.all_answers]
    if plan.stages is None and plan.has_dot:
        for position, case in enumerate(cases):
            case.later.update(dict.fromkeys(informing_outcomes(case, position)))
    findings: list[Finding] = []
    for rule in (rule for rule in RULES.values() if rule.applies(cases[0])):
        for concerned in ([case] for case in cases) if rule.by_outcome else [cases]:
            findings += _apply(rule, columns, concerned)
    barred = [case.barred for case in cases]
    unused = set.intersection(*barred)
    if missing == "drop":  # dropping its incomplete rows would remove an outcome's nonrespondents
        unused |= set(chain(*barred)).intersection(columns.gaps())
    return Screened(columns.without(unused), cases, _without_overtaken(findings))


def words_for(outcome: str | None, rows: Rows) -> dict[str, str | None]:
    """What a rule's reason needs."""
    is_opt_in = rows.own.n_rows < rows.frame.n_rows
    among = "in `population`" if is_opt_in else f"among nonrespondents to '{outcome}'"
    return {"outcome": outcome, "treatment": rows.roles.column("treatment"), "among": among}


def _without_overtaken(findings: list[Finding]) -> list[Finding]:
    """A column that a later rule sets aside is not also said to be used."""
    unusable = {(one.node, one.outcome) for one in findings if one.rule.action is Action.UNUSABLE}
    return [one for one in findings if one.acts or (one.node, one.outcome) not in unusable]


def informing_outcomes(case: Case, position: int) -> list[int]:
    all_answers = case.rows.all_answers
    earlier = list(timing.earlier_outcomes(all_answers, position))
    variables: dict[Node, Variable] = {
        str(k): Variable(str(k), Numbers(all_answers[k].values)) for k in earlier
    }
    columns = Columns(case.rows.frame, variables)
    derived = {
        node for name in _FOR_OUTCOMES if earlier for node in RULES[name].find(columns, case)
    }
    return [k for k in earlier if str(k) not in derived]


def _apply(rule: Rule, columns: Columns, cases: list[Case]) -> list[Finding]:
    case, findings = cases[0], []
    plan, name = case.plan, case.answers.share_of or case.answers.name
    shown = columns.without(case.barred | plan.domain_variables)
    found = dict(one if isinstance(one, tuple) else (one, "") for one in rule.find(shown, case))
    for node in filter(found.__contains__, (*shown.nodes, *columns.unreadable) if found else ()):
        source = plan.source(node)
        acts = source == "dot" or rule.action in (Action.UNUSABLE, Action.TELL)
        if source == "kept" and rule.refuses_keep:
            raise InputError(
                f"keep names '{label_of(node)}', which cannot describe the nonrespondents, "
                f"{rule.reason.format(outcome=name)}. Remove it from keep."
            )
        findings.append(Finding(rule, node, name if rule.by_outcome else None, acts, found[node]))
        if rule.action is Action.LATER and not acts:
            case.lost.add(node)
        for one in cases if acts else ():
            if rule.action is Action.LATER:
                one.later[node] = None
            elif rule.action is not Action.TELL:
                one.barred.add(node)
        if acts and rule.dates_it:
            case.after_treatment.add(node)
    return findings
