"""Numbers and labels that stand for a missing answer."""

import numpy as np
import pandas as pd
import pytest

from aipwsparse import InputError
from tests.inputs.samples import assert_same_fit, from_formula, notes
from tests.studies.samples import fit, respondents, said

RNG, X, RESPONDED = respondents(0)
NOISE = RNG.standard_normal(800)
ANSWERS = {
    "scale": np.round(3 + X + 0.5 * NOISE).clip(1, 5),
    "yes or no": 1.0 + (X + NOISE > 0),
    "age": np.round(45 + 10 * NOISE),
    "bmi": np.round(27 + 3 * X + 3 * NOISE, 1),
    "income": np.round(np.exp(10 + 0.5 * X + 0.4 * NOISE)),
}
CASES = [
    ("scale", [9]),
    ("scale", [7, 8, 9]),
    ("scale", [-1]),
    ("yes or no", [7, 9]),
    ("age", [97, 98, 99]),
    ("bmi", [999.9]),
    ("income", [-1, -3, -9]),
    ("income", [-999]),
    ("income", [9999999]),
]


def coded(kind, codes):
    return pd.DataFrame({"x": X, "v": np.where(RESPONDED, ANSWERS[kind], np.resize(codes, 800))})


@pytest.mark.parametrize(("kind", "codes"), CASES)
@pytest.mark.parametrize("formula", ["v ~ x", "I(v > 2) ~ x", "x ~ v", "x ~ I(v^2)"])
def test_codes_are_warned_of_by_column_and_value(formula, kind, codes):
    text = notes(from_formula(formula, coded(kind, codes)), "data")
    assert "'v' is" in text
    assert all(f"{code} in " in text for code in codes)


@pytest.mark.parametrize("kind", ANSWERS)
def test_answers_alone_are_not(kind):
    assert not notes(from_formula("v ~ x", coded(kind, [np.nan])), "data")


@pytest.mark.parametrize("na", [[-1, -9], {"v": [-9, -1]}])
def test_declared_codes_are_missing_before_any_transform(na):
    declared = fit("log(v) ~ x", coded("income", [-1, -9]), na=na)
    assert_same_fit(declared, fit("log(v) ~ x", coded("income", [np.nan])))
    assert "Possible codes" not in said(declared)


def test_a_label_can_be_a_code():
    answers = pd.Series(np.where(X + NOISE > 0, "Yes", "No"))
    data = pd.DataFrame({"x": X, "v": answers.where(RESPONDED, "Refused")})
    assert "'Refused' in" in notes(from_formula("v ~ x", data), "data")
    expected = fit("v ~ x", data.assign(v=answers.where(RESPONDED)))
    assert_same_fit(fit("v ~ x", data, na="Refused"), expected)


def test_codes_for_an_absent_column_are_refused():
    with pytest.raises(InputError, match="'w'"):
        fit("v ~ x", coded("scale", [9]), na={"w": 9})


def test_codes_in_rows_of_zero_weight_are_not_warned_of():
    data = coded("bmi", [999999]).assign(w=1.0 * RESPONDED)
    assert "999999" not in said(fit("v ~ x", data, weights="w"))


def test_many_columns_share_one_warning():
    rng = np.random.default_rng(0)
    text = np.where(rng.random((800, 30)) < 0.05, ".", rng.normal(size=(800, 30)).round(2))
    data = pd.DataFrame(text).add_prefix("lab").assign(y=np.where(RESPONDED, X, np.nan))
    assert sum(bool(note.warning) for note in from_formula("y ~ .", data).notes) <= 1


@pytest.mark.parametrize(("code", "spread"), [(-9, 1), (-9, 2), (-8, 1), (-99, 20)])
def test_a_code_is_found_below_real_negative_values(code, spread):
    values = np.round(spread * np.random.default_rng(0).standard_normal(500), 2)
    coded = {"y": np.where(np.arange(500) % 5, values, code)}
    assert f"is {code} in 100 rows" in notes(from_formula("y ~ 1", coded), "data")
    assert not notes(from_formula("y ~ 1", {"y": np.maximum(values, -2 * spread)}))
