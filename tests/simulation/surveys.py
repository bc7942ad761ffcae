"""Survey designs with nonresponse: informative weights, clusters and domains."""

from functools import partial

import numpy as np
from scipy.special import expit

from tests.simulation.sample import Sample, observed, oracle_scores


def _sample(rng, x, regression, y, propensity, truth, columns, options, contrast=(1.0,)):
    frame = observed(x, y, rng.random(len(y)) < propensity).assign(**columns)
    scores = oracle_scores(frame, regression, propensity)
    weights = columns.get("w", np.ones(len(y)))
    domain = np.unique(columns.get("region", np.zeros(len(y))), return_inverse=True)[1]
    shares = weights / np.bincount(domain, weights)[domain]
    means = np.bincount(domain, shares * scores)
    influence = np.array(contrast)[domain] * shares * (scores - means[domain])
    units = frame.assign(psu=columns.get("psu", frame.index), stratum=columns.get("stratum", 0))
    totals = units.assign(total=influence).groupby(["stratum", "psu"])["total"].sum()
    error = np.sqrt((totals.groupby("stratum").size() * totals.groupby("stratum").var()).sum())
    return Sample(frame, truth, means @ contrast, error, True, options, contrast)


def informative_weights(p, rng):
    """People are drawn with a chance that depends on their outcome."""
    x = rng.standard_normal((4000, p))
    regression = x[:, 0] + 0.5 * x[:, 1] ** 2
    y = regression + rng.standard_normal(4000)
    chance = 0.08 + 0.3 * expit(1.5 * (y - regression) + 0.5 * x[:, 2])
    drawn = rng.random(4000) < chance
    x, weights = x[drawn], 1 / chance[drawn]
    propensity = expit(0.6 + 0.7 * x[:, 0])
    columns, options = {"w": weights}, {"weights": "w"}
    return _sample(rng, x, regression[drawn], y[drawn], propensity, 0.5, columns, options)


def clustered(n_clusters, size, rng):
    """Outcomes, response and a third of the covariates are all shared within clusters."""
    psu = np.repeat(np.arange(n_clusters), size)
    x = rng.standard_normal((len(psu), 60))
    x[:, 40:] = rng.standard_normal((n_clusters, 20))[psu]
    effect, pull = rng.standard_normal((2, n_clusters))
    regression = x[:, 0] + 0.5 * x[:, 40] + 0.7 * effect[psu]
    y = regression + rng.standard_normal(len(psu))
    propensity = expit(0.6 + 0.6 * x[:, 0] + 0.3 * x[:, 40] + 0.6 * pull[psu])
    columns = {"psu": psu, "stratum": psu % 4, "w": rng.uniform(1, 3, n_clusters)[psu]}
    options = {"weights": "w", "cluster": "psu", "strata": "stratum"}
    return _sample(rng, x, regression, y, propensity, 0.0, columns, options)


def paired_clusters(rng):
    """Two clusters in each of 25 strata, which differ in outcome and in response."""
    psu = np.repeat(np.arange(50), 16)
    x, level = rng.standard_normal((len(psu), 40)), np.linspace(-1, 1, 25)[psu // 2]
    regression = x[:, 0] + level + 0.4 * rng.standard_normal(50)[psu]
    y = regression + rng.standard_normal(len(psu))
    propensity = expit(0.6 + 0.5 * x[:, 0] + level)
    columns, options = {"psu": psu, "stratum": psu // 2}, {"cluster": "psu", "strata": "stratum"}
    return _sample(rng, x, regression, y, propensity, 0.0, columns, options)


def domains(contrast, rng):
    """The regions differ a little in level, and in how a confounder acts."""
    x, region = rng.standard_normal((1000, 100)), rng.choice(3, 1000, p=[0.5, 0.35, 0.15])
    level = np.array([0.0, 0.1, 0.25])
    regression = level[region] + np.array([1, 1, 1.4])[region] * x[:, 0] + 0.5 * x[:, 1]
    y = regression + rng.standard_normal(1000)
    propensity = expit(np.array([0.8, 0.4, 0.0])[region] + 0.7 * x[:, 0])
    columns, options = {"region": np.array(list("abc"))[region]}, {"by": "region"}
    return _sample(rng, x, regression, y, propensity, level @ contrast, columns, options, contrast)


DESIGNS = {
    "informative_weights": partial(informative_weights, 60),
    "informative_wide": partial(informative_weights, 600),
    "paired_clusters": paired_clusters,
    "clusters_40": partial(clustered, 40, 20),
    "clusters_100": partial(clustered, 100, 8),
    "small_domain": partial(domains, (0.0, 0.0, 1.0)),
    "domain_difference": partial(domains, (1.0, 0.0, -1.0)),
}
