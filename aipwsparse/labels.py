"""Which columns hold labels: arms, domains, clusters and strata. Their spelling is what counts."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

from aipwsparse.errors import Note
from aipwsparse.phrases import listed

_ARGUMENTS = ("treatment", "by", "subject", "cluster", "strata")  # `survey` has the last two too
_TRUTHS = {"TRUE": "True", "FALSE": "False", "true": "True", "false": "False"}


def label_columns(arguments: Mapping[str, Any], survey: Mapping[str, Any]) -> list[str]:
    """From the arguments of a fit and the fields of its `survey`."""
    given = [source.get(name) for source in (arguments, survey) for name in _ARGUMENTS]
    names = [name for value in given for name in as_names(value)]
    if isinstance(totals := survey.get("totals"), Mapping):
        names += [name for name, total in totals.items() if isinstance(total, Iterable)]
    return list(dict.fromkeys(map(str, names)))


def as_names(value: Any) -> list[Any]:
    """An argument takes no name, one, or several."""
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    return list(value) if is_list else [] if value is None else [value]


def spelling_notes(name: str, labels: Iterable[object]) -> list[Note]:
    """Labels are never merged on a guess, but those that differ so little are seldom meant to."""
    if getattr(getattr(labels, "dtype", None), "kind", "O") in "biuf":
        return []  # numbers have one spelling, and a long column is slow to walk
    spellings = defaultdict(list)
    for label in dict.fromkeys(str(one) for one in labels if isinstance(one, str)):
        spellings["".join(label.split()).casefold()].append(repr(label))
    alike = [" and ".join(each) for each in spellings.values() if len(each) > 1]
    text = (
        f"'{name}' has labels that differ only in case or spaces: {listed(alike, 5)}. They are "
        "kept apart. If they mean the same, spell them alike."
    )
    return [Note(text, "data")] if alike else []


def find_label(given: str, labels: Iterable[str]) -> str:
    """The label that `given` spells, as R and files write truth values and numbers; else itself."""
    labels = list(labels)
    if given in labels:
        return given
    same = [one for one in labels if _TRUTHS.get(given) == one or _are_equal_numbers(given, one)]
    return same[0] if len(same) == 1 else given


def _are_equal_numbers(one: str, other: str) -> bool:
    try:
        return Decimal(one) == Decimal(other)
    except InvalidOperation:
        return False
