"""Questions about the shape of a parse tree."""

from collections.abc import Iterator, Sequence
from typing import Any

import lark

from derivation.reading.lexer import Lexeme
from derivation.reading.scope import label
from derivation.reading.tokens import Token

Node = Any
"""A tree or a lexeme."""


def leaves(node: Node) -> Iterator[Lexeme]:
    if isinstance(node, Lexeme):
        yield node
    else:
        for child in node.children:
            yield from leaves(child)


def first_token(node: Node) -> Token:
    return next(leaves(node)).token


def kind(node: Node) -> str:
    return node.kind if isinstance(node, Lexeme) else node.data


def unwrapped(node: Node, *, groups: bool = True) -> Node:
    """The node without the layers that hold nothing else."""
    while True:
        if kind(node) in ("product", "factor", "lower", "upper") and len(node.children) == 1:
            node = node.children[0]
        elif groups and kind(node) == "group" and len(node.children) == 3:
            node = node.children[1]
        else:
            return node


def is_condition(node: Node) -> bool:
    node = unwrapped(node)
    if kind(node) == "group":
        return is_condition(node.children[-2])
    return kind(node) in ("chain", "membership", "either", "both")


def set_name(node: Node) -> str:
    """R, R_+, N_0 and the like, in any font; or nothing."""
    name, *rest = leaves(unwrapped(node))
    if name.kind != "NAME" or [leaf.value for leaf in rest] not in ([], ["^+"]):
        return ""
    return label(name.value, font=False) + "_+" * len(rest)


def shared_out(nodes: Sequence[Node], notes: list[str]) -> list[Node]:
    """Read "a, b > 0" as two conditions, and "0 < a, b < 1" as bounding both from both sides."""
    result: list[Node] = []
    for node in reversed(nodes):
        after = result[0].children if result and kind(result[0]) in ("chain", "membership") else []
        if after and not is_condition(node):
            node = lark.Tree(result[0].data, [node, *after[1:]])
        elif after and _is_half(node, 0) and _is_half(result[0], 2):
            notes.append("A condition such as 0 < a, b < 1 bounds both a and b from both sides.")
            result[0] = lark.Tree("chain", [*node.children[:2], *after])
            node = lark.Tree("chain", [*node.children, *after[1:]])
        result.insert(0, node)
    return result


def _is_half(node: Node, number_at: int) -> bool:
    """Whether it is "number < name", or "name < number"."""
    if (
        kind(node) != "chain"
        or len(node.children) != 3
        or node.children[1].value not in ("<", "<=")
    ):
        return False
    number, name = node.children[number_at], node.children[2 - number_at]
    return kind(unwrapped(name)) == "NAME" and all(leaf.kind != "NAME" for leaf in leaves(number))
