"""The nodes of a parsed formula. Each knows the 1-based column at which it starts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from flint import fmpq


@dataclass(frozen=True)
class Number:
    """`text` is kept because `~=` takes its tolerance from the last printed digit."""

    value: fmpq
    text: str
    column: int


@dataclass(frozen=True)
class Text:
    value: str
    column: int


@dataclass(frozen=True)
class Name:
    name: str
    column: int


@dataclass(frozen=True)
class Index:
    """`target[1, :, "yes"]`: 1-based positions, None for `:`, and labels."""

    target: Node
    index: tuple[int | str | None, ...]
    column: int


@dataclass(frozen=True)
class Attribute:
    target: Node
    name: str
    column: int


@dataclass(frozen=True)
class Call:
    name: str
    arguments: tuple[Node, ...]
    options: tuple[tuple[str, Node], ...]
    column: int


@dataclass(frozen=True)
class Items:
    """`[a, b, c]`."""

    items: tuple[Node, ...]
    column: int


@dataclass(frozen=True)
class Negation:
    operand: Node
    column: int


@dataclass(frozen=True)
class Chain:
    """A sum (operators + and -) or a product (* and /), flat so that length costs no depth."""

    first: Node
    rest: tuple[tuple[str, Node], ...]
    column: int


@dataclass(frozen=True)
class Power:
    base: Node
    exponent: Node
    column: int


Node: TypeAlias = Number | Text | Name | Index | Attribute | Call | Items | Negation | Chain | Power


@dataclass(frozen=True)
class Comparison:
    """`left` and `right` joined by one of == != <= >= < > ~=."""

    left: Node
    relation: str
    right: Node
    column: int
