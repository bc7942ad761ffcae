"""Answer a request from R. Errors, warnings and Ctrl-C travel in the reply."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from aipwsparse import errors
from aipwsparse.advice import respelled
from aipwsparse.nuisance.blocks import ignore_false_alarms
from aipwsparse.r.values import wire
from aipwsparse.r.values.from_r import to_python
from aipwsparse.r.values.spelling import in_r
from aipwsparse.r.values.to_r import to_r_value
from aipwsparse.version import __version__

Actions = Mapping[str, Callable[..., Any]]


class VersionError(RuntimeError):
    """The R and Python halves come from different releases."""


class ForgottenFitError(LookupError):
    """R named a fit that Python does not hold, and must send it."""


_R_CLASSES: dict[type[BaseException], str] = {
    ForgottenFitError: "aipw_forgotten_fit",
    errors.InputError: "aipw_input_error",
    VersionError: "aipw_setup_error",
    errors.DataWarning: "aipw_data_warning",
    errors.OverlapWarning: "aipw_overlap_warning",
    errors.ConvergenceWarning: "aipw_convergence_warning",
}
# What reticulate raises when Ctrl-C lands while Python is calling R, as it does on each import.
_INTERRUPTED_IN_R = "(Unknown exception occurred)"


def answer(request: Any, actions: Actions) -> bytearray:
    """Answer a serialised request from R. Never raises, since neither route passes that on well."""
    try:
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always", errors.AIPWWarning)
            ignore_false_alarms()
            reply = _outcome(request, actions)
        conditions = [_condition(warning.message, "aipw_warning") for warning in raised]
        return wire.dumps(to_r_value({**reply, "warnings": conditions}))
    except KeyboardInterrupt:
        return wire.dumps(to_r_value({"interrupted": True}))


def _outcome(request: Any, actions: Actions) -> dict[str, wire.RValue]:
    try:
        return {"value": to_r_value(_run(actions, **to_python(wire.loads(request))))}
    except Exception as error:
        if str(error) == _INTERRUPTED_IN_R:
            raise KeyboardInterrupt from error
        return {"error": to_r_value(_condition(error, "aipw_error"))}


def _run(actions: Actions, version: str, action: str, arguments: dict[str, Any]) -> Any:
    if version != __version__:
        raise VersionError(
            f"The R half of aipwsparse is version {version}, but the Python half is "
            f"{__version__}. Run aipwsparse::aipw_setup() and restart R, or update "
            "the Python that RETICULATE_PYTHON names."
        )
    return actions[action](**(arguments or {}))


def _condition(raised: BaseException | str, base: str) -> dict[str, Any]:
    classes = [name for kind, name in _R_CLASSES.items() if isinstance(raised, kind)]
    explains_itself = classes or isinstance(raised, Warning | ImportError)
    message = str(raised) if explains_itself else f"{type(raised).__name__}: {raised}"
    return {"message": respelled(message, in_r), "classes": [*classes, base]}
