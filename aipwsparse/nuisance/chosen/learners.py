"""A user's learner, behind one interface: it trains on some rows and gives a function of others."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from inspect import signature
from typing import Any

from aipwsparse.arrays import Floats
from aipwsparse.errors import InputError

Fitted = Callable[[Floats], Any]


@dataclass(frozen=True)
class UserLearner:
    name: str
    train: Callable[[Floats, Floats, Floats, int], Fitted]  # from x, y, weights and a seed
    classifies: bool = False
    takes_weights: bool = True


def as_learners(given: Any) -> dict[str, UserLearner]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not given or set(given) - {"outcome", "response"}:
        found = f"names {list(given)}" if isinstance(given, Mapping) else "has no names"
        raise InputError(f'learners {found}. Name one for "outcome", for "response", or both.')
    return {part: _checked(one, part) for part, one in given.items() if one is not None}


def _checked(learner: Any, part: str) -> UserLearner:
    if callable(learner) and not hasattr(learner, "fit"):
        return UserLearner(getattr(learner, "__name__", "a function"), partial(_call, learner))
    if isinstance(learner, type) or not all(hasattr(learner, a) for a in ("fit", "get_params")):
        raise InputError(
            f"The {part} learner is {learner!r}. Give a scikit-learn estimator, such as Ridge(), "
            "or a function of x, y and weights that returns a function of new rows."
        )
    try:
        from sklearn.base import is_classifier
    except ImportError as error:
        raise ImportError('Learners need scikit-learn: pip install ".[learners]"') from error
    name = " + ".join(type(step).__name__ for _, step in getattr(learner, "steps", [(0, learner)]))
    classifies, keyword = is_classifier(learner), _weights_keyword(learner)
    if classifies and not hasattr(learner, "predict_proba"):
        raise InputError(
            f"The {part} learner {name} gives no probabilities. Wrap it in CalibratedClassifierCV."
        )
    return UserLearner(name, partial(_train, learner, keyword), classifies, keyword is not None)


def _weights_keyword(estimator: Any) -> str | None:
    """Pipelines and searches hand it on to the estimator inside them."""
    if steps := getattr(estimator, "steps", None):
        return (inner := _weights_keyword(steps[-1][1])) and f"{steps[-1][0]}__{inner}"
    parameters = signature(estimator.fit).parameters
    if "sample_weight" in parameters:
        return "sample_weight"
    if not any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
        return None
    wrapped = getattr(estimator, "estimator", getattr(estimator, "regressor", None))
    return "sample_weight" if wrapped is None else _weights_keyword(wrapped)


def _call(function: Any, x: Floats, y: Floats, weights: Floats, seed: int) -> Any:
    return function(x, y, weights)


def _train(given: Any, keyword: str | None, x: Floats, y: Floats, w: Floats, seed: int) -> Fitted:
    from sklearn import clone, config_context
    from sklearn.base import is_classifier

    estimator = clone(given)
    unset = [name for name, value in estimator.get_params().items() if value is None]
    estimator.set_params(**{name: seed for name in unset if name.endswith("random_state")})
    with config_context(enable_metadata_routing=False):  # under which the keyword would differ
        estimator.fit(x, y, **({keyword: w} if keyword and w.min() < w.max() else {}))
    return partial(_chance_of_1, estimator) if is_classifier(estimator) else estimator.predict


def _chance_of_1(classifier: Any, x: Floats) -> Any:
    return classifier.predict_proba(x)[:, 1]
