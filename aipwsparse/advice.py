"""Messages offer arguments to paste, in Python's spelling. The other ways in respell them."""

import ast
import re
from collections.abc import Callable
from typing import Any

from aipwsparse.arguments import DATA_ARGUMENTS, FIT_ARGUMENTS, Argument

Speller = Callable[[Argument, Any], str]

_DECLARED = {argument.name: argument for argument in DATA_ARGUMENTS + FIT_ARGUMENTS}
_TEXT = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
_FLAT = rf"""(?:{_TEXT}|[^][(){{}}"'])"""
_INNER = rf"[\[(]{_FLAT}*[\])]"
# A text, or brackets at most two deep. After a quote or a bracket, the name is part of a label.
_OFFER = re.compile(
    rf"""(?<![\w'"\[-])({"|".join(_DECLARED)})=("[^"]*"|[\[({{](?:{_FLAT}|{_INNER})*[\])}}])"""
)


def respelled(message: str, spell: Speller) -> str:
    def respell(offer: re.Match[str]) -> str:
        try:
            return spell(_DECLARED[offer[1]], ast.literal_eval(offer[2]))
        except (ValueError, SyntaxError, TypeError):  # it only looked like an argument
            return offer[0]

    return _OFFER.sub(respell, message)


def respelled_summary(summary: Any, spell: Speller) -> Any:
    summary.extra_txt = summary.extra_txt and respelled(summary.extra_txt, spell)
    return summary
