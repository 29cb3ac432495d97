"""The terms of an expansion, and algebra on them that keeps what an author would keep together."""

from collections.abc import Callable

import sympy as sp
from sympy import Basic, Expr

from derivation.arrays.nodes import AtTime, Entry, Node, Spelled
from derivation.functions import BY_NODE
from derivation.iterations.system import parts_of
from derivation.special import SWITCHES
from derivation.unevaluated import rebuilt

ARROW = "·→·"


class Total(Node):
    """Total(number, times, indices): a sum over the neighbours of a node, with none left out."""


class AtNode(Node):
    """AtNode(message, time, node): what the messages that leave a node have in common."""


class Correction(Node):
    """Correction(message): a message less its node's value."""


def is_message(term: Basic) -> bool:
    return is_dated(term) and ARROW in parts_of(term)[0].name


def is_dated(term: Basic) -> bool:
    """Whether it is an iterate or an entry of one."""
    return isinstance(term.args[0] if isinstance(term, Entry) else term, AtTime)


def at_node(message: Expr) -> AtNode:
    name, time, (source, _) = parts_of(message)
    return AtNode(name, time, source)


def mapped(term: Basic, change: Callable[[Basic], Basic | None]) -> Basic:
    """From the outside in, where `change` gives a value. Sums and products are then multiplied."""
    if (found := change(term)) is not None:
        return found
    if not term.args:
        return term
    parts = [mapped(part, change) for part in term.args]
    if term.is_Pow and isinstance(parts[0], sp.Abs) and parts[1].is_even:
        return parts[0].args[0] ** parts[1]
    is_smooth = term.func in BY_NODE and not isinstance(term, SWITCHES)
    if is_smooth or isinstance(term, sp.Add | sp.Mul | sp.Pow):
        return term.func(*parts)
    return rebuilt(term, parts)


def evaluated(term: Basic) -> Basic:
    return mapped(term, lambda _: None)


def spelled_out(term: Basic) -> Basic:
    """With each of the author's functions replaced by its formula."""
    return mapped(term, lambda p: spelled_out(p.args[1]) if isinstance(p, Spelled) else None)


def monomials(term: Expr, is_mixed: Callable[[Expr], bool]) -> list[Expr]:
    """Its terms, with only those brackets multiplied out that are mixed."""
    if not is_mixed(term):
        return [term]
    if term.is_Add:
        return [found for part in term.args for found in monomials(part, is_mixed)]
    is_power = term.is_Pow and term.exp.is_Integer and term.exp > 0
    if not (term.is_Mul or is_power):
        return [term]
    products = [sp.S.One]
    for factor in [term.base] * int(term.exp) if is_power else term.args:
        products = [p * q for p in products for q in monomials(factor, is_mixed)]
    return products


def is_zero(term: Expr) -> bool:
    """False means "not shown"."""
    if not term.has(sp.Add):
        return bool(term == 0)
    atoms: dict[Basic, sp.Dummy] = {}
    plain = mapped(term, lambda p: atoms.setdefault(p, sp.Dummy()) if isinstance(p, Node) else None)
    return bool(sp.expand(plain) == 0)
