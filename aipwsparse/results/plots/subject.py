"""The one estimate that a figure is about."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from aipwsparse.errors import InputError
from aipwsparse.fitting.record import OutcomeFit
from aipwsparse.prepare.study.dataset import Outcome
from aipwsparse.results import naming
from aipwsparse.results.derived.effects import arm_named
from aipwsparse.results.diagnostics.cache import Diagnostics


@dataclass(frozen=True)
class Subject:
    diagnostics: Diagnostics
    position: int  # among the estimates
    label: str
    outcome: Outcome
    fit: OutcomeFit
    row: int | None  # among the estimates and then the effects; None if none was named

    @classmethod
    def named(cls, diagnostics: Diagnostics, which: str | None) -> "Subject":
        """`which` labels an estimate or an effect. An outcome's name means its first estimate."""
        record = diagnostics.record
        parameters, labels = record.estimates.parameters, record.estimates.labels
        positions: dict[str, int] = {}
        for at, parameter in enumerate(parameters):
            positions.setdefault(record.dataset.outcomes[parameter.outcome].name, at)
        positions |= {label: at for at, label in enumerate(labels)}
        name = labels[0] if which is None else str(which)
        if name not in positions and record.dataset.arms is not None:
            positions |= {mean.label: at for at, mean in enumerate(diagnostics.shifted_means)}
        if name not in positions:
            nearest = get_close_matches(name, positions, n=1, cutoff=0)[0]
            raise InputError(f"which is {which!r}, not a label of params. Try {nearest!r}.")
        at = int(np.r_[: len(labels), record.arm_pairs()[0]][positions[name]])
        row = None if which is None else positions[name]
        return cls(diagnostics, at, labels[at], *record.outcome_fits[parameters[at].outcome], row)

    def or_main_effect(self, arm: Any = None) -> "Subject":
        """Unless one was named: the first outcome's effect at its last visit, in `arm` if any."""
        record = self.diagnostics.record
        if self.row is not None or record.dataset.arms is None:
            return self
        last, code = naming.at_last_visit(record.dataset)[0], arm_named(record.dataset, arm, "arm")
        parameters = record.estimates.parameters
        outcomes = [record.dataset.outcomes[parameters[at].outcome] for at in record.arm_pairs()[0]]
        effect = [y.variable == last.variable and code in (0, y.arm) for y in outcomes].index(True)
        label = self.diagnostics.shifted_means[len(parameters) + effect].label
        return self.named(self.diagnostics, label)

    @property
    def is_effect(self) -> bool:
        """If so, the other fields are about its first-named arm."""
        return self.row not in (None, self.position)

    @property
    def words(self) -> str:
        record = self.diagnostics.record
        parameter = record.estimates.parameters[self.position]
        return naming.estimate_words(record.dataset, parameter, 0 if self.is_effect else None)

    @property
    def outcome_words(self) -> str:
        return naming.outcome_words(self.diagnostics.record.dataset, self.outcome)

    def own_rows(self, table: pd.DataFrame, column: str) -> pd.DataFrame:
        """The rows whose `column` names this estimate, or its outcome."""
        return table[table[column] == (self.outcome.name if column == "outcome" else self.label)]
