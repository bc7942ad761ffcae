"""One fit's diagnostics, each computed once for its table, its figure and the report."""

from collections.abc import Callable, Mapping
from functools import cached_property

import pandas as pd

from aipwsparse.results.diagnostics.balance import balance_table
from aipwsparse.results.diagnostics.comparison import comparison_table
from aipwsparse.results.diagnostics.importance import importance_table
from aipwsparse.results.diagnostics.shift import ShiftedMean, shifted_means
from aipwsparse.results.estimates import check_alpha
from aipwsparse.results.record import FitRecord

Alternatives = Mapping[str, FitRecord | str]


class Diagnostics:
    def __init__(
        self, record: FitRecord, fit_alternatives: Callable[[FitRecord], Alternatives]
    ) -> None:
        self.record = record
        self._fit_alternatives = fit_alternatives

    @cached_property
    def importance(self) -> pd.DataFrame:
        return importance_table(self.record)

    @cached_property
    def balance(self) -> pd.DataFrame:
        return balance_table(self.record)

    @cached_property
    def shifted_means(self) -> list[ShiftedMean]:
        return list(shifted_means(self.record))

    def comparison(self, alpha: float = 0.05) -> pd.DataFrame:
        check_alpha(alpha)  # before the other methods are fitted
        return comparison_table(self.record, self._alternatives, alpha)

    @cached_property
    def _alternatives(self) -> Alternatives:
        return self._fit_alternatives(self.record)
