"""Have formulaic's parser expand the right side of a formula into terms.

Its operators are amended where R's differ, and so that each operation's size is checked first.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import reduce
from itertools import combinations
from math import comb
from operator import mul
from typing import Any

from formulaic.errors import FormulaParsingError
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.types import Factor, Operator, OrderedSet, Token
from formulaic.parser.types import Term as ParsedTerm

from aipwsparse.errors import InputError
from aipwsparse.limits import MAX_COLUMNS, require_room
from aipwsparse.prepare.formulas.evaluation import check_expression
from aipwsparse.prepare.formulas.expressions import Node, Term
from aipwsparse.prepare.formulas.internals import members
from aipwsparse.prepare.formulas.spelling import rewrite
from aipwsparse.prepare.formulas.words import Word, Words
from aipwsparse.prepare.frames.frame import Frame

_OPERATORS = ("+", "-", "*", "/", ":", "%in%", "^", "**")
_NESTING_PRECEDENCE = 250  # as in R: between formulaic's for * and for :
_HIGHEST_ORDER = 20  # 20 variables already have more interactions than the limit


class Expander:
    """Expands the formulas of one model, so that a term is spelled alike in all of them."""

    def __init__(self, frame: Frame, dot: Iterable[str], context: Mapping[str, Any] | None):
        self._frame, self._dot, self._context = frame, list(dot), context
        self._parser = DefaultFormulaParser(_Operators(frame.n_rows))
        self._rank: dict[Node, int] = {}  # formulaic knows each variable by this number
        self.named: set[Node] = set()  # the variables that were written out
        self.has_dot = False
        self.has_intercept = True  # as written; only `regress` ever goes without one

    def expand(self, words: Words, after: Word) -> list[Term]:
        """Main effects come first, then pairs, and so on. Both models always have an intercept."""
        tokens = list(self._tokens(words, after))
        try:
            tree = self._parser.get_ast_from_tokens(tokens, context={})
            parsed = self._parser.get_terms_from_ast(tree, context={}).root
        except FormulaParsingError as error:
            raise after.error(str(error).partition("\n")[0].rstrip(".")) from None
        nodes = list(self._rank)
        ranks = (sorted(int(factor.expr) for factor in term.factors) for term in parsed)
        return sorted((tuple(nodes[rank] for rank in term) for term in ranks), key=len)

    def read(self, words: Words) -> Node:
        return rewrite(words, self._frame, self._context)

    def term(self, variables: Iterable[Node]) -> Term:
        """The variables in order of first appearance, as R labels an interaction."""
        ranks = {self._rank.setdefault(node, len(self._rank)): node for node in variables}
        return tuple(ranks[rank] for rank in sorted(ranks))

    def _tokens(self, words: Words, after: Word) -> Iterator[Token]:
        operand: list[Word] = []
        operator = None
        for word in (*words, None):
            if word is not None and word.kind != "symbol":
                operand.append(word)
            elif operand:
                yield from [] if operator is None else [Token(operator, kind="operator")]
                following = None if word is None else _operator(word)
                yield from self._operand(tuple(operand), (operator, following))
                operand, operator = [], following
            elif word is None:
                raise (words[-1] if words else after).error("it ends too soon")
            elif word.is_symbol("-") and operator in (None, "+"):  # as in -1 + x, or a + -b
                yield from [_Operand([])] * (operator is None)
                operator = "-"
            elif not word.is_symbol("+"):
                raise word.error()

    def _operand(self, words: Words, neighbours: tuple[str | None, ...]) -> Iterator[Token]:
        first = words[0]
        if len(words) == 1 and first[:2] == ("bracket", "("):
            yield Token("(", kind="context")
            yield from self._tokens(first.inner, first)
            yield Token(")", kind="context")
        elif neighbours[0] in ("^", "**"):
            yield _exponent(words)
        elif len(words) == 1 and first[:2] == ("name", "."):
            self.has_dot = True
            yield _Operand([self._rank.setdefault(name, len(self._rank)) for name in self._dot])
        elif len(words) == 1 and first.kind == "number":
            yield _intercept(first, neighbours)
            self.has_intercept = (float(first.text.rstrip("L")) == 1) != (neighbours[0] == "-")
        else:
            node = self.read(words)
            check_expression(node, self._frame, self._context, "The formula's term")
            self.named.add(node)
            yield _Operand([self._rank.setdefault(node, len(self._rank))])


class _Operand(Token):
    """The main effects of some variables: one, all those of the dot, or none."""

    def __init__(self, ranks: list[int]) -> None:
        super().__init__("operand", kind="name")
        self._ranks = ranks

    def to_terms(self, *, context: Any = None) -> OrderedSet[ParsedTerm]:
        return OrderedSet(ParsedTerm([Factor(str(rank))]) for rank in self._ranks)


def _operator(word: Word) -> str:
    if word.is_symbol("|", "||"):
        raise InputError(
            "The formula has '|', but random effects such as (1 | g) and formulas in several "
            "parts are not supported. Name the grouping column in `cluster`, or write I(a | b)."
        )
    if not word.is_symbol(*_OPERATORS):
        raise word.error()
    return word.text


def _intercept(word: Word, neighbours: tuple[str | None, ...]) -> Token:
    """R accepts `1/x` and `0*x`, with meanings that nobody intends."""
    for symbol in {"*", "/", ":", "%in%"}.intersection(neighbours):
        raise word.error(f"{symbol} forms interactions and takes no number")
    if float(word.text.rstrip("L")) not in (0, 1):
        raise word.error(f"the term {word.text} uses no column")
    return _Operand([])


def _exponent(words: Words) -> Token:
    power = float(words[0].text.rstrip("L")) if [word.kind for word in words] == ["number"] else 0
    if power < 1 or power % 1:
        raise words[0].error("^ forms interactions and needs a whole number after it")
    return Token(str(int(min(power, _HIGHEST_ORDER))), kind="value")


class _Operators(DefaultOperatorResolver):
    def __init__(self, n_rows: int) -> None:
        super().__init__()
        self._n_rows = n_rows

    @property
    def operators(self) -> list[Operator]:
        own = {one.symbol: one for one in super().operators if one.arity == 2}

        def guarded(symbol: str) -> Callable[[Any, Any], Any]:
            def combine(left: Any, right: Any) -> Any:
                self._require_room(len(right) if symbol == "/" else len(left) * len(right))
                return own[symbol].to_terms(left, right) if left else left | right

            return combine

        def nested(inner: Any, outer: Any) -> Any:
            return guarded(":")(inner, OrderedSet([reduce(mul, outer)])) if outer else inner

        amended = {"+": _add, "-": _remove, "^": self._power, "**": self._power, "%in%": nested}
        return [
            Operator(
                symbol,
                arity=2,
                precedence=own[symbol].precedence if symbol in own else _NESTING_PRECEDENCE,
                associativity="left",
                to_terms=amended.get(symbol) or guarded(symbol),
            )
            for symbol in _OPERATORS
        ]

    def _power(self, terms: Any, exponent: Any) -> Any:
        """formulaic would list every ordering of each combination."""
        orders = range(1, int(str(*exponent)) + 1)
        self._require_room(sum(comb(len(terms), order) for order in orders))
        return OrderedSet(reduce(mul, group) for k in orders for group in combinations(terms, k))

    def _require_room(self, n_terms: int) -> None:
        remedy = "Write out only the interactions you need; the kernel finds others by itself."
        require_room(self._n_rows, n_terms, "The formula's interactions", remedy, MAX_COLUMNS)


def _add(left: Any, right: Any) -> Any:
    """In place, or a sum of thousands of terms would take quadratic time."""
    members(left).update(members(right))
    return left


def _remove(left: Any, right: Any) -> Any:
    for term in right:
        members(left).pop(term, None)
    return left
