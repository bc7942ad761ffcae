import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from aipwsparse.nuisance.features import number_atom
from aipwsparse.nuisance.groups import Groups
from aipwsparse.nuisance.scaling import standardise
from tests.nuisance.samples import dummies


def scale(matrix, sizes, compress_tails=False, factors=()):
    flags = np.isin(np.arange(len(sizes)), factors)
    return standardise(matrix, Groups(np.array(sizes)), flags, compress_tails=compress_tails)


@given(seed=st.integers(0, 999), exponent=st.integers(-200, 200), compress=st.booleans())
def test_terms_are_orthonormal_in_any_units_and_new_rows_are_scaled_alike(seed, exponent, compress):
    rng = np.random.default_rng(seed)
    numbers = rng.lognormal(0, 1.5, (120, 3)) * 10.0**exponent
    matrix = np.c_[numbers, dummies(rng.permutation(120) % 7 // 2)]
    scaled = scale(matrix, [1, 2, 3], compress, factors=[2])
    for term in range(3):
        z = scaled.z[:, scaled.groups.span(term)].astype(float)
        np.testing.assert_allclose(z.mean(axis=0), 0, atol=1e-5)
        np.testing.assert_allclose(z.T @ z / 120, np.eye(z.shape[1]), atol=1e-5)
    np.testing.assert_allclose(scaled.scaling.apply(matrix[:9]), scaled.z[:9], atol=1e-5)


@pytest.mark.parametrize(("levels", "reference"), [(2, 0), (2, 1), (5, 0), (5, 3)])
def test_any_two_levels_are_equally_far_apart(levels, reference):
    codes = np.repeat(np.arange(levels), [40, 2, 7, 1, 15][:levels])
    scaled = scale(dummies(codes, reference), [levels - 1], factors=[0])
    expected = 2.0 * (pdist(codes[:, None]) > 0)
    np.testing.assert_allclose(pdist(scaled.z * scaled.metric), expected, atol=1e-5)


def test_a_redundant_column_adds_no_degree_of_freedom():
    x = np.random.default_rng(0).standard_normal((50, 2))
    assert scale(np.c_[x, x.sum(axis=1), np.ones(50)], [3, 1]).df[0] == 2


def test_an_outlier_does_not_flatten_its_column_and_the_raw_shape_restores_it():
    x = np.r_[np.random.default_rng(0).standard_normal(300), 1e6][:, None]
    scaled = scale(x, [1], compress_tails=True)
    assert scaled.z[:-1].std() > 0.6
    raw = number_atom(scaled, 0, "raw").evaluate(scaled.z)
    np.testing.assert_allclose(
        (raw - raw[0]) / (raw[1] - raw[0]), (x - x[0]) / (x[1] - x[0]), rtol=1e-3
    )
