"""What depends on the R session: new processes, workers, Ctrl-C, and finding Python."""

import re
import signal
import subprocess
import sys
import threading

import pytest

from tests.bridge.conftest import PATIENCE, require_rpy2
from tests.storage import version1_cases, version2_cases, version3_cases

pytestmark = pytest.mark.r

FIT_AND_KEEP = """
library(aipwsparse)
library(splines)
knots <- 3
limit <- 10
excess <- function(x) pmax(x - limit, 0)
gust <- function(x) excess(x)^2
fit <- aipw(Ozone ~ ns(Temp, knots) + gust(Wind) + Solar.R, airquality, keep = "gust(Wind)")
saveRDS(fit, "fit.rds")
"""
READ_AND_PREDICT = """
library(aipwsparse)
limit <- 0
fit <- readRDS("fit.rds")
stopifnot(all.equal(predict(fit, airquality[4:9, ]), fitted(fit)[4:9]), nrow(compare(fit)) == 7)
print(summary(fit))
"""


def test_a_fit_kept_by_save_rds_predicts_in_a_new_process_of_the_other_route(shell, route):
    shell.r(FIT_AND_KEEP, route)
    other = "rpy2" if route == "reticulate" else "reticulate"
    assert "gust(Wind)" in shell.r(READ_AND_PREDICT, other).stdout


WORKERS = """
library(aipwsparse)
alone <- aipw(Ozone + Solar.R ~ ., airquality)
shared <- aipw(Ozone + Solar.R ~ ., airquality, n_jobs = 2, progress = TRUE)
stopifnot(identical(vcov(alone), vcov(shared)), identical(coef(alone), coef(shared)))
"""


def test_workers_change_nothing_and_progress_shows_as_in_rstudio(shell, route):
    # This returns only once the workers, which share R's output, have ended too.
    printed = shell.r(WORKERS, route, RETICULATE_REMAP_OUTPUT_STREAMS="1").stderr
    assert "2/2" in printed
    assert "leaked" not in printed


CONDITIONS = """
library(aipwsparse)
refusal <- tryCatch(aipw(Ozone ~ Wnd, airquality), aipw_input_error = conditionMessage)
named <- transform(airquality, id = paste0("day", seq_along(Day)))
warned <- tryCatch(aipw(Ozone ~ ., named), aipw_data_warning = conditionMessage)
fit <- aipw(Ozone ~ ., airquality)
invisible(gctorture2(20000))
stopifnot(identical(generics::tidy(fit)$estimate, unname(coef(fit))), nobs(fit) == 153)
stopifnot(nrow(importance(fit)) == 5, nrow(units(fit)) == 153, nrow(augment(fit)) == 153)
writeLines(c(refusal, warned))
"""


def test_conditions_and_methods_arrive_by_both_routes(shell, route):
    refusal, warned = shell.r(CONDITIONS, route).stdout.splitlines()
    assert refusal.startswith("The data has no column 'Wnd', named in the formula. Did you mean")
    assert warned.startswith("Set aside")


ENDLESS_FIT = (
    'aipw(y ~ ., aipw_simulate(n = 300, p = 20)$frame, indicator = "responded", method = "paper",'
    " control = list(n_splits = 1e5), progress = TRUE)"
)
AFTERWARDS = 'cat("rows:", nobs(aipw(Ozone ~ ., airquality)), "\\n")'
INTERRUPTED_IN_RPY2 = f"""
import aipwsparse
from rpy2 import robjects
aipwsparse.r.enable()
robjects.r('tryCatch({ENDLESS_FIT}, interrupt = function(condition) cat("caught", 1 + 1))')
robjects.r({AFTERWARDS!r})
"""


def interrupted(shell, command, typed=""):
    """The output of a process that gets Ctrl-C once its progress bar shows."""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(
        command,
        cwd=shell.folder,
        env=shell.environment,
        text=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # a background job's is off
        **pipes,
    ) as process:
        watchdog = threading.Timer(PATIENCE, process.kill)
        watchdog.start()
        process.stdin.write(typed)
        process.stdin.close()
        next(line for line in process.stderr if "0/" in line)
        process.send_signal(signal.SIGINT)
        output = process.stdout.read()
        watchdog.cancel()
    return output


def test_ctrl_c_returns_to_the_prompt(shell):
    lines = ["library(aipwsparse)", f'{{{ENDLESS_FIT}; cat("went on", 1 + 1)}}', AFTERWARDS, ""]
    output = interrupted(shell, ["R", "--interactive", "--no-save", "-q"], "\n".join(lines))
    assert "rows: 153" in output
    assert "went on 2" not in output


def test_ctrl_c_is_an_interrupt_in_rpy2s_r(shell):
    require_rpy2()
    output = interrupted(shell, [sys.executable, "-c", INTERRUPTED_IN_RPY2])
    assert "caught 2" in output
    assert "rows: 153" in output


FROM_VERSION_1 = """
library(aipwsparse)
kept <- readRDS("{path}")
fit <- kept$fit
stopifnot(all.equal(predict(fit, airquality[4:9, ]), kept$predictions, tolerance = 1e-9))
stopifnot(all.equal(confint(fit, level = 0.9), kept$limits), nrow(balance(fit)) > 0)
stopifnot(identical(tidy(fit)$Month, as.character(5:9)), nrow(augment(fit)) == 153)
print(summary(fit))
"""


def test_a_fit_that_the_first_release_kept_by_save_rds_opens_whole(shell):
    script = FROM_VERSION_1.format(path=version1_cases.FOLDER / "fit.rds")
    assert "excess(Wind)" in shell.r(script).stdout


FROM_VERSION_2 = """
library(aipwsparse)
kept <- readRDS("{path}")
fit <- kept$fit
air <- transform(airquality, late = Day > 15)
stopifnot(all.equal(predict(fit, air[1:4, ]), kept$predictions, tolerance = 1e-9))
stopifnot(all.equal(confint(effects(fit)), kept$limits))
stopifnot(all.equal(confint(kept$effects), kept$limits))
stopifnot(all.equal(coef(quantile(fit, 0.5)), kept$medians))
print(kept$effects)
print(summary(fit))
"""


@pytest.mark.parametrize(
    ("cases", "title"),
    [(version2_cases, "Mean under each arm"), (version3_cases, "Effect of late on Ozone")],
    ids=["second", "third"],
)
def test_a_fit_that_a_later_release_kept_by_save_rds_opens_whole(shell, cases, title):
    """Its summary is the one that its own release wrote."""
    script = FROM_VERSION_2.format(path=cases.FOLDER / "fit.rds")
    assert re.search(title + r"\n=+\nFormula:", shell.r(script).stdout)
