"""An argument as the command's options, for a message that offers it to paste."""

import csv
import io
import shlex
from typing import Any

from aipwsparse.arguments import Argument, Kind
from aipwsparse.cli.arguments import flag_of


def as_options(argument: Argument, value: Any) -> str:
    flag = flag_of(argument.name)
    # A value that starts with a dash would pass for another option.
    joined = (
        ("=" if one.startswith("-") else " ") + _quoted(one) for one in _words(argument, value)
    )
    return " ".join(flag + text for text in joined)


def _quoted(word: str) -> str:
    """`shlex` spells an apostrophe in a way that is hard to read, and that Windows does not."""
    suits_double_quotes = "'" in word and set(word).isdisjoint('"$`\\!')
    return f'"{word}"' if suits_double_quotes else shlex.quote(word)


def _words(argument: Argument, value: Any) -> list[str]:
    """One for each time that the option is given."""
    if isinstance(value, dict):
        return [f"{name}={word}" for name, own in value.items() for word in _words(argument, own)]
    if not isinstance(value, list | tuple):
        return [str(value)]
    if argument.kind is Kind.STAGES:
        return [_joined(stage) for stage in value] or [""]
    return [_joined(value)] if argument.kind in (Kind.LABELS, Kind.RANGE) else list(map(str, value))


def _joined(items: Any) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow([items] if isinstance(items, str) else items)
    return line.getvalue()
