"""A table of counts gives what its rows would."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import aipwsparse
from aipwsparse import AIPW, AIPWWarning, InputError
from tests.expected import may_warn
from tests.studies.samples import assert_near, fit, said


def units(n=3000):
    rng = np.random.default_rng(0)
    age, sex = rng.integers(0, 4, n), rng.choice(["f", "m"], n)
    arm = 1 * (rng.random(n) < expit(0.6 * age - 1))
    y = np.where(rng.random(n) < 0.85, rng.random(n) < expit(0.5 * (age + arm) - 2), np.nan)
    return pd.DataFrame({"age": age, "sex": sex, "arm": arm, "y": y})


def tabulated(rows):
    return rows.groupby(list(rows), dropna=False).size().reset_index(name="n")


TABLE = tabulated(units())
TABLE.loc[3, "n"] = 0
ROWS = TABLE.loc[TABLE.index.repeat(TABLE["n"])].drop(columns="n")


def test_every_estimate_is_that_of_the_rows_also_once_stored():
    right = fit("y ~ .", ROWS, treatment="arm")
    fit("y ~ .", TABLE, treatment="arm", frequency="n").save(file := io.BytesIO())
    result = aipwsparse.load(io.BytesIO(file.getvalue()))
    for ask in (
        lambda one: one.effects(scale="ratio").tidy(),
        lambda one: one.total().tidy(),
        lambda one: one.glance(),
        lambda one: one.predict(TABLE),
    ):
        pd.testing.assert_frame_equal(ask(result), ask(right))
    coefficients = right.regress("~ age + sex", ROWS).tidy()
    for table in (TABLE, TABLE[::-1], ROWS):
        pd.testing.assert_frame_equal(result.regress("~ age + sex", table).tidy(), coefficients)
    arrays = AIPW(TABLE["y"], TABLE[["age", "sex"]], treatment=TABLE["arm"], frequency=TABLE["n"])
    np.testing.assert_allclose(arrays.fit().bse, right.bse)


def test_units_has_a_row_for_each_row_of_the_table():
    result = fit("y ~ age", TABLE, frequency="n")
    table = result.units
    assert table.index.equals(TABLE.index)
    assert result.resid.index.equals(TABLE.index)
    assert (table.loc[3, "weight"], table.loc[3].isna().sum()) == (0, 5)
    mean = np.average(TABLE["y"].fillna(0), weights=table["weight"])
    assert [mean, np.average(table["score"].fillna(0), weights=TABLE["n"])] == pytest.approx(
        [result.params.item()] * 2
    )


def test_a_table_with_as_many_rows_as_units_is_told_from_its_rows():
    table = units(300).assign(n=np.arange(300) % 3)
    rows, result = table.loc[table.index.repeat(table["n"])], fit("y ~ age", table, frequency="n")
    right = fit("y ~ age", rows).regress("~ age", rows).params
    assert all(result.regress("~ age", one).params.equals(right) for one in (table, rows))


def test_counted_courses_of_visits_give_what_their_people_would():
    people = units().assign(early=lambda rows: 1 * (rows.index % 5 < 1 + rows["age"]))

    def long(wide):
        wide = wide.reset_index(drop=True).reset_index(names="id")
        visits = [wide.assign(week=2, y=wide["early"]), wide.assign(week=4)]
        return pd.concat(visits).drop(columns="early")

    table, names = tabulated(people), {"subject": "id", "visit": "week", "treatment": "arm"}
    rows = long(table.loc[table.index.repeat(table["n"])])
    result = fit("y ~ age", long(table), frequency="n", **names)
    right = fit("y ~ age", rows, **names)
    pd.testing.assert_frame_equal(result.tidy(), right.tidy())
    assert_near(
        result.regress("~ age", long(table)), right.regress("~ age", rows).params, 1e-8, widest=0.03
    )


@pytest.mark.parametrize(
    ("count", "message"),
    [
        (-1, "'n' is negative"),
        (np.nan, "'n' is missing"),
        (2.5, "'n' is not whole.*`weights`"),
        ("many", "'n' is not numeric"),
        (0, "'n' counts no one"),
        (1e13, "of memory.*Divide the counts"),
    ],
)
def test_counts_that_cannot_be_used_are_refused(count, message):
    with pytest.raises(InputError, match=message):
        fit("y ~ age", TABLE.assign(n=count), frequency="n")


@may_warn("only after the treatment")
@pytest.mark.parametrize("formula", ["y ~ factor(age) + sex", "y ~ factor(age)"])
def test_counts_given_as_weights_keep_their_estimate_and_get_the_better_call(formula):
    rows = units(20_000).dropna()
    with pytest.warns(AIPWWarning, match='frequency="n"'):
        result = fit(formula, tabulated(rows), treatment="arm", weights="n")
    right = fit(formula, rows, treatment="arm").effects().params.item()
    assert result.effects().params.item() == pytest.approx(right, abs=0.015)


def test_weighted_people_who_share_their_covariates_are_no_table():
    rows = units(200).assign(w=1 + np.arange(200) % 3)
    assert "frequency" not in said(fit("y ~ age", rows, weights="w"))
