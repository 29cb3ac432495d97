"""The terms of an expansion, and algebra on them that keeps what an author would keep together."""

from collections.abc import Callable
from functools import reduce
from operator import mul
from typing import Any

import sympy as sp
from sympy import Basic, Dummy, Expr, Symbol

from derivation.arrays.monomials import monomials
from derivation.iterations.system import iterate_of
from derivation.scalars.functions import BY_NODE
from derivation.scalars.special import SWITCHES
from derivation.terms.arrays import Entry
from derivation.terms.building import rebuilt
from derivation.terms.functions import AtTime, InlinedDefinition
from derivation.terms.names import name_of
from derivation.terms.sorts import ArrayTerm

LONGEST_FACTORED = 200
"""A term with more operations than this is not factored."""


class Total(ArrayTerm):
    """A sum over the neighbours of a node, with none left out. It has at most one time and node."""

    number: sp.Integer
    """It is the place of the sum's term in `EdgeRules.summands`."""
    times: sp.Tuple
    indices: sp.Tuple


class AtNode(ArrayTerm):
    """The value that the messages which leave a node have in common."""

    symbol: Symbol
    time: Expr
    node: Expr

    @property
    def indices(self) -> tuple[Expr]:
        return (self.node,)


class Correction(ArrayTerm):
    """A message less the value of its node."""

    message: Entry


def is_message(term: Basic) -> bool:
    return is_iterate_value(term) and name_of(iterate_of(term).symbol).is_message


def is_iterate_value(term: Basic) -> bool:
    """Tell whether the term is an iterate at some time, or an entry of one."""
    return isinstance(term.array if isinstance(term, Entry) else term, AtTime)


def at_node(message: Expr) -> AtNode:
    name, time, (source, _) = iterate_of(message)
    return AtNode(name, time, source)


def mapped(term: Basic, kind: Any, change: Callable[[Any], Basic | None]) -> Any:
    """Change the nodes of a kind from the outside in, and evaluate the smooth nodes around them.

    Where `change` gives None, the node stays and its parts are visited.
    """
    if isinstance(term, kind) and (found := change(term)) is not None:
        return found
    if not term.args:
        return term
    parts = [mapped(part, kind, change) for part in term.args]
    if term.is_Pow and isinstance(parts[0], sp.Abs) and parts[1].is_even:
        return sp.Pow(*parts[0].args, parts[1])
    is_smooth = term.func in BY_NODE and not isinstance(term, SWITCHES)
    is_evaluated = is_smooth or isinstance(term, sp.Add | sp.Mul | sp.Pow)
    return term.func(*parts) if is_evaluated else rebuilt(term, parts)


def evaluated(term: Basic) -> Basic:
    return mapped(term, (), lambda _: None)


def inlined(term: Basic) -> Basic:
    """Replace each of the author's functions by its formula."""
    return mapped(term, InlinedDefinition, lambda use: inlined(use.value))


def expanded_terms(term: Expr, is_mixed: Callable[[Expr], bool]) -> list[Expr]:
    """List the terms of a sum, with only those brackets multiplied out that are mixed."""
    found = monomials(term, lambda part: None if is_mixed(part) else [(part,)])
    return [reduce(mul, factors) for factors in found]


def has_edge(term: Basic) -> bool:
    """Tell whether the term holds an entry of a matrix or a message."""
    return any(len(entry.indices) > 1 for entry in term.atoms(Entry))


def distributed(term: Basic) -> Basic:
    """Multiply constants into the brackets that hold sums."""

    def change(part: sp.Mul) -> Expr | None:
        constant, rest = part.as_independent(ArrayTerm, sp.Sum, as_Add=False)
        is_bracket = rest.is_Add and any(f.has(sp.Sum) for f in rest.args)
        return sp.Add(*(distributed(constant * f) for f in rest.args)) if is_bracket else None

    return mapped(term, sp.Mul, change)


def collected(term: Expr) -> Expr:
    """Collect one short term for each product of corrections and matrix entries."""

    def varies(part: Expr) -> bool:
        return part.has(Correction) or has_edge(part)

    groups: dict[Expr, list[Expr]] = {}
    for monomial in expanded_terms(term, varies):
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
    factored = mapped(sp.factor(plain), Dummy, names.get)
    return min(term, factored, key=lambda form: sum(1 for _ in sp.preorder_traversal(form)))


def is_zero(term: Expr) -> bool:
    """Tell whether the term expands to 0. False means "not shown"."""
    return bool(sp.expand(_with_atoms(term, ArrayTerm)[0]) == 0 if term.has(sp.Add) else term == 0)


def _with_atoms(term: Expr, kinds: Any) -> tuple[Expr, dict[Basic, Dummy]]:
    """Put a symbol for each part that SymPy should not look into, and return both."""
    atoms: dict[Basic, Dummy] = {}
    closed = kinds | sp.Sum | sp.Piecewise
    return mapped(term, closed, lambda part: atoms.setdefault(part, Dummy(real=True))), atoms
