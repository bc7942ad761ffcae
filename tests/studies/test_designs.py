"""Strata, clusters and weights together with arms, gaps and opt-in samples."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, ndtri
from statsmodels.stats.proportion import confint_proportions_2indep, proportion_confint

from aipwsparse import DataWarning
from tests.expected import may_warn
from tests.studies.samples import assert_near, fit, said


def within_groups(data, group):
    """The arm's coefficient and its standard error, with an intercept for each group."""
    columns = data[["y", "arm", "x"]]
    y, *x = (columns - columns.groupby(data[group]).transform("mean")).to_numpy().T
    slopes, (squares,), *_ = np.linalg.lstsq(np.transpose(x), y)
    variance = squares / (len(y) - data[group].nunique() - 2)
    return slopes[0], np.sqrt(variance * np.linalg.inv(x @ np.transpose(x))[0, 0])


def grouped(rng, n_groups, size):
    group = np.repeat(np.arange(n_groups), size)
    return group, rng.standard_normal(n_groups)[group], rng.standard_normal(len(group))


@pytest.mark.parametrize("size", [2, 3, 4, 8])
def test_a_blocked_trial_is_as_precise_as_least_squares_within_blocks(size):
    rng = np.random.default_rng(size)
    block, level, x = grouped(rng, 600 // size, size)
    arm = 1 * (np.arange(600) % size < size // 2)
    y = 2 * level + x + arm + rng.standard_normal(600)
    data = pd.DataFrame({"block": block, "x": x, "arm": arm, "y": y})
    effect = fit("y ~ x", data, treatment="arm", strata="block").effects()
    estimate, error = within_groups(data, "block")
    assert_near(effect, estimate, 0.5)
    assert effect.bse.item() == pytest.approx(error, rel=0.15)


def test_matched_pairs_of_clusters_get_the_paired_test():
    rng = np.random.default_rng(0)
    school, level, _ = grouped(rng, 40, 15)
    y = rng.standard_normal(20)[school // 2] + 0.3 * level + rng.standard_normal(600)
    data = pd.DataFrame({"school": school, "pair": school // 2, "arm": school % 2, "y": y})
    effect = fit("y ~ 1", data, treatment="arm", strata="pair", cluster="school").effects()
    paired = stats.ttest_rel(*data.groupby("school")["y"].mean().to_numpy().reshape(-1, 2).T[::-1])
    assert effect.conf_int().iloc[0].tolist() == pytest.approx(
        paired.confidence_interval(), abs=0.02
    )


@pytest.mark.parametrize(
    ("role", "n_groups"),
    [("cluster", 120), ("cluster", 520), ("strata", 120), ("strata", 520), ("keep", 120)],
)
@may_warn("that lack an arm", "Poor overlap", "adjusted for the design")
def test_treatment_that_follows_the_group_does_not_confound(role, n_groups):
    rng = np.random.default_rng(1)
    group, level, x = grouped(rng, n_groups, 6)
    arm = 1 * (rng.random(len(x)) < expit(level))
    data = pd.DataFrame({"g": group, "x": x, "arm": arm})
    data["y"] = level + x + arm + rng.standard_normal(len(x))
    given = "factor(g)" if role == "keep" else "g"
    effect = fit("y ~ x", data, treatment="arm", **{role: given}).effects()
    assert_near(effect, within_groups(data, "g")[0], 0.8)


@may_warn("with no respondent")
def test_one_more_stratum_is_no_cliff():
    rng = np.random.default_rng(2)
    group, level, x = grouped(rng, 502, 6)
    data = pd.DataFrame({"g": group, "x": x, "psu": np.arange(len(x)) // 3})
    data["y"] = np.where(rng.random(len(x)) < expit(1 + level), level + x, np.nan)
    for design in ({"strata": "g"}, {"strata": "g", "cluster": "psu"}):
        fewer, more = (fit("y ~ x", data[data["g"] < count], **design) for count in (500, 502))
        assert_near(more, fewer.params, 0.5, widest=0.025)


@pytest.mark.parametrize("design", [{"strata": "site"}, {"weights": "w"}])
def test_an_effect_that_differs_where_the_allocation_does(design):
    rng, n = np.random.default_rng(3), 3000
    site, x = rng.integers(0, 3, n), rng.standard_normal(n)
    arm = 1 * (rng.random(n) < np.take([0.15, 0.5, 0.7], site))
    y = x + site + arm * site + rng.standard_normal(n)
    data = pd.DataFrame({"site": site, "w": 3.0 - site, "x": x, "arm": arm, "y": y})
    truth = np.average(site, weights=data["w"] if "weights" in design else None)
    with pytest.warns(DataWarning, match="adjusted for the design"):
        assert_near(fit("y ~ x", data, treatment="arm", **design).effects(), truth, widest=0.06)


@may_warn("that lack an arm")
def test_a_stratum_without_an_arm_is_warned_of():
    row = np.arange(300)
    data = pd.DataFrame({"site": row % 3, "arm": row % 2 * (row % 3 > 0), "y": np.sin(row)})
    text = said(fit("y ~ 1", data, treatment="arm", strata="site"))
    assert "Strata of 'site' that lack an arm: 1, holding 33.3%" in text


@pytest.mark.parametrize("size", [1, 10])
def test_a_randomised_census_keeps_neymans_variance(size):
    rng = np.random.default_rng(4)
    unit, level, _ = grouped(rng, 600 // size, size)
    data = pd.DataFrame({"unit": unit, "arm": unit % 2, "count": 600 // size})
    data["y"] = level + data["arm"] + rng.standard_normal(600)
    result = fit("y ~ 1", data, treatment="arm", survey={"cluster": "unit", "fpc": "count"})
    means = data.groupby(["arm", "unit"])["y"].mean().groupby("arm").sem()
    assert result.effects().bse.item() == pytest.approx(np.linalg.norm(means), rel=0.05)
    assert result.t_test([-1, 1]).sd.item() == pytest.approx(result.effects().bse.item())
    assert result.bse.tolist() == pytest.approx((means / np.sqrt(2)).tolist(), rel=0.05)


def test_clusters_that_refuse_whole_leave_the_variance_between_clusters():
    rng = np.random.default_rng(5)
    school, level, _ = grouped(rng, 150, 10)
    y = np.where((rng.random(150) < 0.7)[school], level + rng.standard_normal(1500), np.nan)
    data = pd.DataFrame({"school": school, "y": y, "count": 150})
    means = data.groupby("school")["y"].mean().dropna()
    result = fit("y ~ 1", data, survey={"cluster": "school", "fpc": "count"})
    assert result.bse.item() == pytest.approx(means.sem() * np.sqrt(1 - len(means) / 150), rel=0.05)


@pytest.mark.parametrize("shares", [[0.2, 0.49, 0.9], [0.2, 0.51, 0.9], [0.1, 0.3, 0.505]])
def test_the_median_of_a_rating_is_covered(shares):
    truth, covered = np.searchsorted(shares, 0.5), 0
    for seed in range(60):
        y = np.searchsorted(ndtri(shares), np.random.default_rng(seed).standard_normal(300))
        low, high = fit("y ~ 1", {"y": y}, method="cc").quantile().conf_int().iloc[0]
        covered += low <= truth <= high
    assert covered >= 55


def events(*counts, size=1000):
    y = 1.0 * (np.arange(size) < np.array(counts)[:, None]).ravel()
    return fit("y ~ 1", {"arm": np.repeat([0, 1], size), "y": y}, treatment="arm")


@pytest.mark.parametrize("counts", [(1, 12), (0, 6), (3, 2)])
@may_warn("Every respondent has the outcome")
def test_few_events_get_wilsons_and_newcombes_intervals(counts):
    result = events(*counts)
    wilson = proportion_confint(counts[0], 1000, method="wilson")
    newcombe = confint_proportions_2indep(counts[1], 1000, counts[0], 1000, "newcomb")
    assert result.conf_int().iloc[0].tolist() == pytest.approx(wilson, abs=2e-4)
    assert result.effects().conf_int().iloc[0].tolist() == pytest.approx(newcombe, abs=3e-4)
    unshifted = result.sensitivity([0])[["conf.low", "conf.high"]].to_numpy()
    np.testing.assert_allclose(
        unshifted, [*result.conf_int().values, *result.effects().conf_int().values], atol=1e-12
    )


@may_warn("carry most of the variance")
def test_a_p_value_is_the_level_at_which_the_interval_reaches_zero():
    skewed = np.random.default_rng(0).lognormal(0, 1.2, 300) - 1.6
    long_tail = fit("y ~ 1", {"y": np.where(np.arange(300) % 5, skewed, np.nan)})
    for result in (events(1, 7).effects(), long_tail, long_tail.quantile(0.72)):
        level = result.tidy()["p.value"].item()
        below, above = (result.conf_int(level * k).iloc[0].prod() for k in (0.999, 1.001))
        assert below <= 0 < above


@pytest.mark.parametrize("labels", [50, 200])
@may_warn("looking like a copy")
def test_a_predictor_without_a_mistake_is_allowed_wilsons_rate_of_them(labels):
    predicted = 1.0 * (np.random.default_rng(0).random(5000) < 0.5)
    data = {"predicted": predicted, "y": np.where(np.arange(5000) < labels, predicted, np.nan)}
    margin = np.diff(fit("y ~ predicted", data).conf_int().iloc[0]).item() / 2
    rate = proportion_confint(0, labels, method="wilson")[1]
    assert margin == pytest.approx(np.hypot(rate, 1.96 * np.sqrt(0.25 / 5000)), rel=0.1)


def volunteers(rng, n=600):
    return pd.DataFrame({"g": rng.choice(list("abc"), n, p=[0.6, 0.3, 0.1])})


def test_volunteers_own_weights_and_clusters_are_used():
    rng = np.random.default_rng(6)
    home, level, _ = grouped(rng, 100, 6)
    data = pd.DataFrame({"home": home, "w": 1 + 3.0 * (home % 2), "y": 2 * (home % 2) + level})
    reference = pd.DataFrame({"home": np.arange(4000), "w": 5.0})
    design = {"weights": "w", "cluster": "home"}
    result, alone = fit("y ~ 1", data, population=reference, **design), fit("y ~ 1", data, **design)
    assert_near(result, alone.params, 0.05)
    assert result.bse.item() == pytest.approx(alone.bse.item(), rel=0.05)


def test_the_dot_keeps_the_references_stratum():
    rng = np.random.default_rng(7)
    data = volunteers(rng).eval("y = 3 * (g == 'c')")
    data["y"] += rng.standard_normal(600)
    assert_near(fit("y ~ .", data, population={"g": list("abc") * 200}, strata="g"), 1.0)


@may_warn("looks like a table of counts")
def test_a_table_of_counts_is_warned_of_and_the_advice_works():
    rng = np.random.default_rng(8)
    data = volunteers(rng).eval("y = 3 * (g == 'c')")
    data["y"] += rng.standard_normal(600)
    cells = pd.DataFrame({"g": list("abc"), "count": [500.0, 300.0, 200.0], "ones": 1})
    assert "table of counts in 3 cells" in said(
        fit("y ~ g", data, population=cells, weights="count")
    )
    result = fit("y ~ g", data, population=cells, survey={"weights": "count", "fpc": "ones"})
    error = np.linalg.norm(data.groupby("g")["y"].sem() * [0.5, 0.3, 0.2])
    assert np.diff(result.conf_int().iloc[0]).item() == pytest.approx(2 * 1.97 * error, rel=0.05)
    assert "table of counts" not in said(result)
