"""Counts, known chances of the arms, and several parameters, from the command line."""

import json
import re
import shlex

import numpy as np
import pytest

import aipwsparse
from aipwsparse.cli.arguments import build_parser
from tests.studies.test_counts import TABLE
from tests.studies.test_design_stages import unequal_chances
from tests.studies.test_long_data import BOTH, NAMES, TRIAL


def estimates(done):
    return [one["estimate"] for one in json.loads(done.out)["estimates"]]


@pytest.mark.parametrize(
    ("words", "value"),
    [
        ("a.csv y~x", None),
        ("a.csv y~x --randomized", True),
        ("a.csv y~x --randomized --json", True),
        ("--randomized a.csv y~x", True),
        ("a.csv --randomized y~x", True),
        ("a.csv y~x --no-randomized", False),
        ("a.csv y~x --randomized p", "p"),
        ("--randomized p a.csv y~x", "p"),
    ],
)
def test_randomized_is_a_switch_or_names_a_column(words, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").touch()
    given = build_parser().parse_args(["fit", *words.split()])
    assert (given.randomized, given.formula) == (value, "y~x")


@pytest.mark.parametrize(
    ("data", "options"),
    [(TABLE, {"frequency": "n"}), (unequal_chances(400), {"randomized": "chance"})],
)
def test_counts_and_chances_are_read_as_in_python(fit, data, options):
    data.to_csv("data.csv", index=False)
    words = [f"--{name}={value}" for name, value in options.items()]
    done = fit("data.csv", "y ~ 1", "--treatment", "arm", *words, "--json", "--units", "units.csv")
    right = aipwsparse.aipw("y ~ 1", data, treatment="arm", **options)
    np.testing.assert_allclose(estimates(done), right.params)


def test_the_offer_to_select_a_parameter_can_be_pasted(fit):
    rows = BOTH.assign(ANL01FL="Y")
    rows.loc[len(rows)] = rows.iloc[0].to_dict() | {"ANL01FL": ""}
    rows.to_csv("data.csv", index=False)
    words = ["data.csv", "y ~ age", *(f"--{name}={value}" for name, value in NAMES.items())]
    refused = fit(*words, "--subset", "ANL01FL")
    assert """--subset "PARAMCD == 'SCORE' & ANL01FL == 'Y'",""" in refused.err
    offer = shlex.split(re.search("--subset .*(?=, or pass --by PARAMCD)", refused.err)[0])
    right = aipwsparse.aipw("y ~ age", TRIAL, **NAMES)
    np.testing.assert_allclose(estimates(fit(*words, *offer, "--json")), right.params, rtol=1e-4)
