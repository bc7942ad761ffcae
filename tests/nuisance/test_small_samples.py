"""Small trials without an effect, against analysis of covariance."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import aipwsparse
from tests.expected import may_warn
from tests.nuisance.test_search import search


def trial(seed, n):
    rng = np.random.default_rng(seed)
    x, arm = rng.standard_normal((n, 10)), rng.permutation(n) % 2
    y = 1.0 * (0.9 * x[:, 0] + 0.4 * x[:, 1] + 0.5 * rng.standard_normal(n) > 0.3)
    return pd.DataFrame(x).add_prefix("x").assign(arm=arm, y=y)


@pytest.mark.parametrize("n", [60, 100])
@may_warn("Poor overlap")
def test_a_nearly_separated_outcome_keeps_an_ordinary_standard_error(n):
    for seed in range(8):
        frame = trial(seed, n)
        fit = aipwsparse.aipw("y ~ .", frame, treatment="arm", keep=[f"x{j}" for j in range(10)])
        ancova = sm.OLS(frame["y"], sm.add_constant(frame.drop(columns="y"))).fit()
        assert 0.5 < fit.effects().bse.iloc[0] / ancova.bse["arm"] < 1.6


def test_optimism_is_charged_for_terms_that_barely_pass_and_not_for_clear_ones():
    clear, idle = [], []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x, noise = rng.standard_normal((80, 10)), rng.standard_normal(80)
        for found, real in ((search(x, noise + 3 * x[:, 0]), {0}), (search(x, noise), set())):
            (clear if set(found.terms) == real and not found.shapes else idle).append(
                found.optimism
            )
    assert max(clear) < 0.1
    assert np.median(idle) > 1
