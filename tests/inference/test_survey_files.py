"""Survey files as agencies ship them. Each expected value is worked out here from its formula."""

import numpy as np
import pandas as pd
import pytest

import aipwsparse
from aipwsparse import InputError
from tests.expected import may_warn
from tests.inputs.samples import assert_same_fit
from tests.inputs.samples import fit as fit_with_indicator

RNG, N = np.random.default_rng(0), 240
ROW = np.arange(N)
DATA = pd.DataFrame(
    {
        "y": RNG.normal(50, 4, N),
        "w": RNG.uniform(10, 30, N),
        "sex": RNG.choice(["f", "m"], N),
        "area": RNG.choice(["east", "west"], N),
        "stratum": ROW // 40,
        "psu": ROW // 10,
    }
)
NAMES = [f"wt{k}" for k in range(1, 21)]
FACTORS = RNG.choice([0.5, 1.5], (N, 20))
REPLICATED = DATA.join(pd.DataFrame(DATA[["w"]].to_numpy() * FACTORS, columns=NAMES))
DESIGN = {"weights": "w", "cluster": "psu", "strata": "stratum"}


def fit(data, subset=None, by=None, **survey):
    return fit_with_indicator(data, "y ~ 1", indicator=None, subset=subset, by=by, survey=survey)


def total_variance(data, inside, is_lonely):
    """`is_lonely` tells from a stratum's totals whether they are centred at the overall mean."""
    parts = (data["w"] * data["y"] * inside).groupby([data["stratum"], data["psu"]]).sum()
    strata = [own for _, own in parts.groupby("stratum") if own.any()]
    overall = pd.concat(strata).mean()
    return sum(
        len(own) / max(len(own) - 1, 1) * ((own - centre) ** 2).sum()
        for own in strata
        for centre in [overall if is_lonely(own) else own.mean()]
    )


@may_warn("with a single sampling unit")
def test_a_lonely_stratum_is_centred_at_the_mean_of_all_units_in_each_domain():
    data = DATA.assign(stratum=np.where(ROW < 20, -1 - DATA["psu"], DATA["stratum"]))
    data.loc[:9, "sex"] = "f"
    insides = [data["sex"] == sex for sex in "fm"]
    expected = [total_variance(data, inside, lambda own: len(own) == 1) for inside in insides]
    np.testing.assert_allclose(fit(data, by="sex", **DESIGN).total().bse ** 2, expected)


def test_the_rule_for_lonely_strata_can_reach_domains_and_is_stored(tmp_path):
    data = DATA.assign(inside=(ROW < 10) | (ROW >= 80))
    result = fit(data, by="inside", lonely_domains=True, **DESIGN)
    result.save(tmp_path / "fit.aipw")
    expected = total_variance(data, data["inside"], lambda own: np.count_nonzero(own) == 1)
    assert expected != pytest.approx(total_variance(data, data["inside"], lambda own: False))
    for one in (result, aipwsparse.load(tmp_path / "fit.aipw")):
        assert one.total().bse.iloc[1] ** 2 == pytest.approx(expected)


@pytest.mark.parametrize("calibration", ["linear", "raking"])
@pytest.mark.parametrize("scale", [1, 100 / 4800])
def test_margins_that_differ_by_rounding_are_scaled_to_their_mean(calibration, scale):
    totals = {"sex": {"f": 2404, "m": 2400}, "area": {"east": 2796, "west": 2000}}
    totals = {name: pd.Series(margin) * scale for name, margin in totals.items()}
    result = fit(DATA, weights="w", totals=totals, calibration=calibration)
    weights = result.units["weight"]
    for name, margin in totals.items():
        shares = weights.groupby(DATA[name]).sum() / weights.sum()
        np.testing.assert_allclose(shares, margin / margin.sum())
    assert result.total().params.item() / result.params.item() == pytest.approx(4800 * scale)
    assert any("scaled to the mean" in note for note in result.notes)


def test_margins_that_differ_by_more_are_refused():
    totals = {"sex": {"f": 2450, "m": 2400}, "area": {"east": 2800, "west": 2000}}
    with pytest.raises(InputError, match=r"'sex' to 4,850, 'area' to 4,800"):
        fit(DATA, weights="w", totals=totals)


@pytest.mark.parametrize(
    "stray",
    [{"wt": 1}, {"wt_flag": "Y"}, {"wt0": DATA["w"]}, {"wt0": 1}, {"wtexam": 1.2 * DATA["w"]}],
    ids=["ones", "text", "whole sample's", "numbered flag", "another weight"],
)
@may_warn("left out as unlike the other replicates")
def test_a_pattern_passes_over_a_column_that_is_no_replicate(stray):
    survey = {"weights": "w", "replicate_type": "sdr"}
    found = fit(REPLICATED.assign(**stray), replicates="^wt", **survey)
    assert_same_fit(found, fit(REPLICATED, replicates=NAMES, **survey))
    assert any(f"matches '{next(iter(stray))}', left out" in note for note in found.notes)


def test_a_replicate_may_equal_the_whole_samples_weight():
    data, survey = REPLICATED.assign(wt1=DATA["w"]), {"weights": "w", "replicate_type": "sdr"}
    assert_same_fit(fit(data, replicates="^wt", **survey), fit(data, replicates=NAMES, **survey))


@may_warn("several series of columns")
def test_a_pattern_that_matches_two_series_is_warned_of():
    data = REPLICATED.join(REPLICATED[NAMES].add_prefix("p"))
    found = fit(data, weights="w", replicates="wt", replicate_type="sdr")
    assert any("'wt#', 'pwt#'" in note for note in found.notes)


def test_replicates_may_state_their_degrees_of_freedom():
    survey = {"weights": "w", "replicates": NAMES, "replicate_type": "jk2"}
    assert [fit(REPLICATED, degf=df, **survey).df_resid for df in (None, 7, 20)] == [19, 7, 20]
    with pytest.raises(InputError, match="degf is 0"):
        fit(REPLICATED, degf=0, **survey)


@pytest.mark.parametrize(
    "survey", [DESIGN, {"weights": "w", "replicates": "^wt", "replicate_type": "brr"}], ids=str
)
def test_weights_may_be_missing_outside_the_subset(survey):
    data = REPLICATED.assign(inside=(ROW % 3 == 0) & (ROW >= 10))
    expected = fit(data, "inside", **survey)
    data.loc[~data["inside"], ["w", *NAMES]] = np.nan
    assert_same_fit(fit(data, "inside", **survey).total(), expected.total())
    data.loc[30, "w"] = np.nan
    with pytest.raises(InputError, match=r"'w' is missing in 1 row \(first: 30\)"):
        fit(data, "inside", **survey)


def test_rows_outside_the_subset_may_lack_the_whole_design(tmp_path):
    data = DATA.assign(inside=ROW % 3 == 0)
    data[["w", "psu", "stratum"]] = data[["w", "psu", "stratum"]].where(data["inside"])
    fit(data, "inside", **DESIGN).save(tmp_path / "fit.aipw")
    found, alone = aipwsparse.load(tmp_path / "fit.aipw"), fit(data.dropna(), **DESIGN)
    assert_same_fit(found, alone)
    assert_same_fit(found.regress("~ sex", data), alone.regress("~ sex", data.dropna()))
