"""Expand the right side of a formula into terms, by R's rules.

formulaic arranges the operators into a tree. The sets of terms are formed here, because each
step's size must be known before it is taken, and a sum must take linear time.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, combinations
from math import comb
from typing import Any

from formulaic.errors import FormulaSyntaxError
from formulaic.parser.algos import tokens_to_ast
from formulaic.parser.types import ASTNode, Operator, OperatorResolver, Token

from aipwsparse.design.formula.evaluation import check_expression
from aipwsparse.design.formula.expressions import Literal, Node, Term, columns_of, label_of
from aipwsparse.design.formula.syntax import Reader
from aipwsparse.design.frame.table import Table
from aipwsparse.design.limits import MAX_COLUMNS, require_room
from aipwsparse.errors import InputError

Terms = dict[Term, None]  # an ordered set

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "%in%": 3, ":": 4, "^": 5, "**": 5}


class _Operators(OperatorResolver):
    @property
    def operators(self) -> list[Operator]:
        return [
            Operator(symbol, arity=2, precedence=precedence, associativity="left")
            for symbol, precedence in _PRECEDENCE.items()
        ]


class _Operand(Token):
    """A variable or a number; without a node, the dot."""

    def __init__(self, node: Node | None) -> None:
        super().__init__("." if node is None else label_of(node), kind="name")
        self.node = node


def _tokens(reader: Reader) -> Iterator[Token]:
    expects_operand = True
    while expects_operand or reader.word.kind != "end":
        if not expects_operand:
            token = _operator(reader)
            expects_operand = token.token != ")"
            yield token
        elif reader.accept("("):
            yield Token("(", kind="context")
        elif reader.accept("-"):  # as in `-1 + x`: taken from an intercept, which is implied
            yield from (_Operand(Literal(1.0)), Token("-", kind="operator"))
        elif not reader.accept("+"):
            is_dot = reader.word[:2] == ("name", ".")
            node = reader.operand()
            expects_operand = False
            yield _Operand(None if is_dot else node)


def _operator(reader: Reader) -> Token:
    if reader.accept(")"):
        return Token(")", kind="context")
    if reader.word.text in ("|", "||"):
        raise InputError(
            "The formula has '|', but random effects such as (1 | g) and formulas in several "
            "parts are not supported. Name the grouping column in `cluster`, or write I(a | b)."
        )
    if reader.word.kind != "symbol" or reader.word.text not in _PRECEDENCE:
        raise reader.error(f"'{reader.word.text}' is out of place")
    symbol = reader.advance().text
    while symbol == "+" and reader.accept("-"):
        symbol = "-"
    return Token(symbol, kind="operator")


def _refuse_arithmetic(tree: ASTNode) -> None:
    """R accepts `1/x` and `0*x`, with meanings that nobody intends."""
    symbol = tree.operator.symbol
    has_number = any(isinstance(getattr(side, "node", None), Literal) for side in tree.args)
    if has_number and symbol in ("*", "/", ":", "%in%"):
        raise InputError(
            f"In a formula, {symbol} forms interactions and takes no number. Put arithmetic "
            "inside I(), as in I(1/x)."
        )


class Expander:
    """Expands the formulas of one model, so that a term is spelled alike in all of them."""

    def __init__(self, table: Table, dot: Iterable[str]) -> None:
        self._table = table
        self._dot = list(dot)
        self._rank: dict[Node, int] = {}
        self.named: set[Node] = set()  # the variables that were written out

    def expand(self, reader: Reader) -> list[Term]:
        """Read the rest of the formula. Main effects come first, then pairs, and so on."""
        try:
            tree = tokens_to_ast(_tokens(reader), _Operators())
        except FormulaSyntaxError:
            raise reader.error("its brackets do not match") from None
        return sorted(self._terms(tree), key=len)

    def term(self, variables: Iterable[Node]) -> Term:
        """The variables in order of first appearance, as R labels an interaction."""
        ranks = {self._rank.setdefault(node, len(self._rank)): node for node in variables}
        return tuple(ranks[rank] for rank in sorted(ranks))

    def _terms(self, tree: Any) -> Terms:
        steps = []
        while isinstance(tree, ASTNode):  # a long sum leans left, too deeply for recursion
            left, right = tree.args
            steps.append((tree.operator.symbol, right))
            _refuse_arithmetic(tree)
            tree = left
        terms = self._operand(tree.node)
        for symbol, right in reversed(steps):
            if symbol in ("^", "**"):
                terms = self._power(terms, right)
            else:
                terms = self._combine(symbol, terms, self._terms(right))
        return terms

    def _operand(self, node: Node | None) -> Terms:
        if node is None:
            for name in self._dot:
                self._rank.setdefault(name, len(self._rank))
            return dict.fromkeys(zip(self._dot))
        if node in (Literal(0.0), Literal(1.0)):  # both models always have an intercept
            return {}
        check_expression(node, self._table)
        if not columns_of(node):
            raise InputError(
                f"The formula's term {label_of(node)} uses no column. Put arithmetic inside I(), "
                "and backticks around a column name that is a number or has spaces."
            )
        self.named.add(node)
        return {self.term([node]): None}

    def _combine(self, symbol: str, left: Terms, right: Terms) -> Terms:
        if symbol == "+":
            left.update(right)
        elif symbol == "-":
            for term in right:
                left.pop(term, None)
        elif symbol == ":":
            return self._products(left, right)
        elif symbol == "*":
            return left | right | self._products(left, right)
        elif symbol == "/":
            return left | self._products({self.term(chain(*left)): None}, right)
        else:
            return self._products(left, {self.term(chain(*right)): None})
        return left

    def _products(self, left: Terms, right: Terms) -> Terms:
        self._require_room(len(left) * len(right))
        return dict.fromkeys(self.term(one + other) for one in left for other in right)

    def _power(self, terms: Terms, exponent: Any) -> Terms:
        node = getattr(exponent, "node", None)
        power = node.value if isinstance(node, Literal) else None
        if not isinstance(power, float) or not power.is_integer() or power < 1:
            raise InputError(
                "In a formula, ^ forms interactions and needs a whole number after it. "
                "For a power of a column write I(x^2)."
            )
        orders = range(1, min(int(power), len(terms), 20) + 1)  # order 20 is past the limit
        self._require_room(sum(comb(len(terms), order) for order in orders))
        groups = (group for order in orders for group in combinations(terms, order))
        return dict.fromkeys(self.term(chain(*group)) for group in groups)

    def _require_room(self, n_terms: int) -> None:
        remedy = "Write out only the interactions you need; the kernel finds others by itself."
        what = "The formula's interactions"
        require_room(self._table.n_rows, n_terms, what, remedy, MAX_COLUMNS)
