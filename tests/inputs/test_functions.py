"""What the functions inside a formula compute, against numpy and against R."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.samples import covariates, mixed, run_r

DATA = mixed()
A, B, LENGTH, K = (DATA[name].to_numpy() for name in ("a", "b", "Sepal.Length", "k"))

PYTHON_SPELLINGS = {
    "I(a**2)": A**2,
    "{a + b}": A + B,
    "np.log(Sepal.Length)": np.log(LENGTH),
    "np.where(a > 0, b, 0)": np.where(A > 0, B, 0),
    "np.clip(a, None, 1)": np.minimum(A, 1),
    "np.power(a, 3)": A**3,
    "I(2 * k % 3 + k // 2)": 2 * K % 3 + K // 2,
    "I(~(a > 0) & (b > 0))": ~(A > 0) & (B > 0),
    "I(not a > 0 and b > 0 or k in [1, 2])": ~(A > 0) & (B > 0) | (K < 3),
    "I(flag == True)": DATA["flag"],
    "center(a)": A - A.mean(),
    "I(a / np.std(a))": A / A.std(),
}
R_EXPRESSIONS = [
    "I(a^2)",
    "I(-a^2 + 2^-b + 2^k^0.5)",
    "I(2L * k %% 3 + k %/% 2)",
    "I(!a > 0 & b > 0 | k == 1)",
    "I(a * !flag)",
    "I(k %in% 2:3)",
    'I(g %in% c("u", "w)"))',
    'I(g != "u" & h == "p")',
    'I(factor(flag) == "TRUE")',
    'I(ordered(g) >= "v")',
    "log(Sepal.Length)",
    "log(Sepal.Length, 2)",
    "log(Sepal.Length, base = 10)",
    "I(log1p(abs(a)) + sqrt(k) + round(b, 1) + ceiling(a) + pi)",
    "pmin(a, b, 0)",
    "pmax(gappy, 0, na.rm = TRUE)",
    "ifelse(a > 0, log(abs(a)), b)",
    "ifelse(is.na(gappy), mean(gappy, na.rm = T), gappy)",
    "I(gappy > 0 & FALSE | flag)",
    "as.numeric(h)",
    'as.numeric(relevel(factor(g), ref = "w"))',
    'as.numeric(factor(k, levels = 4:1, labels = c("x", "y", "z", "zz")))',
    "as.numeric(as.character(factor(k * 10)))",
    "as.integer(cut(a, 4))",
    "as.integer(cut(k, c(1, 2, 4), include.lowest = TRUE))",
    "cut(k, c(-Inf, 2, 4, Inf), labels = FALSE, right = FALSE)",
    "as.integer(cut(a, quantile(a, seq(0, 1, by = 0.25)), include.lowest = TRUE))",
    "as.integer(interaction(g, h))",
    "scale(a)",
    "scale(a, center = FALSE)",
    "scale(a, 1, 2)",
    "poly(a, 3)",
    "poly(a, degree = 2, raw = TRUE)",
    "bs(a, df = 6)",
    "splines::bs(a, knots = c(-1, 0), degree = 2)",
]
R_FORMULAS = [
    ".",
    "(. - k - Sepal.Length)^2",
    "a * g * h",
    "g:h",
    "g/h",
    "a + g:h",
    "a:g + a:h",
    "g + a %in% g",
    "a:flag",
    "flag:h + b",
    "factor(k) * I(a > 0)",
    "poly(a, 2):g + ordered(k)",
    "g:ns(a, 2):poly(b, 2):h",
    'ifelse(a > 0, "high", g) + as.factor(k)',
    "ns(a, df = 4) + ns(b, knots = c(-1, 1), Boundary.knots = c(-1.5, 1.5))",
]
R_BASES = ["ns(a, 3)", "bs(a, 5)", "poly(a, 3)", "scale(a)"]


@pytest.mark.parametrize("expression", PYTHON_SPELLINGS)
def test_python_spellings(expression):
    design = covariates(f"y ~ {expression}", DATA)
    assert design.term_names == (expression,)
    np.testing.assert_allclose(design.matrix[:, 0], PYTHON_SPELLINGS[expression], rtol=1e-13)


@pytest.mark.parametrize("term", [*R_BASES, "center(a)", "cr(a, df=4)", "log(a + 9)"])
def test_a_transform_learns_from_the_values_that_are_present(term):
    present = np.arange(len(DATA)) >= 7
    design = covariates(f"y ~ {term}", DATA.assign(a=DATA["a"].where(present)))
    complete = covariates(f"y ~ {term}", DATA[present]).matrix
    np.testing.assert_allclose(design.matrix[present, :-1], complete, atol=1e-12)
    np.testing.assert_allclose(design.matrix[0, :-1], np.median(complete, axis=0), atol=1e-12)
    np.testing.assert_array_equal(design.matrix[:, -1], ~present)


def test_a_branch_that_is_not_taken_may_be_undefined_and_na_may_be_asked_for():
    design = covariates("y ~ ifelse(a > 0, log(a), 0) + ifelse(k == 1, NA, b)", DATA)
    np.testing.assert_allclose(design.matrix[:, 0], np.log(np.where(A > 0, A, 1)))
    np.testing.assert_array_equal(design.matrix[:, 2], K == 1)


@pytest.fixture(scope="module")
def r_result(tmp_path_factory):
    """Has R compute every case once, and reads a result by its name."""
    folder = tmp_path_factory.mktemp("r")
    DATA.to_csv(folder / "data.csv", index=False, float_format="%.17g")
    lines = [
        "library(splines)",
        'd <- read.csv("data.csv")',
        'd$h <- factor(d$h, c("q", "p")); d$flag <- d$flag == "True"',
        "gappy <- replace(d$a, 1:9, NA)",
        "keep <- function(x, name) write.table(x + 0, name, row.names = FALSE, col.names = FALSE)",
        "assigned <- function(x) rbind(attr(x, 'assign'), x)",
        *(f"keep(unclass(with(d, {e})), 'e{i}')" for i, e in enumerate(R_EXPRESSIONS)),
        *(f"keep(assigned(model.matrix(y ~ {f}, d)), 'f{i}')" for i, f in enumerate(R_FORMULAS)),
        *(
            f"keep(predict(lm(y ~ {b}, d), data.frame(a = -5:5)), 'b{i}')"
            for i, b in enumerate(R_BASES)
        ),
    ]
    run_r("\n".join(lines), folder)
    return lambda name: np.loadtxt(folder / name, ndmin=2)


def with_intercept(matrix):
    return np.column_stack([np.ones(len(matrix)), matrix])


@pytest.mark.r
@pytest.mark.parametrize("expression", R_EXPRESSIONS)
def test_values_equal_those_of_r(expression, r_result):
    data = DATA.assign(gappy=DATA["a"].where(DATA.index >= 9))
    expected = r_result(f"e{R_EXPRESSIONS.index(expression)}")
    np.testing.assert_allclose(covariates(f"y ~ {expression}", data).matrix, expected, atol=1e-11)


@pytest.mark.r
@pytest.mark.parametrize("right", R_FORMULAS)
def test_each_term_adds_the_space_that_it_adds_in_r(right, r_result):
    design, result = covariates(f"y ~ {right}", DATA), r_result(f"f{R_FORMULAS.index(right)}")
    assigned, expected = result[0], result[1:]
    assert len(design.term_names) == assigned.max()
    for term in range(len(design.term_names)):
        ours = with_intercept(design.matrix[:, design.groups <= term])
        theirs = expected[:, assigned <= term + 1]
        ranks = {np.linalg.matrix_rank(m, 1e-9) for m in (ours, theirs, np.hstack([ours, theirs]))}
        assert len(ranks) == 1


@pytest.mark.r
@pytest.mark.parametrize("basis", R_BASES)
def test_bases_extrapolate_as_in_r(basis, r_result):
    design = covariates(f"y ~ {basis}", DATA)
    coefficients = np.linalg.lstsq(with_intercept(design.matrix), DATA["y"])[0]
    new = design.encoding.transform(pd.DataFrame({"a": np.arange(-5, 6)}))
    expected = r_result(f"b{R_BASES.index(basis)}")[:, 0]
    np.testing.assert_allclose(with_intercept(new) @ coefficients, expected, atol=1e-9)
