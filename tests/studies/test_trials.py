"""Long data, randomised arms, dropout that is not at random, and known chances."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import aipwsparse
from aipwsparse import InputError
from tests.expected import may_warn
from tests.simulation.trials import long_trial
from tests.studies.samples import assert_near, fit, said

LONG = long_trial(np.random.default_rng(0), 400)[0]
NAMES = {"subject": "id", "visit": "week", "treatment": "arm"}
TRIAL = fit("y ~ base", LONG, randomized=True, **NAMES)
SEEN = LONG.pivot(index="id", columns="week", values="y").notna()
ARM = LONG.groupby("id")["arm"].first()


def test_long_data_gives_the_wide_tables_numbers():
    data = LONG.assign(mood=LONG["y"] + np.random.default_rng(1).standard_normal(len(LONG)))
    wide = data.pivot(index=["id", "arm", "base"], columns="week", values=["y", "mood"])
    wide = wide.set_axis([f"{name}{week}" for name, week in wide], axis=1).reset_index()
    stages = [["y2", "mood2"], ["y4", "mood4"], ["y12"]]
    right = fit("y2 + y4 + y12 ~ base", wide, treatment="arm", stages=stages)
    result = fit("y ~ .", data, **NAMES)
    np.testing.assert_allclose(result.params, right.params, atol=1e-8)
    np.testing.assert_allclose(result.cov_params(), right.cov_params(), atol=1e-8)
    assert result.params.index[-1] == "y[arm=1, week=12]"
    assert result.tidy()[["outcome", "week"]].iloc[-1].tolist() == ["y", "12"]
    roles = result.roles().query("outcome == 'y[week=12]'").set_index("column")["stage"]
    assert roles[["base", "mood[week=2]", "mood[week=4]"]].tolist() == [0, 1, 2]


def with_baseline_rows(change):
    first = LONG.drop_duplicates("id").assign(week=0, y=lambda rows: rows["base"])
    data = pd.concat([first, LONG], ignore_index=True)
    return data.assign(change=(data["y"] - data["base"]).where(data["week"] > 0, change))


@pytest.mark.parametrize(
    ("formula", "data", "options"),
    [
        ("y ~ base + arm * week", LONG, {}),
        ("y ~ base", LONG[LONG["y"].notna() | (LONG["week"] == 2)], {}),
        ("y ~ base", LONG.assign(week="Week " + LONG["week"].astype(str)), {}),
        (
            "y ~ base",
            pd.concat([LONG.assign(use="Y"), LONG.assign(use="", y=0)]),
            {"subset": "use"},
        ),
    ],
)
def test_other_ways_to_write_the_same_trial(formula, data, options):
    result = fit(formula, data, randomized=True, **NAMES, **options)
    assert_near(result.effects(), TRIAL.effects().params.to_numpy(), 1e-6, widest=0.5)


@pytest.mark.parametrize("change", [np.nan, 0])
def test_baseline_rows_of_a_change_score_are_ordinary(change):
    with np.testing.assert_no_warnings():
        result = aipwsparse.aipw(
            "change ~ base", with_baseline_rows(change), randomized=True, **NAMES
        )
    assert_near(result.effects(), TRIAL.effects().params.to_numpy(), 0.3, widest=0.5)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (
            pd.concat([LONG, LONG.head(1)]),
            {},
            r"two rows for one visit of 'week' for 1 subject \(id '0'",
        ),
        (LONG.assign(arm=LONG["arm"].mask(LONG.index == 0, 7)), {}, r"'arm' differs.*\(id '0'"),
        (LONG.assign(week=LONG["week"].mask(LONG.index == 0)), {}, "'week' is missing"),
        (LONG.assign(week=np.arange(len(LONG))), {}, "The limit is 30"),
        (LONG, {"visit": None}, "go together"),
        (LONG.assign(y=LONG["base"]), {}, "never varies"),
    ],
)
def test_long_data_that_cannot_be_read_is_refused_by_name(data, options, message):
    with pytest.raises(InputError, match=message):
        fit("y ~ 1", data, **NAMES | options)


@may_warn("a row for each person and visit")
def test_visits_as_domains_get_the_better_call():
    result = fit("y ~ base", LONG, treatment="arm", by="week", cluster="id")
    assert 'subject="id", visit="week"' in said(result)
    assert "subject=" not in said(fit("y ~ base", LONG.fillna(0), by="week", cluster="id"))


def test_a_loaded_trial_does_all_that_the_first_did():
    file = io.BytesIO()
    TRIAL.save(file)
    loaded = aipwsparse.load(io.BytesIO(file.getvalue()))
    for ask in (
        lambda one: one.effects(dropouts="copy_increments").tidy(),
        lambda one: one.sensitivity([1], arm=1),
        lambda one: one.regress("~ base", LONG).tidy(),
        lambda one: one.roles(),
    ):
        pd.testing.assert_frame_equal(ask(loaded), ask(TRIAL))
    assert loaded.summary().as_text() == TRIAL.summary().as_text()


def test_reference_based_effects_follow_their_formula():
    effects, seen = TRIAL.effects().params.to_numpy(), SEEN[ARM == 1]
    last = (seen * np.arange(1, 4)).max(axis=1)
    shares = np.bincount(last, minlength=4)[1:] / len(last)
    jump, copy = (TRIAL.effects(dropouts=one) for one in ("jump_to_reference", "copy_increments"))
    assert jump.params.tolist() == pytest.approx(effects * shares[::-1].cumsum()[::-1])
    assert copy.params.iloc[-1] == pytest.approx(shares @ effects)
    share = shares[-1]
    variance = (share * TRIAL.effects().bse.iloc[-1]) ** 2 + effects[-1] ** 2 * share * (
        1 - share
    ) / len(last)
    assert jump.bse.iloc[-1] == pytest.approx(np.sqrt(variance), rel=0.1)
    with pytest.raises(InputError, match="randomized=True"):
        fit("y ~ 1", LONG, **NAMES).effects(dropouts="jump_to_reference")


@pytest.mark.parametrize(("arm", "sign"), [(1, 1), (0, -1)])
def test_one_arms_dropouts_move_the_effect_by_their_share(arm, sign):
    table = TRIAL.sensitivity([0, 2], arm=arm).set_index("term")
    moves = table["estimate"].groupby(level=0, sort=False).agg(np.ptp) * 1.0
    share = 1 - SEEN[12][arm == ARM].mean()
    assert moves[
        [f"y[arm={arm}, week=12]", f"y[arm={1 - arm}, week=12]"]
    ].tolist() == pytest.approx([2 * share, 0])
    effect = table.iloc[-2:]
    assert effect["estimate"].diff().iloc[-1] == pytest.approx(sign * 2 * share)
    tipped = TRIAL.sensitivity([effect["tipping.interval"].iloc[0]], arm=arm).iloc[-1]
    assert min(abs(tipped["conf.low"]), abs(tipped["conf.high"])) < 1e-8


@may_warn("Poor overlap")
def test_randomised_arms_are_not_modelled():
    rng = np.random.default_rng(2)
    x = rng.standard_normal(200)
    arm = 1 * (rng.random(200) < expit(3 * x))  # a freak draw
    data = pd.DataFrame({"x": x, "arm": arm, "y": x + rng.standard_normal(200)})
    result = fit("y ~ x", data, treatment="arm", randomized=True)
    assert (result.selected_response, result.selected_outcome) == ([], ["x"])
    assert "overlap" not in said(result)
    assert "overlap" in said(fit("y ~ x", data, treatment="arm"))


def verified(n=4000):
    """Who was verified follows a judgement that only the chance records. The mean is 0."""
    rng = np.random.default_rng(3)
    x, judged = rng.standard_normal((2, n))
    chance = 0.05 + 0.4 * expit(2 * judged)
    y = np.where(rng.random(n) < chance, x + judged + rng.standard_normal(n), np.nan)
    return pd.DataFrame({"x": x, "chance": chance, "y": y})


@pytest.mark.parametrize("method", ["adaptive", "glm", "paper", "ps", "naipw"])
def test_known_chances_replace_the_response_model(method):
    data = verified()
    result = fit("y ~ .", data, probability="chance", method=method)
    assert_near(result, 0.0, 2.5)
    np.testing.assert_array_equal(result.units["propensity"], data["chance"])
    assert result.selected_response == []
    if method == "ps":
        assert result.params.item() == pytest.approx((data["y"] / data["chance"]).sum() / 4000)


@may_warn("The probability column")
def test_chances_that_cannot_be_right_are_refused_or_warned_of():
    data = verified(1000)
    assert "adds up to 900" in said(fit("y ~ x", data.assign(chance=0.9), probability="chance"))
    with pytest.raises(InputError, match="'chance' is 0 or above 1"):
        fit("y ~ x", data.assign(chance=100 * data["chance"]), probability="chance")
