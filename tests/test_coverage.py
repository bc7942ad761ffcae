"""Short, seeded coverage runs. The complete-case mean is the control, and must fail each."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import aipwsparse
from tests.simulation import composer

REPETITIONS = 100
# If coverage is 0.95, a run falls short of this with a chance of 0.004; if 0.8, with 0.99.
FEWEST_COVERED = 89
WIDEST = 1.25  # times the width that the errors call for, which is itself known to about 7%


def hidden(rng, columns, y, pull):
    return pd.DataFrame(columns).assign(y=np.where(rng.random(len(y)) < expit(pull), y, np.nan))


def clusters(rng):
    unit, x = np.arange(300) // 6, rng.normal(size=300)
    y = 2 * x + rng.normal(size=50)[unit] + rng.normal(size=300)
    return hidden(rng, {"x": x, "unit": unit}, y, 0.5 + x), {"cluster": "unit"}, 0.0


def weights(rng):
    """Half of the population has v = 1, but a fifth of the sample."""
    x, v = rng.normal(size=250), rng.random(250) < 0.2
    y = 2 * x + 2 * v + rng.normal(size=250)
    return hidden(rng, {"x": x, "w": 1 + 3.0 * v}, y, 0.5 + x), {"weights": "w"}, 1.0


def domains(rng):
    x, g = rng.normal(size=300), rng.integers(2, size=300)
    y = (2 + g) * x + 3 * g + rng.normal(size=300)
    return hidden(rng, {"x": x, "g": g}, y, 0.5 + x), {"by": "g"}, 3.0


def proportion(rng):
    x = rng.normal(size=250)
    return hidden(rng, {"x": x}, rng.random(250) < expit(2 * x), 0.5 + x), {}, 0.5


def wide(rng):
    x = rng.normal(size=(120, 150))
    y = 2 * x[:, 0] + x[:, 1] + rng.normal(size=120)
    return hidden(rng, x, y, 0.7 + x[:, 0]), {}, 0.0


@pytest.mark.parametrize("draw", [clusters, weights, domains, proportion, wide])
def test_the_default_covers_where_complete_cases_do_not(draw):
    covered, errors, reported = {"adaptive": 0, "cc": 0}, [], []
    for seed in range(REPETITIONS):
        data, options, truth = draw(np.random.default_rng(seed))
        for method in covered:
            row = aipwsparse.aipw("y ~ .", data, method=method, **options).tidy().iloc[-1]
            covered[method] += row["conf.low"] <= truth <= row["conf.high"]
            if method == "adaptive":
                errors.append(row["estimate"] - truth)
                reported.append(row["conf.high"] - row["conf.low"])
    assert covered["adaptive"] >= FEWEST_COVERED
    assert np.mean(reported) < WIDEST * 2 * 1.96 * np.sqrt(np.mean(np.square(errors)))
    assert covered["cc"] < 50


def test_combinations_of_designs_arms_gaps_and_estimands_cover():
    """If coverage is 0.95, fewer than 52 of 60 cover with a chance of 0.003."""
    studies, unadjusted = (composer.run(60, method=method) for method in ("adaptive", "cc"))
    assert studies["covered"].sum() >= 52
    assert composer.scores(studies)["far"] == 0
    assert 0.7 < composer.scores(studies)["spread"] < 1.35
    assert unadjusted["covered"].sum() < 48
