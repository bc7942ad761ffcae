"""Data as analysts have it, from the public function to the finished fit."""

import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import aipwsparse
from aipwsparse import DataWarning, InputError, OverlapWarning, aipw
from tests.expected import may_warn
from tests.inputs.samples import (
    COVARIATES,
    assert_same_fit,
    assert_sound,
    fit,
    labels,
    sample,
)

DATA = sample()
RESPONDED = DATA["r"] == 1
ROWS = np.arange(200)
GROUP = labels("abc")
WITH_FACTOR = DATA.assign(g=GROUP, y=DATA["y"] + 3 * (GROUP == "b"))
WEIGHTS = np.random.default_rng(5).uniform(1, 4, 200)


@pytest.fixture(scope="module")
def plain():
    return fit(DATA)


@pytest.fixture(scope="module")
def with_factor():
    return fit(WITH_FACTOR)


def test_the_plain_fit_corrects_the_complete_case_mean(plain):
    truth = 2 * DATA["x1"].mean()
    assert abs(plain.params.iloc[0] - truth) < 0.25 < DATA["y"].mean() - truth
    assert "x1" in plain.selected_outcome


@pytest.mark.parametrize("junk", [0, -999])
def test_nonrespondents_outcomes_do_not_matter(junk, plain):
    assert_same_fit(fit(DATA.fillna({"y": junk})), plain, 0)


def test_without_an_indicator_response_is_read_off_the_outcome(plain):
    assert_same_fit(fit(DATA.drop(columns="r"), indicator=None), plain, 0)


@pytest.mark.parametrize(
    ("indicator", "message"),
    [
        (1, "says responded but the outcome 'y' is missing in {n} rows .first: {first}, "),
        (DATA["r"].where(RESPONDED), "'r' is missing in {n} rows .first: {first}, "),
        (2 - DATA["r"], "'r' is '2' in {n} rows .first: {first}, "),
    ],
)
def test_a_faulty_indicator_is_refused_with_the_count_and_first_rows(indicator, message):
    expected = message.format(n=(~RESPONDED).sum(), first=RESPONDED.idxmin())
    with pytest.raises(InputError, match=expected):
        fit(DATA.assign(r=indicator))


@pytest.mark.parametrize("words", [(True, False), ("yes", "No"), ("TRUE", "false"), (1.0, 0.0)])
@pytest.mark.parametrize("dtype", [None, "category"])
def test_an_indicator_may_be_spelled_in_many_ways(words, dtype, plain):
    indicator = pd.Series(np.where(RESPONDED, *words), dtype=dtype)
    assert_same_fit(fit(DATA.assign(r=indicator)), plain, 0)


def test_full_response_gives_the_sample_mean_and_its_standard_error():
    data = DATA[RESPONDED]
    result = fit(data)
    assert result.params.iloc[0] == pytest.approx(data["y"].mean(), abs=1e-12)
    assert result.bse.iloc[0] == pytest.approx(data["y"].sem(), abs=1e-12)


@pytest.mark.parametrize(("count", "message"), [(0, "Nobody responded"), (3, "too few to fit")])
def test_too_few_respondents_are_refused(count, message):
    with pytest.raises(InputError, match=message):
        fit(DATA.assign(r=RESPONDED & (RESPONDED.cumsum() <= count)))


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_one_or_two_nonrespondents(count, method):
    data = DATA[RESPONDED | ((~RESPONDED).cumsum() <= count)]
    result = fit(data, method=method)
    assert_sound(result)
    assert result.params.iloc[0] == pytest.approx(data["y"].mean(), abs=0.15)


@pytest.mark.parametrize("constant", [0, 1, 7.3])
@may_warn("Every respondent has the outcome")
def test_a_constant_outcome_gives_that_constant(constant):
    result = fit(DATA.assign(y=np.where(RESPONDED, constant, np.nan)))
    assert result.params.iloc[0] == pytest.approx(constant, abs=1e-12)


def test_an_outcome_may_have_any_numeric_type_or_two_levels():
    ones = (DATA["y"] > 0).astype(float).where(RESPONDED)
    expected = fit(DATA.assign(y=ones))
    factor = ones.map({0: "ill", 1: "well"}).astype("category")
    for values in (ones == 1, ones.astype("Int64"), ones.map(Decimal), factor):
        result = fit(DATA.assign(y=values))
        assert_same_fit(result, expected, 0)
    assert "well" in str(result.summary())


@pytest.mark.parametrize("seed", range(4))
@may_warn("Poor overlap")
def test_a_rare_outcome_with_extreme_weights_stays_inside_the_unit_interval(seed):
    rng = np.random.default_rng(seed)
    responded = rng.random(200) < 1 / (1 + np.exp(-0.5 - 2.5 * DATA["x1"]))
    ones = np.isin(ROWS, rng.choice(ROWS[responded], 3, replace=False))
    result = fit(DATA.assign(y=ones, r=responded, w=rng.lognormal(0, 2, 200)), weights="w")
    lower, upper = result.conf_int().iloc[0]
    assert 0 <= lower <= result.params.iloc[0] <= upper <= 1


@pytest.mark.parametrize("right", ["1", "x1", "g + h", "h"])
@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_the_smallest_models_have_a_summary_and_diagnostics(right, method):
    data = WITH_FACTOR.assign(h=labels("pq", seed=2, p=[0.9, 0.1]))
    result = fit(data, f"y ~ {right}", method=method)
    assert_sound(result)
    assert "200" in str(result.summary())
    assert len(result.importance()) == len(right.split("+")) - (right == "1")
    assert np.isfinite(result.sensitivity()["estimate"]).all()
    assert all(isinstance(table, pd.DataFrame) for table in (result.balance(), result.compare()))


def test_useless_columns_and_levels_change_nothing_and_are_noted(with_factor):
    useless = {"constant": 3, "empty": np.nan, "one_level": "a", "twin": DATA["x2"]}
    result = fit(WITH_FACTOR.assign(g=pd.Categorical(GROUP, list("abcz")), **useless))
    assert_same_fit(result, with_factor)
    assert all(f"'{name}'" in " ".join(result.notes) for name in useless)


def test_duplicated_rows(plain):
    result = fit(pd.concat([DATA, DATA]))
    assert_sound(result)
    assert result.params.iloc[0] == pytest.approx(plain.params.iloc[0], abs=plain.bse.iloc[0])


def test_an_identifier_is_set_aside_with_a_warning(plain):
    with pytest.warns(DataWarning, match="'id'"):
        result = aipw("y ~ .", DATA.assign(id=[f"unit {i}" for i in ROWS]), indicator="r")
    assert_same_fit(result, plain, 0)


@may_warn("Some levels occur only")
def test_a_factor_with_hundreds_of_levels():
    data = sample(1500).assign(school=labels([f"s{i}" for i in range(250)], 1500))
    result = fit(data, "y ~ x1 + x2 + school")
    assert result.params.iloc[0] == pytest.approx(2 * data["x1"].mean(), abs=0.15)


@pytest.mark.parametrize(
    "convert",
    [
        *(lambda d, t=t: d.astype({"g": t}) for t in (str, "string", "category", object)),
        lambda d: d.astype(object),
        lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
        pl.from_pandas,
    ],
)
def test_column_types_do_not_matter(convert, with_factor):
    assert_same_fit(fit(convert(WITH_FACTOR)), with_factor, 0)


def test_a_date_counts_as_a_number():
    days = (100 * DATA["x1"]).round()
    dates = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, unit="D")
    assert_same_fit(fit(DATA.assign(x1=dates)), fit(DATA.assign(x1=days)), 1e-6)


def test_gaps_in_covariates_lose_no_row():
    data = WITH_FACTOR.assign(x1=DATA["x1"].where(ROWS % 10 > 0), g=np.where(ROWS % 7, GROUP, None))
    result = fit(data)
    assert_sound(result)
    assert result.nobs == result.units["fitted"].count() == 200
    assert all(count in " ".join(result.notes) for count in ("'x1' (20)", "'g' (29)"))


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [
        ("x3", np.inf, "infinite"),
        ("y", -np.inf, "infinite"),
        ("w", np.inf, "infinite"),
        ("w", -1, "negative"),
        ("w", np.nan, "missing"),
    ],
)
def test_impossible_values_are_refused(column, value, cause):
    data, row = DATA.assign(w=WEIGHTS), RESPONDED.idxmax()
    data.loc[row, column] = value
    with pytest.raises(InputError, match=rf"'{column}' is {cause}.* 1 row \(first: {row}\)"):
        fit(data, weights="w")


def test_a_covariate_from_the_same_visit_is_set_aside_with_a_warning(plain):
    with pytest.warns(DataWarning, match="'later'"):
        result = aipw("y ~ .", DATA.assign(later=DATA["y"] + DATA["x2"]), indicator="r")
    assert_same_fit(result, plain, 0)


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_response_decided_by_a_covariate_is_warned_of(method):
    data = DATA.assign(y=2 * DATA["x1"] + labels([-1, 0, 1]), r=DATA["x1"] > 0)
    with pytest.warns(aipwsparse.AIPWWarning) as caught:
        result = aipw("y ~ .", data, indicator="r", method=method)
    assert any(one.category is OverlapWarning and "x1" in str(one.message) for one in caught)
    assert_sound(result)


def test_a_level_among_nonrespondents_only_is_warned_of():
    data = WITH_FACTOR.assign(g=np.where(~RESPONDED & (ROWS < 30), "z", GROUP))
    with pytest.warns(OverlapWarning) as caught:
        assert_sound(aipw("y ~ .", data, indicator="r"))
    assert any("'g' is 'z'" in str(one.message) for one in caught)


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(np.random.default_rng(0).permutation(200)),
        pd.Index(ROWS % 3),
        pd.Index([f"unit {i}" for i in ROWS]),
        pd.MultiIndex.from_arrays([ROWS // 2, labels("ab")]),
    ],
)
def test_the_index_is_kept_and_changes_nothing(index, plain):
    result = fit(DATA.set_axis(index))
    assert_same_fit(result, plain, 0)
    pd.testing.assert_frame_equal(result.units, plain.units.set_axis(index))


@pytest.mark.parametrize(
    "name", ["Intercept", "weights", "C", "a b", "x2:x3", "größe", "Sepal.Length", 7]
)
def test_any_column_name_labels_its_own_column(name, plain):
    data = DATA.rename(columns={"x1": name})
    result = fit(data)
    assert_same_fit(result, plain)
    assert str(name) in result.selected_outcome
    np.testing.assert_allclose(result.predict(data), plain.predict(DATA), atol=1e-9)


def test_duplicate_names_are_refused():
    with pytest.raises(InputError, match="duplicate column names: 'x1'"):
        fit(DATA.rename(columns={"x2": "x1"}))


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d.iloc[:, ::-1],
        lambda d: d.assign(x1=1000 * d["x1"] + 5e4, x2=-d["x2"] / 1e6),
        lambda d: d.assign(g=pd.Categorical(d["g"], list("cab"))),
    ],
)
@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_column_order_units_and_reference_level_do_not_matter(change, method):
    result, expected = (fit(d, method=method) for d in (change(WITH_FACTOR), WITH_FACTOR))
    assert_same_fit(result, expected, 1e-6)
    assert set(result.selected_outcome) == set(expected.selected_outcome)
    assert set(result.selected_response) == set(expected.selected_response)


@pytest.mark.parametrize(("shift", "scale"), [(5, 1000), (1e6, -2), (0, 1e-6)])
def test_the_estimate_follows_the_outcomes_units(shift, scale, plain):
    result = fit(DATA.assign(y=shift + scale * DATA["y"]))
    np.testing.assert_allclose((result.params - shift) / scale, plain.params, rtol=0, atol=1e-6)
    np.testing.assert_allclose(result.bse / abs(scale), plain.bse, rtol=0, atol=1e-6)


@pytest.mark.parametrize("formula", ["y ~ x1 + hieght", "y ~ . - hieght", "hieght ~ x1"])
def test_a_misspelled_column_is_refused_with_the_nearest_name(formula):
    with pytest.raises(InputError, match=r"'hieght'.*Did you mean 'height'"):
        fit(DATA.rename(columns={"x2": "height"}), formula)


def test_predict_refuses_an_unseen_level_and_an_absent_column(with_factor):
    with pytest.raises(InputError, match=r"'g' has levels .* 'z'"):
        with_factor.predict(WITH_FACTOR.assign(g="z"))
    with pytest.raises(InputError, match="lacks the columns 'x1'"):
        with_factor.predict(WITH_FACTOR.drop(columns="x1"))


def test_another_process_gives_the_same_answer(with_factor, tmp_path):
    WITH_FACTOR.to_pickle(tmp_path / "data")
    code = (
        "import aipwsparse, pandas\n"
        "print(aipwsparse.aipw('y ~ .', pandas.read_pickle('data'), indicator='r').params.iloc[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert float(printed) == with_factor.params.iloc[0]


def test_the_number_of_workers_does_not_matter():
    data = DATA.assign(z=DATA["y"] ** 2)
    assert_same_fit(fit(data, "y + z ~ .", n_jobs=2), fit(data, "y + z ~ ."), 0)


def test_global_random_state_and_the_frame_are_untouched():
    data = WITH_FACTOR.assign(x2=DATA["x2"].where(ROWS > 5), w=WEIGHTS).fillna({"y": -999})
    before, state = data.copy(), np.random.get_state()  # noqa: NPY002
    fit(data, weights="w")
    pd.testing.assert_frame_equal(data, before)
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002


def test_the_scale_of_the_weights_does_not_matter():
    one, other = (fit(DATA.assign(w=scale * WEIGHTS), weights="w") for scale in (1, 1000))
    assert_same_fit(one, other)
    pd.testing.assert_frame_equal(one.units, other.units, atol=1e-8)


def test_the_array_form_gives_the_same_fit(plain):
    model = aipwsparse.AIPW(DATA["y"].to_numpy(), DATA[COVARIATES].to_numpy())
    assert_same_fit(model.fit(), plain, 0)
