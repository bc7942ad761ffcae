"""Evaluate an expression's tree. Only the functions in `FUNCTIONS` can ever run."""

from collections.abc import Callable
from functools import cache
from inspect import Signature, signature

import numpy as np

from aipwsparse.design.formula.expressions import (
    Call,
    Literal,
    Node,
    calls_of,
    columns_of,
    label_of,
)
from aipwsparse.design.frame.table import Table
from aipwsparse.design.frame.values import Column, Factor, Memory, Numbers, Value, by_row, number
from aipwsparse.design.functions import arithmetic, bases, factors
from aipwsparse.design.phrases import nearest
from aipwsparse.errors import InputError

FUNCTIONS = {**arithmetic.FUNCTIONS, **factors.FUNCTIONS, **bases.FUNCTIONS}
LARGEST = 1e150  # its square is still finite

_ADVICE = {
    "offset": "The models have no offsets; add the column as a term.",
    **dict.fromkeys(["s", "te", "ti", "lo"], "The kernel fits curves by itself; or use ns()."),
    **dict.fromkeys(["strata", "cluster"], "Use the argument of that name."),
}


def check_functions(node: Node) -> None:
    for call in calls_of(node):
        if call.function not in FUNCTIONS:
            advice = _ADVICE.get(call.function) or (
                "Compute the term as a column of the data." + nearest(call.function, FUNCTIONS)
            )
            raise InputError(
                f"The function {call.function}() is not supported in formulas. {advice}"
            )


def check_expression(node: Node, table: Table) -> None:
    check_functions(node)
    for name in columns_of(node):
        table.require(name, "the formula")


def refuse_infinite(column: Column, subject: str, table: Table) -> None:
    if isinstance(column, Numbers):
        table.refuse(
            by_row(np.abs(column.values) > LARGEST),
            f"{subject} is infinite (or beyond {LARGEST:g})",
            "Correct those values or make them missing.",
        )


def evaluate(
    node: Node, table: Table, memory: Memory, read: Callable[[str], Column] | None = None
) -> Column:
    """One value per row: finite, or missing for a reason that the data gives."""
    sources = {name: (read or table.read)(name) for name in columns_of(node)}
    for name, source in sources.items():
        refuse_infinite(source, f"Column '{name}'", table)
    if isinstance(node, str):
        return sources[node]
    with np.errstate(all="ignore"):
        value = _value(node, sources, memory)
    if not isinstance(value, Factor | Numbers) or value.gaps.shape != (table.n_rows,):
        raise InputError(f"{label_of(node)} does not give a value for each row. Leave it out.")
    _refuse_undefined(node, value, list(sources.values()), table)
    return value


def _value(node: Node, sources: dict[str, Column], memory: Memory) -> Value:
    if isinstance(node, str):
        return sources[node]
    if isinstance(node, Literal):
        return node.value if isinstance(node.value, str) else number(node.value)
    arguments = [_value(argument, sources, memory) for argument in node.arguments]
    named = {name.replace(".", "_"): _value(value, sources, memory) for name, value in node.named}
    return _apply(node, arguments, named, memory)


@cache
def _signature(function: str) -> Signature:
    return signature(FUNCTIONS[function])


def _apply(call: Call, arguments: list[Value], named: dict[str, Value], memory: Memory) -> Value:
    expected = _signature(call.function)
    leading = [memory] if "memory" in expected.parameters else []
    try:
        expected.bind(*leading, *arguments, **named)
    except TypeError as error:
        raise InputError(f"In {label_of(call)}: {error}. Check its arguments.") from None
    try:
        return FUNCTIONS[call.function](*leading, *arguments, **named)
    except (ValueError, IndexError, OverflowError) as error:
        raise InputError(f"{label_of(call)} cannot be computed: {error}") from None


def _refuse_undefined(node: Node, value: Column, sources: list[Column], table: Table) -> None:
    undefined = value.gaps
    if _may_add_gaps(node, sources):
        undefined = np.zeros_like(undefined)
    for source in sources:
        undefined = undefined & ~source.gaps
    if isinstance(value, Numbers):
        undefined |= by_row(np.abs(value.values) > LARGEST)
    table.refuse(
        undefined,
        f"{label_of(node)} is undefined or infinite, though its columns have values,",
        "Choose a transform that is defined for every row.",
    )


def _may_add_gaps(node: Node, sources: list[Column]) -> bool:
    """Writing NA, or reading text as numbers, is how a user asks for missing values."""
    functions = {call.function for call in calls_of(node)}
    reads_text = not functions.isdisjoint(["as.numeric", "as.double", "as.integer", "as.Date"])
    return "NA" in functions or (reads_text and any(isinstance(s, Factor) for s in sources))
