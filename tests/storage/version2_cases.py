"""The fits behind the version-2 fixtures, which stand for files that users hold.

The files were written by `write`, and `fit.rds` by `version2/kept.R`, with commit b29ba1a of the
package. Never write them again.
"""

import json
from pathlib import Path

import numpy as np

from tests.pins.studies import STUDIES, derived_estimates, fit_study

FOLDER = Path(__file__).parent / "version2"


def numbers(fit, name):
    data = STUDIES[name].data()
    found = {
        "tidy": fit.tidy(0.1)[["estimate", "std.error", "conf.low", "conf.high", "df"]],
        "units": fit.units.filter(regex="^(?!unfloored)").head(6).astype(float),
        "glance": fit.glance().select_dtypes("number"),
        "sensitivity": fit.sensitivity([0.1])[["estimate", "std.error"]],
        "balance": fit.balance()["smd.after"].head(6),
        "predictions": fit.predict(data.dropna().head(10)),
    }
    for kind, estimates in derived_estimates(fit, name).items():
        found[kind] = estimates.tidy()[["estimate", "std.error", "conf.low", "conf.high"]]
    texts = {"labels": list(fit.params.index), "notes": fit.notes, "terms": fit.selected_outcome}
    return {part: np.ravel(values).tolist() for part, values in found.items()} | texts


def write():
    lines = []
    for name in STUDIES:
        fit = fit_study(name)
        fit.save(FOLDER / f"{name}.aipw")
        lines.append(f"{json.dumps(name)}: {json.dumps(numbers(fit, name))}")
    (FOLDER / "cases.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
