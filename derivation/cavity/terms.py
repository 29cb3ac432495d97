"""The terms of an expansion, and algebra on them that keeps what an author would keep together."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from sympy import Basic, Dummy, Expr

from derivation.iterations.system import parts_of
from derivation.scalars.functions import BY_NODE
from derivation.scalars.special import SWITCHES
from derivation.terms.arrays import Entry
from derivation.terms.building import rebuilt
from derivation.terms.functions import AtTime, InlinedDefinition
from derivation.terms.names import name_of
from derivation.terms.sorts import ArrayTerm

LONGEST_FACTORED = 200
"""In operations."""


class Total(ArrayTerm):
    """Total(number, times, indices): a sum over the neighbours of a node, with none left out."""


class AtNode(ArrayTerm):
    """AtNode(message, time, node): what the messages that leave a node have in common."""


class Correction(ArrayTerm):
    """Correction(message): a message less its node's value."""


def is_message(term: Basic) -> bool:
    return is_dated(term) and name_of(parts_of(term)[0]).is_message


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
    return mapped(
        term, lambda p: spelled_out(p.args[1]) if isinstance(p, InlinedDefinition) else None
    )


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


def distributed(term: Basic) -> Basic:
    """With constants multiplied into brackets that hold sums."""

    def change(part: Basic) -> Expr | None:
        if not part.is_Mul:
            return None
        constant, rest = part.as_independent(ArrayTerm, sp.Sum, as_Add=False)
        is_bracket = rest.is_Add and any(f.has(sp.Sum) for f in rest.args)
        return sp.Add(*(distributed(constant * f) for f in rest.args)) if is_bracket else None

    return mapped(term, change)


def gathered(term: Expr) -> Expr:
    """With one term for each product of corrections and matrix entries, and that one short."""

    def varies(part: Expr) -> bool:
        return part.has(Correction) or any(len(entry.args) > 2 for entry in part.atoms(Entry))

    groups: dict[Expr, list[Expr]] = {}
    for monomial in monomials(term, varies):
        own = sp.Mul(*filter(varies, sp.Mul.make_args(monomial)))
        groups.setdefault(own, []).append(monomial / own)
    return sp.Add(*(own * _shortest(sp.Add(*parts)) for own, parts in groups.items()))


def _shortest(term: Expr) -> Expr:
    if not (term.has(sp.Add) and term.has(sp.Pow)) and not term.has(sp.sinh):
        return term
    by_tanh = term.replace(sp.sinh, lambda u: sp.tanh(u) * sp.cosh(u))
    plain, atoms = _with_atoms(by_tanh, ArrayTerm | sp.Function | sp.Max | sp.Min)
    if sp.count_ops(plain) > LONGEST_FACTORED:
        return term
    names = {dummy: atom for atom, dummy in atoms.items()}
    factored = mapped(sp.factor(plain), names.get)
    return min(term, factored, key=lambda form: sum(1 for _ in sp.preorder_traversal(form)))


def is_zero(term: Expr) -> bool:
    """False means "not shown"."""
    return bool(sp.expand(_with_atoms(term, ArrayTerm)[0]) == 0 if term.has(sp.Add) else term == 0)


def _with_atoms(term: Expr, kinds: Any) -> tuple[Expr, dict[Basic, Dummy]]:
    """With a symbol for each part that SymPy should not look into."""
    atoms: dict[Basic, Dummy] = {}

    def change(part: Basic) -> Dummy | None:
        is_closed = isinstance(part, kinds | sp.Sum | sp.Piecewise)
        return atoms.setdefault(part, Dummy(real=True)) if is_closed else None

    return mapped(term, change), atoms
