"""The fits behind the version-1 fixtures, which stand for files that users hold.

The files were written by `write` with commit c8e5380 of the package. Never write them again.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import aipwsparse
from tests.results.fits import SURVEY, survey_sample

FOLDER = Path(__file__).parent / "version1"


def shapes():
    """An outcome with a wave, a step and a product, among others."""
    rng = np.random.default_rng(3)
    x = rng.normal(size=(330, 6))
    data = pd.DataFrame(x, columns=list("abcdef"))
    data = data.assign(d=np.exp(1.5 * x[:, 3]), e=np.exp(1.5 * x[:, 4]))
    y = 2 * np.sin(2.7 * x[:, 0]) + 3 * np.abs(x[:, 1] - 0.3) + 4 * (x[:, 2] > 0.5)
    y = y + 0.5 * data["d"] + 2 * x[:, 4] * (1 + x[:, 5]) + 0.3 * rng.normal(size=330)
    return data.assign(y=y.where(rng.random(330) < 0.75))


def skewed():
    """The outcome follows a covariate's long tail, so the fit undoes its compression."""
    rng = np.random.default_rng(5)
    x = rng.lognormal(0, 1.3, 120)
    return pd.DataFrame({"x": x, "y": np.where(x > 0.3, x + 0.1 * rng.normal(size=120), np.nan)})


def kinked():
    rng = np.random.default_rng(6)
    x = rng.uniform(-1, 1, 120)
    y = 8 * np.maximum(x - 0.4, 0) + 0.1 * rng.normal(size=120)
    return pd.DataFrame({"x": x, "y": np.where(rng.random(120) < 0.85, y, np.nan)})


def hidden_factor():
    rng = np.random.default_rng(4)
    factor = rng.normal(size=(90, 1))
    data = pd.DataFrame(factor + 0.7 * rng.normal(size=(90, 52))).add_prefix("m")
    y = 2 * factor[:, 0] + rng.normal(size=90)
    return data.assign(y=np.where(rng.random(90) < 0.8, y, np.nan))


def typed():
    data = survey_sample().head(120)
    grades = ["low", "mid", "high"]
    return data.assign(
        size=np.exp(data["x6"]),
        gappy=data["x3"].mask(data["x5"] > 1),
        grade=pd.cut(data["x7"], [-9, -0.5, 0.5, 9], labels=grades),
        text=np.where(data["x8"] > 1.2, None, np.where(data["x8"] > 0, "up", "it's `down`")),
        flag=data["x9"] > 0,
        count=(data["x10"] * 1.2).round().clip(-1, 2).astype(int),
        day=pd.Timestamp("2020-01-01") + pd.to_timedelta((100 * data["x11"]).round(), "D"),
        digits=data["x12"].round(2).astype(str),
        answer=data["y"].gt(1).map({True: "yes", False: "no"}).where(data["y"].notna()),
    ).rename(columns={"x4": "a b"})


SPLINES = (
    "y ~ bs(x1, df = 5) + bs(x2, knots = c(0), degree = 2, Boundary.knots = c(-4, 4))"
    " + ns(gappy, 3) + ns(x5, 1) + cr(x6, df = 4) + poly(x7, 3) + poly(x8, 2, raw = TRUE)"
    " + scale(x9) + center(x10) + standardize(x11, FALSE) + scale(x12, 1, scale = 2)"
)
FUNCTIONS = (
    "y ~ I((x1 - mean(x1)) * (x2 - median(x2)) / sd(x1)) + pmin(size, quantile(size, 0.9))"
    " + cut(x2, 3) + cut(x3, quantile(x3, c(0, 0.4, 1)), include.lowest = TRUE, labels = FALSE)"
    ' + as.numeric(grade) + I(grade > "low" & !flag) + relevel(factor(count), 2)'
    ' + factor(count > 0, labels = c("few", "many")) + ifelse(x5 > 0, "plus", "minus")'
    ' + I(count %in% c(0, 2)) + log(size, 2) + I(-`a b`^2) + I(day > "2020-01-10")'
    " + I(as.numeric(count) * as.integer(as.character(count)) * scale(x6)) + cbind(x7, x8)"
)
CODINGS = (
    "y ~ x1 + text + day + digits + grade * region + gappy:region + flag:x2"
    " + poly(x5, 2):grade + text:flag + C(count, levels = c(2, 1, 0, -1))"
)
LOW_RANK = {"approximation": "low_rank", "rank": 15}
CASES = {
    "shapes": (shapes, "y ~ .", {}),
    "skewed": (skewed, "y ~ x", {}),
    "kinked": (kinked, "y ~ x", {}),
    "hidden_factor": (hidden_factor, "y ~ .", {}),
    # The linear kernel on every term makes each column count in the predictions.
    "splines": (typed, SPLINES, {"method": "di", "control": {"kernel": "linear"}}),
    "functions": (typed, FUNCTIONS, {"method": "di", "control": {"kernel": "linear"}}),
    "codings": (typed, CODINGS, {"method": "di", "control": {"kernel": "linear"}}),
    "low_rank": (typed, "y ~ x1 + x2 + x3 + region", {"control": LOW_RANK}),
    "outcomes": (typed, "answer + z ~ x1 + x3", {"by": ["flag", "region"], **SURVEY}),
    "paper": (typed, "y ~ x1 + x2 + gappy + x5 + grade", {"method": "paper", "missing": "drop"}),
    "ps": (typed, "y ~ x1 + x2", {"method": "ps"}),
}


def rows_of(name):
    """Those that the case was fitted to, or for `missing="drop"` the complete ones."""
    if name == "arrays":
        return np.c_[typed()[["x1", "x2", "x3"]], pd.get_dummies(typed()["region"])]
    data, _, options = CASES[name]
    return data().dropna(subset="gappy") if "missing" in options else data()


def fit_case(name):
    if name == "arrays":
        y = typed()["y"].to_numpy()
        return aipwsparse.AIPW(y, rows_of(name), groups=[0, 1, 1, 2, 2, 2]).fit()
    data, formula, options = CASES[name]
    return aipwsparse.aipw(formula, data(), **options)


def numbers(fit, new_data):
    found = {
        "tidy": fit.tidy(0.1)[["estimate", "std.error", "conf.low", "conf.high", "df"]],
        "units": fit.units.filter(regex="^(?!unfloored)").head(6).astype(float),
        "sensitivity": fit.sensitivity([0.1])[["estimate", "std.error", "tipping.interval"]],
        "balance": fit.balance()["smd.after"].head(6),
        "predictions": [] if fit.method == "ps" else fit.predict(new_data[:30]),
    }
    texts = {"labels": list(fit.params.index), "notes": fit.notes, "terms": fit.selected_outcome}
    return {name: np.ravel(values).tolist() for name, values in found.items()} | texts


def write():
    lines = []
    for name in [*CASES, "arrays"]:
        fit = fit_case(name)
        fit.save(FOLDER / f"{name}.aipw")
        lines.append(f"{json.dumps(name)}: {json.dumps(numbers(fit, rows_of(name)))}")
    (FOLDER / "cases.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
