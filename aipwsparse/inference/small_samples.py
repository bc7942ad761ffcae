"""How far an estimate's error is from normal: its degrees of freedom and its tail."""

import numpy as np

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.inference.plan import Sampling
from aipwsparse.influence import Linearised


def degrees_of_freedom(
    sampling: Sampling, influence: Floats, domains: Integers, observed: Flags, *, small_sample: bool
) -> Floats:
    """Each domain's. They are infinite in a simple sample, unless `small_sample`.

    Only sampling units with a respondent count. Where there are no clusters, `small_sample` also
    allows for a variance that a few rows carry.
    """
    weighted, respondents = sampling.row_weights > 0, observed & (sampling.row_weights > 0)
    if sampling.is_simple and not small_sample:
        return np.where(np.bincount(domains, respondents) > 1, np.inf, 0.0)
    if sampling.cluster is not None and not sampling.n_volunteers:
        df = sampling.units_less_strata(respondents, domains)
        # Strata of one unit each are measured from a common centre, so they do show a spread.
        return np.maximum(df, np.minimum(sampling.count_units(respondents, domains) - 1, 1)).clip(0)
    n_respondents = np.bincount(domains, respondents)
    is_sampled = np.arange(len(domains)) >= sampling.n_volunteers
    df = sampling.units_less_strata(weighted & is_sampled, domains)
    if sampling.n_volunteers and (sampling.row_fractions[is_sampled] == 1).all():
        df, influence = n_respondents - 1.0, influence * ~is_sampled  # a census has no error
    if sampling.volunteers.cluster is not None:
        df = np.minimum(df, sampling.count_units(respondents, domains) - 1)
    if small_sample:
        has_gaps = np.bincount(domains, weighted & ~observed) > 0
        limit = np.minimum(n_respondents - 1, _satterthwaite(influence, domains))
        df = np.where(has_gaps, np.minimum(df, limit), df)
    return np.where(n_respondents > 1, np.maximum(df, 1.0), 0.0)


def design_df(sampling: Sampling, domains: Integers, observed: Flags) -> Floats:
    """Each domain's, for an estimate whose influence has no long tail."""
    nothing = np.zeros(len(domains))
    return degrees_of_freedom(sampling, nothing, domains, observed, small_sample=True)


def carried_df(sampling: Sampling, estimates: Linearised, rows: Flags) -> Floats:
    """Satterthwaite's for each estimate, all of whose influence lies in these `rows`."""
    if sampling.cluster is not None and not sampling.n_volunteers:
        return np.full(len(estimates.values), np.inf)
    influence, nonresponse = estimates.influence[rows], estimates.nonresponse[rows]
    fractions, one_domain = sampling.row_fractions[rows, None], np.zeros(rows.sum(), int)
    sizes = uncorrected(influence.toarray(), nonresponse.toarray(), fractions)
    return np.array([_satterthwaite(column, one_domain)[0] for column in sizes.T])


def uncorrected(influence: Floats, nonresponse: Floats, fractions: Floats) -> Floats:
    """Each row's part in the standard error that a finite-population correction leaves."""
    fractions = fractions.clip(0, 1)
    return np.hypot(np.sqrt(1 - fractions) * influence, np.sqrt(fractions) * nonresponse)


def largest_share(influence: Floats, domains: Integers, errors: Floats) -> Floats:
    """Each domain's largest influence, over its standard error. It is at most 1."""
    unit = np.abs(np.nan_to_num(influence)).max() or 1.0
    scaled, largest = _unit_free(influence), np.zeros(len(errors))
    np.maximum.at(largest, domains, scaled)
    spread = np.fmax(errors / unit, np.sqrt(np.bincount(domains, scaled**2)))
    return np.divide(largest, spread, out=0 * largest, where=spread > 0)


def _satterthwaite(influence: Floats, domains: Integers) -> Floats:
    """Degrees of freedom of a chi-squared as variable as each domain's sum of squares."""
    squares = _unit_free(influence) ** 2
    total = np.bincount(domains, squares)
    variance = np.bincount(domains, squares**2) - total**2 / np.bincount(domains)
    df = np.divide(2 * total**2, variance, out=np.full(len(total), np.inf), where=variance > 0)
    return np.round(df)


def _unit_free(influence: Floats) -> Floats:
    """So that fourth powers cannot overflow."""
    known = np.nan_to_num(influence)
    return known / (np.abs(known).max() or 1.0)
