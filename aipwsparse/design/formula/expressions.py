"""The tree of an expression such as `log(x + 1)`. A column is its name, a plain string."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias


@dataclass(frozen=True)
class Literal:
    value: float | str


@dataclass(frozen=True)
class Call:
    """A function or operator. Constants such as TRUE are calls without arguments."""

    function: str
    arguments: tuple["Node", ...] = ()
    named: tuple[tuple[str, "Node"], ...] = ()  # sorted by name, which fixes the order of work
    text: str = field(default="", compare=False)  # as the user wrote it

    @property
    def children(self) -> list["Node"]:
        return [*self.arguments, *(node for _, node in self.named)]


Node: TypeAlias = str | Literal | Call
Term: TypeAlias = tuple[Node, ...]


def label_of(node: Node) -> str:
    if isinstance(node, str):
        return node
    return node.text or node.function if isinstance(node, Call) else repr(node.value)


def term_label(term: Term) -> str:
    return ":".join(map(label_of, term))


def columns_of(node: Node) -> list[str]:
    if isinstance(node, Call):
        return [name for child in node.children for name in columns_of(child)]
    return [node] if isinstance(node, str) else []


def calls_of(node: Node) -> list[Call]:
    if not isinstance(node, Call):
        return []
    return [node, *(call for child in node.children for call in calls_of(child))]


def to_json(node: Node) -> Any:
    if isinstance(node, str):
        return node
    if isinstance(node, Literal):
        return {"value": node.value}
    return {
        "function": node.function,
        "arguments": [to_json(argument) for argument in node.arguments],
        "named": {name: to_json(argument) for name, argument in node.named},
        "text": node.text,
    }


def from_json(stored: Any) -> Node:
    if isinstance(stored, str):
        return stored
    if "value" in stored:
        value = stored["value"]
        return Literal(value if isinstance(value, str) else float(value))
    return Call(
        str(stored["function"]),
        tuple(from_json(argument) for argument in stored["arguments"]),
        tuple((name, from_json(stored["named"][name])) for name in sorted(stored["named"])),
        str(stored["text"]),
    )
