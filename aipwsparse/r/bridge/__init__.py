"""The Python end of the R interface, shared by the reticulate and rpy2 routes."""

from typing import Any

from aipwsparse.r.bridge.actions import ACTIONS
from aipwsparse.r.bridge.learners import CALLBACK
from aipwsparse.r.bridge.workers import stop_workers
from aipwsparse.r.values.server import answer

__all__ = ["respond", "stop_workers"]


def respond(request: Any, callback: Any = None) -> bytearray:
    """The one entry point that R calls. The `callback` leads to its learners."""
    CALLBACK.set(callback)
    return answer(request, ACTIONS)
