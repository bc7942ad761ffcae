"""The fits that R last asked about, kept so that it need not send them again."""

import warnings
from collections import OrderedDict
from hashlib import sha256
from io import BytesIO
from typing import Any

import aipwsparse
from aipwsparse import AIPWResults, AIPWWarning
from aipwsparse.r.values.regressions import ModelMatrix
from aipwsparse.r.values.server import ForgottenFitError

_KEPT = 2  # each is about as large as its data
_fits: OrderedDict[str, AIPWResults] = OrderedDict()
# A file holds no learner. These only name the models that R keeps, so they are small.
_predictors: dict[tuple[str, int], Any] = {}


def remember(fit: AIPWResults, stored: memoryview) -> str:
    key = sha256(stored).hexdigest()
    for position, one in enumerate(one for copy in fit._record.each for one in copy.fits):
        if (model := one.outcome_model) and model.predictor is None:
            vars(model)["predictor"] = _predictors.get((key, position))
        elif model and model.learned:
            _predictors[key, position] = model.predictor
    _fits[key] = fit
    _fits.move_to_end(key)
    while len(_fits) > _KEPT:
        _fits.popitem(last=False)
    return key


def recall(
    key: str | None = None,
    stored: memoryview | None = None,
    derive: Any = None,
    *,
    is_new: bool = False,
) -> Any:
    """The fit, or with `derive` the estimates that one of its methods gives, which warn once."""
    if stored is not None:
        key = remember(aipwsparse.load(BytesIO(stored)), stored)
    if key is None or key not in _fits:
        raise ForgottenFitError
    _fits.move_to_end(key)
    return _derived(_fits[key], derive, is_new=is_new)


def _derived(fit: AIPWResults, derive: Any, *, is_new: bool) -> Any:
    """They may derive from other estimates in turn."""
    if derive is None:
        return fit
    source = _derived(fit, derive.get("of"), is_new=False)
    arguments = dict(derive["arguments"])
    if isinstance(arguments.get("formula"), dict):
        arguments["formula"] = ModelMatrix(**arguments["formula"])
    with warnings.catch_warnings(action="always" if is_new else "ignore", category=AIPWWarning):
        return getattr(source, derive["name"])(**arguments)
