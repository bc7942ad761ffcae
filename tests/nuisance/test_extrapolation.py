"""Beyond the respondents, the outcome model follows only what the data support."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import aipwsparse
from aipwsparse.nuisance.features import Atom, standardised
from aipwsparse.nuisance.single_index import SingleIndex
from aipwsparse.nuisance.smoother.noise import Noise
from tests.expected import may_warn
from tests.nuisance.test_search import search


def table(x, **columns):
    return pd.DataFrame(x).add_prefix("x").assign(**columns)


def test_a_index_is_the_broken_line_through_its_knots_and_level_beyond():
    rng = np.random.default_rng(0)
    index = SingleIndex.along(np.array([2.0, -1.0]), rng.standard_normal((200, 2)))
    slopes, x = rng.standard_normal(len(index.knots) - 1), 5 * rng.standard_normal((300, 2))
    heights = np.r_[0, np.cumsum(slopes * np.diff(index.knots))]
    gap = index.evaluate(x) @ slopes - np.interp(x @ index.direction, index.knots, heights)
    assert np.ptp(gap) < 1e-12


def test_the_search_turns_to_the_index_and_needs_no_products():
    """The line in x2 takes the least-squares direction well away from the single index's."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((1500, 12))
    y = 2 * np.tanh(x[:, 0] - x[:, 1] + x[:, 3]) + 0.5 * x[:, 2] + 0.2 * rng.standard_normal(1500)
    found = search(x, y)
    (shape,) = found.indexes
    index = np.hstack([atom.evaluate(x) for atom in shape.atoms]) @ shape.index.direction
    assert abs(np.corrcoef(index, x[:, 0] - x[:, 1] + x[:, 3])[0, 1]) > 0.998
    assert not found.shapes


@pytest.mark.parametrize("direction", [[1, 1, 1, 0], [1, 1, 0, -1]], ids=["propensity's", "other"])
@may_warn("Poor overlap")
def test_an_effect_is_found_under_poor_overlap_when_the_outcome_curves(direction):
    errors = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        x = rng.standard_normal((1200, 5))
        arm = 1 * (rng.random(1200) < expit(2 * x[:, :3].sum(axis=1)))
        y = 2 * np.tanh(x[:, :4] @ direction) + arm + 0.2 * rng.standard_normal(1200)
        fit = aipwsparse.aipw("y ~ .", table(x, arm=arm, y=y), treatment="arm")
        errors.append(fit.effects().params.iloc[0] - 1)
    assert np.abs(errors).max() < 0.07


def test_no_shape_stays_that_the_others_make_redundant():
    for seed in range(4):
        rng = np.random.default_rng(seed)
        x = rng.lognormal(0, 0.6, (1500, 4))
        y = np.sqrt(x[:, 0] * x[:, 1]) * (x[:, 2] > 1) + 0.2 * rng.standard_normal(1500)
        found = search(x, y)
        needed = {part.key for shape in found.shapes.values() for part in shape.parts[:-1]}
        assert found.shapes
        for key in set(found.shapes) - needed:
            assert found.support[key] * len(y) > 3.8  # a chi-squared's 5% point


@pytest.mark.parametrize(("support", "reach"), [(0.0, 1.0), (1e6, 3.0)])
def test_a_product_levels_off_where_its_support_ends(support, reach):
    z = np.r_[np.random.default_rng(0).standard_normal((200, 2)), [[30.0, 30.0]]]
    atoms = Atom(np.array([0])), Atom(np.array([1]))
    feature = standardised(atoms, z, np.arange(200), support)
    products = z[:200].prod(axis=1)
    third_furthest = np.sort(np.abs(products - products.mean()))[-3]
    assert feature.evaluate(z)[-1] / feature.scale == pytest.approx(reach * third_furthest)


@pytest.mark.parametrize("noise_columns", [0, 5])
@may_warn("carry most of the variance")
def test_a_line_in_a_skewed_covariate_carries_on_to_a_far_nonrespondent(noise_columns):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        size = rng.lognormal(0, 1.5, 600)
        size[0] = 6 * size.max()
        y = 2 * size * (1 + 0.03 * rng.standard_normal(600))
        seen = (rng.random(600) < 0.75) & (np.arange(600) > 0)
        frame = table(rng.normal(size=(600, noise_columns)), size=size, y=np.where(seen, y, np.nan))
        fitted = aipwsparse.aipw("y ~ .", frame).units["fitted"]
        assert fitted[0] == pytest.approx(2 * size[0], rel=0.1)


def test_a_weak_line_does_not_carry_on_to_a_mistyped_value():
    rng = np.random.default_rng(0)
    size = rng.lognormal(0, 1, 600)
    y = 0.3 * size + rng.standard_normal(600)
    frame = pd.DataFrame({"size": np.r_[1e6, size[1:]], "y": np.r_[np.nan, y[1:]]})
    assert aipwsparse.aipw("y ~ .", frame).units["fitted"][0] < 2 * y.max()


@may_warn("carry most of the variance")
def test_one_huge_outcome_is_not_imputed_to_its_neighbours():
    for seed in range(6):
        rng = np.random.default_rng(seed)
        x = rng.lognormal(0, 1.5, (120, 15))
        y = rng.lognormal(0, 1, 120)
        x[:2], y[0] = 300 * rng.uniform(0.5, 2, (2, 15)), 1e4
        seen = np.r_[True, False, rng.random(118) < 0.8]
        fit = aipwsparse.aipw("y ~ .", table(x, y=np.where(seen, y, np.nan)))
        assert fit.units["fitted"][1] < 0.05 * y[0]


def test_ordinary_errors_call_for_no_second_fit():
    rng = np.random.default_rng(0)
    y = rng.standard_normal(50)
    assert Noise.overlooked(y, 0.2 * y, 0 * y).is_even
    assert Noise.overlooked(y, y, 0 * y).least == pytest.approx(y.var() / 2, rel=0.05)


def test_covariates_over_sixty_orders_of_magnitude_raise_no_warning_from_numpy():
    rng = np.random.default_rng(0)
    x = np.r_[rng.lognormal(0, 1, (197, 2)), [[1e30, 1], [1, 1e60], [1e45, 1e45]]]
    y = np.minimum(x, 5).sum(axis=1) + rng.standard_normal(200)
    fit = aipwsparse.aipw("y ~ .", table(x, y=np.where(np.arange(200) % 5, y, np.nan)))
    assert abs(fit.params.iloc[0] - y.mean()) < 2 * fit.bse.iloc[0]


@pytest.mark.parametrize("is_gap", [False, True], ids=["a level", "a gap"])
def test_what_one_respondent_alone_has_does_not_throw_its_rows_out_along_an_index(is_gap):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        x, kind = rng.lognormal(0, 0.5, (700, 4)), rng.integers(3, size=700)
        y = np.exp((np.log(x).sum(axis=1) + kind) / 2) + 0.1 * rng.standard_normal(700)
        seen = np.r_[True, False, False, False, rng.random(696) < expit(1 + np.log(x[4:, 0]))]
        x[: 4 * is_gap, 1], kind[: 4 * (not is_gap)] = np.nan, 3
        frame = table(x, kind=pd.Categorical(kind), y=np.where(seen, y, np.nan))
        fit = aipwsparse.aipw("y ~ .", frame)
        assert fit.units["fitted"][:4].max() < y.max()
        assert fit.bse.item() < 1.2 * y.std() / np.sqrt(700)
