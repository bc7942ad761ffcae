"""On long data the features are computed afresh in each pass, with the same result."""

import numpy as np
import pandas as pd
import pytest

import aipwsparse
from aipwsparse.nuisance.smoother import training


@pytest.mark.parametrize("options", [{}, {"treatment": "arm"}, {"strata": "site"}])
def test_the_fit_is_the_one_from_kept_features(options, monkeypatch):
    rng, rows = np.random.default_rng(0), np.arange(1500)
    data = pd.DataFrame(rng.standard_normal((len(rows), 2)), columns=["u", "v"])
    data = data.assign(arm=rows % 2, site=rows // 50)
    y = data["u"] ** 2 + data["arm"] * np.sin(2 * data["v"]) + rng.standard_normal(len(rows))
    data["y"] = y.where(rng.random(len(rows)) < 0.7)
    kept = aipwsparse.aipw("y ~ u + v", data, **options)
    monkeypatch.setattr(training, "_KEPT_CELLS", 0)
    afresh = aipwsparse.aipw("y ~ u + v", data, **options)
    np.testing.assert_allclose(afresh.params, kept.params, rtol=1e-7)
    np.testing.assert_allclose(afresh.bse, kept.bse, rtol=1e-7)
