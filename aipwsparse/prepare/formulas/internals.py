"""All that we use of formulaic beyond its documented interface, and why its version is capped.

Stored fits also hold what formulaic's transforms learned, under its own keys. The tests of this
file name whichever of these a new release has changed.
"""

from typing import Any

from formulaic import transforms
from formulaic.utils.stateful_transforms import stateful_eval

State = dict[str, dict[str, Any]]  # what each transform learned from the training rows, by alias


def run(code: str, aliases: dict[str, Any], state: State) -> Any:
    return stateful_eval(code, aliases, None, _ByAlias(state), None)


class _ByAlias(dict[str, Any]):
    """formulaic files a transform's state under the whole call's text. We go by its alias."""

    def __init__(self, state: State) -> None:
        self._state = state

    def __contains__(self, call: object) -> bool:
        return True

    def __getitem__(self, call: str) -> dict[str, Any]:
        return self._state.setdefault(call.partition("(")[0], {})


def scaled(state: Any, x: Any, center: Any = True, scale: Any = True, **options: Any) -> Any:
    if not {"center", "scale"} <= set(state):
        rescale = options.pop("rescale", scale)  # as `standardize` calls it
        transforms.scale(x, center, rescale, **options, _state=state)
        state |= {name: None if value is None else float(value) for name, value in state.items()}
        if rescale is True and not state["scale"] > 0:  # the term is then set aside as constant
            state["scale"] = 1.0
    return transforms.scale(x, _state=state)


def orthogonal_powers(state: Any, x: Any, degree: int) -> Any:
    if not state:  # it learns dicts by degree, which are stored as lists
        transforms.poly(x, degree, _state=state)
        state |= {name: [float(part[k]) for k in sorted(part)] for name, part in state.items()}
    return transforms.poly(x, degree, _state=state)


def members(terms: Any) -> dict[Any, None]:
    """The dict behind an `OrderedSet`, whose own operators copy it at each term of a long sum."""
    return terms.values


def unwrapped(value: Any) -> Any:
    """The columns inside the proxy that formulaic's transforms return."""
    return value if callable(value) else getattr(value, "__wrapped__", value)
