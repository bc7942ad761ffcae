"""Columns as other programs leave them: codes among labels, dates as text, odd zeros and gaps."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.io.stata import StataMissingValue

from aipwsparse import AIPW, DataWarning, InputError, aipw
from tests.expected import may_warn

N = 120
DAYS = pd.Series(pd.Timestamp("2019-11-20") + pd.to_timedelta(np.arange(N) * 7 % 365, "D"))


@pytest.fixture
def data():
    rng = np.random.default_rng(3)
    y = (DAYS - DAYS[0]).dt.days / 100 + rng.normal(size=N)
    return pd.DataFrame({"y": y.mask(rng.random(N) < 0.2), "x": rng.normal(size=N)})


def cycled(*values):
    return list(values) * (N // len(values))


def arms_of(data, **options):
    return AIPW.from_formula("y ~ x", data, treatment="arm", **options).dataset.arms.levels


@pytest.mark.parametrize("blank", ["", "  ", "nan"])
def test_a_blank_treatment_is_refused_unless_it_is_declared_an_arm(data, blank):
    data["arm"] = cycled("drug", "placebo", blank)
    with pytest.raises(InputError, match=r"'arm' is blank in 40 rows.*subset.*arms="):
        arms_of(data)
    assert arms_of(data, arms=[blank, "placebo", "drug"]) == (blank, "placebo", "drug")


def test_the_blanks_of_a_flag_are_its_other_arm(data):
    assert arms_of(data.assign(arm=cycled("Y", ""))) == ("", "Y")


@pytest.mark.parametrize(
    "arms", [(0, 1, -9), (1, 2, 999), (1, 2, 9), ("a", "b", "Refused"), ("a", "b", "-1")]
)
def test_a_code_among_the_arms_is_warned_of_until_confirmed(data, arms):
    data["arm"] = cycled(*arms)
    with pytest.warns(DataWarning, match=f"The treatment 'arm' is '{arms[-1]}' in 40 rows"):
        aipw("y ~ x", data, treatment="arm", randomized=True)
    aipw("y ~ x", data, treatment="arm", randomized=True, arms=arms)


@pytest.mark.parametrize(
    "arms", [(-1, 0, 1), (0, 10, 100), ("Placebo", "5", "10"), ("Accepted", "Declined")]
)
def test_ordinary_arms_are_not_taken_for_codes(data, arms):
    fit = aipw("y ~ x", data.assign(arm=cycled(*arms)), treatment="arm", randomized=True)
    assert not any("missing answer" in note for note in fit.notes)


@pytest.mark.parametrize("code", ["UNK", "Unknown", "U", "Not done", "?", ".", "-8", "99", "9"])
def test_a_code_among_text_answers_is_warned_of(data, code):
    data["answer"] = cycled("Y", "N", "N", code)
    with pytest.warns(DataWarning, match="'answer' is '.*' in 30 rows"):
        aipw("I(answer == 'Y') ~ x", data)
    assert aipw("I(answer == 'Y') ~ x", data, na=[code]).n_respondents == 90


def test_answers_that_only_resemble_codes_pass(data):
    data["answer"] = cycled("none", "many", "7", "3", "U", "unkempt")
    assert not any("missing answer" in note for note in aipw("answer ~ x", data).notes)


@pytest.mark.parametrize(
    "layout",
    [
        "%d%b%Y",
        "%d-%b-%Y",
        "%B %d, %Y",
        "%d %B %Y",
        "%Y/%m/%d",
        "%Y.%m.%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
    ],
)
@pytest.mark.parametrize("time", ["", ":%H:%M:%S", " %I:%M %p"])
def test_text_dates_give_the_matrix_of_real_ones(data, layout, time):
    dates = DAYS + pd.to_timedelta(np.arange(N) * 11 * bool(time), "min")
    real, text = (
        AIPW.from_formula("y ~ .", data.assign(start=start))
        for start in (dates, dates.dt.strftime(layout + time).str.upper())
    )
    assert text.dataset.covariates.matrix.shape == (N, 2)
    np.testing.assert_allclose(
        text.dataset.covariates.matrix, real.dataset.covariates.matrix, rtol=1e-14
    )


@may_warn("like an identifier")
@pytest.mark.parametrize("layout", ["%d%b%y", "%d-%b-%y", "%m/%d/%y", "%d.%m.%y %H:%M"])
def test_dates_without_a_century_are_named_as_dates(data, layout):
    with pytest.warns(DataWarning, match="century is unclear: 'start'"):
        aipw("y ~ .", data.assign(start=DAYS.dt.strftime(layout)))


def test_new_rows_must_show_the_order_of_day_and_month(data):
    text = data.assign(start=DAYS.dt.strftime("%d/%m/%Y"))
    fit = aipw("y ~ start", text)
    np.testing.assert_allclose(fit.predict(text.head(5)), fit.predict(text).head(5))
    with pytest.raises(InputError, match=r"start.*'04/12/2019' may have the day or the month"):
        fit.predict(text.iloc[[2]])


@may_warn("looks numeric")
@pytest.mark.parametrize(
    "labels", [["07MAR2020", "07SEP2020", "07MAR2021"], [f"01/{k:02}/2020" for k in range(1, 13)]]
)
def test_a_few_dates_and_ambiguous_ones_stay_labels(data, labels):
    model = AIPW.from_formula("y ~ wave", data.assign(wave=cycled(*labels)))
    assert model.dataset.covariates.matrix.shape[1] >= len(labels) - 1


@pytest.mark.parametrize("zero", [16.0**-65, 5.397605e-79])
@pytest.mark.parametrize("dtype", ["float64", "Float64"])
def test_the_zeros_of_a_sas_file_are_zeros_in_every_role(data, zero, dtype):
    exact = data.assign(r=1.0 * data["y"].notna(), arm=cycled(0.0, 1.0), z=cycled(0.0, 1.0, 1.0))
    exact["y"] = 1.0 * (exact["y"] > 2)
    read, expected = (
        aipw("y ~ x + z", table, indicator="r", treatment="arm", randomized=True)
        for table in (exact.replace(0, zero).astype(dtype), exact)
    )
    pd.testing.assert_frame_equal(read.tidy(), expected.tidy())
    np.testing.assert_array_equal(
        read.model.dataset.covariates.matrix, expected.model.dataset.covariates.matrix
    )


def test_statas_missing_values_are_gaps(data):
    data.loc[:3, "x"] = np.nan
    kept = data.astype(object).mask(data.isna(), StataMissingValue(102))  # .a
    pd.testing.assert_frame_equal(aipw("y ~ x", kept).tidy(), aipw("y ~ x", data).tidy())


def test_statas_missing_value_among_clusters_is_called_missing(data):
    data["school"] = cycled(1.0, 2.0, StataMissingValue(102))
    with pytest.raises(InputError, match="'school' is missing in 40 rows"):
        aipw("y ~ x", data, cluster="school")


def test_a_refusal_names_the_type_that_is_at_fault(data):
    with pytest.raises(InputError, match="'x' holds values of type list"):
        aipw("y ~ x", data.assign(x=cycled(1.5, [2])))


@pytest.mark.parametrize("ordered", [False, True])
def test_only_an_ordered_arrow_dictionary_orders_the_arms(data, ordered):
    arm = pa.DictionaryArray.from_arrays(cycled(0, 1), ["placebo", "drug"], ordered=ordered)
    table = pa.table({**data, "arm": arm})
    expected = ("placebo", "drug") if ordered else ("drug", "placebo")
    assert arms_of(table) == expected
    assert arms_of(table.to_pandas(types_mapper=pd.ArrowDtype)) == expected


def test_pandas_categories_keep_their_order_through_arrow(data):
    data["arm"] = pd.Categorical(cycled("placebo", "drug"), ["placebo", "drug"])
    assert arms_of(pa.Table.from_pandas(data)) == ("placebo", "drug")
