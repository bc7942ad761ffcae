"""The question that a fit answers, and each of its estimates, in words.

Displays use these. The labels of `params` are for programs.
"""

import re
from collections.abc import Iterable, Sequence

from aipwsparse.inference.table import Parameter
from aipwsparse.prepare.study.dataset import Dataset, Outcome

_MOST_NAMES = 3  # in a title
_WORD = re.compile(r"[^\W\d_]{2}")
_ANSWERS = {"yes", "no", "true", "false"}


def question(dataset: Dataset) -> str:
    if dataset.arms is None:
        return population_title(dataset, quantity(dataset.outcomes))
    return effects_title(dataset, outcome_names(dataset.outcomes))


def population_title(dataset: Dataset, what: str) -> str:
    if dataset.arms is None:
        return f"Population {what}{_scope(dataset)}"
    return f"{what[0].upper()}{what[1:]} under each arm of {dataset.arms.name}{_scope(dataset)}"


def effects_title(dataset: Dataset, what: str) -> str:
    assert dataset.arms is not None
    return f"Effect of {dataset.arms.name} on {what}{_scope(dataset)}"


def quantity(outcomes: Sequence[Outcome]) -> str:
    """Such as "mean of y", or "proportion with y = yes"."""
    first, names = outcomes[0], outcome_names(outcomes)
    if len({outcome.measure for outcome in outcomes}) > 1:
        return f"{'proportions' if all(y.binary for y in outcomes) else 'means'} of {names}"
    if first.share_of is not None:
        return f"shares of {names}"
    if all(outcome.binary for outcome in outcomes):
        return f"proportion with {names} = {first.counted_level or 1}"
    return f"mean of {names}"


def outcome_names(outcomes: Iterable[Outcome]) -> str:
    names = list(dict.fromkeys(outcome.measure for outcome in outcomes))
    if len(names) > _MOST_NAMES:
        shown = _MOST_NAMES - 1
        names[shown:] = [f"{len(names) - shown:,} other outcomes"]
    return joined(names)


def at_last_visit(dataset: Dataset) -> list[Outcome]:
    """One for each outcome on the formula's left side."""
    return list({outcome.measure: outcome for outcome in dataset.outcomes}.values())


def in_every_arm(dataset: Dataset, outcome: Outcome) -> list[Outcome]:
    return [y for y in dataset.outcomes if y.variable == outcome.variable]


def whom(dataset: Dataset) -> str:
    """Whom the estimates describe, if not everyone."""
    if (arms := dataset.arms) is None:
        return ""
    if arms.target_arm is not None:
        return f" among the {arms.target} ({arms.treated})"
    if arms.target == "overlap":
        return " in the overlap population"
    return " in the population" if dataset.sampling.n_volunteers else ""


def target_words(dataset: Dataset) -> str:
    """Whom the arms' means describe."""
    arms = dataset.arms
    assert arms is not None
    if arms.target_arm is not None:
        return f"those with {arms.treated}"
    if arms.target == "overlap":
        return "those who might have been in any arm"
    return "the population" if dataset.sampling.n_volunteers else "everyone"


def _scope(dataset: Dataset) -> str:
    visits = [] if dataset.visit is None else [dataset.visit]
    groups = [*visits, *(dataset.domains.names if dataset.domains else ())]
    by = f", by {joined(groups)}" if groups else ""
    source = ", from an opt-in sample" * bool(dataset.sampling.n_volunteers and not dataset.arms)
    return whom(dataset) + by + source


def row_names(
    dataset: Dataset,
    parameters: Iterable[Parameter],
    against: int | None = None,
    *,
    with_visit: bool = True,
) -> list[str]:
    """Under a title, which names a single outcome. Effects are `against` an arm."""
    has_several = len({outcome.measure for outcome in dataset.outcomes}) > 1
    names = []
    for parameter in parameters:
        outcome = dataset.outcomes[parameter.outcome]
        groups = [
            arm_words(dataset, outcome, against),
            visit_words(dataset, outcome) * with_visit,
            domain_words(dataset, parameter),
        ]
        is_named = has_several or outcome.share_of is not None or not any(groups)
        names.append(in_a_row(level_words(outcome) if is_named else "", *groups))
    return names


def outcome_words(dataset: Dataset, outcome: Outcome, against: int | None = None) -> str:
    arm = arm_words(dataset, outcome, against)
    return in_a_row(level_words(outcome), arm, visit_words(dataset, outcome))


def estimate_words(dataset: Dataset, parameter: Parameter, against: int | None = None) -> str:
    outcome = dataset.outcomes[parameter.outcome]
    return in_a_row(outcome_words(dataset, outcome, against), domain_words(dataset, parameter))


def level_words(outcome: Outcome) -> str:
    level = outcome.counted_level
    return outcome.measure if level is None else f"{outcome.measure} = {level}"


def arm_words(dataset: Dataset, outcome: Outcome, against: int | None = None) -> str:
    if (arms := dataset.arms) is None:
        return ""
    name = "" if all(map(_explains_itself, arms.levels)) else f"{arms.name} "
    other = "" if against is None else f" vs {arms.levels[against]}"
    return name + arms.levels[outcome.arm or 0] + other


def visit_words(dataset: Dataset, outcome: Outcome) -> str:
    if outcome.visit is None:
        return ""
    return _visit(dataset, outcome.visit.removeprefix(f"{dataset.visit}="))


def domain_words(dataset: Dataset, parameter: Parameter) -> str:
    if (domains := dataset.domains) is None:
        return ""
    pairs = zip(domains.names, domains.levels[parameter.domain], strict=True)
    return in_a_row(*(f"{name} {level}" for name, level in pairs))


def column_words(dataset: Dataset, columns: str) -> str:
    """Long data have columns such as "y[week=4]", which is "y at week 4"."""
    if dataset.visit is None:
        return columns
    at_visit = rf"\[{re.escape(dataset.visit)}=(.*?)\]"
    return re.sub(at_visit, lambda found: f" at {_visit(dataset, found[1])}", columns)


def quantile_words(probability: float) -> str:
    return "median" if probability == 0.5 else f"{probability:.10g} quantile"


def in_a_row(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def joined(items: Sequence[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def _visit(dataset: Dataset, level: str) -> str:
    return level if _explains_itself(level) else f"{dataset.visit} {level}"


def _explains_itself(level: str) -> bool:
    """As "placebo" and "Week 4" do. "1", "b" and "yes" need their column's name."""
    return bool(_WORD.search(level)) and level.casefold() not in _ANSWERS
