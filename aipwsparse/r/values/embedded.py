"""The R that rpy2 runs inside this process, with the R package's own code loaded in it."""

import atexit
import re
import shutil
import subprocess
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from aipwsparse.errors import InputError
from aipwsparse.r.values import wire
from aipwsparse.r.values.delegation import can_evaluate, warn_of_codes
from aipwsparse.r.values.from_r import to_python
from aipwsparse.r.values.server import Actions, answer
from aipwsparse.r.values.to_r import to_r_value

# The requirements of the extras `r` and `r46`.
RPY2_BEFORE_R_46 = ("rpy2>=3.6.6,<3.7", "rpy2-rinterface>=3.6.5,<3.6.6")
RPY2_FROM_R_46 = ("rpy2>=3.6.7",)

_LOAD_SOURCES = """
function(folder) {
  code <- new.env(parent = .BaseNamespaceEnv) # as a package, it then finds contrasts by name
  for (file in list.files(file.path(folder, "R"), full.names = TRUE)) sys.source(file, code)
  code
}
"""


@cache
def rinterface() -> Any:
    """rpy2's low-level module, with R started."""
    try:
        # The high-level module starts R, and is where a mismatched release fails.
        import rpy2.robjects
    except Exception as error:
        raise ImportError(f"rpy2 cannot start R ({error}). {_remedy(_r_version())}") from error
    return rpy2.rinterface


def _r_version() -> tuple[int, int] | None:
    program = shutil.which("R")
    if program is None:
        return None
    banner = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    found = re.search(r"(\d+)\.(\d+)\.\d+", banner.stdout + banner.stderr)
    return (int(found[1]), int(found[2])) if found else None


def _remedy(version: tuple[int, int] | None) -> str:
    if version is None or version < (4, 2):
        return (
            "Put R 4.2 or later on the PATH (on Debian: apt install r-base-dev), then run, "
            'in the checkout: pip install ".[r]" (from R 4.6 on: ".[r46]")'
        )
    requirements = RPY2_FROM_R_46 if version >= (4, 6) else RPY2_BEFORE_R_46
    quoted = " ".join(f'"{requirement}"' for requirement in requirements)
    command = f"pip install --force-reinstall --no-cache-dir {quoted}"  # to build against this R
    return f"For R {version[0]}.{version[1]}, run: {command}"


def package_folder() -> Path:
    """A wheel carries the R package's code; a checkout has it beside the Python package."""
    here = Path(__file__).parent
    carried = here / "r_package"
    return carried if carried.is_dir() else here.parents[2] / "r_bridge"


@cache
def r_code() -> Any:
    """The environment that holds the R package's functions."""
    folder = str(package_folder())
    code = rinterface().evalr(_LOAD_SOURCES)(folder)
    code["connect_embedded"](folder)
    return code


@cache  # R aborts if Python lets go of the function
def transport(respond: Callable[..., bytearray]) -> Any:
    """`respond` as the R function that carries requests to Python."""
    latest: list[Any] = []
    atexit.register(latest.clear)  # R holds `carry` until rpy2 can no longer release a reply

    def carry(request: Any, *callbacks: Any) -> Any:
        back = [lambda message, to=to: np.array(to(_raw(message))) for to in callbacks]
        latest[:] = [_raw(respond(np.asarray(request), *back))]  # kept alive until R has it
        return latest[0]

    return rinterface().rternalize(carry)


def to_r_object(value: Any) -> Any:
    return rinterface().baseenv["unserialize"](_raw(wire.dumps(to_r_value(value))))


def call_r(name: str, *arguments: Any, **named: Any) -> Any:
    """Call a function of the R package, and bring its result or its refusal to Python."""
    suspected: list[dict[str, Any]] = []  # warned of afterwards, or the warning would go to R
    actions: Actions = {
        "can_evaluate": can_evaluate,
        "warn_of_codes": lambda **terms: suspected.append(terms),
    }
    respond = transport(lambda request: answer(request, actions))
    reply = r_code()["answer_python"](respond, name, *arguments, **named)
    for terms in suspected:
        warn_of_codes(**terms)
    result = to_python(wire.loads(np.array(reply)))
    if "refusal" in result:
        raise InputError(result["refusal"])
    return result["value"]


def _raw(message: bytearray) -> Any:
    return rinterface().ByteSexpVector.from_memoryview(memoryview(message))
