"""One fit's diagnostics, each computed once for its table, its figure and the report."""

from functools import cached_property
from typing import Any

import pandas as pd

from aipwsparse.fitting.analysis import fit_every_method
from aipwsparse.fitting.record import FitRecord
from aipwsparse.inference.shift import ShiftedMean
from aipwsparse.results.columns import check_alpha
from aipwsparse.results.diagnostics.balance import balance_table
from aipwsparse.results.diagnostics.characteristics import characteristics_table
from aipwsparse.results.diagnostics.comparison import comparison_table
from aipwsparse.results.diagnostics.confounding import Confounding
from aipwsparse.results.diagnostics.importance import importance_table
from aipwsparse.results.diagnostics.shift import shifted_means


class Diagnostics:
    def __init__(self, record: FitRecord) -> None:
        self.record = record
        self._by_arm: dict[str, list[ShiftedMean]] = {}

    @cached_property
    def importance(self) -> pd.DataFrame:
        return importance_table(self.record)

    @cached_property
    def balance(self) -> pd.DataFrame:
        return balance_table(self.record)

    @cached_property
    def shifted_means(self) -> list[ShiftedMean]:
        return list(shifted_means(self.record))

    @cached_property
    def characteristics(self) -> pd.DataFrame:
        return characteristics_table(self.record)

    @cached_property
    def confounding(self) -> Confounding:
        return Confounding(self.record, self.shifted_means)

    def with_shifted(self, arm: Any) -> list[ShiftedMean]:
        """With an `arm`, only the outcomes that its own rows lack are shifted."""
        if arm is None:
            return self.shifted_means
        if repr(arm) not in self._by_arm:
            self._by_arm[repr(arm)] = list(shifted_means(self.record, arm))
        return self._by_arm[repr(arm)]

    def comparison(self, alpha: float = 0.05) -> pd.DataFrame:
        check_alpha(alpha)  # before the other methods are fitted
        return comparison_table(self.record, self._alternatives, alpha)

    @cached_property
    def _alternatives(self) -> dict[str, FitRecord | str]:
        return fit_every_method(self.record)
