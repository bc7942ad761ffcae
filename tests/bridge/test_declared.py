"""`stages`, `bounds`, `arms` and `roles()` from R, by both routes."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import aipwsparse
from aipwsparse.advice import respelled
from aipwsparse.r.values.spelling import in_r
from tests.pins.studies import trial

pytestmark = pytest.mark.r

DECLARED = """
library(aipwsparse)
d <- read.csv("trial.csv")
common <- list(arms = c(1, 0), bounds = c(0, NA))
fit <- function(formula, ...) do.call(aipw, c(list(formula, d, treatment = "arm", ...), common))
arrays <- list(d["y"], d[c("age", "first")], treatment = d["arm"], stages = list("first"))
same <- function(x) x + 0
cubed <- function(x) x^3
fits <- suppressWarnings(list(
  fit(y ~ age, stages = list("first")), fit(y ~ age, stages = list(~first)),
  fit(y ~ age + first, stages = "first"), do.call(aipw_fit, c(arrays, common)),
  fit(same(y) ~ age, stages = list("first", "y")), fit(y ~ age + cubed(first), stages = "first")
))
write.csv(do.call(rbind, lapply(fits, function(one) tidy(one)[2:3])), "found.csv")
write.csv(do.call(rbind, lapply(fits[c(1, 6)], roles)), "roles.csv")
refusal <- tryCatch(aipw(y ~ age, d, bounds = list(y = c(NA, 1))), error = conditionMessage)
stopifnot(grepl("outside its bounds", refusal))

d$arm <- c("drug", "placebo")[d$arm + 1]
asked <- quote(aipw(y ~ age, d, treatment = arm, target = "treated", stages = list()))
cat(tryCatch(eval(asked), warning = conditionMessage), "\\n")
warned <- suppressWarnings(eval(asked))
summaries <- c(format(summary(warned)), format(summary(warned, 0.1)))
cat(warned$notes, gsub("\\\\s+", " ", summaries))
"""


def test_r_declares_what_python_does_and_is_advised_in_its_own_spelling(shell, route):
    trial().to_csv(shell.folder / "trial.csv", index=False)
    printed = shell.r(DECLARED, route).stdout
    options = {"treatment": "arm", "arms": [1, 0], "stages": [["first"]], "bounds": (0, None)}
    formulas = ["y ~ age"] * 5 + ["y ~ age + I(first^3) + first"]
    wanted = pd.concat(aipwsparse.aipw(formula, trial(), **options).tidy() for formula in formulas)
    found = pd.read_csv(shell.folder / "found.csv")
    assert_allclose(found[["estimate", "std.error"]], wanted[["estimate", "std.error"]], 1e-6)
    stages = pd.read_csv(shell.folder / "roles.csv").groupby("column")["stage"].first()
    assert stages[["age", "first", "cubed(first)"]].tolist() == [0, 1, 1]
    assert printed.count('arms = c("placebo", "drug")') == 4
    assert "arms=[" not in printed


@pytest.mark.parametrize(
    ("offer", "value"),
    [
        ('stages=[["a", "b\\\\"], ["c\\"); stop(1)"]]', "list(c('a', 'b\\\\'), 'c\"); stop(1)')"),
        ("stages=[]", "list()"),
        ('bounds={"my y": (0, None)}', "list(`my y` = c(0, NA))"),
    ],
)
def test_an_offered_argument_is_r_code_in_which_names_stay_text(shell, offer, value):
    shell.r(f"stopifnot(identical(list({respelled(offer, in_r)})[[1]], {value}))")
