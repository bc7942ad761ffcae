"""A paper's Table 1: the groups at baseline, before and after weighting."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from aipwsparse.arrays import Flags, Floats, quotient
from aipwsparse.fitting.record import FitRecord
from aipwsparse.nuisance.blocks import slices
from aipwsparse.prepare.formulas.matrix.decoding import Decoded, decode
from aipwsparse.prepare.study.dataset import Dataset, Outcome
from aipwsparse.results import naming


class Group(NamedTuple):
    rows: Flags
    expansion: Floats | float = 1.0  # on the sampling weights, after weighting


def described_outcome(dataset: Dataset) -> Outcome:
    """The first that some rows lack, at its last visit."""
    return min(naming.at_last_visit(dataset), key=lambda outcome: outcome.responded.all())


def groups_of(record: FitRecord) -> dict[str, Group]:
    """The arms, or else those who are stood for and those who stand for them."""
    dataset, outcome = record.dataset, described_outcome(record.dataset)

    def through(outcome: Outcome, n_steps: int | None) -> Floats:
        fit = next(fit for own, fit in record.outcome_fits if own is outcome)
        steps = fit.steps if n_steps is None else fit.steps[: fit.entry + n_steps]
        return np.prod([step.expansion for step in steps], axis=0)

    if (arms := dataset.arms) is not None:
        n_steps = 2 if dataset.sampling.n_volunteers else 1  # opting in comes before assignment
        each = zip(arms.levels, naming.in_every_arm(dataset, outcome), strict=True)
        return {level: Group(dataset.cohort(y), through(y, n_steps)) for level, y in each}
    if dataset.sampling.n_volunteers:
        opted_in = Group(dataset.volunteers, through(outcome, 1))
        return {"population": Group(~dataset.volunteers), "opt.in": opted_in}
    if outcome.responded.all():
        return {"respondents": Group(outcome.responded)}
    whole = through(outcome, None)  # of which a respondent stands for itself with 1
    standing = Group(outcome.responded, whole - (whole != 0))
    return {"nonrespondents": Group(~outcome.responded), "respondents": standing}


def characteristics_table(record: FitRecord) -> pd.DataFrame:
    groups, variables = groups_of(record.each[0]), _variables(record.dataset)
    rows = np.array([group.rows for group in groups.values()])
    weights = rows * record.dataset.sampling.row_weights
    counts, sums, _ = _moments(variables, 1.0 * rows)
    sizes, means, variances = _moments(variables, weights)
    is_level = np.array([one.level is not None for one in variables], bool)
    spent = quotient(_moments(variables, weights**2)[0], sizes**2)  # 1 / n, if weights are equal
    variances = np.where(is_level, variances, quotient(variances, 1 - spent, np.nan))
    weighted = np.mean([_weighted_means(copy) for copy in record.each], axis=0)
    columns = {
        "column": pd.Series([one.name for one in variables], dtype=object),
        "level": pd.Series([one.level for one in variables], dtype=object),
        "missing": (rows.sum() - counts.sum(axis=0)).astype(int),
    }
    counts = np.where(is_level, np.nan_to_num(counts * sums), counts).round().astype(int)
    by_group = {"n": counts, "mean": means, "sd": np.where(is_level, np.nan, np.sqrt(variances))}
    for position, name in enumerate(groups):
        for part, values in (by_group | {"weighted": weighted}).items():
            columns[f"{part}.{name}"] = values[position]
    columns["smd.before"] = _largest_difference(means, variances)
    columns["smd.after"] = _largest_difference(weighted, variances)
    return pd.DataFrame(columns)


def _variables(dataset: Dataset) -> list[Decoded]:
    y, covariates = described_outcome(dataset), dataset.covariates
    terms = y.steps[y.baseline].terms & (y.outcome_candidates | y.response_candidates)
    return list(decode(covariates.encoding, covariates.column_names, dataset.filled_matrix, terms))


def _weighted_means(copy: FitRecord) -> Floats:
    weights = np.array([group.rows * group.expansion for group in groups_of(copy).values()])
    return _moments(_variables(copy.dataset), weights * copy.dataset.sampling.row_weights)[1]


def _moments(variables: list[Decoded], weights: Floats) -> Floats:
    """Of the observed values, groups by variables: the total weight, the mean and the variance."""
    found = np.empty((3, len(weights), len(variables)))
    for own in slices(len(variables), weights.shape[1]):
        block = np.column_stack([one.values for one in variables[own]])
        origin = np.fmin.reduce(block)  # so that a large mean does not round the variance away
        sizes, block = weights @ ~np.isnan(block), np.nan_to_num(block - origin)
        first, second = (quotient(weights @ power, sizes, np.nan) for power in (block, block**2))
        found[:, :, own] = sizes, origin + first, (second - first**2).clip(0)
    return found


def _largest_difference(means: Floats, variances: Floats) -> Floats:
    """Among the pairs of groups: the later less the earlier, over their pooled deviation."""
    largest = np.full(means.shape[1], np.nan)
    for first, second in combinations(range(len(means)), 2):
        gap, spread = means[second] - means[first], np.sqrt(variances[[first, second]].mean(axis=0))
        with np.errstate(divide="ignore", invalid="ignore"):
            own = np.where(gap == 0, 0.0, gap / spread)
        largest = np.where(np.isnan(largest) | (np.abs(own) > np.abs(largest)), own, largest)
    return largest
