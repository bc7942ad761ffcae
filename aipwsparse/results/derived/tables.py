"""From an estimand's influence to a table with a covariance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.arrays import Floats
from aipwsparse.estimands.mean import linearised_means
from aipwsparse.fitting.inference import where_estimable
from aipwsparse.fitting.parameters import Parameter
from aipwsparse.fitting.record import EstimateTable, FitRecord
from aipwsparse.influence import Linearised, side_by_side
from aipwsparse.results import inference
from aipwsparse.sampling.intervals import Shape


@dataclass(frozen=True)
class Derived:
    title: str
    table: EstimateTable
    about: Mapping[str, Sequence[Any]]  # tidy's further columns, which say what each row is
    limits: Callable[[float], Floats] | None = None  # for an alpha, if not the table's own
    tested: EstimateTable | None = None  # on the scale where no effect is 0, if not the table's
    notes: Sequence[str] = field(default_factory=tuple)

    def tidy(self, alpha: float) -> pd.DataFrame:
        table = inference.inference(self.table, alpha)
        if self.tested is not None:
            table["statistic"] = inference.statistics(self.tested)
            table["p.value"] = inference.pvalues(self.tested)
        if self.limits is not None:
            table[["conf.low", "conf.high"]] = self.limits(alpha)
        return inference.with_columns(table, self.about)


def all_means(record: FitRecord) -> Linearised:
    each = enumerate(record.fits)
    return side_by_side(
        [linearised_means(record.chain_of(k), record.values_of(k), fit.score) for k, fit in each]
    )


def tabulate(
    record: FitRecord, estimates: Linearised, parameters: Sequence[Parameter], shape: Shape
) -> EstimateTable:
    """An estimate has a standard error only where its outcome's mean has one."""
    pairs = zip(record.estimates.parameters, record.estimates.errors, strict=True)
    errors = {(mean.outcome, mean.domain): error for mean, error in pairs}
    has_error = ~np.isnan([errors[one.outcome, one.domain] for one in parameters])
    df = np.where(has_error, shape.df, 0.0)
    covariance = where_estimable(record.dataset.sampling.covariance(estimates), df)
    return EstimateTable(tuple(parameters), estimates.values, covariance, shape)
