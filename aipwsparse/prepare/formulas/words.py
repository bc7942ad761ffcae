"""Split a formula into words, with whatever stands in brackets as one.

formulaic's own tokeniser cannot be used: it takes R's `%in%` inside a call, `splines::bs` and a
bracket inside a string for other things.
"""

import re
from itertools import pairwise
from typing import Any, NamedTuple

from formulaic import SimpleFormula, StructuredFormula

from aipwsparse.errors import InputError

_WORDS = re.compile(
    r"""(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?(?![\w.]))
    |(?:(?:base|stats|splines)::)?(?P<name>(?:[\w.]+:::?)?(?:[\w.]|[^\x00-\x7f\s])+)
    |`(?P<quoted>(?:\\.|[^`\\])*)`
    |(?P<text>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')
    |(?P<symbol>%[^%\s()]*%|\*\*|//|&&|\|\||[<>=!]=|\S)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Word(NamedTuple):
    kind: str  # a group of `_WORDS`, or "bracket"
    text: str  # without quotes; for a bracket, its opener
    source: str
    start: int
    end: int
    inner: tuple["Word", ...] = ()

    def is_symbol(self, *symbols: str) -> bool:
        return self.kind == "symbol" and self.text in symbols

    def error(self, cause: str = "") -> InputError:
        near = self.source[max(self.start - 30, 0) : self.end + 20].strip()
        return InputError(
            f"The formula cannot be read near '{near}': {cause or f'{self.text!r} is out of place'}"
            ". Put backticks around a column name that has spaces or symbols, and arithmetic "
            "inside I()."
        )


Words = tuple[Word, ...]


def split_words(source: str) -> Words:
    open_brackets: list[Word] = []
    levels: list[list[Word]] = [[]]
    for match in _WORDS.finditer(source):
        kind = str(match.lastgroup)
        text = match[kind][1:-1] if kind == "text" else match[kind]
        text = re.sub(r"\\([\\`'\"ntr])", lambda found: _ESCAPES.get(found[1], found[1]), text)
        word = Word(kind, text, source, *match.span())
        if word.is_symbol(*_CLOSERS):
            open_brackets.append(word)
            levels.append([])
        elif word.is_symbol(*_CLOSERS.values()):
            if not open_brackets or _CLOSERS[open_brackets[-1].text] != text:
                raise word.error("its brackets do not match")
            inner = tuple(levels.pop())
            levels[-1].append(
                open_brackets.pop()._replace(kind="bracket", end=word.end, inner=inner)
            )
        else:
            levels[-1].append(word)
    if open_brackets:
        raise open_brackets[-1].error("its brackets do not match")
    return tuple(levels[0])


def split_at(words: Words, places: list[int]) -> list[Words]:
    """The runs of words between those at `places`."""
    bounds = [-1, *places, len(words)]
    return [words[before + 1 : after] for before, after in pairwise(bounds)]


def places_of(words: Words, symbol: str) -> list[int]:
    return [place for place, word in enumerate(words) if word.is_symbol(symbol)]


def arguments_of(bracket: Word) -> list[tuple[str, Words]]:
    """Each argument's name, or else "", and its words."""
    parts = split_at(bracket.inner, places_of(bracket.inner, ","))
    return [
        (part[0].text, part[2:]) if places_of(part, "=")[:1] == [1] else ("", part)
        for part in (parts if parts[-1] else parts[:-1])
    ]


def as_written(words: Words) -> str:
    return words[0].source[words[0].start : words[-1].end]


def formula_text(formula: Any, argument: str) -> str:
    """Text as it is, or a `formulaic.Formula` written out."""
    if isinstance(formula, str):
        return formula
    if isinstance(formula, SimpleFormula):
        terms = (":".join(map(_factor_text, term.factors)) for term in formula)
        return " + ".join(terms) or "1"
    if isinstance(formula, StructuredFormula) and len(formula) == 2 and "lhs" in formula:
        return f"{formula_text(formula.lhs, argument)} ~ {formula_text(formula.rhs, argument)}"
    raise InputError(f"{argument} is a {type(formula).__name__}. Pass text, such as 'y ~ .'.")


def _factor_text(factor: Any) -> str:
    text = str(factor.expr)
    if factor.eval_method.value == "lookup":
        return text if text.isidentifier() else "`" + re.sub(r"([`\\])", r"\\\1", text) + "`"
    is_single = [word.kind for word in split_words(text)] in (["number"], ["name", "bracket"])
    return text if is_single else f"{{{text}}}"
