"""What `formulas/internals.py` and stored fits rely on. Each failure names the change."""

import atexit
import json

import numpy as np
import pytest
from formulaic import transforms
from formulaic.parser.types import OrderedSet

from aipwsparse.prepare.formulas import internals

X = np.linspace(0, 1, 20) ** 2


def test_state_is_filed_under_the_text_of_the_call():
    state = {}
    internals.run("v0(v1)", {"v0": transforms.center, "v1": X}, state)
    assert list(state) == ["v0"], "stateful_eval() files state otherwise: mend _ByAlias"
    assert state["v0"]["center"] == pytest.approx(X.mean())


@pytest.mark.parametrize(
    ("name", "arguments", "keys"),
    [
        ("scale", (), {"ddof", "center", "scale"}),
        ("poly", (2,), {"alpha", "norms2"}),
        ("natural_cubic_spline", (4,), {"lower_bound", "upper_bound", "knots", "constraints"}),
        ("cyclic_cubic_spline", (4,), {"lower_bound", "upper_bound", "knots", "constraints"}),
    ],
)
def test_transforms_learn_under_the_keys_that_stored_fits_have(name, arguments, keys):
    state = {}
    getattr(transforms, name)(X, *arguments, _state=state)
    assert set(state) - {"cyclic"} == keys, f"{name}() has other keys: stored fits need a migration"


@pytest.mark.parametrize(("name", "arguments"), [("scaled", ()), ("orthogonal_powers", (3,))])
def test_a_stored_state_still_applies(name, arguments):
    transform, state = getattr(internals, name), {}
    learned = np.asarray(transform(state, X, *arguments))
    again = transform(json.loads(json.dumps(state)), X[:5], *arguments)
    assert np.allclose(again, learned[:5]), f"formulaic reads its state otherwise: mend {name}()"


def test_an_ordered_set_is_a_dict_inside():
    terms = OrderedSet("ab")
    internals.members(terms)["c"] = None
    assert list(terms) == list("abc"), "OrderedSet no longer keeps its members in `values`"


def test_transforms_return_a_proxy_of_their_columns():
    found = internals.unwrapped(transforms.poly(X, 2))
    assert type(found) is np.ndarray, "FactorValues no longer has __wrapped__"


def test_exit_functions_can_be_run_early():
    assert callable(getattr(atexit, "_run_exitfuncs", None)), "mend aipwsparse/r/bridge/workers.py"
