"""A sample, the questions to ask of its fit, and their true answers."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd


@dataclass(frozen=True)
class Question:
    ask: Callable  # takes the fit, and returns it or its `Estimates`
    truth: float
    row: int = 0


@dataclass(frozen=True)
class Case:
    frame: pd.DataFrame
    questions: dict[str, Question]
    options: dict = field(default_factory=dict)
    formula: str = "y ~ ."


def itself(fit):
    return fit
