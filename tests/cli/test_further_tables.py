"""Table 1 and the bounds under confounding."""

import json

import pandas as pd
import pytest

import aipwsparse

FORMULA = "y ~ größe + town"


@pytest.fixture
def wanted(people, tmp_path):
    people.to_csv(tmp_path / "people.csv", index=False)
    return aipwsparse.aipw(FORMULA, people)


def test_the_json_has_both_tables(fit, wanted):
    options = "--characteristics", "--confounding", "größe", "--confounding", "town", "--alpha", 0.1
    found = json.loads(fit("people.csv", FORMULA, "--json", *options).out)
    for key, table in (
        ("characteristics", wanted.characteristics()),
        ("confounding", wanted.confounding(like=["größe", "town"], alpha=0.1)),
    ):
        numbers = table.select_dtypes("number").astype(float)
        pd.testing.assert_frame_equal(
            pd.DataFrame(found[key])[numbers.columns].astype(float), numbers
        )


def test_without_a_term_the_option_leaves_the_file_alone(fit, wanted):
    out = fit("--confounding", "people.csv", FORMULA, "--characteristics").out
    assert "strength 0.03, 0.03" in out
    assert f"{wanted.confounding()['bound.low'].item():.5g}" in out
    assert "São Paulo" in out


@pytest.mark.usefixtures("wanted")
def test_an_unknown_term_is_one_message(fit):
    finished = fit("people.csv", FORMULA, "--confounding", "towns")
    assert (finished.status, finished.out) == (1, "")
    assert "Did you mean 'town'?" in finished.err
