"""A table of derived estimates, with the words for its rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.pooling import pooled
from aipwsparse.inference.table import EstimateTable
from aipwsparse.results.columns import inference, with_columns

Pool = Callable[[Sequence[EstimateTable]], EstimateTable]


class Curve(NamedTuple):
    """The estimates lie along a number, and are drawn against it."""

    name: str
    positions: Floats  # per estimate
    series: Sequence[str]  # per estimate: its line, in words; "" if there is only one


@dataclass(frozen=True)
class Derived:
    record: FitRecord
    title: str
    names: Sequence[str]  # of the rows, in words
    table: EstimateTable
    about: Mapping[str, Sequence[Any]]  # tidy's further columns, which say what each row is
    notes: Sequence[str] = ()
    contrast: str = ""  # of effects: "difference", "ratio" or "odds ratio"
    curve: Curve | None = None
    copies: Sequence["Derived"] = ()  # from each imputed copy, if the `table` pools them
    # The rest serves whatever is derived from these in turn.
    subject: str = ""  # such as "total of y"
    details: Sequence[str] = ()  # what tells apart the rows of one mean, such as a coefficient
    why_incomparable: str = ""  # between the arms
    own_effects: Callable[[Any, str], "Derived"] | None = None  # from a baseline and a scale
    predict: Callable[[Any, bool], "Derived"] | None = None  # for new data, on the link's scale?

    def tidy(self, alpha: float) -> pd.DataFrame:
        return with_columns(inference(self.table, alpha), self.about)


def pooled_derived(each: Sequence[Derived], pool: Pool = pooled) -> Derived:
    if len(each) == 1:
        return each[0]
    if any(one.table.labels != each[0].table.labels for one in each):
        raise InputError(
            "The imputed copies differ in what can be estimated, as where a level has respondents "
            "in only some. Merge rare levels."
        )
    return replace(each[0], table=pool([one.table for one in each]), copies=each)


def over_copies(derive: Callable[..., Derived], pool: Pool = pooled) -> Callable[..., Derived]:
    """Run a function of a record on each imputed copy, and pool what it gives."""

    def pooling(record: FitRecord, *arguments: Any, **named: Any) -> Derived:
        return pooled_derived([derive(one, *arguments, **named) for one in record.each], pool)

    return pooling
