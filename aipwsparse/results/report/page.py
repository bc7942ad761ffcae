"""The report as a whole."""

import platform
from collections.abc import Iterator
from dataclasses import asdict
from importlib.metadata import version
from itertools import islice
from typing import Any

import numpy as np

from aipwsparse.files import FilePath, atomic_write
from aipwsparse.fitting.record import FitRecord
from aipwsparse.results.derived.comparisons import effects
from aipwsparse.results.derived.quantiles import quantiles
from aipwsparse.results.derived.tables import Derived
from aipwsparse.results.derived.totals import totals
from aipwsparse.results.diagnostics.cache import Diagnostics
from aipwsparse.results.diagnostics.sensitivity import references
from aipwsparse.results.display import content
from aipwsparse.results.display.wording import name_list, shortened
from aipwsparse.results.plots.figure import NEEDS_MATPLOTLIB
from aipwsparse.results.plots.subject import Subject
from aipwsparse.results.report import markup, sections
from aipwsparse.results.report.figures import can_draw, figure
from aipwsparse.results.report.markup import element, paragraph
from aipwsparse.results.report.methods import methods_paragraph
from aipwsparse.version import __version__

_ALPHA = 0.05
_MOST_SECTIONS = 12
_MOST_WITH_QUANTILES = 200  # estimates; a longer table would not be read
_PACKAGES = ("numpy", "scipy", "pandas", "formulaic", "statsmodels")


def write_report(diagnostics: Diagnostics, path: FilePath, reference: Any, levels: Any) -> None:
    record = diagnostics.record
    values = references(diagnostics.shifted_means, reference)
    variables = {y.measure: y.name for y in reversed(record.dataset.outcomes)}
    variables = dict(reversed(variables.items()))
    names = shortened(name_list(list(variables), 60), 90)
    with atomic_write(path) as file:  # opened first, so that a bad path fails before the work
        opening = (figure(Subject.named(diagnostics, y), "estimates") for y in variables.values())
        body = [*islice(opening, _MOST_SECTIONS), *_estimates(record, levels), *_findings(record)]
        body += [*_diagnostics(diagnostics, values), *_provenance(record)]
        file.write(markup.page(f"Population mean of {names}", filter(None, body)).encode())


def _estimates(record: FitRecord, levels: Any) -> Iterator[str]:
    rows = content.estimate_rows(record, _ALPHA)
    if len(rows) == 2:
        yield paragraph(content.in_a_line(rows[1]), "headline")
    yield markup.table(rows)
    for derived in _further_estimates(record, levels):
        yield element("h2", derived.title)
        yield markup.table(content.tidy_rows(derived.tidy(_ALPHA), _ALPHA))
        yield from (paragraph(note, "aside") for note in derived.notes)


def _further_estimates(record: FitRecord, levels: Any) -> Iterator[Derived]:
    dataset = record.dataset
    if dataset.arms is not None:
        yield effects(record, None, "difference")
    if dataset.sampling.weights is not None:
        yield totals(record)
    has_quantity = not all(outcome.binary for outcome in dataset.outcomes)
    if has_quantity and np.size(levels) and len(record.estimates.values) <= _MOST_WITH_QUANTILES:
        yield quantiles(record, levels)


def _findings(record: FitRecord) -> Iterator[str]:
    yield element("h2", "The fit")
    yield markup.facts(content.fit_facts(record, _ALPHA))
    for position in range(len(record.fits)):
        yield markup.facts(content.outcome_facts(record, position))
    yield element("h2", "Warnings and notes")
    for note in record.notes:
        kind = "warning" if note.warning else "note"
        yield paragraph(f"{kind.capitalize()}: {note.text}", kind)
    if not record.notes:
        yield paragraph("The fit gave none.")
    yield element("h2", "Methods")
    yield paragraph(methods_paragraph(record))


def _diagnostics(diagnostics: Diagnostics, reference_values: list[float]) -> Iterator[str]:
    dataset = diagnostics.record.dataset
    labels = diagnostics.record.estimates.labels
    if not can_draw():
        yield paragraph(f"{NEEDS_MATPLOTLIB}, then write the report again.", "note")
    for outcome in dataset.outcomes[:_MOST_SECTIONS]:
        yield from sections.outcome_section(Subject.named(diagnostics, outcome.name))
    for label, reference in zip(labels[:_MOST_SECTIONS], reference_values, strict=False):
        yield from sections.estimate_section(Subject.named(diagnostics, label), reference)
    effects_and_references = zip(diagnostics.shifted_means, reference_values, strict=True)
    for effect, reference in islice(
        effects_and_references, len(labels), len(labels) + _MOST_SECTIONS
    ):
        yield from sections.effect_section(effect, reference)
    if len(labels) > _MOST_SECTIONS:
        yield paragraph(
            f"Checks are shown for the first {_MOST_SECTIONS} of {len(labels):,} estimates; "
            "balance(), compare() and sensitivity() cover them all.",
            "note",
        )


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
