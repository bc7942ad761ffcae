"""The result in a sentence for each outcome: the effects, or else the means."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from aipwsparse.fitting.record import FitRecord
from aipwsparse.prepare.study.dataset import Dataset, Outcome
from aipwsparse.results import naming
from aipwsparse.results.columns import inference
from aipwsparse.results.derived.effects import effects
from aipwsparse.results.display.estimates import USUAL_ALPHA
from aipwsparse.results.display.wording import for_prose, p_value

# More would not be read as prose, and the table has them all.
_MOST_SENTENCES = 3
_MOST_LISTED = 4


def answer(record: FitRecord) -> str:
    return " ".join(_sentences(record))


def _sentences(record: FitRecord) -> Iterator[str]:
    dataset, estimates = record.dataset, record.estimates
    if dataset.arms is None:
        parameters, table = estimates.parameters, inference(estimates, USUAL_ALPHA)
    else:
        derived = effects(record)
        parameters, table = derived.table.parameters, derived.tidy(USUAL_ALPHA)
    outcomes = [dataset.outcomes[parameter.outcome] for parameter in parameters]
    table["group"] = [
        naming.in_a_row(
            naming.level_words(outcome) if outcome.share_of else "",
            naming.arm_words(dataset, outcome, against=0),
            naming.domain_words(dataset, parameter),
        )
        for outcome, parameter in zip(outcomes, parameters, strict=True)
    ]
    final = naming.at_last_visit(dataset)
    for last in final[:_MOST_SENTENCES]:
        own = table[[y.column == last.column for y in outcomes]].dropna(subset="estimate")
        if len(own):
            yield f"The estimated {_subject(dataset, last)} {_values(dataset, last, own)}."
    if len(final) > _MOST_SENTENCES:
        yield f"These are the first {_MOST_SENTENCES} of {len(final):,} outcomes."


def _subject(dataset: Dataset, outcome: Outcome) -> str:
    what = f"share of each level of {outcome.measure}"
    if outcome.share_of is None:
        what = naming.quantity([outcome])
    if outcome.visit is not None:
        what += f" at {naming.visit_words(dataset, outcome)}"
    if dataset.arms is None:
        return f"population {what}"
    return f"effect of {dataset.arms.name} on the {what}{naming.whom(dataset)}"


def _values(dataset: Dataset, outcome: Outcome, table: pd.DataFrame) -> str:
    def phrase(position: int) -> str:
        return _estimate(table.iloc[position], outcome.binary, is_effect=dataset.arms is not None)

    if len(table) <= _MOST_LISTED:
        return "was " + naming.joined([phrase(position) for position in range(len(table))])
    table = table.assign(**{"p.value": np.nan})  # those of the extremes would mislead
    lowest, highest = (phrase(int(find(table["estimate"]))) for find in (np.argmin, np.argmax))
    return f"ranged over {len(table):,} estimates from {lowest} to {highest}"


def _estimate(row: pd.Series, is_proportion: bool, *, is_effect: bool) -> str:
    unit = 100 if is_proportion else 1
    numbers = [unit * row[name] for name in ("estimate", "conf.low", "conf.high")]
    value, low, high = for_prose(numbers, unit * row["std.error"])
    if is_proportion and is_effect:
        value += " percentage points"
    elif is_proportion:
        value, low, high = f"{value}%", f"{low}%", f"{high}%"
    spread = "no interval" if np.isnan(row["conf.low"]) else f"95% CI {low} to {high}"
    if is_effect and not np.isnan(row["p.value"]):
        shown = p_value(row["p.value"])
        spread += "; p " + (shown.replace("<", "< ") if "<" in shown else f"= {shown}")
    return f"{value} ({spread})" + (f" for {row['group']}" if row["group"] else "")
