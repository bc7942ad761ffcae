"""The report's diagnostics: for each outcome, each estimate and each effect."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.inference.shift import ShiftedMean
from aipwsparse.nuisance.methods import TermChoice
from aipwsparse.results import naming
from aipwsparse.results.diagnostics.cache import Diagnostics
from aipwsparse.results.diagnostics.sensitivity import references, sensitivity_table
from aipwsparse.results.display.content import outcome_facts
from aipwsparse.results.display.estimates import USUAL_ALPHA
from aipwsparse.results.display.wording import like_the_largest, number, on_one_scale
from aipwsparse.results.plots.subject import Subject
from aipwsparse.results.plots.tables import MOST_TERMS, least_balanced, method_title
from aipwsparse.results.report.figures import figure
from aipwsparse.results.report.markup import element, facts, paragraph, table

_INTERVAL = ["estimate", "std.error", "conf.low", "conf.high"]
_INTERVAL_HEADER = ["estimate", "std err", "95% low", "95% high"]
_LARGEST_WEIGHTS = 5


def outcome_section(subject: Subject) -> Iterator[str]:
    record = subject.diagnostics.record
    yield facts(outcome_facts(record, record.estimates.parameters[subject.position].outcome))
    kinds = ["importance", *["stability"] * _by_threshold(subject), "path"]
    yield from _part("Terms", [*_importance(subject), *(figure(subject, kind) for kind in kinds)])
    yield from _part(
        "Overlap and weights", [figure(subject, "overlap"), *_largest_weights(subject)]
    )


def estimate_section(subject: Subject, reference: float) -> Iterator[str]:
    yield from _part("Balance", _balance(subject))
    yield from _part("Comparison of methods", _comparison(subject))
    yield from _part("Sensitivity", _sensitivity(subject, reference))


def robustness_section(diagnostics: Diagnostics, reference: Any) -> Iterator[str]:
    """Of the effects, or else of the means."""
    record, confounding = diagnostics.record, diagnostics.confounding
    found, has_arms = confounding.table(None, 0, reference, USUAL_ALPHA), bool(record.dataset.arms)
    found["reference"] = references(diagnostics.shifted_means, reference)
    parameters = record.headline.parameters
    found = found.assign(scale=[mean.scale for mean in confounding.biased]).tail(len(parameters))
    found["name"] = naming.row_names(record.dataset, parameters, 0 if has_arms else None)
    found = found[found["scale"] > 0].dropna(subset="estimate")
    if found.empty:
        return
    yield element("h2", "What if something was not measured?")
    yield paragraph(
        "To bring an estimate to its reference, an unmeasured variable would have to explain the "
        "robustness value's share of both the outcome's residual variance and the weights "
        "(Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis, 2022). At 100%, none could."
    )
    columns = {
        "reference": ("reference", "g"),
        "robustness": ("robustness value", ".1%"),
        "robustness.interval": ("for the 95% interval", ".1%"),
        "e.value": ("E-value", ".2f"),
    }
    shown = {name: how for name, how in columns.items() if found[name].notna().any()}
    rows = [
        [row["name"], *(_cell(row[name], style) for name, (_, style) in shown.items())]
        for _, row in found.head(MOST_TERMS).iterrows()
    ]
    yield table([["", *(head for head, _ in shown.values())], *rows])
    yield _rest(len(found), "estimates", "confounding")


def confounding_section(subject: Subject, reference: float) -> Iterator[str]:
    yield figure(subject, "confounding", reference=reference)
    yield from _shift_table(
        subject.diagnostics.shifted_means[subject.row or 0],
        reference,
        "The data cannot show that the arms are alike given the covariates. Below, the unseen "
        "outcomes under the first-named arm exceed their predictions by a shift, and those under "
        "the other fall short by as much.",
    )


def dropout_section(subject: Subject, reference: float, arm: str) -> Iterator[str]:
    yield figure(subject, "sensitivity", reference=reference, arm=arm)
    yield from _shift_table(
        subject.diagnostics.with_shifted(arm)[subject.row or 0],
        reference,
        "The data cannot show that dropout was at random. Below, the outcomes that are missing in "
        "the first-named arm exceed their predictions by a shift, in the outcome's units.",
    )


def _part(title: str, body: Iterable[str]) -> list[str]:
    """It has no heading if it has nothing to show."""
    pieces = list(filter(None, body))
    return [element("h3", title), *pieces] if pieces else []


def _by_threshold(subject: Subject) -> bool:
    return subject.diagnostics.record.method.selection is TermChoice.THRESHOLD


def _importance(subject: Subject) -> Iterator[str]:
    terms = subject.own_rows(subject.diagnostics.importance, "outcome")
    if terms.empty:
        return
    measures = {"explains": "share of variance", "moves": "moves the estimate"}
    if _by_threshold(subject):
        measures = {"gradient.norm": "gradient norm", "frequency": "selection frequency"}
    measures["response.size"] = "size in the response model"
    header, top = ["term", *measures.values(), "why selected"], terms.head(MOST_TERMS)
    sizes = (like_the_largest(top[measure]) for measure in measures)
    rows = [list(row) for row in zip(top["term"], *sizes, top["reason"], strict=True)]
    yield table([header, *rows], ["label", *["number"] * len(measures), "prose"])
    yield _rest(len(terms), "terms", "importance")


def _largest_weights(subject: Subject) -> Iterator[str]:
    fit, dataset = subject.fit, subject.diagnostics.record.dataset
    respondents = np.flatnonzero(subject.outcome.responded)
    if np.isnan(fit.weight).any() or np.allclose(fit.weight[respondents], fit.weight.max()):
        return
    largest = respondents[np.argsort(-fit.weight[respondents], kind="stable")[:_LARGEST_WEIGHTS]]
    labels, total = dataset.index[np.flatnonzero(dataset.used)[largest]], fit.weight.sum()
    rows = [
        [str(label), number(weight), f"{weight / total:.2%}", _cell(propensity)]
        for label, weight, propensity in zip(
            labels, fit.weight[largest], fit.probabilities[largest], strict=True
        )
    ]
    yield paragraph(f"The {dataset.who(subject.outcome).insiders} with the largest weights:")
    yield table([["row", "weight", "share of all weight", "propensity"], *rows])


def _balance(subject: Subject) -> Iterator[str]:
    columns = subject.own_rows(subject.diagnostics.balance, "parameter")
    if not columns.empty:
        who = subject.diagnostics.record.dataset.who(subject.outcome)
        yield paragraph(
            f"Means of the {who.insiders} less those of {who.everyone}, in standard deviations. "
            "These are smaller than the differences between the groups themselves. "
            "With many covariates some differ by chance, so the models' terms come first, then "
            "the least balanced of the rest."
        )
        worst = least_balanced(columns)[["column", "smd.before", "smd.after"]].to_numpy()
        rows = [
            [name, _cell(before, "z.3f"), _cell(after, "z.3f")] for name, before, after in worst
        ]
        yield table([["column", "before weighting", "after weighting"], *rows])
        yield _rest(len(columns), "columns", "balance")
    yield figure(subject, "balance")


def _comparison(subject: Subject) -> Iterator[str]:
    methods = subject.own_rows(subject.diagnostics.comparison(), "term")
    titles = list(map(method_title, methods["method"]))
    yield table([["method", *_INTERVAL_HEADER], *_interval_rows(titles, methods)])
    for title, note in zip(titles, methods["note"], strict=True):
        yield paragraph(f"On {title}: {note}", "aside") if note else ""
    yield figure(subject, "compare")


def _sensitivity(subject: Subject, reference: float) -> Iterator[str]:
    mean = subject.diagnostics.shifted_means[subject.position]
    outsiders = subject.diagnostics.record.dataset.who(subject.outcome).outsiders
    if mean.share > 0:
        yield from _shift_table(
            mean,
            reference,
            "The data cannot show that outcomes are missing at random. Below, the outcomes of the "
            f"{outsiders} differ from their predictions by a shift, in the outcome's units.",
        )
    yield figure(subject, "sensitivity", reference=reference)


def _shift_table(mean: ShiftedMean, reference: float, introduction: str) -> Iterator[str]:
    shifts = sensitivity_table([mean], reference=reference)
    yield paragraph(f"{introduction} {_tipping(shifts.iloc[0])}")
    labels = [f"{at:g}{' *' * capped}" for at, capped in shifts[["shift", "capped"]].to_numpy()]
    yield table([["shift", *_INTERVAL_HEADER], *_interval_rows(labels, shifts)])
    if shifts["capped"].any():
        yield paragraph(
            "* Capped, to keep the missing outcomes inside their possible range.", "aside"
        )


def _tipping(row: pd.Series) -> str:
    def reach(subject: str, shift: float) -> str:
        if np.isnan(shift):
            return f"No possible shift takes {subject} to {row['reference']:g}."
        return f"A shift of {number(shift)} takes {subject} to {row['reference']:g}."

    sentences = [reach("the estimate", row["tipping.estimate"])]
    if not np.isnan(row["std.error"]):
        sentences.append(reach("a confidence limit", row["tipping.interval"]))
    return " ".join(sentences)


def _interval_rows(labels: list[str], frame: pd.DataFrame) -> list[list[str]]:
    values = frame[_INTERVAL].to_numpy()
    cells = on_one_scale(values.ravel().tolist(), frame["std.error"].min())
    rows = np.where(np.isnan(values), "", np.reshape(cells, values.shape)).tolist()
    return [[label, *row] for label, row in zip(labels, rows, strict=True)]


def _cell(value: float, style: str = ".3g") -> str:
    return "" if np.isnan(value) else format(value, style)


def _rest(count: int, things: str, method: str) -> str:
    text = f"{MOST_TERMS} of {count:,} {things} are shown; {method}() has them all."
    return paragraph(text, "aside") if count > MOST_TERMS else ""
