"""Write the version-1 fixture and its expected numbers: python -m tests.storage.make_fixture

It stands for files that users hold. Once version 1 is released, never write it again.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from tests.results.fits import SURVEY, quietly, survey_sample

FOLDER = Path(__file__).parent / "version1"
FORMULA = "y ~ scale(x1) + poly(x2, 2) + x3 + log(size) + x1:x4 + region + job"


def numbers(fit, new_data):
    return {
        "params": fit.params.to_dict(),
        "bse": fit.bse.to_dict(),
        "weights": fit.units["weight"].head().to_dict(),
        "predictions": fit.predict(new_data).to_dict(),
    }


def main():
    data = survey_sample().head(150)
    data = data.assign(
        y=data["y"] + 2 * np.sin(2 * data["x2"]) + 2 * data["x1"] * data["x3"],
        x3=data["x3"].mask(data["x5"] > 1),
        size=np.exp(data["x6"]),
        job=pd.cut(data["x7"], [-9, -0.5, 0.5, 9], labels=["farm", "office", "shop"]),
    )
    fit = quietly(FORMULA, data, by="region", keep=["job", "x3", "log(size)"], **SURVEY)
    fit.save(FOLDER / "fit.aipw")
    new_data = data[["x1", "x2", "x3", "x4", "size", "region", "job"]].head(12)
    new_data.to_csv(FOLDER / "new_data.csv")
    (FOLDER / "expected.json").write_text(json.dumps(numbers(fit, new_data), indent=1) + "\n")


if __name__ == "__main__":
    main()
