"""Finding, offering and replacing the Python half. `.ci/run` does the full installs."""

import os
import subprocess
import sys

import pytest

import aipwsparse
from tests.bridge.conftest import PATIENCE

pytestmark = pytest.mark.r

FIRST_FIT = """
library(aipwsparse)
cat(tryCatch(class(aipw(Ozone ~ Wind, airquality)), aipw_setup_error = conditionMessage))
"""


@pytest.fixture
def newcomer(shell):
    """The variables of a user who has chosen no Python, and whose PATH has none with aipwsparse."""
    path = [part for part in os.environ["PATH"].split(os.pathsep) if sys.prefix not in part]
    unset = dict.fromkeys(["RETICULATE_PYTHON", "PYTHONPATH", "VIRTUAL_ENV"], "")
    return unset | {"R_USER_DATA_DIR": str(shell.folder), "PATH": os.pathsep.join(path)}


def own_environment(shell):
    return shell.folder / "R" / "aipwsparse" / "python"


def test_the_first_fit_names_the_set_up(shell, newcomer):
    assert "Run aipwsparse::aipw_setup() once" in shell.r(FIRST_FIT, **newcomer).stdout


def test_an_interactive_first_fit_offers_the_set_up(shell, newcomer):
    stand_in = 'assignInNamespace("aipw_setup", function() stop("set-up ", 1 + 1), "aipwsparse")'
    typed = ["library(aipwsparse)", stand_in, "aipw(Ozone ~ Wind, airquality)", "yes", ""]
    done = subprocess.run(
        ["R", "--interactive", "--no-save", "-q"],
        input="\n".join(typed),
        cwd=shell.folder,
        env=shell.environment | newcomer,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert "Install it now?" in done.stdout
    assert "set-up 2" in done.stdout + done.stderr


def test_a_python_on_the_path_that_has_the_package_is_used(shell, newcomer):
    path = os.pathsep.join([os.path.dirname(sys.executable), newcomer["PATH"]])
    assert shell.r(FIRST_FIT, **newcomer | {"PATH": path}).stdout == "aipw"


def test_the_packages_own_environment_is_found_unless_reticulate_python_is_set(shell, newcomer):
    own = own_environment(shell)
    shell.run(sys.executable, "-m", "venv", "--without-pip", own)
    (packages,) = own.glob("lib/*/site-packages")
    (packages / f"aipwsparse-{aipwsparse.__version__}.dist-info").mkdir()  # and no package
    assert f"could not be loaded in {own}" in shell.r(FIRST_FIT, **newcomer).stdout
    assert shell.r(FIRST_FIT, **newcomer | {"RETICULATE_PYTHON": sys.executable}).stdout == "aipw"


def test_a_failed_set_up_tries_each_python_and_changes_nothing(shell, newcomer):
    own = own_environment(shell)
    own.mkdir(parents=True)
    (own / "in-use").touch()
    (shell.folder / "broken.whl").touch()
    useless = shell.folder / "python3"
    useless.write_text("#!/bin/sh\nexit 1\n")
    useless.chmod(0o755)
    pythons = f'c("{useless}", "{sys.executable}")'
    setup = f'aipwsparse::aipw_setup("broken.whl", python = {pythons})'
    code = f"cat(tryCatch({setup}, aipw_setup_error = conditionMessage))"
    message = shell.r(code, **newcomer).stdout
    assert f"{useless}: it does not run" in message
    assert f"{sys.executable}: pip install failed" in message
    assert list(own.parent.rglob("*")) == [own, own / "in-use"]


def test_python_loads_its_own_library_from_r(shell):
    code = """library(aipwsparse)
    fit <- aipw(Ozone ~ Wind, airquality)
    cat(reticulate::import("sys")$version, reticulate::import("ssl")$OPENSSL_VERSION)"""
    assert shell.r(code).stdout.startswith(sys.version)


def test_a_pyproject_nearby_is_not_taken_for_poetrys(shell, newcomer):
    (shell.folder / "pyproject.toml").write_text("[tool.uv]\nconflicts = [[{ extra = 'r' }]]\n")
    path = os.pathsep.join([os.path.dirname(sys.executable), newcomer["PATH"]])
    done = shell.r(FIRST_FIT, **newcomer | {"PATH": path})
    assert (done.stdout, done.stderr) == ("aipw", "")


def test_the_first_fit_blames_a_reticulate_that_is_too_old(shell):
    stand_in = 'assignInNamespace("least_reticulate", c("3.11" = "99.0"), "aipwsparse")'
    assert "needs reticulate 99.0 or later" in shell.r(stand_in + FIRST_FIT).stdout
