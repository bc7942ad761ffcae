"""The summary: a statsmodels `Summary` whose every format keeps users' text as text."""

from collections.abc import Sequence

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from aipwsparse.fitting.record import FitRecord
from aipwsparse.results import naming
from aipwsparse.results.columns import check_alpha
from aipwsparse.results.derived.effects import effects
from aipwsparse.results.derived.tables import Derived
from aipwsparse.results.display import content, estimates
from aipwsparse.results.display.escaping import html_text, latex_text, printable
from aipwsparse.results.display.layout import wrapped
from aipwsparse.results.display.table import HTML_CLASSES, FactTable, NumberTable, csv_text


class AIPWSummary(Summary):
    """`tables` holds the description, the estimates, any effects, then a table per outcome."""

    def as_text(self) -> str:
        # Neighbouring tables share a rule.
        *upper, last = (table.as_text() for table in self.tables)
        tables = "\n".join([*(text.rpartition("\n")[0] for text in upper), last])
        notes = [line for note in self._notes() for line in _note_lines(note)]
        return "\n".join([tables, "", *notes]) if notes else tables

    def as_html(self) -> str:
        notes = [f'<p class="{HTML_CLASSES}">{html_text(note)}</p>' for note in self._notes()]
        return "\n".join([*(table.as_html() for table in self.tables), *notes])

    def as_latex(self) -> str:
        notes = [rf"\noindent{{\small {latex_text(note)}\par}}" for note in self._notes()]
        return "\n".join([*(table.as_latex_tabular() for table in self.tables), *notes])

    def as_csv(self) -> str:
        notes = [csv_text([[note]]) for note in self._notes()]
        return "\n".join([*(table.as_csv() for table in self.tables), *notes])

    def __repr__(self) -> str:
        return self.as_text()

    def _notes(self) -> list[str]:
        return self.extra_txt.split("\n") if self.extra_txt else []


def _note_lines(note: str) -> list[str]:
    marker, space, text = note.partition("] ")
    return wrapped(text, marker + space) if space and len(marker) < 6 else wrapped(note)


def summarise(record: FitRecord, alpha: float) -> AIPWSummary:
    check_alpha(alpha)
    dataset, means = record.dataset, estimates.mean_rows(record, alpha)
    numbers = [NumberTable(means.labelled, means.in_words)]
    if dataset.arms is not None:
        differences = estimates.derived_rows(effects(record), alpha, "Effects")
        numbers.append(NumberTable(differences.labelled, differences.in_words))
    listed: content.Listed = {}
    tables = [
        FactTable(content.fit_facts(record, alpha), title=naming.question(dataset)),
        *numbers,
        *(FactTable(content.outcome_facts(record, i, listed)) for i in range(len(record.fits))),
    ]
    return _summary(tables, [note.text for note in record.notes])


def summarise_derived(derived: Derived, alpha: float) -> AIPWSummary:
    rows = estimates.derived_rows(derived, alpha)
    return _summary([NumberTable(rows.labelled, rows.in_words, derived.title)], derived.notes)


def _summary(tables: Sequence[SimpleTable], notes: Sequence[str]) -> AIPWSummary:
    summary = AIPWSummary()
    summary.tables = list(tables)
    if notes:
        numbered = [f"[{i}] {printable(note)}" for i, note in enumerate(notes, start=1)]
        summary.add_extra_txt(["Notes:", *numbered])
    return summary
