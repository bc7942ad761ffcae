"""The R package passes R's own checks, and keeps up with the Python API."""

import inspect
import re
import tomllib
from dataclasses import fields

import pytest

import aipwsparse
from aipwsparse import AIPW, AIPWResults, datasets
from aipwsparse.r.values import embedded
from tests.bridge.conftest import R_PACKAGE
from tests.bridge.declare import wanted_files

ROOT = R_PACKAGE.parent
DESCRIPTION = (R_PACKAGE / "DESCRIPTION").read_text(encoding="utf-8")

# Where R's conventions differ from statsmodels'. Any other name must be the same in R.
R_METHODS = {
    "conf_int": "confint.aipw",
    "cov_params": "vcov.aipw",
    "fittedvalues": "fitted.aipw",
    "save": "aipw_save",
}
R_ARGUMENTS = {
    ("conf_int", "alpha"): "level",
    ("tidy", "alpha"): "conf.level",
    ("predict", "new_data"): "newdata",
    ("predict", "context"): "object",  # R's fit keeps the functions that its terms call
    ("regress", "context"): "formula",  # which carries its environment
    ("plot", "ax"): "x",  # R draws on the current device
    ("plot", "options"): "...",
    ("plot_table", "options"): "...",
}
DESCRIBE_API = """
library(aipwsparse)
for (name in ls(asNamespace("aipwsparse"))) {
  found <- get(name, asNamespace("aipwsparse"))
  registered <- getNamespaceInfo("aipwsparse", "S3methods")[, 3L]
  if (name %in% c(getNamespaceExports("aipwsparse"), registered)) {
    cat(name, names(formals(found)), "\n")
  }
}
cat("elements", names(aipw(Ozone ~ Wind, airquality)), "\n")
cat("defaults", sub("^(.*=)\\"(.*)\\"$", "\\\\1\\\\2", paste0(
  names(formals(aipw)), "=", vapply(formals(aipw), deparse, "")
)), "\n")
"""


def arguments(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def wanted_in_r(elements):
    """Each R function that Python's API calls for, with its arguments."""
    wanted = {
        "aipw": arguments(aipwsparse.aipw) + arguments(AIPW.from_formula) + arguments(AIPW.fit),
        "aipw_fit": arguments(AIPW) + arguments(AIPW.fit),
        "aipw_load": arguments(aipwsparse.load),
    }
    for name in datasets.__all__:
        if inspect.isfunction(function := getattr(datasets, name)):
            wanted["aipw_" + name.removeprefix("load_")] = arguments(function)
    for name, member in vars(AIPWResults).items():
        is_method = inspect.isfunction(member)
        if not name.startswith("_") and (is_method or name not in elements):
            own = arguments(member) if is_method else []
            r_name = R_METHODS.get(name, f"{name}.aipw")
            wanted[r_name] = [R_ARGUMENTS.get((name, one), one) for one in own]
    return wanted


@pytest.mark.r
def test_r_has_every_argument_method_and_default_of_python(shell):
    lines = map(str.split, shell.r(DESCRIBE_API).stdout.splitlines())
    in_r = {name: rest for name, *rest in lines}
    for name, wanted in wanted_in_r(in_r["elements"]).items():
        assert name in in_r
        assert set(wanted) <= set(in_r[name]), name
    for name, parameter in inspect.signature(aipwsparse.aipw).parameters.items():
        default = {None: "NULL", parameter.empty: ""}.get(parameter.default, parameter.default)
        default = str(default).upper() if isinstance(default, bool) else default
        assert f"{name}={default}" in in_r["defaults"]


def test_the_r_package_has_the_declared_arguments():
    stale = [path.name for path, text in wanted_files().items() if path.read_text("utf-8") != text]
    assert not stale, "run python -m tests.bridge.declare"


def test_r_documents_every_tuning_option():
    page = (R_PACKAGE / "man" / "aipw_control.Rd").read_text(encoding="utf-8")
    assert [f.name for f in fields(aipwsparse.Control) if f"\\code{{{f.name}}}" not in page] == []


def test_the_halves_have_one_version():
    assert f"\nVersion: {aipwsparse.__version__}\n" in DESCRIPTION


def test_the_advice_on_rpy2_is_that_of_the_extras():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    assert tuple(extras["r"]) == embedded.RPY2_BEFORE_R_46
    assert tuple(extras["r46"]) == embedded.RPY2_FROM_R_46


@pytest.mark.r
def test_r_cmd_check_passes_with_the_examples_vignette_and_testthat(shell):
    shell.require(*re.findall(r"(?:^|, )([\w.]+)", re.search("Suggests: (.*)", DESCRIPTION)[1]))
    shell.run("R", "CMD", "build", R_PACKAGE)
    (archive,) = shell.folder.glob("*.tar.gz")
    # Without a repository, the check looks nothing up online.
    (shell.folder / "profile").write_text("options(repos = character())\n")
    check = ["R", "CMD", "check", "--no-manual", "--no-vignettes", archive]
    log = shell.run(*check, R_PROFILE_USER=str(shell.folder / "profile")).stdout
    assert re.search(r"^Status: (OK|\d+ NOTEs?)$", log, re.MULTILINE), log
    tests = (shell.folder / "aipwsparse.Rcheck/tests/testthat.Rout").read_text(encoding="utf-8")
    assert re.search(r"FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]", tests), tests


@pytest.mark.r
def test_lintr_is_clean(shell):
    shell.require("lintr")
    lint = "lints <- lintr::lint_dir(commandArgs(TRUE)); print(lints); cat(length(lints), 'lints')"
    assert shell.run("Rscript", "-e", lint, R_PACKAGE).stdout == "0 lints"


@pytest.mark.r
@pytest.mark.parametrize("language", ["r", "python"])
def test_the_manual_page_runs(shell, language):
    shell.require("survey")
    page = (ROOT / "vignettes" / "r.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL))
    assert "Population mean" in getattr(shell, language)(code).stdout
