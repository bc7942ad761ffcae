"""Against plain formulaic: the same space, the same groups, and its own transforms."""

import io

import numpy as np
import pandas as pd
import pytest
from formulaic import Formula
from formulaic.transforms import stateful_transform
from hypothesis import given, settings
from hypothesis import strategies as st

import aipwsparse
from aipwsparse import InputError
from tests.inputs.samples import assert_same_fit, covariates, from_formula, mixed

DATA = mixed()
GAPPY = DATA.assign(y=(DATA["y"] + DATA["a"] + (DATA["g"] == "u")).where(DATA.index % 4 > 0))
VARIABLES = [
    *("a", "b", "g", "h", "C(k)", "C(m, Sum)", "np.exp(c)", "poly(d, 2)", "bs(e, df=4)"),
    *("scale(f, ddof=0)", "cc(i, df=3)", "{j ** 2}"),
]
RIGHT_SIDES = st.recursive(
    st.sampled_from(VARIABLES),
    lambda part: (
        st.tuples(part, st.sampled_from("++:*"), part).map(lambda p: "({} {} {})".format(*p))
        | part.map("({})**2".format)
    ),
    max_leaves=4,
)


def random_frame(seed, n=400):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(n, 9)), columns=list("yabcdefij"))
    sizes = dict(zip("ghkm", rng.integers(2, 4, 4), strict=True))
    codes = {name: rng.integers(size, size=n) for name, size in sizes.items()}
    return data.assign(**codes).assign(
        g=[f"g{i}" for i in codes["g"]], h=pd.Categorical(codes["h"])
    )


def spans_alike(one, other):
    def rank(*blocks):
        return np.linalg.matrix_rank(np.column_stack([np.ones(len(one)), *blocks]), 1e-8)

    return rank(one) == rank(other) == rank(one, other)


@settings(max_examples=100)
@given(RIGHT_SIDES, st.integers(0, 99))
def test_the_matrix_spans_formulaics_space_with_its_groups(right, seed):
    data = random_frame(seed)
    ours = covariates(f"y ~ {right}", data)
    theirs = Formula(right).get_model_matrix(data, output="numpy")
    _, *groups = theirs.model_spec.term_indices.items()
    assert len(groups) == len(ours.term_names)
    for position, (term, columns) in enumerate(groups):
        variables = set(ours.term_names[position].replace("{", "").replace("}", "").split(":"))
        assert variables == {factor.expr for factor in term.factors}
        assert np.sum(ours.groups == position) == len(columns)
        # Reference levels differ, so an interaction's own span does; with the terms before it not.
        assert spans_alike(ours.matrix[:, ours.groups <= position], theirs[:, : columns[-1] + 1])
    np.testing.assert_allclose(ours.encoding.transform(data[5:8]), ours.matrix[5:8], atol=1e-12)


@pytest.mark.parametrize(
    "term",
    [
        "cc(a, df=4)",
        "cs(a, df=4, constraints='center')",
        "cr(a, df=4, lower_bound=-5, upper_bound=5)",
        "bs(a, df=5, lower_bound=-5, extrapolation='clip')",
        "scale(a, ddof=0)",
        "standardize(a, rescale=False, ddof=0)",
        "hashed(g, 50)",
        "np.hypot(a, b)",
        "C(g, Treatment('v'))",
        "C(k, contr.treatment(3))",
        "C(k, contr.poly)",
        "C(g, Helmert)",
        "C(g, contr.SAS)",
        "C(g, Diff())",
        "C(g, [[1], [0], [-1]])",
        "C(g, {'slope': [-1, 0, 1]})",
        "C(g, contr.sum, levels=['w', 'u', 'v'])",
    ],
)
def test_formulaics_transforms_give_its_own_columns(term):
    theirs = Formula(term).get_model_matrix(DATA, output="numpy")[:, 1:]
    theirs, ours = theirs[:, np.ptp(theirs, axis=0) > 0], covariates(f"y ~ {term}", DATA)
    if term.startswith("hashed"):  # which keeps our order of levels
        assert spans_alike(ours.matrix, theirs)
    else:
        np.testing.assert_allclose(ours.matrix, theirs, atol=1e-12)
    np.testing.assert_allclose(ours.encoding.transform(DATA[:2]), ours.matrix[:2], atol=1e-12)


def test_lag_adds_a_gap_and_hashed_takes_new_labels():
    design = covariates("y ~ lag(a) + hashed(g, 50)", DATA)
    np.testing.assert_array_equal(design.matrix[1:, 0], DATA["a"][:-1])
    assert design.encoding.transform(DATA.assign(g="new")).shape == design.matrix.shape


@pytest.mark.parametrize("coding", ["Treatment('w')", "Sum", "helmert", "base = 2", '"contr.poly"'])
def test_a_mean_does_not_depend_on_contrasts(coding):
    data = GAPPY.assign(g=GAPPY["g"].mask(GAPPY.index % 7 == 0))
    plain = aipwsparse.aipw("y ~ g * a + b", data)
    assert_same_fit(aipwsparse.aipw(f"y ~ C(g, {coding}) * a + b", data), plain, 1e-6)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("C(g, Treatment('nope'))", "'nope' is not a level"),
        ("C(g, [[1], [0]])", "cannot be computed"),
        ("poly(a, b, degree=2)", "computed: it got multiple values .* Check its arguments"),
        ("own(a)", r"own\(\) is not supported.*context="),
        ("I(a * limit)", "no column 'limit'.*context"),
        ("{a.fillna(0)}", "not run by default.*context="),
        ("pd.cut(a, 3)", "context="),
        ("{(lambda: a)()}", "not run by default"),
        ("{[v for v in a]}", "not run by default"),
        ("np.sin(a, b)", "takes 1 argument"),
        ("scale(a, _state = 1)", "no function has an argument"),
    ],
)
def test_refusals(term, message):
    with pytest.raises(InputError, match=message):
        from_formula(f"y ~ {term}", DATA)


def test_a_formula_object_means_what_its_text_does():
    data = GAPPY.rename(columns={"b": "b b"})
    text = "y ~ a * g + `b b` + {a ** 2} + np.log(`Sepal.Length`)"
    options = {"response_formula": Formula("~ a + k")}
    expected = aipwsparse.aipw(text, data, response_formula="~ a + k")
    assert_same_fit(aipwsparse.aipw(Formula(text), data, **options), expected, 0)


A, GAPS = DATA["a"], DATA["b"].mask(DATA["k"] == 1)
USERS_TERMS = {
    "{gaps.fillna(0)}": GAPS.fillna(0),
    "above(a, limit)": np.maximum(A - 0.5, 0),
    "log(above(scale(a), 0) + 1)": np.log(np.maximum((A - A.mean()) / A.std(), 0) + 1),
    "outside": A**3,
    "{g.str.upper() == 'U'}": DATA["g"] == "u",
    "{g.map({'u': 1, 'v': 5, 'w': 2})}": DATA["g"].map({"u": 1, "v": 5, "w": 2}),
    "{g.map(lambda level: level == 'v')}": DATA["g"] == "v",
    "{a.where(a > 0, 0)}": A.clip(0),
    "{(a > 0).astype(int) + flag}": (A > 0) * 1 + DATA["flag"],
    "{when.dt.day}": np.arange(120) % 28 + 1,
    "{pd.cut(a, 3).cat.codes}": pd.cut(A, 3).cat.codes,
    "I(g + g == 'uu')": DATA["g"] == "u",
}


@pytest.mark.parametrize("term", USERS_TERMS)
def test_context_opens_the_users_own_names(term):
    context = {"above": lambda x, cut: (x - cut).clip(0), "limit": 0.5, "outside": A**3, "pd": pd}
    days = pd.Timestamp("2021-02-01") + pd.to_timedelta(np.arange(120) % 28, "D")
    design = covariates(f"y ~ {term}", DATA.assign(gaps=GAPS, when=days), context=context)
    np.testing.assert_allclose(design.matrix[:, 0], USERS_TERMS[term], atol=1e-12)


def test_a_fit_with_the_callers_functions_is_saved_and_says_what_predict_needs():
    @stateful_transform
    def shifted(x, _state):
        return x - _state.setdefault("low", x.min())

    data = GAPPY.set_axis(GAPPY.index[::-1])
    fit = aipwsparse.aipw("y ~ sqrt(shifted(a)) * sqrt(shifted(b)) + g", data, context=True)
    np.testing.assert_allclose(fit.predict(data[:3]), fit.fittedvalues[:3])
    file = io.BytesIO()
    fit.save(file)
    loaded = aipwsparse.load(io.BytesIO(file.getvalue()))
    with pytest.raises(InputError, match="`context` with 'shifted'"):
        loaded.predict(data)
    np.testing.assert_allclose(loaded.predict(data[:3], context=True), fit.fittedvalues[:3])


@pytest.mark.parametrize(
    ("left", "is_filled"),
    [
        ("I((y > 0) & (a > 0))", False),
        ("I(y > 0 | a > 0)", False),
        ("I(y > 0 & !is.na(a))", False),
        ("high(y)", False),
        ("{y.isin([1, 2])}", False),
        ("{y.fillna(0)}", True),
        ("I(!is.na(y) & y > 0)", True),
        ("ifelse(asked, y, 0)", True),
        ("pmax(y, 0, na.rm = TRUE)", True),
    ],
)
def test_a_missing_source_stays_missing_unless_it_is_plainly_filled(left, is_filled):
    data = GAPPY.assign(asked=GAPPY["y"].notna())
    (outcome,) = from_formula(f"{left} ~ b", data, context={"high": lambda y: y > 0}).outcomes
    np.testing.assert_array_equal(outcome.responded, data["asked"] | is_filled)


def test_one_transform_may_stand_twice_in_a_term():
    design = covariates("y ~ I((a - mean(a)) * (a - mean(a)))", DATA)
    np.testing.assert_allclose(design.encoding.transform(DATA[:2]), design.matrix[:2])
