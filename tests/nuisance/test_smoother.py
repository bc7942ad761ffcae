"""Both solvers against a plain Gaussian-process regression, refitted for every held-out set."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from sklearn.metrics.pairwise import rbf_kernel

from aipwsparse.nuisance import blocks
from aipwsparse.nuisance.features import whole_terms
from aipwsparse.nuisance.sample import take_rows
from aipwsparse.nuisance.scaling import standardise
from aipwsparse.nuisance.smoother import low_rank
from aipwsparse.nuisance.smoother.cholesky import whitener_of
from aipwsparse.nuisance.smoother.components import (
    Component,
    Ratio,
    gaussian_component,
    linear_component,
)
from aipwsparse.nuisance.smoother.exact import ExactSolver
from aipwsparse.nuisance.smoother.fit import Smoother
from aipwsparse.nuisance.smoother.training import Effects, Training
from aipwsparse.nuisance.smoother.tuning import tune
from tests.nuisance.samples import curved_sample

N = 90
CLUSTERS = {
    "rows": None,
    "small": np.arange(N) // 5,
    "one large": np.maximum(np.arange(N) - 64, 0) // 3,
}


def fit_both(sample, rank, contrast):
    scaled = standardise(sample.matrix, sample.groups, sample.factors, compress_tails=False)
    pool, first = take_rows(scaled.z, sample.training_rows), np.arange(4) == 1
    components = [
        linear_component(whole_terms(scaled, ~first), Ratio.fixed(2.0), pool, rank),
        gaussian_component((whole_terms(scaled, first, 0.8),), Ratio.fixed(5.0), pool, rank),
    ]
    z = scaled.z.astype(float)
    kernel = 2 * z[:, ~first] @ z[:, ~first].T + 5 * rbf_kernel(z[:, first], gamma=0.5 / 0.8**2)
    return Smoother(sample, scaled, components).read(contrast[:, None]), kernel


def plain_fit(sample, kernel, rows):
    everyone = sample.training_rows
    mean = np.average(sample.y[everyone], weights=sample.weights[everyone])
    noise = np.diag(sample.weights[everyone].mean() / sample.weights[rows])
    alpha = np.linalg.solve(kernel[np.ix_(rows, rows)] + noise, sample.y[rows] - mean)
    return mean + kernel[:, rows] @ alpha


@pytest.mark.parametrize("rank", [0, 60], ids=["exact", "low rank"])
@pytest.mark.parametrize("cluster", CLUSTERS.values(), ids=CLUSTERS)
def test_fit_held_out_values_and_weights_match_plain_refits(rank, cluster, monkeypatch):
    monkeypatch.setattr(low_rank, "slices", lambda n, width: blocks.slices(n, 1, 16))
    rng = np.random.default_rng(1)
    sample = curved_sample(sampling_weights=rng.uniform(0.5, 2, N), cluster=cluster)
    contrast, rows = rng.standard_normal(N), sample.training_rows
    fit, kernel = fit_both(sample, rank, contrast)
    np.testing.assert_allclose(
        fit.fitted[:, 0], plain_fit(sample, kernel, rows), atol=2e-3 if rank else 1e-9
    )
    np.testing.assert_allclose(
        fit.predictors[0].predict(sample.matrix), fit.predicted[:, 0], atol=1e-9
    )
    units = np.arange(N) if cluster is None else cluster
    refits = [plain_fit(sample, kernel, rows[units[rows] != units[i]])[i] for i in range(N)]
    np.testing.assert_allclose(fit.held_out[:, 0], refits, atol=5e-3 if rank else 1e-9)
    other = replace(sample, y=rng.standard_normal(N) * sample.responded)
    expected = contrast @ fit_both(other, rank, contrast)[0].fitted[:, 0]
    assert other.y @ fit.adjoint[:, 0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("solver", [ExactSolver, low_rank.LowRankSolver])
def test_tuning_reaches_the_marginal_likelihoods_maximum(solver):
    sample = curved_sample(n=200, p=30)
    scaled, rows = (
        standardise(sample.matrix, sample.groups, sample.factors, compress_tails=False),
        np.arange(200),
    )
    y, z = (
        sample.matrix[:, 0] + np.random.default_rng(9).standard_normal(200),
        scaled.z.astype(float),
    )

    def deviance(log_ratio):
        covariance = np.eye(200) + np.exp(log_ratio) * z @ z.T
        return 200 * np.log(y @ np.linalg.solve(covariance, y)) + np.linalg.slogdet(covariance)[1]

    inputs = whole_terms(scaled, sample.outcome_candidates)
    component = linear_component(inputs, Ratio(1e-4), z, 0)
    training = Training([component], z, rows)
    _, (ratio,) = tune(solver(training, y, np.ones(200)), [component.ratio])
    best = minimize_scalar(deviance, bounds=(-10, 3)).fun
    assert deviance(np.log(1e-4)) > best + 20
    assert deviance(np.log(ratio.start)) < best + 0.1


@pytest.mark.parametrize("size", [1, 96, 97, 250])
def test_the_whitener_inverts_a_matrix_of_any_size(size):
    x = np.random.default_rng(size).standard_normal((size, 2 * size))
    matrix = x @ x.T
    whitener, log_determinant = whitener_of(np.asfortranarray(np.tril(matrix)))
    np.testing.assert_allclose(whitener.T @ whitener @ matrix, np.eye(size), atol=1e-10)
    assert log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])


@pytest.mark.parametrize("solver", [ExactSolver, low_rank.LowRankSolver])
@pytest.mark.parametrize("has_groups", [False, True])
def test_dropping_an_idle_component_leaves_the_fit_of_the_others(solver, has_groups):
    rng, rows = np.random.default_rng(0), np.arange(200)
    idle, first, second = rng.standard_normal((3, 200, 60))
    groups = rows // 10
    y = (first + second).sum(axis=1) / 8 + has_groups * rng.standard_normal(20)[groups]
    y += rng.standard_normal(200)
    idle -= np.outer(y, y @ idle) / (y @ y)
    components = [Component(Ratio(1e-4), given=columns) for columns in (first, idle, second)]
    effects = Effects(groups, Ratio(0.1)) if has_groups else None
    training = Training(components, np.empty((200, 0)), rows, effects)
    tuned, ratios = tune(solver(training, y, np.ones(200)), training.ratios)
    assert [id(one) for one in tuned.training.components] == [id(components[0]), id(components[2])]
    kernels = [first @ first.T, second @ second.T, groups[:, None] == groups]
    kernel = sum(ratio.start * one for ratio, one in zip(ratios, kernels, strict=False))
    np.testing.assert_allclose(tuned.fitted(), kernel @ np.linalg.solve(kernel + np.eye(200), y))
