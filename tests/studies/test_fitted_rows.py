"""`regress` must be given the rows that were fitted, and says what the fit never saw."""

import numpy as np
import pandas as pd
import pytest

from aipwsparse import InputError
from aipwsparse.prepare.study.fitted_rows import matching_frames
from aipwsparse.prepare.study.regressors import read_regressors, unseen_notes
from tests.studies.samples import fit, respondents


def table(seed=0):
    rng, x, responded = respondents(seed, 200)
    y = pd.Series(x + rng.standard_normal(200)).where(responded)
    labels = pd.Series(np.digitize(x, [-0.5, 0.5])).map(dict(enumerate("abc")))
    columns = {"y": y, "x": x, "text": labels, "factor": labels.astype("category")}
    columns |= {"yes": (y > 0).map({True: "yes", False: "no"}).where(responded)}
    columns |= {"level": pd.cut(y, [-9, -1, 1, 9], labels=list("lmh"))}
    columns |= {"day": pd.Timestamp("2020-01-01") + pd.to_timedelta((30 * x).round(), "D")}
    columns |= {"gappy": pd.Series(x).where(rng.random(200) < 0.8), "z": rng.standard_normal(200)}
    return pd.DataFrame(columns)


DATA = table()


@pytest.mark.parametrize("column", ["y", "yes", "level", "x", "text", "factor", "day", "gappy"])
@pytest.mark.parametrize("other", [DATA.sort_values("z", ignore_index=True), table(1)])
def test_any_one_column_shows_that_the_rows_are_others(column, other):
    is_outcome = column in ("y", "yes", "level")
    result = fit(f"{column} ~ x" if is_outcome else f"y ~ {column}", DATA)
    dataset = result.model.dataset
    assert matching_frames([DATA[[column, "z"]]], dataset)[0].n_rows == len(DATA)
    with pytest.raises(InputError, match=f"'{column}' differs"):
        result.regress("~ z", other[[column, "z"]])


def test_columns_may_have_been_rescaled_filled_or_relabelled_since():
    result = fit("y ~ x + gappy + text", DATA)
    changed = DATA.assign(x=DATA["x"] / 10, gappy=DATA["gappy"].fillna(9), text=DATA["text"] * 2)
    slopes = [result.regress("~ x", one).params["x"] for one in (DATA, changed)]
    assert slopes[1] == pytest.approx(10 * slopes[0])


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("y ~ x", {}, "response"),
        ("y ~ x + z", {}, None),
        ("day ~ 1", {"treatment": "text"}, "the arm"),
        ("day ~ 1", {"treatment": "text", "randomized": True}, None),
    ],
)
def test_a_regressor_that_the_fit_never_saw_is_named_where_it_could_matter(formula, options, cause):
    dataset = fit(formula, DATA, **options).model.dataset
    (regressors,) = read_regressors("~ z", [DATA], dataset, (), None)
    notes = unseen_notes(regressors, dataset)
    assert [f"biased if {cause} depends" in note for note in notes] == [True] * bool(cause)
