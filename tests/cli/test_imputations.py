"""Imputed copies in several files, or in one."""

import json

import pandas as pd
import pytest

from aipwsparse import aipw
from tests.imputation.samples import confounded


@pytest.mark.parametrize("layout", ["files", "stacked", "stacked below the original"])
def test_the_copies_are_pooled_as_in_python(fit, layout):
    rng, whole, data = confounded(120)
    tables = [data.assign(x=data["x"].fillna(whole["x"] + rng.normal(size=120))) for _ in range(3)]
    words = [f"copy{k}.csv" for k in range(3)]
    for table, name in zip(tables, words, strict=True):
        table.to_csv(name, index=False)
    if layout != "files":
        numbered = [table.assign(copy=k) for k, table in enumerate([data, *tables])]
        pd.concat(numbered[layout == "stacked" :]).to_csv("all.csv", index=False)
        words = ["all.csv", "--imputation", "copy"]
    finished = fit(*words, "y ~ .", "--treatment", "arm", "--json")
    (found,) = json.loads(finished.out)["effects"]
    wanted = aipw("y ~ .", tables, treatment="arm").effects().tidy().iloc[0]
    assert [found["estimate"], found["std.error"]] == pytest.approx(wanted.iloc[1:3].tolist())
    assert ("before imputation" in finished.err) == (layout == "stacked below the original")


def test_no_output_may_overwrite_any_of_the_files(fit, people):
    for name in ("a.csv", "b.csv"):
        people.to_csv(name, index=False)
    assert "overwrite input file 2" in fit("a.csv", "b.csv", "y ~ .", "--units", "b.csv").err
