"""Estimates as rows of strings, and as the lines of a fit's `repr`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.fitting.record import FitRecord
from aipwsparse.phrases import counted
from aipwsparse.results import naming
from aipwsparse.results.columns import inference
from aipwsparse.results.derived.effects import effects
from aipwsparse.results.derived.tables import Derived
from aipwsparse.results.display import wording
from aipwsparse.results.display.escaping import printable
from aipwsparse.results.tables import unadjusted_means

USUAL_ALPHA = 0.05  # of the displays that take none
_MOST_IN_REPR = 10


class PrintedRows(NamedTuple):
    """Each is a header, then a row for each estimate."""

    labelled: list[list[str]]  # for programs: the labels of `params`, and only numbers
    in_words: list[list[str]]


def mean_rows(record: FitRecord, alpha: float) -> PrintedRows:
    dataset = record.dataset
    has_only_gaps = dataset.arms is None and dataset.tilt.all()
    beside = {"complete-case" if has_only_gaps else "unadjusted": unadjusted_means(record)}
    names = naming.row_names(dataset, record.estimates.parameters)
    rows = _rows(inference(record.estimates, alpha), names, alpha, beside)
    rows.in_words[0][0] = "" if dataset.arms is None else "Means"
    return rows


def derived_rows(derived: Derived, alpha: float, corner: str = "") -> PrintedRows:
    rows = _rows(derived.tidy(alpha), derived.names, alpha, {})
    rows.labelled[0][0] = rows.in_words[0][0] = corner
    return rows


def _rows(
    table: pd.DataFrame, names: Sequence[str], alpha: float, beside: Mapping[str, Floats]
) -> PrintedRows:
    """`beside` holds further columns on the scale of the estimates."""
    spreads = table[["std.error", "conf.low", "conf.high"]]
    amounts = np.column_stack([table["estimate"], *beside.values(), spreads]).tolist()
    letter = "t" if np.isfinite(table["df"]).any() else "z"
    tails = [f"[{alpha / 2:.10g}", f"{1 - alpha / 2:.10g}]"]
    header = ["estimate", *beside, "std err", *tails, letter, f"P>|{letter}|"]
    rows = PrintedRows([["", *header]], [["", *header]])
    for label, name, row, statistic, pvalue in zip(
        table["term"], names, amounts, table["statistic"], table["p.value"], strict=True
    ):
        ratio = f"{statistic:.2f}" if abs(statistic) < 1e4 else f"{statistic:.1e}"
        cells = [*wording.on_one_scale(row, error=row[-3]), ratio]
        rows.labelled.append([label, *cells, f"{pvalue:.3f}"])
        rows.in_words.append([name, *cells, wording.p_value(pvalue)])
    return rows


def brief(record: FitRecord) -> str:
    """The question, a line for each of the first estimates, and one on how they were made."""
    dataset = record.dataset
    lines = [_in_a_line(row) for row in mean_rows(record, USUAL_ALPHA).in_words[1:]]
    if dataset.arms is not None:
        differences = derived_rows(effects(record), USUAL_ALPHA).in_words[1:]
        lines = [*map(_in_a_line, differences), *(f"Mean, {line}" for line in lines)]
    if len(lines) > _MOST_IN_REPR:
        lines[_MOST_IN_REPR:] = [f"... and {len(lines) - _MOST_IN_REPR:,} more"]
    size = counted(dataset.sampling.n_volunteers or dataset.n_rows, "row")
    notes = f", {counted(len(record.notes), 'note')} in summary()" if record.notes else ""
    origin = f"<AIPWResults: method {record.method.name!r}, {size}{notes}>"
    return "\n".join(map(printable, [naming.question(dataset), *lines, origin]))


def _in_a_line(row: list[str]) -> str:
    name, value, *_, error, low, high, _, _ = row
    spread = "no std err" if error == "nan" else f"std err {error}, 95% CI {low} to {high}"
    return f"{name}: {value} ({spread})"
