"""Studies in which a confounder has gaps."""

import io

import numpy as np
import pandas as pd
from scipy.special import expit

import aipwsparse
from tests.expected import may_warn

gaps_may_matter = may_warn("if they are filled and flagged")


def confounded(n=1500, seed=0, shape=lambda x: x):
    """The effect is 1. Only x confounds, and a third of it is hidden by chance."""
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, n))
    arm = rng.binomial(1, expit(shape(x) - 0.3))
    whole = pd.DataFrame({"x": x, "z": z, "arm": arm, "y": arm + shape(x) + z + rng.normal(size=n)})
    return rng, whole, whole.assign(x=whole["x"].mask(rng.random(n) < 1 / 3))


def effect_of(data, formula="y ~ .", **options):
    return aipwsparse.aipw(formula, data, treatment="arm", **options)


def copies_of(fit, column):
    """Copies by rows: the values of one column of the matrix."""
    place = fit.model.dataset.covariates.column_names.index(column)
    return np.array([one.dataset.matrix[:, place] for one in fit._record.copies])


def stored(fit):
    fit.save(file := io.BytesIO())
    return aipwsparse.load(io.BytesIO(file.getvalue()))
