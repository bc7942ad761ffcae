"""Small studies with a known answer, each of the kind that one rule of thumb is meant for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from tests.simulation.designs import DESIGNS


class Study(NamedTuple):
    frame: pd.DataFrame
    truth: float
    options: dict
    read: Callable = lambda fit: fit  # the last of these estimates is scored
    formula: str = "y ~ ."


def table(x, **columns):
    return pd.DataFrame(x).add_prefix("x").assign(**columns)


def hidden(rng, x, y, log_odds, truth, columns=None, **options):
    seen = rng.random(len(y)) < expit(log_odds)
    return Study(table(x, y=np.where(seen, y, np.nan), **columns or {}), truth, options)


def treated(x, arm, y, truth, columns=None, **options):
    frame = table(x, arm=arm, y=y, **columns or {})
    return Study(frame, truth, {"treatment": "arm", **options}, lambda fit: fit.effects())


def toss(rng, log_odds):
    return 1 * (rng.random(len(log_odds)) < expit(log_odds))


def named(name):
    """One of the designs of the accuracy page."""

    def study(rng):
        sample = DESIGNS[name](rng)
        return Study(sample.frame, sample.truth, {"indicator": "responded", **sample.options})

    study.__name__ = name
    return study


def small_wide_trial(rng):
    x, arm = rng.normal(size=(30, 40)), np.arange(30) % 2
    y = 0.3 * arm + 0.5 * x[:, :4].sum(axis=1) + rng.normal(size=30)
    return treated(x, arm, y, 0.3, randomized=True)


def turning_back(rng):
    x = rng.normal(size=(600, 2))
    mean = 2 * x[:, 0] - 5 * np.maximum(x[:, 0] - 1, 0)
    return hidden(rng, x, mean + rng.normal(size=600), 2 - 5 * x[:, 0], -0.4166)


def gap_among_respondents(rng):
    x = rng.normal(size=(600, 2))
    return hidden(rng, x, x.sum(axis=1) + rng.normal(size=600), 12 * x[:, 0] ** 2 - 8, 0.0)


def arms_apart(rng):
    x = rng.normal(size=(600, 3))
    arm = toss(rng, 4 * x[:, 0])
    return treated(x, arm, x[:, 0] + x[:, 1] + arm + rng.normal(size=600), 1.0)


def good_classifier(rng):
    guess = 1.0 * (rng.random(3000) < 0.3)
    y = np.where((guess == 0) & (rng.random(3000) < 0.04), 1.0, guess)
    frame = table(guess, y=np.where(np.arange(3000) < 40, y, np.nan), chance=40 / 3000)
    return Study(frame, 0.328, {"probability": "chance"})


def census_of_villages(rng):
    village, x = np.arange(400) // 10, rng.normal(size=400)
    y = x + 1.5 * rng.normal(size=40)[village] + rng.normal(size=400)
    frame = table(x, y=np.where(rng.random(40)[village] < 0.7, y, np.nan), village=village, all=40)
    return Study(frame, y.mean(), {"survey": {"cluster": "village", "fpc": "all"}})


def randomised_census(rng):
    x, arm = rng.normal(size=200), rng.permutation(200) % 2
    y = x + 0.5 * arm + rng.normal(size=200)
    return treated(x, arm, y, 0.5, {"all": 200}, randomized=True, survey={"fpc": "all"})


def uneven_chances(rng):
    chance = np.where(np.arange(400) < 200, 0.5, 0.02)
    y, seen = rng.normal(size=400), rng.random(400) < chance
    seen[-2:] = True
    return Study(
        table(rng.normal(size=400), y=np.where(seen, y, np.nan), chance=chance),
        0.0,
        {"probability": "chance"},
    )


def small_level(rng):
    x, is_rare = rng.normal(size=200), np.arange(200) < 3
    y = np.where(is_rare | (rng.random(200) < 0.7), x + rng.normal(size=200), np.nan)
    frame = table(x, y=y, rare=1 * is_rare)
    return Study(frame, 0.0, {}, lambda fit: fit.regress("~ x0 + rare", frame))


def long_tail(rng):
    x = rng.normal(size=(300, 2))
    y = np.exp(0.5 * x[:, 0] + 1.4 * rng.normal(size=300))
    return hidden(rng, x, y, 0.3 - 0.7 * x[:, 0], np.exp(0.125 + 0.98))


def few_events(rng):
    x = rng.normal(size=(80, 2))
    return hidden(rng, x, 1.0 * (rng.random(80) < 0.025), 0.7 + x[:, 0], 0.025)


def matched_pairs(rng):
    x, arm, pair = rng.normal(size=120), np.arange(120) % 2, np.arange(120) // 2
    y = x + 0.5 * arm + rng.normal(size=60)[pair] + rng.normal(size=120)
    return treated(x, arm, y, 0.5, {"pair": pair}, strata="pair", randomized=True)


def median_without_signal(rng):
    study = hidden(
        rng, rng.integers(2, size=(300, 1)), rng.normal(size=300), np.full(300, -0.5), 0.0
    )
    return study._replace(read=lambda fit: fit.quantile(0.5))


def response_that_levels_off(rng):
    x = rng.normal(size=(500, 3))
    chance = 0.1 + 0.85 * expit(4 * x.sum(axis=1) / np.sqrt(3))
    return hidden(rng, x, x[:, 0] + rng.normal(size=500), np.log(chance / (1 - chance)), 0.0)


def effect_by_stratum(rng):
    stratum, x = np.arange(600) // 24, rng.normal(size=(600, 3))
    level = np.linspace(-1.3, 1.3, 25)[stratum]
    arm = toss(rng, 1.2 * level)
    y = x[:, 0] + level + arm * (0.5 + 1.5 * level + 1.2 * (level**2 - np.mean(level**2)))
    return treated(x, arm, y + rng.normal(size=600), 0.5, {"stratum": stratum}, strata="stratum")


def confounded_clusters(rng):
    group, x = np.arange(400) // 5, rng.normal(size=(400, 2))
    level = rng.normal(size=80)[group]
    arm = toss(rng, 1.2 * level)
    y = x[:, 0] + level + 0.5 * arm + rng.normal(size=400)
    return treated(x, arm, y, 0.5, {"group": group}, cluster="group")


def alike_within_clusters(rng):
    group, x = np.arange(400) // 10, rng.normal(size=(400, 2))
    y = x[:, 0] + 3 * rng.normal(size=40)[group] + rng.normal(size=400)
    return hidden(rng, x, y, x[:, 0], y.mean(), {"group": group}, cluster="group")


def visits_as_clusters(rng):
    y = 2 * rng.normal(size=(150, 1)) + rng.normal(size=(150, 4))
    stays = np.cumprod(
        np.c_[np.ones(150), rng.random((150, 3)) < expit(1.5 + 0.6 * y[:, :3])], axis=1
    )
    frame = pd.DataFrame(
        {
            "id": np.arange(600) // 4,
            "visit": np.arange(600) % 4,
            "y": np.where(stays, y, np.nan).ravel(),
        }
    )
    return Study(frame, 0.0, {"cluster": "id"})


def returners(rng):
    """The frail miss the first visit, and some of them come back. Others leave after it."""
    x, is_frail = rng.normal(size=500), rng.random(500) < 0.3
    first = x + rng.normal(size=500)
    y = first - 2 * is_frail + rng.normal(size=500)
    seen = rng.random(500) < np.where(is_frail, 0.25, 0.9)
    frame = table(x, first=np.where(is_frail, np.nan, first), y=np.where(seen, y, np.nan))
    return Study(frame, -0.6, {"stages": [["first"]]})


def on_the_treated(rng, rows, shift):
    x = rng.normal(size=(rows, 5))
    arm, effect = toss(rng, shift + 1.2 * x[:, 0]), 1 + x[:, 0] + 0.5 * x[:, 1] ** 2
    y = np.sin(1.5 * x[:, 0]) + x[:, 1] + 0.5 * x[:, 2] * x[:, 0] + arm * effect
    return treated(x, arm, y + rng.normal(size=rows), effect[arm == 1].mean(), target="treated")


def few_controls(rng):
    return on_the_treated(rng, 400, 2.2)


def weak_confounders(rng):
    x = rng.normal(size=(400, 80))
    index = x[:, :40].sum(axis=1) / np.sqrt(40)
    arm = toss(rng, 0.8 * index)
    return treated(x, arm, 0.3 * arm + index + rng.normal(size=400), 0.3)


def nearly_square_table(rng):
    x = rng.normal(size=(400, 220))
    index = x.sum(axis=1) / np.sqrt(220)
    y = 2 * index + rng.normal(size=400)
    return hidden(rng, x, y, 0.3 + 1.5 * index, y.mean())


def copies_of_each_person(rng):
    """As in imputed tables that were stacked: only a covariate's filled values differ."""
    person, x = np.arange(1000) // 5, rng.normal(size=200)
    arm = toss(rng, x)
    y = arm + 2 * x + rng.normal(size=200)
    filled = x[person] + (person % 10 == 0) * rng.normal(0, 0.2, 1000)
    return treated(filled, arm[person], y[person], 1.0, {"person": person}, cluster="person")


def far_out_on_a_line(rng):
    size = rng.lognormal(0, 1.5, 600)
    size[0] = 6 * size.max()
    y = 2 * size * (1 + 0.03 * rng.normal(size=600))
    return hidden(rng, size, y, np.r_[-50, np.ones(599)], y.mean())


def curved_index(rng):
    x = rng.normal(size=(800, 6))
    index = x.sum(axis=1) / np.sqrt(6)
    arm = toss(rng, 2.5 * index)
    return treated(x, arm, arm + 3 * np.tanh(2 * index) + 0.5 * rng.normal(size=800), 1.0)


def arm_with_its_own_curve(rng):
    x = rng.normal(size=(500, 12))
    index, arm = x[:, :8].sum(axis=1) / np.sqrt(8), toss(rng, x[:, 0] - 2)
    y = np.where(arm, np.exp(index), 2 * index) + 0.5 * rng.normal(size=500)
    return treated(x, arm, y, np.mean(np.exp(index) - 2 * index))


def skewed_line(rng):
    size = rng.lognormal(0, 1.3, (400, 2))
    y = 2 * size[:, 0] + rng.normal(size=400)
    return hidden(rng, size, y, 1 - 0.8 * np.log(size[:, 0]), y.mean())


def skewed_product(rng):
    size = rng.lognormal(0, 0.9, (500, 4))
    y = size[:, 0] * size[:, 1] + rng.normal(size=500)
    return hidden(rng, size, y, 1 - 0.6 * np.log(size[:, :2]).sum(axis=1), y.mean())


def slope_beyond_a_cut(rng):
    x = rng.normal(size=(600, 20))
    y = 3 * (x[:, 0] > 0.3) * (1 + x[:, 1]) + 0.5 * rng.normal(size=600)
    return hidden(rng, x, y, 0.7 - 1.2 * (x[:, 0] > 0.3) * (1 + x[:, 1]), y.mean())


def mistyped_value(rng):
    x = rng.normal(size=(300, 3))
    y = x[:, 0] * x[:, 1] + x[:, 2] + rng.normal(size=300)
    study = hidden(rng, x, y, 0.7 + x[:, 0], y.mean())
    study.frame.loc[0, ["x0", "x1", "y"]] = 999, 999, np.nan
    return study


def one_huge_outcome(rng):
    x, y = rng.lognormal(0, 1.5, (120, 15)), rng.lognormal(0, 1, 120)
    x[:2], y[0] = 300 * rng.uniform(0.5, 2, (2, 15)), 1e4
    return hidden(rng, x, y, np.r_[50, -50, np.full(118, 1.4)], y.mean())


def amounts_near_zero(rng):
    x = rng.normal(size=(300, 4))
    y = np.maximum(x.sum(axis=1) + 0.5 * rng.normal(size=300), 0)
    return hidden(rng, x, y, 1.2 * x.sum(axis=1) - 0.5, y.mean())


def curved_latent_variable(rng):
    latent = rng.normal(size=(400, 3))
    x, first = latent @ rng.normal(0, 0.5, (3, 150)) + rng.normal(size=(400, 150)), latent[:, 0]
    y = first + first**2 + 0.5 * rng.normal(size=400)
    return hidden(rng, x, y, 1.2 + 0.5 * first - 0.6 * first**2, y.mean())


def sharp_jump(rng):
    x = rng.normal(size=(500, 5))
    y = 3 * (x[:, 0] > 0.5) + 0.3 * rng.normal(size=500)
    return hidden(rng, x, y, 1.5 - 3 * (x[:, 0] > 0.5), y.mean())


def sharp_corner(rng):
    x = rng.normal(size=(500, 10))
    is_inside = (x[:, 0] > 0) & (x[:, 1] > 0.5)
    y = 3 * is_inside + 0.3 * rng.normal(size=500)
    return hidden(rng, x, y, 1.5 - 3 * is_inside, y.mean())


def wavy_index(rng):
    x = rng.normal(size=(800, 6))
    index = x @ np.array([3, 2, 2, 1, 1, 1]) / np.sqrt(20)
    y = x[:, 5] + index + 2 * np.sin(2.5 * index) + 0.2 * rng.normal(size=800)
    return hidden(rng, x, y, 1.5 * x[:, 0] - x[:, 1], y.mean())


def many_small_curves(rng):
    x = rng.uniform(-1, 1, size=(600, 6))
    y = (x + np.sin(7 * x + 1) / 3).sum(axis=1) + 0.2 * rng.normal(size=600)
    return hidden(rng, x, y, 0.7 * np.sin(7 * x + 1).sum(axis=1), y.mean())


def hill(rng):
    x = rng.normal(size=(500, 3))
    height = np.exp(-np.sum((x - 0.5) ** 2, axis=1) / 2)
    y = x.sum(axis=1) / 2 + 4 * height + 0.2 * rng.normal(size=500)
    return hidden(rng, x, y, 1.5 - 4 * height, y.mean())


def exploding_outcome(rng):
    """A few rows at either edge have huge outcomes, and one arm may lack them."""
    x, arm = rng.normal(size=(1200, 3)), rng.integers(2, size=1200)
    x[:4, 0] = 4, -4, 3.7, -3.7
    curve = x[:, 0] * (0.4 + 0.25 * x[:, 0] + 0.18 * x[:, 1]) + 0.2 * x[:, 1]
    control = np.exp(curve + 0.5 * rng.normal(size=1200))
    y = np.where(rng.random(1200) < expit(1 + 0.7 * x[:, 0]), control * np.exp(0.2 * arm), np.nan)
    group = {"group": np.arange(1200) // 6}
    return treated(x, arm, y, control.mean() * np.expm1(0.2), group, cluster="group")
