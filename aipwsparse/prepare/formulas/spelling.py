"""Rewrite an expression in R's or Python's spelling as the Python that formulaic evaluates.

Operators become calls, which gives them R's precedence and R's missing values.
"""

import builtins
import keyword
from collections.abc import Container, Mapping
from typing import Any

from aipwsparse.prepare.formulas.expressions import Expression, Name, Node
from aipwsparse.prepare.formulas.functions.registry import CONSTANTS, find_function
from aipwsparse.prepare.formulas.words import (
    Word,
    Words,
    arguments_of,
    as_written,
    places_of,
    split_at,
)

_NOT = ("!", "not")
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=", "in")
_SIGNS = ("-", "+", "~")
_POWERS = ("^", "**")
_BELOW_NOT: list[tuple[str, ...]] = [("|", "or"), ("&", "and")]
_ABOVE_NOT = [_COMPARISONS, ("+", "-"), ("*", "/", "%", "//"), ("%%", "%/%", "%in%"), (":",)]
_SYNONYMS = {
    **{"**": "^", "%": "%%", "//": "%/%", "and": "&", "or": "|", "in": "%in%", "not": "!"},
    **{"as.factor": "factor", "C": "factor"},
}
_PREFIXES = {"-": "negative", "+": "I", "~": "!"}
_PYTHON_ONLY = ("lambda", "if", "for", "is")


def rewrite(words: Words, columns: Container[str], context: Mapping[str, Any] | None) -> Node:
    """A column's name takes priority over one in `context`, and that over one of ours."""
    writer = _Writer(words[0], columns, context)
    code = writer.expression(words)
    if code == "v0" and writer.names[0].kind == "column":
        return writer.names[0].text
    return Expression(code, tuple(writer.names), as_written(words))


def operator_places(words: Words, operators: tuple[str, ...]) -> list[int]:
    """Where one of `operators` stands between two operands."""
    places, after_operand = [], False
    for place, word in enumerate(words):
        is_keyword = after_operand and word.kind == "name" and word.text in ("and", "or", "in")
        is_operator = word.kind == "symbol" or is_keyword
        if is_operator and after_operand and word.text in operators:
            places.append(place)
        after_operand = not is_operator and word[:2] != ("name", "not")
    return places


class _Writer:
    def __init__(self, first: Word, columns: Container[str], context: Any) -> None:
        self._latest, self._columns, self._context = first, columns, context
        self.names: list[Name] = []

    def expression(self, words: Words) -> str:
        """Split at the operators that bind most loosely, and rewrite what lies between them."""
        if not words:
            raise self._latest.error("it ends too soon")
        self._latest = words[-1]
        if any(self._is_keyword(word, _PYTHON_ONLY) for word in words):
            return self._verbatim(words)
        for operators in _BELOW_NOT:
            if places := operator_places(words, operators):
                return self._chain(words, places)
        # Everything after a ! belongs to it.
        negated = next((i for i, w in enumerate(words) if self._is_keyword(w, _NOT)), len(words))
        if negated == 0:
            return self._call("!", [("", words[1:])])
        for operators in _ABOVE_NOT:
            if places := operator_places(words[:negated], operators):
                if operators is _COMPARISONS and len(places) > 1:
                    raise words[places[1]].error("comparisons cannot be chained; join them with &")
                return self._chain(words, places)
        if words[0].is_symbol(*_SIGNS):
            return self._call(_PREFIXES[words[0].text], [("", words[1:])])
        if places := operator_places(words, _POWERS):
            return self._chain(words, places[:1])  # the only operator that groups to the right
        return self._operand(words)

    def _is_keyword(self, word: Word, texts: tuple[str, ...]) -> bool:
        is_free = word.kind == "symbol" or (word.kind == "name" and word.text not in self._columns)
        return is_free and word.text in texts

    def _chain(self, words: Words, places: list[int]) -> str:
        """A long sum is one flat call, since Python allows only 200 nested brackets."""
        first, *others = split_at(words, places)
        if len(places) == 1:
            return self._call(words[places[0]].text, [("", first), ("", others[0])])
        chain, items = self._alias("function", "chain"), [self.expression(first)]
        for place, operand in zip(places, others, strict=True):
            items += [self._function(words[place].text), self.expression(operand)]
        return f"{chain}({', '.join(items)})"

    def _operand(self, words: Words) -> str:
        """A name, a constant, a call or a bracket, and then any attributes, calls and indices."""
        first, rest = words[0], list(words[1:])
        is_call = first.kind == "name" and bool(rest) and rest[0][:2] == ("bracket", "(")
        if is_call and first.text == "Q" and [word.kind for word in rest[0].inner] == ["text"]:
            code = self._alias("column", rest.pop(0).inner[0].text)
        elif is_call and not self._is_users(first.text):
            code = self._call(first.text, arguments_of(rest.pop(0)))
        else:
            code = self._bracket(first) if first.kind == "bracket" else self._value(first, is_call)
        for word in rest:
            if word[:2] == ("bracket", "("):
                code += self._arguments(arguments_of(word))
            elif word[:2] == ("bracket", "[") or (word.kind == "name" and word.text[0] == "."):
                code += self._verbatim((word,))
            else:
                raise word.error()
        return code

    def _is_users(self, function: str) -> bool:
        if self._context is None or find_function(function) is None:
            return self._context is not None or self._root(function) in self._columns
        return callable(self._context.get(function))

    def _root(self, name: str) -> str:
        """In `x.fillna` or `pd.cut`, the part before the attributes."""
        root = name.rpartition(".")[0]
        while root and root not in self._columns and root not in (self._context or ()):
            root = root.rpartition(".")[0]
        return root

    def _value(self, word: Word, is_call: bool = False) -> str:
        text = word.text
        if word.kind == "symbol":
            raise word.error()
        if word.kind == "number":
            return str(int(text)) if text.isdigit() else repr(min(float(text.rstrip("L")), 1e308))
        if word.kind == "text":
            return self._alias("text", text)
        if text in self._columns and not is_call:
            return self._alias("column", text)
        if text in (self._context or ()):
            return self._alias("context", text)
        if word.kind == "name" and text in CONSTANTS:
            return self._alias("function", text)
        if (root := self._root(text)) and (is_call or self._context is not None):
            return (
                self._alias("column" if root in self._columns else "context", root)
                + text[len(root) :]
            )
        is_builtin = self._context is not None and hasattr(builtins, text)
        return self._alias("context" if is_call or is_builtin else "column", text)

    def _bracket(self, bracket: Word) -> str:
        arguments = arguments_of(bracket)
        if bracket.text == "{" and places_of(bracket.inner, ":")[:1] == [1]:  # a dict
            return self._verbatim((bracket,))
        if bracket.text == "[":
            return f"[{self._arguments(arguments)[1:-1]}]"
        return self._call("I" if len(arguments) == 1 else "c", arguments)

    def _call(self, function: str, arguments: list[tuple[str, Words]]) -> str:
        if function == "cbind":  # a name only labels its column, which keeps its place
            arguments = [("", words) for _, words in arguments]
        if function == "C" and any(name != "levels" for name, _ in arguments[1:]):
            return self._alias("function", "C") + self._arguments(_with_contrast_names(arguments))
        renamed = [(name.replace(".", "_"), words) for name, words in arguments]
        return self._function(function) + self._arguments(renamed)

    def _function(self, name: str) -> str:
        name = _SYNONYMS.get(name, name)
        return self._alias("context" if find_function(name) is None else "function", name)

    def _arguments(self, arguments: list[tuple[str, Words]]) -> str:
        """Named ones go last and in order, so that one meaning has one spelling."""
        items = []
        for name, words in sorted(arguments, key=lambda argument: argument[0]):
            if name and (not name.isidentifier() or keyword.iskeyword(name) or name[0] == "_"):
                raise self._latest.error(f"no function has an argument {name!r}")
            items.append(f"{name}={self.expression(words)}" if name else self.expression(words))
        return f"({', '.join(items)})"

    def _verbatim(self, words: Words, in_lambda: bool = False) -> str:
        """Syntax that only Python has keeps Python's meaning. A lambda cannot see our aliases."""
        parts = []
        for word in words:
            in_lambda = in_lambda or word[:2] == ("name", "lambda")
            known = word.text in self._columns or word.text in (self._context or ())
            is_ours = (
                word.kind == "text" or known or word.text in CONSTANTS or self._root(word.text)
            )
            if word.kind == "bracket":
                inner = self._verbatim(word.inner, in_lambda)
                parts.append(word.text + inner + word.source[word.end - 1])
            elif is_ours and not in_lambda and word.kind not in ("symbol", "number"):
                parts.append(self._value(word))
            else:
                parts.append(as_written((word,)))
        return " ".join(parts)

    def _alias(self, kind: str, text: str) -> str:
        """Each use gets its own. formulaic would give two equal calls one state, and lose it."""
        self.names.append(Name(kind, text))
        return f"v{len(self.names) - 1}"


def _with_contrast_names(arguments: list[tuple[str, Words]]) -> list[tuple[str, Words]]:
    """R's C(g, sum) and C(g, "contr.sum") mean C(g, contr.sum)."""
    (name, words), rest = arguments[1], arguments[2:]
    full = "contr." + words[0].text.removeprefix("contr.") if len(words) == 1 else ""
    if full in CONSTANTS:
        words = (words[0]._replace(kind="name", text=full),)
    return [arguments[0], (name, words), *rest]
