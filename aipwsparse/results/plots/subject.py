"""The one estimate that a figure is about."""

from dataclasses import dataclass
from difflib import get_close_matches

import pandas as pd

from aipwsparse.errors import InputError
from aipwsparse.fitting.record import OutcomeFit
from aipwsparse.prepare.study.dataset import Outcome
from aipwsparse.results import naming
from aipwsparse.results.diagnostics.cache import Diagnostics


@dataclass(frozen=True)
class Subject:
    diagnostics: Diagnostics
    position: int  # among the estimates
    label: str
    outcome: Outcome
    fit: OutcomeFit

    @classmethod
    def named(cls, diagnostics: Diagnostics, which: str | None) -> "Subject":
        """`which` is an estimate's label, or an outcome's name for its first estimate."""
        record = diagnostics.record
        parameters, labels = record.estimates.parameters, record.estimates.labels
        positions: dict[str, int] = {}
        for at, parameter in enumerate(parameters):
            positions.setdefault(record.dataset.outcomes[parameter.outcome].name, at)
        positions |= {label: at for at, label in enumerate(labels)}
        name = labels[0] if which is None else str(which)
        if name not in positions:
            nearest = get_close_matches(name, positions, n=1, cutoff=0)[0]
            raise InputError(f"which is {which!r}, not a label of params. Try {nearest!r}.")
        at = positions[name]
        return cls(diagnostics, at, labels[at], *record.outcome_fits[parameters[at].outcome])

    @property
    def words(self) -> str:
        record = self.diagnostics.record
        return naming.estimate_words(record.dataset, record.estimates.parameters[self.position])

    @property
    def outcome_words(self) -> str:
        return naming.outcome_words(self.diagnostics.record.dataset, self.outcome)

    def own_rows(self, table: pd.DataFrame, column: str) -> pd.DataFrame:
        """The rows whose `column` names this estimate, or its outcome."""
        return table[table[column] == (self.outcome.name if column == "outcome" else self.label)]
