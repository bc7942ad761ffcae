"""The response model: a group-lasso logistic regression with a cross-validated penalty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from aipwsparse.arrays import Flags, Floats, Integers
from aipwsparse.control import Control
from aipwsparse.nuisance.blocks import slices, thinned
from aipwsparse.nuisance.features import Feature
from aipwsparse.nuisance.groups import Groups
from aipwsparse.nuisance.lasso.descent import solve_by_descent
from aipwsparse.nuisance.lasso.newton import solve_by_newton
from aipwsparse.nuisance.lasso.path import Path, assign_folds, cross_validate, null_model
from aipwsparse.nuisance.lasso.problem import Problem, Solution
from aipwsparse.nuisance.records import Propensity, ResponseModel
from aipwsparse.nuisance.sample import Sample, at_most
from aipwsparse.nuisance.scaling import Scaled

PATH_ROWS = 20_000  # rows that choose the penalty; the final fit uses all
_DESCENT_WORK = 5e7  # cells x sweeps allowed to the descent before Newton iterations take over
_DESCENT_SWEEPS = 100
_SIZE_ROWS = 5_000


@dataclass(frozen=True)
class Exempt:
    """What the lasso leaves alone: whole terms and further features, under a light ridge."""

    terms: Flags
    ridge: float
    features: Sequence[Feature] = ()
    given: Floats | None = None  # columns that are no function of the covariates


def fit_response(
    sample: Sample,
    scaled: Scaled,
    exempt: Exempt,
    control: Control,
    rng: np.random.Generator,
    *,
    prefer_descent: bool,
) -> Propensity:
    if sample.complete:
        return Propensity(np.ones(sample.n), None)
    if sample.chances is not None:
        return Propensity(sample.chances, None)
    offered = sample.response_candidates & (scaled.df > 0)
    every_row, rows = build_problem(sample, scaled, offered, exempt), np.flatnonzero(sample.weights)
    problem = every_row.with_rows(rows)
    start, penalty, path = _choose_penalty(problem, sample.cluster_of(rows), control, rng)
    solution = _solve(problem, penalty, start, control, prefer_descent)
    sizes = _term_sizes(problem, np.vstack([path.betas, solution.beta]), scaled, offered, exempt)
    on_path = np.flatnonzero(sizes[:-1].any(axis=0))
    model = ResponseModel(
        sizes=sizes[-1],
        penalty=penalty,
        converged=solution.converged,
        iterations=solution.iterations,
        path_penalties=path.penalties,
        path_deviance=path.deviance,
        path_terms=on_path,
        path_sizes=sizes[:-1, on_path],
    )
    return Propensity(expit(every_row.log_odds(solution.beta)), model)


def build_problem(sample: Sample, scaled: Scaled, offered: Flags, exempt: Exempt) -> Problem:
    """Columns are the intercept, the offered terms, the exempt features, then any given ones."""
    columns = scaled.groups.columns(offered)
    further = [feature.evaluate(scaled.z) for feature in exempt.features]
    further += [exempt.given] if exempt.given is not None and exempt.given.size else []
    widths = [block.shape[1] for block in further]
    groups = Groups(np.array([1, *scaled.groups.sizes[offered], *widths], int))
    x = np.empty((sample.n, groups.sizes.sum()), np.float32, order="F")
    x[:, 0] = 1
    for block in slices(len(columns), sample.n):
        x[:, 1 + block.start : 1 + block.stop] = scaled.z[:, columns[block]]
    for group, values in enumerate(further, len(groups) - len(widths)):
        x[:, groups.span(group)] = values
    lasso = np.where(exempt.terms, 0.0, np.sqrt(scaled.df))[offered]
    multipliers = np.r_[0.0, lasso, np.zeros(len(widths))]
    ridge = np.r_[0.0, np.where(multipliers[1:] == 0, exempt.ridge, 0.0)]
    return Problem(x, sample.responded * 1.0, sample.weights, groups, multipliers, ridge)


def _choose_penalty(
    problem: Problem, cluster: Integers | None, control: Control, rng: np.random.Generator
) -> tuple[Floats, float, Path]:
    """A start, the penalty, and the path, which is empty without cross-validation."""
    no_path = Path(np.empty(0), np.empty(0), np.empty((0, problem.x.shape[1])))
    if control.response_penalty is not None:
        return problem.null_start(), control.response_penalty, no_path
    rows = at_most(np.arange(problem.n), PATH_ROWS, rng)
    part = problem.with_rows(rows)
    units = None if cluster is None else np.unique(cluster[rows], return_inverse=True)[1]
    folds = assign_folds(part.response, units, control.n_folds, rng)
    if folds is None:
        return *null_model(problem), no_path
    start, largest = null_model(part)
    if largest <= 1e-6 * part.n:
        return *null_model(problem), no_path
    path = cross_validate(part, folds, start, largest, by_descent=control.solver == "bcgd")
    # Noise in a summed score grows with the root of the rows, and so does the right penalty.
    penalties = path.penalties * np.sqrt(problem.n / part.n)
    path = Path(penalties, path.deviance, path.betas)
    return path.betas[path.best], float(penalties[path.best]), path


def _solve(
    problem: Problem, penalty: float, start: Floats, control: Control, prefer_descent: bool
) -> Solution:
    if control.solver == "bcgd":
        return solve_by_descent(problem, penalty, start, control.tolerance, control.max_iter)
    spent = 0
    if prefer_descent:
        # The descent crawls on nearly collinear terms, so Newton iterations finish what it leaves.
        sweeps = min(control.max_iter, _DESCENT_SWEEPS, int(_DESCENT_WORK / problem.x.size) + 1)
        descended = solve_by_descent(problem, penalty, start, control.tolerance, sweeps)
        start, spent = descended.beta, descended.iterations
    finished = solve_by_newton(problem, penalty, start, control.tolerance, control.max_iter - spent)
    return Solution(finished.beta, finished.converged, spent + finished.iterations)


def _term_sizes(
    problem: Problem, betas: Floats, scaled: Scaled, offered: Flags, exempt: Exempt
) -> Floats:
    """Per row of `betas` and per term, the spread of the log odds that involve the term."""
    n_offered = int(offered.sum())
    sizes = np.zeros((len(betas), len(offered)))
    sizes[:, offered] = problem.groups.norms(betas.T)[1 : 1 + n_offered].T
    group_of_term = np.cumsum(offered)
    involved: dict[int, list[int]] = {}
    for group, feature in enumerate(exempt.features, 1 + n_offered):
        for term in {int(scaled.groups.of_column[atom.columns[0]]) for atom in feature.atoms}:
            involved.setdefault(term, [group_of_term[term]]).append(group)
    some_rows = thinned(problem.x, _SIZE_ROWS)
    for term, members in involved.items():
        columns = np.flatnonzero(np.isin(problem.groups.of_column, members))
        sizes[:, term] = (some_rows[:, columns] @ betas[:, columns].T).std(axis=0)
    return sizes
