"""Every estimand has the mean's allowances, and no interval is surer than its evidence."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from aipwsparse import DataWarning
from tests.expected import may_warn
from tests.simulation import purposes
from tests.simulation.rules import switched_off
from tests.studies.samples import fit, respondents, said


def study(kind, seed=0):
    return kind(np.random.default_rng(seed))


def added_variance(make):
    with switched_off("overlap"):
        without = make().bse.iloc[-1] ** 2
    return make().bse.iloc[-1] ** 2 - without


@pytest.mark.parametrize(
    "kind", [purposes.turning_back, purposes.good_classifier, purposes.arms_apart]
)
@may_warn("Poor overlap")
def test_a_regression_on_nothing_and_a_total_are_the_mean(kind):
    data, _, options, *_ = study(kind)
    result = fit("y ~ .", data, **options)
    np.testing.assert_allclose(result.regress("~ 1", data).params, result.params)
    np.testing.assert_allclose(result.regress("~ 1", data).bse, result.bse)
    np.testing.assert_allclose(result.total().bse, len(data) * result.bse)
    np.testing.assert_allclose(result.units.filter(like="score").sem(), result.bse)


@may_warn("Poor overlap")
def test_slopes_and_quantiles_allow_for_poor_overlap():
    data = study(purposes.turning_back).frame
    assert added_variance(lambda: fit("y ~ .", data).regress("~ x0", data)) > 0.1**2
    assert added_variance(lambda: fit("y ~ .", data).quantile(0.9)) > 0.1**2


@may_warn("Poor overlap")
def test_clusters_do_not_multiply_an_allowance():
    data = study(purposes.turning_back).frame
    alike = data.assign(y=data["y"] + 3 * (np.arange(600) // 20 % 2), group=np.arange(600) // 20)
    in_clusters = added_variance(lambda: fit("y ~ x0 + x1", alike, cluster="group"))
    assert 0.5 < in_clusters / added_variance(lambda: fit("y ~ x0 + x1", alike)) < 2


@may_warn("Poor overlap")
def test_the_arms_allowances_add_up_in_an_effect():
    data = study(purposes.arms_apart).frame
    result = fit("y ~ .", data, treatment="arm")
    with switched_off("overlap"):
        without = fit("y ~ .", data, treatment="arm")
    in_effect = result.effects().bse.item() ** 2 - without.effects().bse.item() ** 2
    assert in_effect == pytest.approx((result.bse**2 - without.bse**2).sum())
    assert in_effect > 0.03**2


@pytest.mark.parametrize("formula", ["~ kind", "~ kind - 1", "~ x + kind"])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_a_level_with_one_respondent_gets_no_interval(formula, has_gaps):
    rng, x, responded = respondents(0, 200)
    y = np.where(
        responded | (not has_gaps) | (np.arange(200) == 0), x + rng.normal(size=200), np.nan
    )
    data = pd.DataFrame({"x": x, "y": y, "kind": np.where(np.arange(200), "common", "rare")})
    result = fit("y ~ .", data)
    with pytest.warns(DataWarning, match="single respondent"):
        found = result.regress(formula, data)
    assert found.bse.isna().tolist() == [False] * (len(found.bse) - 1) + [True]


@pytest.mark.parametrize("size", [2, 3, 5])
def test_a_level_in_a_few_clusters_has_about_one_degree_of_freedom_less(size):
    rng, x, responded = respondents(0, 400)
    group = np.arange(400) // 10
    y = np.where(responded, x + rng.normal(size=40)[group] + rng.normal(size=400), np.nan)
    data = pd.DataFrame({"x": x, "y": y, "group": group, "rare": 1 * (group < size)})
    found = fit("y ~ x + rare", data, cluster="group").regress("~ rare", data).tidy()
    assert size - 2 <= found["df"].iloc[-1] <= size + 1
    assert found["df"].iloc[0] > 20


def test_uneven_sampling_weights_do_not_make_a_common_level_a_small_one():
    rng, group = np.random.default_rng(0), np.arange(400) // 10
    data = pd.DataFrame({"y": rng.normal(size=400), "group": group, "common": np.arange(400) % 2})
    data = data.assign(w=np.where(group < 2, 15, 1), rare=1 * (group > 36))
    result = fit("y ~ common + rare", data, cluster="group", weights="w")
    df = result.regress("~ common + rare", data).tidy().set_index("term")["df"]
    assert df["common"] == result.df_resid - 2
    assert df["rare"] < 6


@pytest.mark.parametrize("level", [0.01, 0.99])
def test_a_quantile_beyond_the_values_seen_is_covered(level):
    covered, widths = 0, []
    for seed in range(30):
        rng, x, responded = respondents(seed, 80)
        y = np.where(responded, 0.6 * x + 0.8 * rng.normal(size=80), np.nan)
        low, high = fit("y ~ x", {"x": x, "y": y}).quantile(level).conf_int().iloc[0]
        covered += low < stats.norm.ppf(level) < high
        widths.append(high - low)
    assert covered >= 26
    assert min(widths) > 0.1
    assert np.median(widths) < 3


@pytest.mark.parametrize("top", [1, 5])
def test_a_shift_never_takes_an_effect_out_of_its_range(top):
    rng, x, _ = respondents(0, 500)
    arm, y = rng.binomial(1, expit(x)), rng.binomial(top, expit(x - 1))
    table = fit(
        "y ~ x", {"x": x, "arm": arm, "y": y}, treatment="arm", bounds=(0, top)
    ).sensitivity([-9, 9])
    effect = table.tail(2)
    least = np.mean(y * arm) - np.mean(np.where(arm, top, y))
    np.testing.assert_allclose(effect["estimate"], [least, least + top])
    assert effect["capped"].all()
    assert effect[["conf.low", "conf.high"]].abs().max(axis=None) <= top


@may_warn("carry most of the variance")
def test_small_p_values_go_on_falling_with_the_evidence():
    found = []
    for rows in (300, 1000, 3000):
        rng, x, responded = respondents(0, rows)
        y = np.where(responded, np.exp(x / 2 + rng.normal(size=rows)), np.nan)
        found.append(fit("y + I(y > 1) ~ x", {"x": x, "y": y}, stages=[]).pvalues.to_numpy())
    assert (np.diff(found, axis=0) < 0).all()
    assert (found[1] < 1e-13).all()


def test_a_factor_stands_for_its_shares_in_a_ratio():
    rng, x, _ = respondents(0, 200)
    data = {"x": x, "band": rng.choice(list("abc"), 200), "size": np.exp(x / 2)}
    result = fit("band + size ~ x", data)
    expected = result.params.iloc[:3] / result.params["size"]
    np.testing.assert_allclose(result.ratio("band", "size").params, expected)


def test_one_more_control_is_no_cliff_where_the_arms_come_to_share_a_model():
    data = study(lambda rng: purposes.on_the_treated(rng, 300, 0)).frame
    treated, controls = data[data["arm"] == 1].head(120), data[data["arm"] == 0]
    for count in (29, 39, 53):
        fewer, more = (
            fit(
                "y ~ x0 + x1",
                pd.concat([treated, controls.head(k)]),
                treatment="arm",
                target="treated",
            ).effects()
            for k in (count, count + 1)
        )
        assert abs(more.params.item() - fewer.params.item()) < 0.5 * fewer.bse.item()


@pytest.mark.parametrize("role", ["weights", "strata"])
def test_a_design_that_moves_the_effect_is_warned_of_until_it_is_dated(role):
    """Sampling followed a noisy screening test, which the treatment had already changed."""
    rng, x, _ = respondents(0, 6000)
    arm = rng.binomial(1, expit(x))
    y = arm + x + rng.normal(size=6000)
    weight = np.where(y - x + 0.7 * rng.normal(size=6000) > 1.2, 1.0, 5.0)
    data = pd.DataFrame({"x": x, "arm": arm, "y": y, "w": weight, "screen": weight == 1})
    data = data[rng.random(6000) < 1 / weight]
    design = {"weights": "w"} | ({"strata": "screen"} if role == "strata" else {})
    with pytest.warns(DataWarning, match="adjusted for the design") as caught:
        guessed = fit("y ~ x", data, treatment="arm", **design).effects().params.item()
    later = fit("y ~ x", data, treatment="arm", stages=[list(design.values())], **design)
    before = fit("y ~ x", data, treatment="arm", stages=[], **design)
    assert later.effects().params.item() == pytest.approx(1, abs=0.15)
    assert before.effects().params.item() == guessed < 0.85
    text = str(caught[0].message)
    assert f"is {guessed:.3g} with" in text
    assert f"and {later.effects().params.item():.3g} without" in text
    assert "stages=[]" in text
    assert "design" not in said(before)
