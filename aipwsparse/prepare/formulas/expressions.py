"""A variable of a formula: a column's name, or an expression such as `log(x + 1)`."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias


class Name(NamedTuple):
    kind: str  # "column", "text" (a quoted string), "function" (one of ours) or "context"
    text: str


@dataclass(frozen=True)
class Expression:
    """Python for formulaic to evaluate. It holds no text of the user's: `v3` is names[3]."""

    code: str
    names: tuple[Name, ...]
    label: str = field(compare=False)  # as the user wrote it

    def named(self, kind: str) -> list[str]:
        return [name.text for name in self.names if name.kind == kind]


Node: TypeAlias = str | Expression
Term: TypeAlias = tuple[Node, ...]


def call_on(function: str, columns: list[str], label: str) -> Expression:
    names = (Name("function", function), *(Name("column", column) for column in columns))
    return Expression(f"v0({', '.join(f'v{i}' for i in range(1, len(names)))})", names, label)


def label_of(node: Node) -> str:
    return node if isinstance(node, str) else node.label


def term_label(term: Term) -> str:
    return ":".join(map(label_of, term))


def columns_of(node: Node) -> list[str]:
    return [node] if isinstance(node, str) else node.named("column")
