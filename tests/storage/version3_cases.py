"""The fits behind the version-3 fixtures, which stand for files that users hold.

The files were written by `write`, and `fit.rds` by `version3/kept.R`, with commit de5a258 of the
package. Never write them again.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import aipwsparse
from tests.pins.studies import people, survey, trial

FOLDER = Path(__file__).parent / "version3"
COLUMNS = ["estimate", "std.error", "conf.low", "conf.high"]


def census_trial():
    return trial().assign(psu=np.arange(160) // 4, clusters=50, w=1.25)


def long_trial():
    wide = trial().assign(id=range(160))
    visits = [wide.assign(week=week, y=wide[name]) for week, name in ((1, "first"), (2, "y"))]
    return pd.concat(visits, ignore_index=True).drop(columns="first").dropna()


def curved():
    rng = np.random.default_rng(0)
    age, size = rng.normal(size=(2, 300))
    y = np.exp(0.6 * (age + size)) + 0.2 * rng.normal(size=300)
    is_seen = rng.random(300) < expit(1 + age + size)
    return pd.DataFrame({"age": age, "size": size, "y": np.where(is_seen, y, np.nan)})


def poor_overlap():
    data = people().drop(columns=["arm", "first"])
    return data.assign(y=data["y"].where(data["age"] < 0.2))


CASES = {
    "census_trial": (
        "first + y ~ .",
        census_trial,
        {"treatment": "arm", "survey": {"weights": "w", "cluster": "psu", "fpc": "clusters"}},
    ),
    "long_trial": (
        "y ~ age",
        long_trial,
        {"treatment": "arm", "randomized": True, "subject": "id", "visit": "week"},
    ),
    "domains": ("y ~ age + first", survey, {"weights": "w", "strata": "stratum", "by": "sex"}),
    "curved": ("y ~ .", curved, {}),
    "poor_overlap": ("y ~ .", poor_overlap, {}),
}


def numbers(fit, name):
    _, data, options = CASES[name]
    found = {
        "means": fit,
        "total": fit.total(),
        "quantile": fit.quantile([0.4, 0.5]),
        "ratio": fit.ratio(fit.params.index[-1], fit.params.index[0]),
    }
    if "treatment" in options:
        found |= {"effects": fit.effects(), "medians": fit.effects(quantile=0.5)}
    if "randomized" in options:
        found["jump"] = fit.effects(dropouts="jump_to_reference")
    tables = {kind: estimates.tidy()[COLUMNS] for kind, estimates in found.items()}
    tables["regress"] = fit.regress("~ age", data()).tidy()[COLUMNS[:2]]
    tables["units"] = fit.units.filter(regex="^(?!unfloored)").head(6).astype(float)
    tables["sensitivity"] = fit.sensitivity([0.1])[COLUMNS]
    tables["predictions"] = fit.predict(data().dropna().head(10))
    return {part: np.ravel(values).tolist() for part, values in tables.items()}


def write():
    lines = []
    for name, (formula, data, options) in CASES.items():
        fit = aipwsparse.aipw(formula, data(), **options)
        fit.save(FOLDER / f"{name}.aipw")
        lines.append(f"{json.dumps(name)}: {json.dumps(numbers(fit, name))}")
    (FOLDER / "cases.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
