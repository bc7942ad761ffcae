"""The population mean of a partly missing outcome, with many covariates.

fit = aipwsparse.aipw("y ~ .", data, indicator="responded")
print(fit.summary())
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from aipwsparse.control import Control
from aipwsparse.errors import (
    AIPWWarning,
    ConvergenceWarning,
    DataWarning,
    InputError,
    OverlapWarning,
)
from aipwsparse.survey import Survey
from aipwsparse.version import __version__

if TYPE_CHECKING:
    from aipwsparse import datasets, r
    from aipwsparse.model import AIPW, aipw, load
    from aipwsparse.results.estimates import Estimates
    from aipwsparse.results.fit import AIPWResults

__all__ = [
    "AIPW",
    "AIPWResults",
    "AIPWWarning",
    "Control",
    "ConvergenceWarning",
    "DataWarning",
    "Estimates",
    "InputError",
    "OverlapWarning",
    "Survey",
    "__version__",
    "aipw",
    "datasets",
    "load",
    "r",
]

# Loaded on first use, so that importing the package costs nothing.
_HOMES = {
    "AIPW": "model",
    "aipw": "model",
    "load": "model",
    "AIPWResults": "results.fit",
    "Estimates": "results.estimates",
}
_SUBMODULES = ("datasets", "r")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
