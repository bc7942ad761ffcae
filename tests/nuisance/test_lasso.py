import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from aipwsparse.nuisance.lasso.descent import solve_by_descent
from aipwsparse.nuisance.lasso.newton import solve_by_newton
from aipwsparse.nuisance.lasso.path import assign_folds, cross_validate, null_model
from aipwsparse.nuisance.response import Exempt, build_problem
from aipwsparse.nuisance.scaling import standardise
from tests.nuisance.samples import as_sample, dummies

SOLVERS = [solve_by_descent, solve_by_newton]


def make_problem(seed, factors=2, weighted=False):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((150, 6)) + 0.5 * rng.standard_normal((150, 1))
    x = np.hstack([x, *(dummies(rng.permutation(150) % 4) for _ in range(factors))])
    responded = rng.random(150) < expit(0.3 + x[:, 0] - x[:, -1])
    weights = rng.uniform(0.5, 3, 150) if weighted else None
    sample = as_sample(
        x, np.zeros(150), responded, [1] * 6 + [3] * factors, sampling_weights=weights
    )
    scaled = standardise(x, sample.groups, sample.factors, compress_tails=False)
    return build_problem(sample, scaled, sample.response_candidates, Exempt(sample.kept, 0.0))


def solve(solver, problem, penalty, max_iter=2000):
    return solver(problem, penalty, problem.null_start(), 1e-10, max_iter)


@pytest.mark.parametrize("solver", SOLVERS)
@given(seed=st.integers(0, 999), penalty=st.floats(0.5, 40), weighted=st.booleans())
def test_solution_meets_the_optimality_conditions(solver, seed, penalty, weighted):
    problem = make_problem(seed, weighted=weighted)
    solution = solve(solver, problem, penalty)
    x = problem.x.astype(float)
    score = x.T @ (problem.weights * (problem.response - expit(x @ solution.beta)))
    assert solution.converged
    assert abs(score[0]) < 1e-6
    for group in range(1, len(problem.groups)):
        span = problem.groups.span(group)
        beta, limit = solution.beta[span], penalty * np.sqrt(span.stop - span.start)
        if beta.any():
            np.testing.assert_allclose(score[span], limit * beta / np.linalg.norm(beta), atol=1e-6)
        else:
            assert np.linalg.norm(score[span]) <= limit + 1e-6


@given(seed=st.integers(0, 999), penalty=st.floats(0.5, 40))
def test_newton_steps_reach_the_descents_optimum(seed, penalty):
    descent, newton = (solve(solver, make_problem(seed), penalty).beta for solver in SOLVERS)
    np.testing.assert_allclose(newton, descent, atol=1e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_cut_short_says_so(solver):
    solution = solve(solver, make_problem(0), 2.0, max_iter=1)
    assert (solution.converged, solution.iterations) == (False, 1)


@pytest.mark.r
def test_groups_of_one_match_glmnet(tmp_path):
    problem, penalty = make_problem(1, factors=0), 6.0
    np.savetxt(tmp_path / "data", np.c_[problem.response, problem.x[:, 1:]])
    script = (
        "d <- as.matrix(read.table('data'));"
        f"fit <- glmnet::glmnet(d[, -1], d[, 1], family = 'binomial', lambda = {penalty / 150},"
        "standardize = FALSE, thresh = 1e-16); cat(sprintf('%.12f', as.numeric(coef(fit))))"
    )
    expected = np.array(
        subprocess.check_output(["Rscript", "-e", script], cwd=tmp_path).split(), float
    )
    assert 1 < np.count_nonzero(expected) < 7
    for solver in SOLVERS:
        np.testing.assert_allclose(solve(solver, problem, penalty).beta, expected, atol=1e-6)


def test_the_path_starts_where_the_first_term_enters():
    problem = make_problem(2)
    _, largest = null_model(problem)
    assert not solve(solve_by_newton, problem, largest).beta[1:].any()
    assert solve(solve_by_newton, problem, 0.99 * largest).beta[1:].any()


@pytest.mark.parametrize("by_descent", [False, True])
def test_cross_validated_deviance_matches_separate_exact_fits(by_descent):
    problem = make_problem(3, weighted=True)
    folds = assign_folds(problem.response, None, 3, np.random.default_rng(0))
    path = cross_validate(problem, folds, *null_model(problem), by_descent=by_descent)
    assert 0 < path.best < len(path.penalties) - 1
    for penalty, deviance in zip(path.penalties, path.deviance, strict=True):
        held_out = np.empty(problem.n)
        for fold in range(3):
            training = replace(problem, weights=problem.weights * (folds != fold))
            beta = solve(solve_by_newton, training, penalty * training.weights.mean()).beta
            held_out[folds == fold] = expit(problem.x @ beta)[folds == fold]
        likelihood = np.where(problem.response, held_out, 1 - held_out)
        assert deviance == pytest.approx(
            -2 * np.mean(problem.weights * np.log(likelihood)), abs=2e-3
        )


@given(seed=st.integers(0, 999), missing=st.integers(1, 38), clustered=st.booleans())
def test_every_training_set_has_both_classes_and_whole_clusters(seed, missing, clustered):
    rng = np.random.default_rng(seed)
    response, cluster = rng.permutation(40) >= missing, np.arange(40) // 4
    folds = assign_folds(response * 1.0, cluster if clustered else None, 5, rng)
    if folds is None:
        assert clustered or missing == 1
        return
    assert all(0 < response[folds != fold].mean() < 1 for fold in set(folds))
    assert not clustered or not np.ptp(folds.reshape(10, 4), axis=1).any()
