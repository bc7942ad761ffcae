"""Small or meaningless changes to the data move no estimate by much."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.expected import may_warn
from tests.imputation.samples import gaps_may_matter
from tests.studies.samples import assert_near, fit
from tests.studies.test_precedence import lost_baseline, visits

NAMES = ["id", "patient_id", "serial", "days_since_id_check", "row", "visit", "y2", "a b"]
FEW = settings(max_examples=6)


def trial():
    data = visits(skipped=0.02, n=400)
    ties = np.round(50 + 10 * data["x"] + np.random.default_rng(0).normal(size=400))
    return data.assign(age=ties, sex=np.resize(["f", "m"], 400))


@cache
def effect():
    return fit("y ~ .", trial(), treatment="arm").effects().params.to_numpy()


@FEW
@given(st.permutations(NAMES), st.permutations(list(trial())))
@may_warn("named like an identifier", "Taken as measured after the treatment")
def test_renaming_and_reordering_columns(names, order):
    data = trial()[order].rename(columns=dict(zip(["age", "x", "first"], names, strict=False)))
    assert_near(fit("y ~ .", data, treatment="arm").effects(), effect(), 0.05)


@FEW
@given(st.permutations(["active", "Placebo", "0", "z"]))
@may_warn("Taken as measured after the treatment")
def test_relabelling_arms(labels):
    data = trial().assign(arm=lambda table: np.take(labels, table["arm"]))
    assert_near(fit("y ~ .", data, treatment="arm").effects(labels[0]), effect(), 0.05)


def assert_smooth(results):
    estimates = pd.DataFrame([one.params for one in results])
    errors = pd.DataFrame([one.bse for one in results])
    assert (estimates.diff().abs() / errors).max(axis=None) < 0.5


@settings(max_examples=2)
@given(st.integers(0, 99))
@may_warn("Taken as measured before the treatment")
def test_one_more_nonrespondent_without_a_baseline(seed):
    data = lost_baseline(0, n=400, seed=seed)
    absent = data.index[data["y"].isna()]
    tables = (data.assign(baseline=data["baseline"].drop(absent[:k])) for k in range(8))
    assert_smooth([fit("y ~ baseline + z", table, treatment="arm").effects() for table in tables])


@gaps_may_matter
@pytest.mark.parametrize("seed", [0, 38])
def test_one_more_who_skipped_a_visit_and_came_back(seed):
    data = visits(missed=0.15, n=300, seed=seed).drop(columns="arm")
    stayed = data.index[data["y"].notna()]
    tables = (data.assign(first=data["first"].drop(stayed[:k])) for k in range(36))
    flagged = {"missing": "indicate", "control": {"n_imputations": 2}}  # which only check the flag
    assert_smooth([fit("y ~ .", table, **flagged) for table in tables])


def test_the_first_gaps_to_be_imputed_follow_on_from_those_that_made_a_step():
    """With many copies, since any change to the data draws them anew."""
    data = visits(missed=0.15, n=300, seed=38).drop(columns="arm")
    stayed = data.index[data["y"].notna()]
    tables = [data.assign(first=data["first"].drop(stayed[:k])) for k in (21, 22)]
    fits = [fit("y ~ .", table, control={"n_imputations": 20}) for table in tables]
    assert [len(one._record.copies) for one in fits] == [0, 20]
    assert_smooth(fits)
