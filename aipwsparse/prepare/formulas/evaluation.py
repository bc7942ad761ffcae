"""Have formulaic evaluate an expression. Without `context`, only our own transforms can run."""

import ast
import builtins
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from aipwsparse.errors import InputError, UndefinedValueError
from aipwsparse.phrases import nearest, quoted
from aipwsparse.prepare.formulas.expressions import Expression, Name, Node, columns_of, label_of
from aipwsparse.prepare.formulas.functions.exchange import as_ours, as_users, speaking_pandas
from aipwsparse.prepare.formulas.functions.registry import (
    CONSTANTS,
    FUNCTIONS,
    MISSING,
    find_function,
)
from aipwsparse.prepare.formulas.internals import State, run
from aipwsparse.prepare.frames.frame import Frame
from aipwsparse.prepare.frames.values import Column, Factor, Numbers, by_row

LARGEST = 1e150  # its square is still finite

Context = Mapping[str, Any] | None

_HARMLESS_SYNTAX = (ast.Expression, ast.Call, ast.keyword, ast.List, ast.Dict, ast.Load, ast.USub)
_ADVICE = {
    "offset": "The models have no offsets; add the column as a term.",
    **dict.fromkeys(["s", "te", "ti", "lo"], "The kernel fits curves by itself; or use ns()."),
    **dict.fromkeys(["strata", "cluster"], "Use the argument of that name."),
}
_OPEN = "To run your own functions and methods, pass context=True or a dict of the names you use."
_ADD_GAPS = {*MISSING, "lag", "shift", "diff", "where", "mask", "map", "replace"}
_READ_TEXT = {"as.numeric", "as.double", "as.integer", "as.Date"}


def syntax_of(expression: Expression) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(expression.code, mode="eval")))
    except (SyntaxError, MemoryError) as error:
        if isinstance(error, MemoryError) or "too many nested" in str(error):
            raise RecursionError from None
        raise InputError(f"{expression.label} cannot be read. Check its syntax.") from None


def runs_users_code(node: Node) -> bool:
    """Whether it does more than call our transforms on columns and constants."""
    if isinstance(node, str):
        return False
    aliases = {f"v{place}" for place in range(len(node.names))}

    def is_harmless(part: ast.AST) -> bool:
        if isinstance(part, ast.Name):
            return part.id in aliases
        if isinstance(part, ast.Constant):
            return isinstance(part.value, int | float)
        return isinstance(part, (*_HARMLESS_SYNTAX, ast.UnaryOp))

    return bool(node.named("context")) or not all(map(is_harmless, syntax_of(node)))


def check_expression(node: Node, frame: Frame, context: Context, role: str) -> None:
    for name in [] if isinstance(node, str) else _lacking(node, context):
        advice = _ADVICE.get(name) or f"{_OPEN}{nearest(name, FUNCTIONS)}"
        raise InputError(f"The function {name}() is not supported in formulas. {advice}")
    if context is None and runs_users_code(node):
        raise InputError(f"{label_of(node)} is Python code, which is not run by default. {_OPEN}")
    for name in columns_of(node):
        frame.require(name, "the formula", "If it is a variable of yours, pass it in `context`.")
    if not columns_of(node) and not runs_users_code(node):
        raise InputError(
            f"{role} {label_of(node)} uses no column. Put arithmetic inside I(), and backticks "
            "around a column name that is a number or has spaces."
        )


def _lacking(expression: Expression, context: Context) -> list[str]:
    wanted = expression.named("context")
    if context is None:
        return wanted
    return [name for name in wanted if name not in context and not hasattr(builtins, name)]


def refuse_infinite(column: Column, subject: str, frame: Frame) -> None:
    if isinstance(column, Numbers):
        frame.refuse(
            by_row(np.abs(column.values) > LARGEST),
            f"{subject} is infinite (or beyond {LARGEST:g})",
            "Correct those values or make them missing.",
        )


@dataclass(frozen=True)
class Evaluator:
    frame: Frame
    context: Context = None
    read: Callable[[str], Column] | None = None  # in place of the frame's own reading
    overrides: Mapping[str, Any] = field(default_factory=dict)  # for some of our transforms

    def evaluate(self, node: Node, state: State | None = None) -> Column:
        """One value per row: finite, or missing for a reason that the data gives.

        An empty `state` is filled with what the transforms learn, and a filled one is applied.
        """
        sources = {name: (self.read or self.frame.read)(name) for name in columns_of(node)}
        for name, source in sources.items():
            refuse_infinite(source, f"Column '{name}'", self.frame)
        if isinstance(node, str):
            return sources[node]
        value = self._run(node, sources, {} if state is None else state)
        if not isinstance(value, Factor | Numbers) or value.gaps.shape != (self.frame.n_rows,):
            raise InputError(f"{node.label} does not give a value for each row. Leave it out.")
        self._refuse_undefined(node, value, list(sources.values()))
        return value

    def _run(self, expression: Expression, sources: dict[str, Column], state: State) -> Any:
        is_open = runs_users_code(expression)
        if is_open and (self.context is None or _lacking(expression, self.context)):
            names = quoted(dict.fromkeys(expression.named("context"))) or "no names"
            raise InputError(
                f"The term {expression.label} runs your own code, which a stored fit does not "
                f"hold. Pass predict() a `context` with {names}, or context=True."
            )
        values = [self._value(name, sources, is_open) for name in expression.names]
        aliases = {f"v{place}": value for place, value in enumerate(values)}
        try:
            with np.errstate(all="ignore"):
                return as_ours(run(expression.code, aliases, state))
        except (MemoryError, RecursionError):
            raise
        except Exception as error:  # numpy, formulaic and the user's functions raise many kinds
            raise InputError(f"{expression.label} cannot be computed: {_cause(error)}") from error

    def _value(self, name: Name, sources: dict[str, Column], is_open: bool) -> Any:
        """The user's code expects pandas' columns, and our transforms then hand those on."""
        kind, text = name
        if kind == "text":
            return text
        if kind == "column":
            return as_users(sources[text], self.frame.series(text)) if is_open else sources[text]
        if kind == "context":
            return (self.context or {}).get(text, getattr(builtins, text, None))
        if text in CONSTANTS:
            return CONSTANTS[text]
        function = self.overrides.get(text) or find_function(text)
        return speaking_pandas(function, self.frame.index) if is_open else function

    def _refuse_undefined(self, node: Expression, value: Column, sources: list[Column]) -> None:
        undefined = value.gaps & (bool(sources) and not _may_add_gaps(node, sources))
        for source in sources:
            undefined &= ~source.gaps
        if isinstance(value, Numbers):
            undefined |= by_row(np.abs(value.values) > LARGEST)
        self.frame.refuse(
            undefined,
            f"{node.label} is undefined or infinite, though its columns have values,",
            "Choose a transform that is defined for every row.",
            # R makes a value outside a factor's levels or breaks missing, and is left to do so.
            InputError if {"cut", "factor", "ordered"} & called_in(node) else UndefinedValueError,
        )


def called_in(expression: Expression) -> set[str]:
    """The names of our transforms and constants in it, and of the methods that it calls."""
    methods = {part.attr for part in syntax_of(expression) if isinstance(part, ast.Attribute)}
    return {*expression.named("function"), *methods}


def _may_add_gaps(expression: Expression, sources: list[Column]) -> bool:
    """Writing NA, or reading text as numbers, is how a user asks for missing values."""
    called = called_in(expression)
    reads_text = bool(called & _READ_TEXT) and any(isinstance(one, Factor) for one in sources)
    return reads_text or bool(called & _ADD_GAPS)


def _cause(error: Exception) -> str:
    """Python's complaint of a wrong call starts with the function's private name."""
    wrong_call = re.fullmatch(r"[\w.<>]+\(\) (.*)", str(error))
    if isinstance(error, TypeError) and wrong_call:
        return f"it {wrong_call[1]}. Check its arguments."
    return str(error)
