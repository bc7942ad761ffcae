"""The Python end of the R interface, shared by the reticulate and rpy2 routes.

Nothing here imports rpy2 until it is needed: inside reticulate, doing so would abort R.
"""

from aipwsparse.bridge.arguments import from_r_arguments, from_r_frame
from aipwsparse.bridge.server import respond, stop_workers

__all__ = ["from_r_arguments", "from_r_frame", "respond", "stop_workers"]
