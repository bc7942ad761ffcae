"""All that we use of formulaic beyond its documented interface, and why its version is capped.

Stored fits also hold what formulaic's transforms learned, under its own keys. The tests of this
file name whichever of these a new release has changed.
"""

from typing import Any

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


def make_storable(state: dict[str, Any]) -> None:
    """`scale` learns numpy's scalars, and `poly` dicts of them by degree."""
    for name, part in state.items():
        if isinstance(part, dict):
            state[name] = [float(part[degree]) for degree in sorted(part)]
        elif part is not None:
            state[name] = float(part)


def members(terms: Any) -> dict[Any, None]:
    """The dict behind an `OrderedSet`, whose own operators copy it at each step of a long sum."""
    return terms.values


def unwrapped(value: Any) -> Any:
    """The columns inside the proxy that formulaic's transforms return."""
    return value if callable(value) else getattr(value, "__wrapped__", value)
