"""Which terms a formula has, and which formulas are refused."""

import numpy as np
import pandas as pd
import pytest
from formulaic import Formula
from hypothesis import given
from hypothesis import strategies as st

from aipwsparse import InputError
from tests.inputs.samples import covariates, from_formula, mixed, sample, term_names

FIVE = sample()[["y", "x1", "x2", "x3", "x4"]].set_axis(list("yabcd"), axis=1)


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        (".", "a b c d"),
        (". - b - y", "a c d"),
        (". - b + b", "a c d b"),
        ("(. - c - d)^2", "a b a:b"),
        (".^2 - a:d", "a b c d a:b a:c b:c b:d c:d"),
        ("(a + b + c)**3", "a b c a:b a:c b:c a:b:c"),
        ("b:a + a*b", "a b b:a"),
        ("a/b", "a a:b"),
        ("(a + b)/c", "a b a:b:c"),
        ("b %in% a", "b:a"),
        ("c %in% (a + b)", "c:a:b"),
        ("a * b %in% c", "a b:c a:b:c"),
        ("a - 1", "a"),
        ("0 + a", "a"),
        ("-1 + a + -b", "a"),
        ("a^2", "a"),
        ("1", ""),
        ("Q('a') + `b`\n + {c*d}", "a b {c*d}"),
    ],
)
def test_operators_have_the_meaning_they_have_in_r(right, expected):
    assert term_names(f"y ~ {right}", FIVE) == expected.split()


RIGHT_SIDES = st.recursive(
    st.sampled_from("abcd"),
    lambda part: (
        st.tuples(part, st.sampled_from("+-:*"), part).map(lambda p: "({} {} {})".format(*p))
        | part.map("({})**2".format)
    ),
    max_leaves=6,
)


@given(RIGHT_SIDES)
def test_terms_agree_with_formulaic(right):
    expected = {frozenset(map(str, term.factors)) for term in Formula(f"0 + {right}")}
    assert {frozenset(name.split(":")) for name in term_names(f"y ~ {right}", FIVE)} == expected


@given(st.text("ab yI~+-*:/^().,`'1%|!=[]{}", max_size=14))
def test_any_text_gives_a_design_or_an_input_error(text):
    try:
        design = covariates("y ~ " + text, FIVE)
    except InputError:
        return
    assert np.isfinite(design.matrix).all()


@pytest.mark.parametrize("name", ["Sepal.Length", "scale", "log", "T", "größe"])
def test_a_transformed_outcome_is_not_in_the_dot(name):
    data = FIVE.assign(y=np.exp(FIVE["y"])).rename(columns={"y": name})
    assert term_names(f"log({name}) ~ .", data) == list("abcd")
    assert term_names(f"log(`{name}`) ~ .", data) == list("abcd")


def test_the_dot_leaves_out_every_special_column():
    data = sample().assign(w=2.0, psu=np.arange(200) // 4, s=np.arange(200) // 100)
    roles = {"indicator": "r", "weights": "w", "cluster": "psu", "strata": "s"}
    assert term_names("y + x10 ~ .", data, **roles) == [f"x{j}" for j in range(1, 10)]


@pytest.mark.parametrize("name", ["a b", "a~b", "f(x, 'y')", "a`b", "50% + $", "\\", "1", "."])
def test_a_backticked_name_may_hold_anything(name):
    escaped = name.replace("\\", "\\\\").replace("`", "\\`")
    data = FIVE.rename(columns={"a": name})
    design = covariates(f"y ~ `{escaped}` + I(`{escaped}` * b)", data, keep=name)
    assert design.term_names[0] == name
    assert design.kept.tolist() == [True, False]
    np.testing.assert_array_equal(design.matrix.T, [FIVE["a"], FIVE["a"] * FIVE["b"]])


def test_a_column_named_like_an_interaction_does_not_swallow_it():
    design = covariates("y ~ `a:b` + a:b", FIVE.rename(columns={"c": "a:b"}))
    assert design.term_names == ("`a:b`", "a:b")
    np.testing.assert_array_equal(design.matrix.T, [FIVE["c"], FIVE["a"] * FIVE["b"]])


def test_a_factor_is_one_group_with_or_without_an_intercept():
    for right in ("g + a", "0 + g + a", "g + a - 1", "C(g, contr.sum) + a"):
        assert covariates(f"y ~ {right}", mixed()).groups.tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ a + offset(b)", r"offset\(\) is not supported"),
        ("y ~ s(a)", r"s\(\) is not supported"),
        ("y ~ a + (1 | g)", "random effects"),
        ("y ~ sqroot(a)", r"Did you mean 'sqrt'"),
        ("y ~ I(a.__class__())", "not run by default"),
        ("y ~ I(open('file'))", r"open\(\) is not supported"),
        ("y ~ np.load('file')", r"np.load\(\) is not supported"),
        ("y ~ sepal.length", "no column 'sepal.length'.*'Sepal.Length'"),
        ("y ~ . - flags", "no column 'flags'.*'flag'"),
        ("y ~ a + y", "'y' is an outcome"),
        ("log(abs(y)) ~ a:I(y^2)", "is an outcome"),
        ("y + a ~ a", "'a' is an outcome"),
        ("y + y ~ a", "repeat"),
        ("y + 1 ~ a", "uses no column"),
        ("~ a", "no outcome"),
        ("y ~", "ends too soon"),
        ("y ~ (a + b", "brackets do not match"),
        ("y ~ a b", "'b' is out of place"),
        ("y ~ a ~ b", "'~' is out of place"),
        ("y ~ a[1]", "not run by default.*context="),
        ("y ~ 2*a", "takes no number"),
        ("y ~ 1/a", "takes no number"),
        ("y ~ a^0.5", "whole number"),
        ("y ~ I(0 < a < 1)", "cannot be chained"),
        ("y ~ log(a)", r"log\(a\) is undefined or infinite.* rows \(first"),
        ("y ~ I(1/(k - 1))", "undefined or infinite"),
        ("y ~ cut(a, c(0, 1, 2))", "undefined or infinite"),
        ("y ~ log(g)", r"log\(g\) cannot be computed: it needs numbers"),
        ("y ~ I(g > 'u')", "only an ordered factor"),
        ("y ~ ifelse(flag, h, 'z')", "as.character"),
        ("y ~ relevel(h, 'z')", "'z' is not a level"),
        ("y ~ poly(k, 4)", "number of different values"),
        ("y ~ poly(a, 2, rare=TRUE)", "rare"),
        ("y ~ bs(a, df=1e9)", "df is"),
        ("y ~ mean(a)", "a value for each row"),
        ("y ~ cbind(mean(a))", "a value for each row"),
        ("y ~ " + "I(" * 2000 + "a" + ")" * 2000, "too deeply nested"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_cause(formula, message):
    with pytest.raises(InputError, match=message):
        from_formula(formula, mixed())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"response_formula": "~ r"}, "'r' is an outcome or a response indicator"),
        ({"response_formula": "x1 ~ x2"}, "one-sided"),
        ({"keep": "y"}, "'y' is an outcome"),
        ({"keep": "x11"}, "keep='x11'.*Did you mean"),
        ({"by": "r"}, "'r' is an outcome or a response indicator"),
        ({"weights": np.ones(200)}, "column names, not values"),
        ({"cluster": ["x1", "x2"]}, "one for each stage"),
        ({"strata": "x0"}, "no column 'x0', named in strata"),
        ({"indicator": ["r", "r"]}, "2 columns for 1 outcome"),
        ({"missing": "omit"}, "must be one of"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        from_formula("y ~ x1", sample(), **{"indicator": "r", **options})


def test_a_change_may_be_adjusted_for_its_baseline():
    for right in (".", ". + a"):
        assert term_names(f"I(y - a) ~ {right}", FIVE) == list("abcd")


@pytest.mark.parametrize("response_formula", ["~ x2 + x3", "x2 + x3", "r ~ x2 + x3"])
def test_each_model_is_offered_its_own_terms_and_the_kept_ones(response_formula):
    options = {"response_formula": response_formula, "keep": ["x4", "I(x1 ^ 2)", "x2:x1"]}
    dataset = from_formula("y ~ x1*x2 + I(x1^2)", sample(), indicator="r", **options)
    names, outcome = np.array(dataset.covariates.term_names), dataset.outcomes[0]
    kept = {"x4", "I(x1^2)", "x1:x2"}
    assert set(names[dataset.covariates.kept]) == kept
    assert set(names[outcome.outcome_candidates]) == kept | {"x1", "x2"}
    assert set(names[outcome.response_candidates]) == kept | {"x2", "x3"}


def wide(n_rows, n_columns):
    values = np.random.default_rng(0).normal(size=(n_rows, n_columns))
    return pd.DataFrame(values).add_prefix("x").assign(y=np.arange(n_rows))


def test_a_sum_of_thousands_of_terms_equals_the_dot():
    data = wide(12, 5000)
    written = covariates("y ~ " + " + ".join(data.columns[:-1]), data)
    assert written.term_names == tuple(data.columns[:-1])
    np.testing.assert_array_equal(written.matrix, covariates("y ~ .", data).matrix)


@pytest.mark.parametrize(("right", "size"), [(".^2", "12,502,500"), (".*.", "25,000,000")])
def test_too_many_interactions_are_refused_with_their_size(right, size):
    with pytest.raises(InputError, match=f"{size} columns and need .* GB"):
        from_formula(f"y ~ {right}", wide(100, 5000))


def test_an_exploding_factor_interaction_is_refused_with_its_size():
    rows = np.arange(1000)
    data = pd.DataFrame({"y": rows, "a": rows % 101, "b": rows % 103, "c": rows % 107})
    with pytest.raises(InputError, match=r"1,113,120 columns and need 8\.9 GB"):
        from_formula("y ~ factor(a):factor(b):factor(c)", data)


def test_a_matrix_beyond_free_memory_is_refused(monkeypatch):
    monkeypatch.setattr("aipwsparse.memory.available_memory", lambda: 60e6)
    data = pd.DataFrame({"y": np.arange(20_000), "g": np.arange(20_000) % 1001})
    with pytest.raises(InputError, match=r"20,000 rows by 1,000 columns.* 160 MB"):
        from_formula("y ~ factor(g)", data)
