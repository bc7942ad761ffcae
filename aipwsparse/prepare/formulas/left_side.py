"""Read the outcomes from the left side of a formula."""

from collections.abc import Iterator
from dataclasses import replace

from aipwsparse.errors import InputError
from aipwsparse.phrases import quoted
from aipwsparse.prepare.formulas.evaluation import Context, check_expression
from aipwsparse.prepare.formulas.expressions import Node, call_on, label_of
from aipwsparse.prepare.formulas.spelling import operator_places, rewrite
from aipwsparse.prepare.formulas.words import Words, arguments_of, split_at
from aipwsparse.prepare.frames.frame import Frame

_LOOSER_THAN_PLUS = ("|", "&", "or", "and", "in", "==", "!=", "<", "<=", ">", ">=")


def read_outcomes(words: Words, frame: Frame, context: Context) -> tuple[Node, ...]:
    outcomes = []
    for name, part in _split(words):
        if not part:
            raise words[-1].error("an outcome is missing")
        node = rewrite(part, frame, context)
        check_expression(node, frame, context, "The outcome")
        if name:
            node = (
                call_on("I", [node], name) if isinstance(node, str) else replace(node, label=name)
            )
        outcomes.append(node)
    if not outcomes:
        raise InputError("cbind() names no outcome. Put the outcomes' columns inside it.")
    if len(set(map(label_of, outcomes))) < len(outcomes):
        raise InputError(f"The outcomes {quoted(map(label_of, outcomes))} repeat. Name each once.")
    return tuple(outcomes)


def _split(words: Words) -> Iterator[tuple[str, Words]]:
    """`a + b` and `cbind(a, second = b)` are two outcomes, but `a + b - c` and `a + b > 1` one."""
    last_minus = max(operator_places(words, ("-",)), default=-1)
    places = [place for place in operator_places(words, ("+",)) if place > last_minus]
    is_one = operator_places(words, _LOOSER_THAN_PLUS) or words[0].is_symbol("!")
    for part in split_at(words, [] if is_one else places):
        if [word[:2] for word in part] == [("name", "cbind"), ("bracket", "(")]:
            yield from arguments_of(part[1])
        else:
            yield "", part
