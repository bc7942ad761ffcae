"""The errors, warnings and notes that the package gives."""

from dataclasses import dataclass

LACKS_LEARNERS = (
    "Cannot predict new rows: a stored fit lacks its fitted outcome learner, which only a pickle "
    "could hold. Fit again with `learners`. The fitted values of its own rows are stored."
)


class InputError(ValueError):
    """The data, formula or options cannot be used. The message gives the cause and the remedy."""


class UnknownColumnError(InputError):
    """A formula or an argument names a column that the data lacks."""


class UndefinedValueError(InputError):
    """A transform has no value for a row whose columns have values, as with log(0)."""


class NothingToShowError(InputError):
    """The fit lacks the part that a figure would show."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"Nothing to show: {reason}.")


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
