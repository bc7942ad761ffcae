import csv
import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import aipwsparse
from aipwsparse.cli.arguments import build_parser


@pytest.fixture
def file(people, tmp_path):
    people.to_csv(tmp_path / "people.csv", index=False)
    return tmp_path / "people.csv"


def estimates(finished):
    assert finished.status == 0, finished.err
    return pd.DataFrame(json.loads(finished.out)["estimates"])


def assert_refused(finished, *words):
    assert (finished.status, finished.out) == (1, "")
    assert finished.err.startswith("aipwsparse: error: ")
    assert finished.err.count("\n") == 1
    assert all(word in finished.err for word in words), finished.err


def test_every_argument_of_the_api_is_an_option():
    parsed = build_parser().parse_args(["fit", "file", "y ~ ."])
    assert set(inspect.signature(aipwsparse.aipw).parameters) - set(vars(parsed)) == {
        "data",
        "learners",
        "context",
    }


def test_it_prints_the_summary(fit, file, people):
    expected = aipwsparse.aipw("y ~ .", people, indicator="responded").summary(alpha=0.1)
    finished = fit(file, "y ~ .", "--indicator", "responded", "--alpha", "0.1")
    assert finished.out == f"{expected.as_text()}\n"


def test_designs_totals_quantiles_and_effects_reach_the_output(fit, people):
    people = people.assign(size=400).drop(columns="responded")
    people.to_csv("trial.csv", index=False)
    totals = {"count": 1_800_000}
    design = ["--survey", "fpc=size", "--survey", f"totals={json.dumps(totals)}"]
    words = [
        "trial.csv",
        "y ~ größe",
        *design,
        "--treatment",
        "town",
        "--total",
        "--quantile",
        "0.9",
    ]
    survey = {"fpc": "size", "totals": totals}
    result = aipwsparse.aipw("y ~ größe", people, survey=survey, treatment="town")
    further = {"effects": result.effects(), "totals": result.total()}
    printed = json.loads(fit(*words, "--json").out)
    for key, expected in (further | {"quantiles": result.quantile(0.9)}).items():
        assert [row["std.error"] for row in printed[key]] == pytest.approx(expected.bse.tolist())
    assert result.quantile(0.9).summary().as_text() in fit(*words).out


def test_a_population_is_read_from_its_own_file(fit, people):
    volunteers, everyone = people.dropna(), people.drop(columns=["y", "responded"])
    volunteers.to_csv("volunteers.csv", index=False)
    everyone.to_csv("everyone.csv", index=False)
    expected = aipwsparse.aipw("y ~ größe + town", volunteers, population=everyone)
    words = ["volunteers.csv", "y ~ größe + town", "--population", "everyone.csv", "--json"]
    assert estimates(fit(*words))["estimate"].item() == pytest.approx(expected.params.item())


def test_options_reach_the_fit(fit, people):
    rows = np.arange(len(people))
    people = people.assign(y2=people.y**0.5, r2=people.responded, psu=rows // 3, h=rows // 60)
    people.to_csv("survey.csv", index=False)
    options = {"method": "paper", "weights": "count", "cluster": "psu", "strata": "h", "by": "town"}
    options |= {"keep": "seen", "response_formula": "~ größe + seen", "missing": "raise"}
    options |= {"random_state": 3, "n_jobs": 1}
    words = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    words += ["--indicator=responded", "--indicator=r2", "--no-progress", "--json"]
    words += ["--control=ridge=0.5", "--control=kernel=linear", "--control=n_splits=4"]
    options |= {"control": {"ridge": 0.5, "kernel": "linear", "n_splits": 4}}
    expected = aipwsparse.aipw("y + y2 ~ .", people, indicator=["responded", "r2"], **options)
    found = estimates(fit("survey.csv", "y + y2 ~ .", *words))
    pd.testing.assert_frame_equal(found, expected.tidy(), check_dtype=False, rtol=1e-9)


def test_json_is_strict(fit, file):
    finished = fit(file, "y ~ größe", "--method", "cc", "--json")
    content = json.loads(finished.out, parse_constant=pytest.fail)
    assert None in content["outcomes"][0].values()


def test_it_writes_its_files(fit, file, people):
    finished = fit(file, "y ~ größe", "--units=u.tsv", "--save=fit.aipw", "--report=r.html")
    assert finished.status == 0
    units = pd.read_csv("u.tsv", sep="\t", index_col="row")
    assert units.index.tolist() == list(range(1, len(people) + 1))
    pd.testing.assert_frame_equal(units, aipwsparse.load("fit.aipw").units, check_dtype=False)
    assert "größe" in Path("r.html").read_text(encoding="utf-8")


def test_text_in_the_units_table_cannot_run(fit, people):
    names = ["=1+1", "@SUM(A1)", "a\r=b", "007", *map("p{}".format, range(len(people) - 4))]
    people.assign(**{"=who": names}).to_csv("named.csv", index=False, quoting=csv.QUOTE_ALL)
    finished = fit("named.csv", "y ~ .", "--indicator=responded", "--id==who", "--units=u.csv")
    assert (finished.status, finished.err) == (0, "")
    with open("u.csv", newline="") as written:
        first_column = [row[0] for row in csv.reader(written)]
    assert first_column[:5] == ["'=who", "'=1+1", "'@SUM(A1)", "a\r=b", "007"]


@pytest.mark.parametrize("option", ["--units", "--report", "--save"])
@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_the_input_is_never_overwritten(fit, file, option, link):
    before = file.read_bytes()
    if link:
        link(file, "other.csv")
    assert_refused(fit(file, "y ~ 1", option, "other.csv" if link else "./people.csv"), "overwrite")
    assert file.read_bytes() == before


def test_a_failed_write_leaves_the_old_file(fit, file, monkeypatch):
    def fill_the_disk(self, target, **options):
        target.write(b"half")
        raise OSError(28, "No space left on device")

    Path("u.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_the_disk)
    assert_refused(fit(file, "y ~ 1", "--units", "u.csv"), "No space left")
    assert Path("u.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["people.csv", "u.csv"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["y ~ cuont"], "'count'"),
        (["y ~ (("], "formula"),
        (["y ~ 1", "--method", "best"], "best"),
        (["y ~ 1", "--control", "rigde=1"], "'ridge'"),
        (["y ~ 1", "--factor", "twon"], "Did you mean 'town'"),
        (["y ~ 1", "--encoding", "klingon"], "klingon"),
        (["y ~ 1", "--units", "u.xlsx"], ".csv or .tsv"),
        (["y ~ 1", "--units", "nowhere/u.csv"], "existing folder"),
        (["y ~ 1", "--units", "u.csv", "--save", "u.csv"], "--save would overwrite --units"),
    ],
)
def test_an_error_is_one_message(fit, file, words, message):
    assert_refused(fit(file, *words), message)


@pytest.mark.parametrize("word", ["--alpha=2", "--control=ridge", "--skip-lines=a", "--indicatr=r"])
def test_a_bad_option_is_a_usage_error(fit, file, word):
    with pytest.raises(SystemExit, match="2"):
        fit(file, "y ~ 1", word)


@pytest.mark.parametrize(
    ("words", "used"),
    [
        (["y ~ . - responded"], True),
        (["y ~ log(count)"], True),
        (["y ~ I(größe - count)"], True),
        (["y ~ größe", "--weights", "count"], True),
        (["y ~ . - count - responded", "--response-formula", "~ . - responded"], True),
        (["y ~ größe"], False),
        (["y ~ . - count - responded"], False),
        (["y ~ . - responded", "--na", "lots"], False),
    ],
)
def test_a_stray_word_stops_only_a_fit_that_uses_it(fit, people, words, used):
    people.assign(count=["lots", *people["count"][1:]]).to_csv("stray.csv", index=False)
    finished = fit("stray.csv", *words, "--method", "cc")
    assert (finished.status, "line 2 has 'lots'" in finished.err) == (int(used), used)


def test_labels_give_way_to_codes_where_numbers_are_needed(fit, people):
    coded = people[["responded"]].assign(y=people["count"] % 3 + 1, area=people.index % 2)
    labels = {"responded": {0: "Lost", 1: "Seen"}, "y": {1: "Bad", 2: "Fair", 3: "Good"}}
    labels["area"] = {0: "Rural", 1: "Urban"}
    pyreadstat.write_sav(coded, "coded.sav", variable_value_labels=labels)
    words = ["coded.sav", "y ~ 1", "--indicator=responded", "--by=area", "--method=cc", "--json"]
    found = estimates(fit(*words, "--numeric=y"))
    np.testing.assert_allclose(
        found.estimate, coded.query("responded == 1").groupby("area").y.mean()
    )
    assert "Rural" in found.term[0]


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (KeyboardInterrupt, 130, "interrupted"),
        (MemoryError, 1, "Memory"),
        (KeyError, 1, "KeyError"),
    ],
)
def test_nothing_ends_in_a_traceback(fit, file, monkeypatch, error, status, message):
    def fail(*arguments):
        raise error

    monkeypatch.setattr("aipwsparse.cli.fit.read_tables", fail)
    finished = fit(file, "y ~ 1")
    assert (finished.status, message in finished.err) == (status, True)


def test_it_runs_as_a_program_on_an_ascii_terminal(file):
    command = [sys.executable, "-m", "aipwsparse", "fit", file, "y ~ .", "--indicator=responded"]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    finished = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, "")
    assert r"gr\xf6\xdfe" in finished.stdout


def test_codes_named_as_a_factor_are_fitted_as_one(fit, people):
    people = people.assign(code=people["count"] % 12)
    people.to_csv("codes.csv", index=False)
    expected = aipwsparse.aipw("y ~ größe + factor(code)", people, method="di").params.iloc[0]
    found = estimates(
        fit("codes.csv", "y ~ größe + code", "--factor=code", "--method=di", "--json")
    )
    assert found.estimate[0] == pytest.approx(expected, rel=1e-7)
