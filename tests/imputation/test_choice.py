"""Which gaps are imputed, how often, and what is said of it."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from aipwsparse import AIPW, DataWarning, InputError, aipw
from tests.expected import may_warn
from tests.imputation.samples import confounded, copies_of, effect_of, gaps_may_matter
from tests.studies.samples import assert_near, said


def test_gaps_in_a_confounder_are_imputed_and_both_readings_are_given():
    data = confounded()[2]
    with pytest.warns(DataWarning, match="The gaps in 'x' matter") as caught:
        imputed = effect_of(data)
    with pytest.warns(DataWarning, match='second is reported; for the other, pass missing="auto"'):
        flagged = effect_of(data, missing="indicate")
    assert_near(imputed.effects(), 1)
    assert flagged.effects().params.item() > 1.2
    for fit in (imputed, flagged):
        assert f"{fit.effects().params.item():.3g} if" in str(caught[0].message)
    assert "median and a flag" not in said(imputed)
    assert "were imputed" not in said(flagged)


@gaps_may_matter
def test_compare_has_the_flag_and_the_complete_rows():
    data = confounded(500)[2]
    table = (
        effect_of(data, method="glm").compare().pivot(index="method", columns="term")["estimate"]
    )
    with pytest.warns(DataWarning, match="Dropped"):
        dropped = effect_of(data, method="glm", missing="drop")
    flagged = effect_of(data, method="glm", missing="indicate")
    np.testing.assert_allclose(table.loc["drop"], dropped.params, rtol=1e-6)
    np.testing.assert_allclose(table.loc["indicate"], flagged.params)
    assert "impute" in set(flagged.compare()["method"])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["trial", "trial with dropout", "irrelevant"])
def test_gaps_that_cannot_move_the_estimate_cost_nothing(kind, seed):
    rng, whole, data = confounded(400, seed)
    options = {"randomized": kind != "irrelevant", "method": "glm"}
    if kind == "irrelevant":
        data = whole.assign(noise=np.where(rng.random(400) < 0.3, np.nan, rng.normal(size=400)))
    else:
        data = data.assign(arm=rng.permutation(400) % 2)
        data["y"] = data["y"].mask(rng.random(400) < 0.2 * (kind != "trial"))
    fit = effect_of(data, **options)
    assert not fit._record.copies
    pd.testing.assert_series_equal(fit.bse, effect_of(data, missing="indicate", **options).bse)


@gaps_may_matter
def test_among_hundreds_of_columns_with_no_complete_row_only_the_confounder_is_imputed():
    rng, _, data = confounded(800)
    noise = np.where(rng.random((800, 300)) < 0.1, np.nan, rng.normal(size=(800, 300)))
    fit = effect_of(data.join(pd.DataFrame(noise).add_prefix("noise")))
    assert [block.columns for block in fit.model.dataset.imputable.blocks] == [("x",)]
    assert_near(fit.effects(), 1)


@gaps_may_matter
def test_a_flag_that_follows_the_arm_and_the_outcome_is_not_adjusted_for():
    rng, whole, _ = confounded(3000)
    is_hidden = rng.random(3000) < expit(whole["y"] - 3 * whole["arm"])
    data = whole.assign(noise=np.where(is_hidden, np.nan, rng.normal(size=3000)))
    assert_near(effect_of(data, method="glm").effects(), 1)
    assert effect_of(data, method="glm", missing="indicate").effects().params.item() > 1.2


@gaps_may_matter
@may_warn("No maximum-likelihood fit")
@pytest.mark.parametrize("group", ["flag", "level", "range", "code"])
def test_a_group_to_which_a_column_does_not_apply_is_flagged_despite_one_slip(group):
    rng, _, data = confounded(900)
    code = rng.integers(4, size=900)
    columns = {
        "flag": code == 2,
        "level": np.array(list("aabc"))[code],
        "range": np.where(code == 2, 0, 18) + 18 * rng.random(900),
        "code": code,
    }
    is_void = columns["level"] == "a" if group == "level" else code == 2
    data = data.assign(group=columns[group], x=data["x"].mask(is_void))
    data.loc[np.flatnonzero(is_void)[5], "x"] = 0.5
    fit = effect_of(data, method="glm", missing="impute", control={"n_imputations": 2})
    is_flagged = copies_of(fit, "x[missing]")[0] == 1
    assert is_flagged[is_void & data["x"].isna()].all()
    assert is_flagged[~is_void].sum() <= 3


@gaps_may_matter
def test_another_seed_moves_the_estimate_by_a_fifth_of_an_error_and_workers_by_nothing():
    rng, whole, _ = confounded(600)
    data = whole.assign(x=whole["x"].mask(rng.random(600) < 0.6))
    fits = [effect_of(data, method="glm", random_state=seed) for seed in range(10)]
    effects = pd.concat([fit.effects().tidy() for fit in fits])
    assert 0.05 < effects["estimate"].std() / effects["std.error"].mean() < 0.25
    assert max(len(fit._record.copies) for fit in fits) > 5
    alone, shared = (effect_of(data, n_jobs=jobs, control={"n_imputations": 3}) for jobs in (1, 2))
    pd.testing.assert_frame_equal(alone.tidy(), shared.tidy(), check_exact=True)
    assert len({id(one.dataset.covariates.matrix) for one in shared._record.copies}) == 1


def test_outcomes_and_later_visits_are_never_imputed():
    rng, _, data = confounded(600)
    data["visit"] = (data["y"] + rng.normal(size=600)).mask(rng.random(600) < 0.2)
    data["y"] = data["y"].mask(data["visit"].isna() | (rng.random(600) < 0.2))
    options = {"stages": [["visit"]], "control": {"n_imputations": 2}}
    fit = aipw("y ~ x + z", data, missing="impute", **options)
    assert [block.columns for block in fit.model.dataset.imputable.blocks] == [("x",)]
    assert fit.n_respondents == data["y"].notna().sum()


def test_bad_options_are_refused():
    data = confounded(100)[2]
    with pytest.raises(InputError, match="'auto', 'impute'"):
        effect_of(data, missing="mice")
    with pytest.raises(InputError, match="n_imputations is 1"):
        effect_of(data, control={"n_imputations": 1})


def test_a_flag_that_pulls_against_its_values_does_not_hide_them():
    """As the gaps come to follow the outcome and the arm, the two moves pass through equality."""
    rng, whole, _ = confounded(600)
    draws = rng.random(600)
    for pull in np.linspace(0, 1, 41):
        is_gap = draws < expit(pull * (whole["y"] - 4 * whole["arm"]))
        model = AIPW.from_formula("y ~ .", whole.assign(x=whole["x"].mask(is_gap)), treatment="arm")
        assert model.dataset.imputable.move > 1
