"""Design-based variance of means, by linearisation with clusters drawn with replacement."""

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers


def mean_covariance(
    scores: Floats,
    weights: Floats | None = None,
    cluster: Integers | None = None,
    strata: Integers | None = None,
    domains: Integers | None = None,
) -> Floats:
    """Covariance of the domain means of each column, column by column and domains within each.

    A stratum with one cluster is centred at the grand mean, which is conservative.
    """
    from scipy.sparse import csr_array

    n, n_columns = scores.shape
    weights = np.ones(n) if weights is None else weights
    domains = np.zeros(n, int) if domains is None else domains
    cluster = np.arange(n) if cluster is None else cluster
    n_domains = int(domains.max()) + 1
    influence = np.column_stack([_influence(column, weights, domains) for column in scores.T])
    estimate = domains[:, None] + n_domains * np.arange(n_columns)
    totals = csr_array(
        (influence.ravel(), (np.repeat(cluster, n_columns), estimate.ravel())),
        shape=(int(cluster.max()) + 1, n_columns * n_domains),
    )
    stratum = stratum_of_clusters(cluster, strata)
    sizes = np.bincount(stratum)
    inflation = sizes / np.maximum(sizes - 1, 1)
    membership = csr_array((np.ones(len(stratum)), (stratum, np.arange(len(stratum)))))
    stratum_totals = membership @ totals
    centring = np.where(sizes > 1, inflation / sizes, 0.0)
    raw = (totals.T @ (totals * inflation[stratum, None])).toarray()
    covariance = raw - (stratum_totals.T @ (stratum_totals * centring[:, None])).toarray()
    np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), 0.0))
    return (covariance + covariance.T) / 2


def domain_means(values: Floats, weights: Floats, domains: Integers) -> Floats:
    # Measuring from one of the values makes the mean of a constant exact.
    origin = values[np.argmax(weights)]
    totals = np.bincount(domains, weights * (values - origin))
    return origin + totals / np.bincount(domains, weights)


def stratum_of_clusters(cluster: Integers, strata: Integers | None) -> Integers:
    stratum = np.zeros(int(cluster.max()) + 1, int)
    if strata is not None:
        stratum[cluster] = strata
    return stratum


def design_df(
    rows: Flags, domains: Integers, cluster: Integers | None, strata: Integers | None
) -> Floats:
    """Per domain, its clusters less its strata, among `rows`."""
    n_domains = int(domains.max()) + 1
    units: Integers = np.bincount(domains[rows], minlength=n_domains)
    if cluster is not None:
        units = count_distinct(cluster[rows], domains[rows], n_domains)
    layers = 1 if strata is None else count_distinct(strata[rows], domains[rows], n_domains)
    return (units - layers).astype(float)


def count_distinct(codes: Integers, domains: Integers, n_domains: int) -> Integers:
    """Per domain, how many different codes it holds."""
    pairs = np.unique(codes.astype(np.int64) * n_domains + domains)
    return np.bincount(pairs % n_domains, minlength=n_domains)


def _influence(values: Floats, weights: Floats, domains: Integers) -> Floats:
    deviations = values - domain_means(values, weights, domains)[domains]
    return weights * deviations / np.bincount(domains, weights)[domains]
