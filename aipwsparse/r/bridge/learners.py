"""Learners that are R functions. R holds their models, and each request brings the way to them."""

import warnings
from collections.abc import Callable
from contextvars import ContextVar
from functools import partial
from typing import Any

from aipwsparse.errors import LACKS_LEARNERS, InputError
from aipwsparse.r.values import wire
from aipwsparse.r.values.from_r import to_python
from aipwsparse.r.values.to_r import to_r_value

CALLBACK: ContextVar[Callable[[bytearray], Any] | None] = ContextVar("callback", default=None)


class RError(RuntimeError):
    """A learner stopped in R."""


def with_learners(options: dict[str, Any]) -> dict[str, Any]:
    """R sends only their names. It has one thread, so the folds take turns."""
    if not options.get("learners"):
        return options
    return options | {
        "learners": {part: _learner(part) for part in options["learners"]},
        "n_jobs": 1,
    }


def _learner(part: str) -> Any:
    def train(x: Any, y: Any, weights: Any) -> Any:
        return partial(_ask, model=_ask(x, part=part, y=y, weights=weights))

    train.__name__ = "(an R function)"
    return train


def _ask(x: Any, **request: Any) -> Any:
    if (callback := CALLBACK.get()) is None:
        raise InputError(LACKS_LEARNERS)
    reply = to_python(wire.loads(callback(wire.dumps(to_r_value({"x": x, **request})))))
    for text in reply["warnings"]:
        warnings.warn(f"A learner warned: {text}", stacklevel=1)
    if "interrupted" in reply:
        raise KeyboardInterrupt
    if "error" in reply:
        raise RError(reply["error"])
    return reply["value"]
