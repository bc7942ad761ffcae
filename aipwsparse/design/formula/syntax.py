"""Read expressions with R's precedence, in R's or Python's spelling. Nothing is executed."""

import re
from collections.abc import Container
from dataclasses import replace
from typing import NamedTuple

from aipwsparse.design.formula.expressions import Call, Literal, Node
from aipwsparse.errors import InputError

_WORDS = re.compile(
    r"""(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?(?![\w.]))
    |(?:(?:base|stats|splines)::)?(?P<name>(?:[\w.]|[^\x00-\x7f\s])+)
    |`(?P<quoted>(?:\\.|[^`\\])*)`
    |(?P<text>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')
    |(?P<symbol>%[^%\s()]*%|\*\*|//|&&|\|\||[<>=!]=|\S)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_PYTHON_OPERATORS = {"**": "^", "%": "%%", "//": "%/%", "and": "&", "or": "|", "in": "%in%"}
_COMPARISON = 4
_INFIX = {
    "|": 1,
    "&": 2,
    **dict.fromkeys(["==", "!=", "<", "<=", ">", ">="], _COMPARISON),
    **dict.fromkeys(["+", "-"], 5),
    **dict.fromkeys(["*", "/", "%", "//"], 6),
    **dict.fromkeys(["%%", "%/%", "%in%"], 7),
    ":": 8,
    **dict.fromkeys(["^", "**"], 10),
    **{"or": 1, "and": 2, "in": _COMPARISON},
}
_PREFIX = {"!": ("!", 3), "not": ("!", 3), "~": ("!", 9), "-": ("negative", 9), "+": ("I", 9)}
_CONSTANTS = {
    **dict.fromkeys(["TRUE", "True", "T"], "TRUE"),
    **dict.fromkeys(["FALSE", "False", "F"], "FALSE"),
    **dict.fromkeys(["NA", "NaN", "NA_real_", "NA_integer_", "NA_character_", "np.nan"], "NA"),
    **dict.fromkeys(["NULL", "None"], "NULL"),
    **dict.fromkeys(["Inf", "np.inf"], "Inf"),
    **dict.fromkeys(["pi", "np.pi"], "pi"),
}


class Word(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def _split_words(source: str) -> list[Word]:
    words = [
        Word(str(match.lastgroup), match[str(match.lastgroup)], match.start(), match.end())
        for match in _WORDS.finditer(source)
    ]
    return [*words, Word("end", "", len(source), len(source))]


def _unescaped(text: str) -> str:
    return re.sub(r"\\([\\`'\"ntr])", lambda match: _ESCAPES.get(match[1], match[1]), text)


def _normalised(call: Call) -> Node:
    """Give each meaning one tree, so that `C(g)` and `factor(g)` are the same term."""
    if call.function == "Q" and len(call.arguments) == 1 and isinstance(call.arguments[0], Literal):
        return str(call.arguments[0].value)
    if call.function == "C":  # a factor is selected whole, so its contrasts cannot matter
        levels = tuple(pair for pair in call.named if pair[0] == "levels")
        return Call("factor", call.arguments[:1], levels)
    return replace(call, function="factor") if call.function == "as.factor" else call


class Reader:
    """A position in a formula. A column's name takes priority over a constant's, such as T."""

    def __init__(self, source: str, columns: Container[str]) -> None:
        self.source = source
        self._columns = columns
        self._words = _split_words(source)
        self._position = 0

    @property
    def word(self) -> Word:
        return self._words[self._position]

    def advance(self) -> Word:
        word = self.word
        if word.kind == "end":
            raise self.error("it ends too soon")
        self._position += 1
        return word

    def accept(self, symbol: str) -> bool:
        found = self.word.kind == "symbol" and self.word.text == symbol
        self._position += found
        return found

    def has_symbol(self, symbol: str) -> bool:
        return any(word[:2] == ("symbol", symbol) for word in self._words)

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.error(f"'{symbol}' was expected")

    def error(self, cause: str) -> InputError:
        near = self.source[max(self.word.start - 30, 0) : self.word.end + 20].strip()
        return InputError(
            f"The formula cannot be read near '{near}': {cause}. Put backticks around a column "
            "name that has spaces or symbols, and arithmetic inside I()."
        )

    def expression(self, binding: int = 0) -> Node:
        """Read on for as long as operators bind more tightly than `binding`."""
        start = self.word.start
        node, previous = self._signed(), 0
        while (strength := self._infix_strength()) > binding:
            if strength == previous == _COMPARISON:
                raise self.error("comparisons cannot be chained; join them with &")
            symbol = self.advance().text
            function = _PYTHON_OPERATORS.get(symbol, symbol)
            right = self.expression(strength - (function == "^"))
            node, previous = self._spelled(Call(function, (node, right)), start), strength
        return node

    def operand(self) -> Node:
        """Read a name, a constant, a call or something in brackets."""
        start = self.word.start
        if self.word.kind == "symbol":
            return self._spelled(self._bracketed(), start)
        word = self.advance()
        if word.kind == "number":
            return Literal(min(float(word.text.rstrip("L")), 1e308))
        if word.kind == "text":
            return Literal(_unescaped(word.text[1:-1]))
        if word.kind == "quoted":
            return _unescaped(word.text)
        if self.accept("("):
            return self._spelled(_normalised(self._call(word.text, ")")), start)
        if word.text in _CONSTANTS and word.text not in self._columns:
            return Call(_CONSTANTS[word.text], text=word.text)
        return word.text

    def _infix_strength(self) -> int:
        return _INFIX.get(self.word.text, 0) if self.word.kind in ("symbol", "name") else 0

    def _signed(self) -> Node:
        word = self.word
        is_column = word.kind == "name" and word.text in self._columns
        if word.kind not in ("symbol", "name") or word.text not in _PREFIX or is_column:
            return self.operand()
        function, strength = _PREFIX[self.advance().text]
        return self._spelled(Call(function, (self.expression(strength),)), word.start)

    def _bracketed(self) -> Node:
        if self.accept("["):
            return self._call("c", "]")
        if self.accept("{"):
            return self._call("I", "}")
        if self.accept("("):
            call = self._call("I", ")")
            return call if len(call.arguments) == 1 else replace(call, function="c")
        raise self.error(f"'{self.word.text}' is out of place")

    def _call(self, function: str, closer: str) -> Call:
        arguments, named = [], {}
        while not self.accept(closer):
            name = self._argument_name()
            if name is None:
                arguments.append(self.expression())
            elif function == "cbind":  # a name only labels its column, which keeps its place
                arguments.append(Call("I", (self.expression(),), text=name))
            else:
                named[name] = self.expression()
            if not self.accept(","):
                self.expect(closer)
                break
        return Call(function, tuple(arguments), tuple(sorted(named.items())))

    def _argument_name(self) -> str | None:
        if self.word.kind not in ("name", "quoted"):
            return None
        name = _unescaped(self.advance().text)
        if self.accept("="):
            return name
        self._position -= 1
        return None

    def _spelled(self, node: Node, start: int) -> Node:
        end = self._words[self._position - 1].end
        return replace(node, text=self.source[start:end]) if isinstance(node, Call) else node
