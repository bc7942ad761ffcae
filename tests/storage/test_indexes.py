import datetime as dt
import json
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aipwsparse import InputError
from aipwsparse.storage.codec import Decoder, Encoder

DAYS = pd.date_range("2020-03-27", periods=4, name="day")
MIXED = [1, "1", 2.5, None, np.nan, pd.NA, pd.NaT, ("a", (1, 2)), b"\xff", Decimal("1.10"), True]
MIXED += [DAYS[0], dt.date(2020, 1, 2), dt.time(3), dt.timedelta(1), UUID(int=5), np.int8(3)]
MIXED += [pd.Period("2020Q1"), pd.Interval(0, 1.5), np.inf]
INDEXES = [
    pd.RangeIndex(10, 2, -2, name=0),
    pd.Index([3, 3, 1], dtype="uint8", name=("a", 1)),
    pd.Index([0.5, np.nan]),
    pd.Index([True, False]),
    pd.Index(["größe", None, "nan"]),
    pd.Index(["a", None], dtype="string"),
    pd.Index([2**60 + 1, None], dtype="Int64"),
    pd.Index([1, None], dtype="int64[pyarrow]"),
    pd.Index(pd.array(DAYS, dtype="timestamp[us][pyarrow]")),
    pd.Index([1, 2], dtype=object),
    pd.Index([(1, 2), (3, 4)], tupleize_cols=False),
    pd.Index(MIXED, dtype=object),
    DAYS,
    DAYS[::2],
    DAYS.as_unit("s").insert(1, pd.NaT),
    DAYS.tz_localize("Europe/Paris"),
    DAYS.tz_localize("UTC"),
    DAYS.tz_localize(dt.timezone(dt.timedelta(hours=5.5))),
    DAYS - DAYS[0],
    DAYS.to_period("M"),
    pd.interval_range(0, 3, closed="left"),
    pd.CategoricalIndex(["b", None, "a"], categories=["c", "b", "a"], ordered=True),
    pd.CategoricalIndex(pd.cut([1, 5], 2)),
    pd.MultiIndex.from_arrays([DAYS, ["a", None, "a", "b"], [1, 2, 1, 2]], names=["d", None, 3]),
]


def round_trip(value):
    encoder = Encoder()
    text = json.dumps(encoder.encode(value), allow_nan=False)
    return Decoder(encoder.arrays.get).decode(json.loads(text))


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_an_index_comes_back_as_it_was(index):
    restored = round_trip(index)
    pd.testing.assert_index_equal(restored, index, exact=True)
    assert getattr(restored, "freq", None) == getattr(index, "freq", None)


SCALARS = st.none() | st.integers() | st.floats() | st.text() | st.binary() | st.dates()


@given(
    st.recursive(
        SCALARS,
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner),
        max_leaves=8,
    )
)
def test_nested_values_come_back_as_they_were(value):
    assert repr(round_trip(value)) == repr(value)


def test_a_label_that_only_pickle_could_store_is_refused():
    with pytest.raises(InputError, match="reset_index"):
        round_trip(pd.Index([object()]))
