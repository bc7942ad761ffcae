"""From an estimand's influence to a table with a covariance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Integers
from aipwsparse.estimands.mean import linearised_means
from aipwsparse.fitting.inference import where_estimable
from aipwsparse.fitting.parameters import Parameter
from aipwsparse.fitting.record import EstimateTable, FitRecord
from aipwsparse.inference.intervals import IntervalForm
from aipwsparse.influence import Linearised, side_by_side
from aipwsparse.results import inference


@dataclass(frozen=True)
class Derived:
    title: str
    names: Sequence[str]  # of the rows, in words
    table: EstimateTable
    about: Mapping[str, Sequence[Any]]  # tidy's further columns, which say what each row is
    limits: inference.Limits | None = None  # for an alpha, if not those of the table that is tested
    tested: EstimateTable | None = None  # the logarithms, if they carry the intervals and tests
    notes: Sequence[str] = field(default_factory=tuple)
    contrast: str = ""  # of effects: "difference", "ratio" or "odds ratio"

    def tidy(self, alpha: float) -> pd.DataFrame:
        table = inference.inference(self.tested or self.table, alpha, self.limits)
        if self.tested is not None:
            table["estimate"], table["std.error"] = self.table.values, self.table.errors
            table[["conf.low", "conf.high"]] = np.exp(table[["conf.low", "conf.high"]])
        return inference.with_columns(table, self.about)


def all_means(record: FitRecord) -> Linearised:
    each = enumerate(record.fits)
    means = [linearised_means(record.chain_of(k), record.values_of(k), f.score) for k, f in each]
    return replace(side_by_side(means), unseen=record.estimates.between_arms)


def paired(each: EstimateTable, first: Integers, second: Integers, form: str) -> list[Parameter]:
    labels = each.labels
    return [
        replace(each.parameters[one], label=form.format(labels[one], labels[other]))
        for one, other in zip(first, second, strict=True)
    ]


def tabulate(
    record: FitRecord, estimates: Linearised, parameters: Sequence[Parameter], form: IntervalForm
) -> EstimateTable:
    """An estimate has a standard error only where its outcome's mean has one."""
    pairs = zip(record.estimates.parameters, record.estimates.errors, strict=True)
    errors = {(mean.outcome, mean.domain): error for mean, error in pairs}
    has_error = ~np.isnan([errors[one.outcome, one.domain] for one in parameters])
    df = np.where(has_error, form.df, 0.0)
    covariance = where_estimable(record.dataset.sampling.covariance(estimates), df)
    return EstimateTable(tuple(parameters), estimates.values, covariance, form)
