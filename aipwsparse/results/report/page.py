"""The report as a whole."""

import platform
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from importlib.metadata import version
from itertools import islice
from typing import Any

import numpy as np

from aipwsparse.files import FilePath, atomic_write
from aipwsparse.fitting.record import FitRecord
from aipwsparse.phrases import counted
from aipwsparse.prepare.study.dataset import Outcome
from aipwsparse.results import naming
from aipwsparse.results.derived.effects import effects, quantiles
from aipwsparse.results.derived.tables import Derived
from aipwsparse.results.derived.totals import totals
from aipwsparse.results.diagnostics.cache import Diagnostics
from aipwsparse.results.diagnostics.sensitivity import references
from aipwsparse.results.display import content
from aipwsparse.results.display.estimates import USUAL_ALPHA, PrintedRows, derived_rows, mean_rows
from aipwsparse.results.plots.curves import over_visits
from aipwsparse.results.plots.figure import NEEDS_MATPLOTLIB
from aipwsparse.results.plots.subject import Subject
from aipwsparse.results.report import markup, sections
from aipwsparse.results.report.answer import answer
from aipwsparse.results.report.characteristics import characteristics_section
from aipwsparse.results.report.columns import columns_section
from aipwsparse.results.report.figures import can_draw, figure, intervals_figure
from aipwsparse.results.report.losses import losses_section
from aipwsparse.results.report.markup import element, paragraph
from aipwsparse.results.report.methods import methods_paragraph
from aipwsparse.version import __version__

_MOST_SECTIONS = 12
_MOST_UNFOLDED = 2  # sections of diagnostics: those of a single estimate
_MOST_UNFOLDED_ROWS = 12  # three quartiles of four estimates
_MOST_WITH_QUANTILES = 200  # estimates; a longer table would not be read
_PACKAGES = ("numpy", "scipy", "pandas", "formulaic", "statsmodels")

Section = tuple[str, Iterator[str]]  # a title and a body


def write_report(diagnostics: Diagnostics, path: FilePath, reference: Any, levels: Any) -> None:
    record = diagnostics.record
    values = references(diagnostics.shifted_means, reference)
    final = naming.at_last_visit(record.dataset)[:_MOST_SECTIONS]
    with atomic_write(path) as file:  # opened first, so that a bad path fails before the work
        body = [
            *_opening(diagnostics, final),
            *losses_section(record.dataset, final),
            *characteristics_section(diagnostics),
            *columns_section(record.dataset, final),
            *_findings(record),
            *sections.robustness_section(diagnostics, reference),
            *_further_estimates(diagnostics, final, levels),
            *_diagnostics(diagnostics, values),
            *_provenance(record),
        ]
        file.write(markup.page(naming.question(record.dataset), filter(None, body)).encode())


def _opening(diagnostics: Diagnostics, final: list[Outcome]) -> Iterator[str]:
    """Each outcome has its own figure, since their units may differ."""
    record = diagnostics.record
    if record.dataset.arms is None:
        yield from _means_figures(diagnostics, final)
        rows = mean_rows(record, USUAL_ALPHA)
    else:
        differences = over_visits(effects(record))
        for outcome in final:
            title = naming.effects_title(record.dataset, outcome.measure)
            yield intervals_figure(replace(differences, title=title), outcome.measure)
        rows = derived_rows(differences, USUAL_ALPHA)
    yield paragraph(answer(record), "headline")
    yield _estimates_table(rows)
    if n_warnings := sum(bool(note.warning) for note in record.notes):
        yield paragraph(f"The fit gave {counted(n_warnings, 'warning')}; see below.", "warning")


def _estimates_table(rows: PrintedRows) -> str:
    """With a journal's column heads in place of statsmodels'."""
    (_, *amounts, _, _, statistic, _), *body = rows.in_words
    return markup.table([["", *amounts, "95% low", "95% high", statistic, "p"], *body])


def _means_figures(diagnostics: Diagnostics, final: list[Outcome]) -> Iterator[str]:
    return (figure(Subject.named(diagnostics, outcome.name), "estimates") for outcome in final)


def _findings(record: FitRecord) -> Iterator[str]:
    if record.notes:
        yield element("h2", "Warnings and notes")
    for note in record.notes:
        kind = "warning" if note.warning else "note"
        yield paragraph(f"{kind.capitalize()}: {note.text}", kind)
    yield element("h2", "Methods")
    yield paragraph(methods_paragraph(record))
    yield markup.facts(content.fit_facts(record, USUAL_ALPHA))


def _further_estimates(
    diagnostics: Diagnostics, final: list[Outcome], levels: Any
) -> Iterator[str]:
    record = diagnostics.record
    dataset = record.dataset
    if dataset.arms is not None:
        yield element("h2", naming.population_title(dataset, naming.quantity(dataset.outcomes)))
        yield from _means_figures(diagnostics, final)
        yield _estimates_table(mean_rows(record, USUAL_ALPHA))
    for derived in _derived(record, levels):
        rows = derived_rows(derived, USUAL_ALPHA)
        body = [_estimates_table(rows), *(paragraph(note, "aside") for note in derived.notes)]
        yield from _section(derived.title, body, is_folded=len(derived.names) > _MOST_UNFOLDED_ROWS)


def _derived(record: FitRecord, levels: Any) -> Iterator[Derived]:
    dataset = record.dataset
    if dataset.sampling.weights is not None:
        yield totals(record)
    has_quantity = not all(outcome.binary for outcome in dataset.outcomes)
    if has_quantity and np.size(levels) and len(record.estimates.values) <= _MOST_WITH_QUANTILES:
        yield quantiles(record, levels)
        if dataset.arms is not None:
            yield effects(record, quantile=levels)


def _diagnostics(diagnostics: Diagnostics, reference_values: list[float]) -> Iterator[str]:
    count = len(diagnostics.record.estimates.labels)
    checks = [
        *islice(_effect_sections(diagnostics, reference_values[count:]), _MOST_SECTIONS),
        *islice(_outcome_sections(diagnostics), _MOST_SECTIONS),
        *islice(_estimate_sections(diagnostics, reference_values), _MOST_SECTIONS),
    ]
    is_folded = len(checks) > _MOST_UNFOLDED
    if is_folded:
        yield element("h2", "Diagnostics")
    if not can_draw():
        yield paragraph(f"{NEEDS_MATPLOTLIB}, then write the report again.", "note")
    for title, body in checks:
        yield from _section(title, body, is_folded=is_folded)
    if count > _MOST_SECTIONS:
        yield paragraph(
            f"Checks are shown for the first {_MOST_SECTIONS} of {count:,} estimates; "
            "balance(), compare() and sensitivity() cover them all.",
            "note",
        )


def _section(title: str, body: Iterable[str], *, is_folded: bool) -> list[str]:
    return [markup.folded(title, body)] if is_folded else [element("h2", title), *body]


def _effect_sections(diagnostics: Diagnostics, reference_values: list[float]) -> Iterator[Section]:
    """Randomised arms are not confounded, but their dropouts may differ from those who stay."""
    record = diagnostics.record
    if (arms := record.dataset.arms) is None:
        return
    differences, count = effects(record), len(record.estimates.labels)
    for row, parameter in enumerate(differences.table.parameters):
        name, reference = differences.names[row], reference_values[row]
        subject = Subject.named(diagnostics, parameter.label)
        if not arms.randomized:
            title = f"Unmeasured confounding of {name}"
            yield title, sections.confounding_section(subject, reference)
            continue
        arm = arms.levels[record.dataset.outcomes[parameter.outcome].arm or 0]
        if diagnostics.with_shifted(arm)[count + row].share > 0:
            yield f"Tipping point of {name}", sections.dropout_section(subject, reference, arm)


def _outcome_sections(diagnostics: Diagnostics) -> Iterator[Section]:
    for outcome in diagnostics.record.dataset.outcomes:
        subject = Subject.named(diagnostics, outcome.name)
        yield f"Models for {subject.outcome_words}", sections.outcome_section(subject)


def _estimate_sections(
    diagnostics: Diagnostics, reference_values: list[float]
) -> Iterator[Section]:
    labels = diagnostics.record.estimates.labels
    for label, reference in zip(labels, reference_values, strict=False):
        subject = Subject.named(diagnostics, label)
        yield f"Checks on {subject.words}", sections.estimate_section(subject, reference)


def _provenance(record: FitRecord) -> Iterator[str]:
    options = asdict(record.control).items()
    control = ", ".join(f"{name}={value!r}" for name, value in options if value is not None)
    software = [f"aipwsparse {__version__}", *(f"{name} {version(name)}" for name in _PACKAGES)]
    yield element("h2", "Versions and seed")
    yield markup.facts(
        [
            ("Seed", f"random_state={record.random_state}"),
            ("Control", f"{control}; the rest chosen from the data"),
            ("Missing covariates", f"missing={record.dataset.missing!r}"),
            ("Written with", ", ".join([*software, f"Python {platform.python_version()}"])),
        ]
    )
