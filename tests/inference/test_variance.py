from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from aipwsparse.estimands.mean import means
from aipwsparse.inference.infer import Inference
from aipwsparse.inference.intervals import IntervalForm, confidence_limits
from aipwsparse.inference.plan import Sampling
from aipwsparse.inference.pooling import pooled
from aipwsparse.inference.table import Parameter
from aipwsparse.linearised import Support, side_by_side
from aipwsparse.scores.scores import Scores


def mean_covariance(scores, weights, cluster, strata, domains):
    parts = []
    for y in scores.T:
        values = np.bincount(domains, weights * y) / np.bincount(domains, weights)
        parts.append(means(Scores(y, weights, np.ones(len(y)), domains, values, y)))
    return Sampling(len(weights), weights, cluster, strata).covariance(side_by_side(parts))


def limits_of(estimate, error, df=np.inf, alpha=0.05, **fields):
    fields = {name: np.array([value]) for name, value in fields.items()}
    form = replace(IntervalForm.symmetric(np.array([df], float)), **fields)
    return confidence_limits(np.array([estimate], float), np.array([error], float), form, alpha)[0]


def plain_covariance(scores, weights, cluster, strata, domains):
    influence = []
    for column in scores.T:
        for domain in np.unique(domains):
            w = weights * (domains == domain)
            influence.append(w * (column - np.average(column, weights=w)) / w.sum())
    influence, total = np.array(influence), 0
    for stratum in np.unique(strata):
        sums = np.array(
            [influence[:, cluster == c].sum(1) for c in set(cluster[strata == stratum])]
        )
        total += np.outer(sums[0], sums[0]) if len(sums) == 1 else len(sums) * np.cov(sums.T)
    return total


@given(seed=st.integers(0, 999), per_stratum=st.integers(2, 12))
def test_covariance_matches_a_plain_loop(seed, per_stratum):
    rng = np.random.default_rng(seed)
    cluster = np.arange(65) // 5
    design = rng.uniform(0.1, 5, 65), cluster, cluster // per_stratum, rng.permutation(65) % 3
    scores = rng.standard_normal((65, 2)) + 1000
    expected = plain_covariance(scores, *design)
    np.testing.assert_allclose(mean_covariance(scores, *design), expected, atol=1e-11)


def test_intervals_match_t_normal_and_wilson():
    assert limits_of(3, 2, 7, 0.1) == pytest.approx(stats.t.interval(0.9, 7, 3, 2))
    assert limits_of(3, 2, alpha=0.1) == pytest.approx(stats.norm.interval(0.9, 3, 2))
    wilson = limits_of(0.04, np.sqrt(0.04 * 0.96 / 50), alpha=0.1, proportion=True)
    assert wilson == pytest.approx(proportion_confint(2, 50, 0.1, "wilson"))


def test_without_events_the_interval_is_wilsons_at_the_effective_size():
    limits = limits_of(0, 0, proportion=True, size=24.0)
    assert limits == pytest.approx(proportion_confint(0, 24, method="wilson"))


@example(share=5e-324, error=1.0, df=1)
@given(share=st.floats(0, 1), error=st.floats(0, 3), df=st.integers(1, 100))
def test_a_proportions_interval_holds_it_and_stays_in_range(share, error, df):
    low, high = limits_of(share, error, df, proportion=True)
    assert 0 <= low <= share <= high <= 1


@given(skew=st.floats(0.01, 1))
def test_the_long_side_limit_takes_the_variance_at_itself(skew):
    low, high = limits_of(0, 1, tail=skew)
    assert high**2 == pytest.approx(stats.norm.ppf(0.975) ** 2 * (1 + skew * high))
    assert limits_of(0, 1, tail=-skew) == pytest.approx([-high, -low])


def test_imputations_are_pooled_by_rubins_rules():
    rng = np.random.default_rng(0)
    copies = rng.standard_normal(30) + 0.5 * rng.standard_normal((4, 30))
    ones, whole = np.ones(30), np.zeros(30, int)
    each = [means(Scores(y, ones, ones, whole, y.mean(keepdims=True), y)) for y in copies]
    each = [replace(one, supports=[Support(copies[0], whole, whole[:1])]) for one in each]
    inference = Inference(Sampling(30), whole, small_sample=True)
    table = pooled([inference.table(one, [Parameter("y", 0, 0)]) for one in each])
    added = 1.25 * copies.mean(axis=1).var(ddof=1)
    total = np.mean(stats.sem(copies, axis=1) ** 2) + added
    large_sample, observed = 3 / (added / total) ** 2, 30 / 32 * 29 * (1 - added / total)
    assert table.values[0] == pytest.approx(copies.mean())
    assert table.errors[0] ** 2 == pytest.approx(total)
    assert table.df[0] == pytest.approx(1 / (1 / large_sample + 1 / observed))
