import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from aipwsparse.nuisance.scaling import standardise
from aipwsparse.nuisance.search.forward import search_outcome, search_response
from aipwsparse.nuisance.search.regression import Regression
from tests.nuisance.samples import as_sample


def search(x, y, **design):
    sample = as_sample(x, y, **design)
    scaled = standardise(x, sample.groups, sample.factors, compress_tails=True)
    return search_outcome(sample, scaled, np.arange(len(y)), sample.kept, [])


def shapes(found):
    return {tuple(atom.shape for atom in shape.atoms) for shape in found.shapes.values()}


@pytest.mark.parametrize(
    ("effect", "terms", "shape"),
    [
        (lambda x: x[:, 3] ** 2, {3}, ("linear", "linear")),
        (lambda x: x[:, 3] * x[:, 8], {3, 8}, ("linear", "linear")),
        (lambda x: 3.0 * (x[:, 3] > 0.4), {3}, ("jump",)),
        (lambda x: 4 * np.maximum(x[:, 3] + 0.3, 0), {3}, ("kink",)),
        (lambda x: 2 * np.cos(2.7 * x[:, 3]), {3}, ("wave",)),
        (lambda x: 4.0 * (x[:, 3] > 0) * (x[:, 8] > 0.5), {3, 8}, ("jump", "jump")),
    ],
    ids=["square", "product", "jump", "kink", "wave", "corner"],
)
def test_finds_effects_that_are_not_linear(effect, terms, shape):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((500, 150))
    found = search(x, effect(x) + 0.5 * rng.standard_normal(500))
    assert terms <= set(found.terms)
    assert len(found.terms) <= len(terms) + 1
    assert shape in shapes(found)


def test_finds_a_curved_response():
    rng = np.random.default_rng(1)
    x = rng.standard_normal((800, 100))
    sample = as_sample(x, np.zeros(800), rng.random(800) < expit(1.5 - x[:, 5] ** 2))
    scaled = standardise(x, sample.groups, sample.factors, compress_tails=True)
    found = search_response(sample, scaled, np.arange(800), sample.kept)
    assert [shape.terms for shape in found.shapes.values()] == [(5,)]


@pytest.mark.parametrize("kind", ["normal", "heavy tails", "clustered"])
def test_idle_terms_are_rarely_chosen(kind):
    counts, cluster = [], np.arange(200) // 5
    for seed in range(20):
        rng = np.random.default_rng(seed)
        draws = (
            rng.standard_t(2, (200, 61)) if kind == "heavy tails" else rng.normal(size=(200, 61))
        )
        design = {"cluster": cluster} if kind == "clustered" else {}
        draws = draws[cluster] if design else draws
        counts.append(len(search(draws[:, 1:], draws[:, 0], **design).terms))
    assert np.mean(counts) < 1.5


def test_statistic_is_at_most_the_f_test_and_near_it_under_equal_variances():
    rng = np.random.default_rng(2)
    x, weights = rng.standard_normal((400, 3)), rng.uniform(0.5, 2, 400)
    y = x @ [1, 0.2, 0.1] + rng.standard_normal(400) / np.sqrt(weights)
    fit = Regression(y, weights, None)
    fit.add(fit.directions(x[:, :1]))
    expected = 2 * sm.WLS(y, sm.add_constant(x), weights).fit().f_test(np.eye(4)[2:]).fvalue
    assert 0.8 * expected < fit.trial(x[:, 1:]).statistic <= expected * (1 + 1e-9)
    assert fit.trial(2 * x[:, :1] + 1).df == 0
