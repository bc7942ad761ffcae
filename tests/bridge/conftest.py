"""Runs R by both routes, each in a process of its own, with the package in a temporary library."""

import os
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import pytest

R_PACKAGE = Path(__file__).parents[2] / "r_bridge"
SCRIPTS = Path(__file__).parent
PATIENCE = 600  # seconds; only so that a hang is a failure

_THROUGH_RPY2 = """
import sys, aipwsparse
from rpy2 import robjects
aipwsparse.r.enable()
robjects.r["source"](sys.argv[1])
assert "reticulate" not in robjects.r("loadedNamespaces()")
"""


@dataclass(frozen=True)
class Shell:
    folder: Path
    environment: dict

    def run(self, *command, **variables):
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.folder,
            env=self.environment | variables,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        if done.returncode != 0:
            pytest.fail(done.stdout + done.stderr, pytrace=False)
        return done

    def r(self, code, route="reticulate", **variables):
        """Run R code that starts with library(aipwsparse)."""
        script = self.folder / "script.R"
        script.write_text(code, encoding="utf-8")
        if route == "reticulate":
            return self.run("Rscript", script, **variables)
        return self.python(_THROUGH_RPY2, script, **variables)

    def python(self, code, *arguments, **variables):
        require_rpy2()
        # rpy2's R must manage without the installed package.
        variables = {"R_LIBS": os.environ.get("R_LIBS", "")} | variables
        return self.run(sys.executable, "-c", code, *arguments, **variables)

    def require(self, *packages):
        installed = self.run("Rscript", "-e", "cat(.packages(all.available = TRUE))").stdout
        if absent := set(packages) - set(installed.split()):
            pytest.skip(f"R lacks the packages {sorted(absent)}")


def require_rpy2():
    if find_spec("rpy2") is None:
        pytest.skip("rpy2 is not installed")


@pytest.fixture(scope="session")
def r_environment(tmp_path_factory):
    library = tmp_path_factory.mktemp("library")
    environment = os.environ | {
        "R_LIBS": os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")])),
        "R_USER_DATA_DIR": str(library),
        "RETICULATE_PYTHON": sys.executable,
    }
    shell = Shell(library, environment)
    shell.require("codetools", "generics", "reticulate")
    shell.run("R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", library, R_PACKAGE)
    return environment


@pytest.fixture
def shell(r_environment, tmp_path):
    return Shell(tmp_path, r_environment)


@pytest.fixture(params=["reticulate", "rpy2"])
def route(request):
    return request.param
