"""The report's table of who was lost, and at which stage, in each arm."""

from collections.abc import Iterator, Sequence

import numpy as np

from aipwsparse.phrases import counted
from aipwsparse.prepare.study.dataset import Dataset, Outcome
from aipwsparse.results import naming
from aipwsparse.results.display.content import why_unused
from aipwsparse.results.display.wording import percent
from aipwsparse.results.report.markup import element, paragraph, table

Milestone = tuple[int, str]  # how much is known on the way to it, which orders them; and its words


def losses_section(dataset: Dataset, final: Sequence[Outcome]) -> Iterator[str]:
    """`final` holds each outcome at its last visit, whose steps pass through the earlier ones."""
    yield element("h2", "Who was lost")
    for last in final:
        yield table(_rows(dataset, naming.in_every_arm(dataset, last)))
    if any(step.returned is not None and step.returned.any() for y in final for step in y.steps):
        yield paragraph("Those who missed a visit and came back do not count as lost.", "aside")
    if volunteers := dataset.sampling.n_volunteers:
        rows = counted(dataset.n_rows - volunteers, "row")
        yield paragraph(f"The population is described by {rows}.", "aside")
    if unused := int((~dataset.used).sum()):
        yield paragraph(f"Not counted: {counted(unused, 'row')} {why_unused(dataset)}.", "aside")


def _rows(dataset: Dataset, arms: Sequence[Outcome]) -> list[list[str]]:
    losses = _lost_at_steps if dataset.visit is None else _lost_at_visits
    lost = [dict(losses(dataset, outcome)) for outcome in arms]
    stages = sorted({stage for one in lost for stage in one})
    name = naming.column_words(dataset, arms[0].column)
    counts = [
        (_start(dataset), [int(dataset.cohort(outcome).sum()) for outcome in arms]),
        *((stage[1], [one.get(stage, 0) for one in lost]) for stage in stages),
        (f"With {name}", [int(outcome.responded.sum()) for outcome in arms]),
    ]
    header = [naming.arm_words(dataset, outcome) or "rows" for outcome in arms]
    if len(arms) > 1:
        header.append("all")
        counts = [(words, [*each, sum(each)]) for words, each in counts]
    (start, sizes), *later = counts
    return [
        ["", *header],
        [start, *(f"{size:,}" for size in sizes)],
        *([words, *map(_share, each, sizes)] for words, each in later),
    ]


def _start(dataset: Dataset) -> str:
    if dataset.sampling.n_volunteers and dataset.arms is None:
        return "Opted in"
    return "Randomised" if dataset.arms and dataset.arms.randomized else "In the sample"


def _lost_at_visits(dataset: Dataset, last: Outcome) -> Iterator[tuple[Milestone, int]]:
    """The fit may join visits that lose few rows into one step, but a reader wants each."""
    own = (last.measure, last.counted_level, last.arm)
    visits = [y for y in dataset.outcomes if (y.measure, y.counted_level, y.arm) == own]
    staying = dataset.cohort(last)
    for position, visit in enumerate(visits):
        is_seen_again = np.any([later.responded for later in visits[position:]], axis=0)
        words = f"Lost before {naming.visit_words(dataset, visit)}"
        yield (position, words), int((staying & ~is_seen_again).sum())
        staying = is_seen_again


def _lost_at_steps(dataset: Dataset, outcome: Outcome) -> Iterator[tuple[Milestone, int]]:
    cohort = dataset.cohort(outcome)
    if n_unused := int((cohort & ~outcome.steps[0].entered).sum()):
        yield (-1, "Without the baseline"), n_unused
    for position, step in enumerate(outcome.steps):
        if n_lost := int((cohort & step.entered & ~step.passed).sum()):
            how = "Without the baseline's" if position < outcome.baseline else "Lost before"
            n_known = int(step.terms.sum()) + len(step.outcomes)
            yield (n_known, f"{how} {step.reached}"), n_lost


def _share(count: int, size: int) -> str:
    return f"{count:,} ({percent(count / size)})" if count else "0"
