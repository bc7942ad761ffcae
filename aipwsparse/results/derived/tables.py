"""A table of derived estimates, with the words for its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import pandas as pd

from aipwsparse.arrays import Floats, Integers
from aipwsparse.inference.table import EstimateTable, Parameter
from aipwsparse.results.columns import inference, with_columns


class Curve(NamedTuple):
    """The estimates lie along a number, and are drawn against it."""

    name: str
    positions: Floats  # per estimate
    series: Sequence[str]  # per estimate: its line, in words; "" if there is only one


@dataclass(frozen=True)
class Derived:
    title: str
    names: Sequence[str]  # of the rows, in words
    table: EstimateTable
    about: Mapping[str, Sequence[Any]]  # tidy's further columns, which say what each row is
    notes: Sequence[str] = field(default_factory=tuple)
    contrast: str = ""  # of effects: "difference", "ratio" or "odds ratio"
    curve: Curve | None = None

    def tidy(self, alpha: float) -> pd.DataFrame:
        return with_columns(inference(self.table, alpha), self.about)


def paired(each: EstimateTable, first: Integers, second: Integers, form: str) -> list[Parameter]:
    labels = each.labels
    return [
        replace(each.parameters[one], label=form.format(labels[one], labels[other]))
        for one, other in zip(first, second, strict=True)
    ]
