"""How much longer a 1,000 x 2,000 fit takes from R than from Python, after start-up.

    python -m tests.benchmarks.r_overhead

The R package is installed in a temporary library. The rpy2 route is timed if rpy2 is installed.
"""

import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from tests.benchmarks.harness import run_parts

SCRIPT = Path(__file__).with_suffix(".R")
ROOT = Path(__file__).parents[2]
THROUGH_RPY2 = """
import sys, aipwsparse
from rpy2 import robjects
aipwsparse.r.enable()
robjects.r["source"](sys.argv[1])
"""


def overhead():
    """Median seconds from the data frame to the summary, the two languages taking turns."""
    commands = {"reticulate": ["Rscript", SCRIPT]}
    if find_spec("rpy2"):
        commands["rpy2"] = [sys.executable, "-c", THROUGH_RPY2, SCRIPT]
    with tempfile.TemporaryDirectory() as library:
        _output(["R", "CMD", "INSTALL", "-l", library, ROOT / "r_bridge"], library)
        for route, command in commands.items():
            python, r = map(float, _output(command, library).split())
            yield {"route": route, "Python": python, "R": r, "extra": r - python}


def _output(command, library):
    settings = {"R_LIBS": library, "RETICULATE_PYTHON": sys.executable}
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | settings, text=True)


if __name__ == "__main__":
    run_parts(__doc__, [overhead])
