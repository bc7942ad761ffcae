"""Values cross between the languages unchanged."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aipwsparse
from aipwsparse.r.bridge import actions, respond
from aipwsparse.r.values import wire
from aipwsparse.r.values.from_r import to_python
from aipwsparse.r.values.to_r import to_r_value

SCALARS = st.none() | st.booleans() | st.integers(-(2**53), 2**53) | st.floats(allow_nan=False)
VALUES = st.recursive(
    SCALARS | st.text(), lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner)
)
FRAME = pd.DataFrame(
    {
        "real": [0.1, np.nan, np.inf],
        "count": [1, 2, -3],
        "flag": pd.array([True, None, False], "boolean"),
        "größe": np.array(["é", None, "NA"], dtype=object),
        "grade": pd.Categorical(["b", None, "a"], ["b", "unused", "a"], ordered=True),
        "time": np.array(["1901-02-03T04:05:06.5", "NaT", "2020-01-01"], "datetime64[us]"),
    },
    index=["x", "y", "z"],
)
SAME_FRAME_IN_R = """
expected <- data.frame(
  real = c(0.1, NA, Inf), count = c(1L, 2L, -3L), flag = c(TRUE, NA, FALSE),
  text = c("\\u00e9", NA, "NA"), grade = ordered(c("b", NA, "a"), c("b", "unused", "a")),
  time = as.POSIXct(c("1901-02-03 04:05:06.5", NA, "2020-01-01 00:00:00"), tz = "UTC"),
  row.names = c("x", "y", "z")
)
names(expected)[4] <- "gr\\u00f6\\u00dfe"
stopifnot(identical(unserialize(readBin("python.bin", "raw", 1e4)), expected))
writeBin(aipwsparse:::encode(aipwsparse:::plain_frame(expected)), "r.bin")
"""


@given(VALUES)
def test_arguments_survive_a_round_trip(value):
    assert to_python(wire.loads(wire.dumps(to_r_value(value)))) == value


@pytest.mark.parametrize(
    ("raised", "expected"),
    [
        (KeyboardInterrupt(), {"interrupted": True}),
        (RuntimeError("(Unknown exception occurred)"), {"interrupted": True}),
        (KeyError(3), {"error": {"message": "KeyError: 3", "classes": ["aipw_error"]}}),
    ],
)
def test_whatever_is_raised_travels_in_the_reply(monkeypatch, raised, expected):
    def fail():
        raise raised

    monkeypatch.setitem(actions.ACTIONS, "nhefs", fail)
    request = {"version": aipwsparse.__version__, "action": "nhefs", "arguments": []}
    reply = to_python(wire.loads(respond(wire.dumps(to_r_value(request)))))
    assert reply.items() >= expected.items()


@pytest.mark.r
@pytest.mark.parametrize("locale", ["C.UTF-8", "C"])
def test_r_reads_and_writes_a_frame_of_every_type(shell, locale):
    (shell.folder / "python.bin").write_bytes(wire.dumps(to_r_value(FRAME)))
    shell.r(SAME_FRAME_IN_R, LC_ALL=locale)
    back = to_python(wire.loads((shell.folder / "r.bin").read_bytes()))
    pd.testing.assert_frame_equal(back, FRAME, check_exact=True)
