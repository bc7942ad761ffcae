"""The errors, warnings and notes that the package gives."""

from dataclasses import dataclass


class InputError(ValueError):
    """The data, formula or options cannot be used. The message gives the cause and the remedy."""


class AIPWWarning(UserWarning):
    """Base of every warning. Whatever is warned is also a note in the summary."""


class DataWarning(AIPWWarning):
    """Part of the data was set aside, or is too thin to support the usual interval."""


class OverlapWarning(AIPWWarning):
    """Some nonrespondents resemble no respondent, so their outcomes are extrapolated."""


class ConvergenceWarning(AIPWWarning):
    """A solver stopped before it met its tolerance."""


WARNINGS: dict[str, type[AIPWWarning]] = {
    "data": DataWarning,
    "overlap": OverlapWarning,
    "convergence": ConvergenceWarning,
}


@dataclass(frozen=True)
class Note:
    """A line under the summary. It is also raised when `warning` is a key of `WARNINGS`."""

    text: str
    warning: str | None = None
