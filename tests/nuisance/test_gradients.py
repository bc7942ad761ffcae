import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.kernel_ridge import KernelRidge as ReferenceRidge
from sklearn.metrics import cohen_kappa_score

from aipwsparse import Control
from aipwsparse.nuisance.gradients import KernelRidge, cohen_kappa, half_splits, select_by_gradient
from aipwsparse.nuisance.kernels import median_distance, squared_distances
from aipwsparse.nuisance.scaling import standardise
from tests.nuisance.samples import as_sample, dummies


def select(x, y, sizes=None, **control):
    sample = as_sample(x, y, sizes=sizes)
    scaled = standardise(x, sample.groups, sample.factors, compress_tails=False)
    rng = np.random.default_rng(0)
    return select_by_gradient(sample, scaled, np.arange(len(y)), Control(**control), 20, rng)


@pytest.mark.parametrize("kernel", ["gaussian", "linear"])
@pytest.mark.parametrize("weighted", [False, True])
def test_norms_match_finite_differences(kernel, weighted):
    rng = np.random.default_rng(1)
    x, weights = rng.standard_normal((50, 4)), rng.uniform(0.2, 3, 50) ** weighted
    x -= np.average(x, axis=0, weights=weights)
    y = np.sin(x[:, 0]) + x[:, 1] ** 2
    problem = KernelRidge.build(x, y, weights, Control(kernel=kernel))
    reference = ReferenceRidge(
        alpha=0.001 * weights.sum(),
        kernel={"gaussian": "rbf"}.get(kernel, kernel),
        gamma=0.5 / np.median(pdist(x)) ** 2,
    ).fit(x, y - np.average(y, weights=weights), weights)
    slopes = [
        (reference.predict(x + h) - reference.predict(x - h)) / 2e-5 for h in 1e-5 * np.eye(4)
    ]
    expected = np.average(np.square(slopes), axis=1, weights=weights)
    np.testing.assert_allclose(problem.gradient_norms(np.arange(50), x), expected, rtol=1e-6)


def test_kappa_matches_scikit_learn_and_scores_empty_and_full_sets_lowest():
    selected = np.random.default_rng(2).random((6, 2, 30)) < 0.3
    np.testing.assert_allclose(cohen_kappa(selected), [cohen_kappa_score(*s) for s in selected])
    assert cohen_kappa(np.array([np.zeros((2, 5)), np.ones((2, 5))], bool)).tolist() == [-1, -1]


def test_bandwidth_is_positive_when_most_points_coincide():
    points = np.r_[np.zeros(90), np.full(10, 2.0)][:, None]
    assert median_distance(squared_distances(points, points)) == 2


def test_halves_keep_clusters_whole():
    cluster = np.repeat(np.arange(9), 4)
    splits = half_splits(36, cluster, 5, np.random.default_rng(0))
    assert len(splits) == 5
    for first, second in splits:
        assert sorted([*first, *second]) == list(range(36))
        assert not set(cluster[first]) & set(cluster[second])


def test_finds_numbers_and_a_whole_factor_among_noise():
    rng = np.random.default_rng(3)
    x, level = rng.standard_normal((400, 100)), rng.integers(4, size=400)
    y = x[:, 0] - x[:, 1] + 1.5 * (level % 2) + 0.5 * rng.standard_normal(400)
    chosen = select(np.c_[x, dummies(level)], y, sizes=[1] * 100 + [3])
    assert np.flatnonzero(chosen.selected).tolist() == [0, 1, 100]
    assert chosen.frequency[[0, 1]].min() == 1


@pytest.mark.parametrize(
    ("p", "slope", "count"), [(3, 0.0, 3), (12, 1.0, 12), (200, 0.0, 0)], ids=["few", "all", "none"]
)
def test_cases_where_kappa_says_nothing(p, slope, count):
    rng = np.random.default_rng(4)
    x = rng.standard_normal((200, p))
    assert select(x, slope * x.sum(axis=1) + rng.standard_normal(200)).selected.sum() == count


def test_a_given_threshold_is_on_the_scale_of_the_norms():
    x = np.random.default_rng(5).standard_normal((80, 6))
    y = 10 * x @ np.arange(6)
    level = np.sort(select(x, y).norms)[-3:-1].mean()
    assert np.flatnonzero(select(x, y, threshold=level).selected).tolist() == [4, 5]
