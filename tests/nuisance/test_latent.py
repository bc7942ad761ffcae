import numpy as np

from aipwsparse.nuisance.adaptive.latent import latent_shapes, latent_variables
from aipwsparse.nuisance.groups import Groups
from aipwsparse.nuisance.scaling import standardise


def factors_of(x, statistic=0.0):
    sizes = np.ones(x.shape[1], int)
    scaled = standardise(x, Groups(sizes), sizes > 1, compress_tails=False)
    latent = latent_variables(scaled, np.ones(x.shape[1], bool), 300)
    return scaled.z, latent_shapes(latent, lambda _: statistic)


def test_independent_columns_have_none():
    assert factors_of(np.random.default_rng(0).standard_normal((300, 400)))[1] == []


def test_factors_are_the_leading_singular_vectors_and_curve_only_on_evidence():
    rng = np.random.default_rng(1)
    x = rng.standard_normal((300, 3)) @ rng.standard_normal((3, 200)) + rng.normal(size=(300, 200))
    z, ((atom,),) = factors_of(x)
    leading = np.linalg.svd(z.astype(float), full_matrices=False)[0][:, :3]
    np.testing.assert_allclose(np.abs(atom.evaluate(z)) / 300, np.abs(leading), atol=1e-4)
    assert [len(atoms) for atoms in factors_of(x, statistic=50.0)[1]] == [1, 2]
