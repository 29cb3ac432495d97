"""Identities that hold for every size, by a normal form for sums over indices.

A term is multiplied out into monomials, each summed over its own indices. A term left out of a sum
becomes a Kronecker delta, deltas are summed away, and the indices that remain are renamed in a way
that does not depend on their names. Entries are numbers, so nothing assumes that matrices commute.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from functools import cache, reduce
from itertools import chain, groupby, permutations, product
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean

from derivation.exact import Undecided
from derivation.exact.zero import is_identically_zero
from derivation.scalars.functions import STEPS
from derivation.scalars.special import SWITCHES
from derivation.terms.arrays import Entry, Kronecker, Table
from derivation.terms.binders import Binder, DerivativeAt, bound_variables, substitute
from derivation.terms.building import function_of
from derivation.terms.names import fresh, internal
from derivation.terms.operators.declaration import Operator
from derivation.terms.sorts import ArrayTerm

MOST_MONOMIALS, MOST_RENAMINGS = 3000, 720
Lengths = Mapping[Symbol, Expr]
"""For each index that runs from 1, where it ends."""


class Monomial(NamedTuple):
    factors: tuple[Expr, ...]
    summed: Lengths


class Contraction(ArrayTerm):
    """Contraction(product, *lengths): a sum over indices that have their standard names."""


class Precedes(ArrayTerm):
    """Precedes(i, j) is 1, 0 or −1: the sign of j − i."""


def is_identity(left: Expr, right: Expr, free: Lengths, symmetric: Collection[Symbol]) -> bool:
    """Of two entries from `Entries(as_sums=True)`. False means "not shown"."""
    forms = (NormalForm(free, symmetric).of(side) for side in (left, right))
    gap = next(forms) - next(forms)
    return is_identically_zero(
        gap.xreplace({node: Dummy(real=True) for node in gap.atoms(ArrayTerm)})
    )


@cache
def _standard(depth: int, number: int) -> Symbol:
    return fresh(internal("k", depth, number))


class NormalForm:
    def __init__(self, free: Lengths, symmetric: Collection[Symbol], depth: int = 0) -> None:
        self.free, self.symmetric, self.depth = free, symmetric, depth

    def of(self, term: Expr) -> Expr:
        return sp.Add(*(self._named(self._contracted(m)) for m in self._monomials(term)))

    def _monomials(self, term: Expr) -> list[Monomial]:
        if term.is_Add:
            return [monomial for part in term.args for monomial in self._monomials(part)]
        if term.is_Mul:
            return reduce(_multiplied, map(self._monomials, term.args))
        if term.is_Pow and term.exp.is_Integer and 0 < term.exp <= 8:
            base, count = term.base, int(term.exp)
            if count % 2 == 0 and base.is_Pow and base.exp == S.Half:
                base, count = base.base, count // 2
            elif count % 2 == 0 and isinstance(base, sp.Abs):
                base = base.args[0]
            return reduce(_multiplied, (self._monomials(base) for _ in range(count)))
        if isinstance(term, sp.Sum) and term.limits[0][1] == 1 and self._is_size(term.limits[0][2]):
            (old, _, length), new = term.limits[0], Dummy(real=True)
            inner = self._monomials(substitute(term.function, {old: new}))
            return [Monomial(factors, {**summed, new: length}) for factors, summed in inner]
        if isinstance(term, sp.Piecewise) and term.args[1:] == ((0, sp.true),):
            value, condition = term.args[0]
            if (weight := _indicator(condition)) is not None:
                return _multiplied(self._monomials(weight), self._monomials(value))
        if isinstance(term, DerivativeAt):
            return self._monomials(_differentiated(term))
        return [Monomial((term,), {})]

    def _is_size(self, end: Expr) -> bool:
        return end.is_finite is not False and not end.has(Dummy, *self.free)

    def _contracted(self, monomial: Monomial) -> Monomial:
        """δ_kj lets j stand for k, and ends the sum over k if j has the same range."""
        factors, summed = list(monomial.factors), dict(monomial.summed)
        for place in range(len(factors)):
            if not isinstance(delta := factors[place], Kronecker):
                continue
            kept, gone = sorted(
                delta.args, key=lambda i: (i in summed, i.is_Symbol, sp.default_sort_key(i))
            )
            ends = {**self.free, **summed}
            if gone in ends and not (kept != gone and kept.has(gone)):
                factors = [substitute(factor, {gone: kept}) for factor in factors]
                is_covered = (
                    gone in summed
                    and kept != gone
                    and (kept == 1 or ends.get(kept) == summed[gone])
                )
                factors[place] = S.One if is_covered or kept == gone else Kronecker(kept, gone)
                summed = {k: n for k, n in summed.items() if not (is_covered and k == gone)}
        return Monomial(tuple(factors), summed)

    def _named(self, monomial: Monomial) -> Expr:
        """Factors that share no index are summed apart."""
        groups = [({k}, list[Expr]()) for k in monomial.summed]
        for factor in monomial.factors:
            own = factor.free_symbols & monomial.summed.keys()
            joined = [group for group in groups if group[0] & own]
            groups = [group for group in groups if not group[0] & own]
            groups.append(
                (own.union(*(g[0] for g in joined)), [factor, *chain(*(g[1] for g in joined))])
            )
        return sp.Mul(
            *(self._sum(factors, {k: monomial.summed[k] for k in own}) for own, factors in groups)
        )

    def _sum(self, factors: list[Expr], summed: Lengths) -> Expr:
        if not (summed and factors):
            return sp.Mul(*summed.values(), *map(self._factor, factors))
        candidates = set()
        for order in self._orders(factors, summed):
            names = {k: _standard(self.depth, number) for number, k in enumerate(order)}
            ends = {names[k]: summed[k] for k in order}
            inner = NormalForm({**self.free, **ends}, self.symmetric, self.depth + 1)
            body = sp.Mul(*(inner._factor(substitute(factor, names)) for factor in factors))
            weight, body = body.as_independent(*ends, as_Add=False)
            candidates.add(weight * Contraction(body, *ends.values()))
        best = min(candidates, key=lambda c: sp.default_sort_key(c.as_coeff_Mul()[1]))
        return S.Zero if -best in candidates else best

    def _orders(self, factors: list[Expr], summed: Lengths) -> Iterator[list[Symbol]]:
        """Those in which indices of unlike use keep their places."""
        entries = [e for factor in factors for e in factor.atoms(Entry) if e.args[0].is_Symbol]

        def use(k: Symbol) -> str:
            places = {
                (str(e.args[0]), 0 if e.args[0] in self.symmetric else e.args.index(k))
                for e in entries
                if k in e.args
            }
            return str((summed[k], sorted(places)))

        alike = [list(group) for _, group in groupby(sorted(summed, key=use), key=use)]
        if math.prod(math.factorial(len(group)) for group in alike) > MOST_RENAMINGS:
            raise Undecided("a sum over too many like indices")
        return (list(chain(*orders)) for orders in product(*map(permutations, alike)))

    def _factor(self, factor: Basic) -> Basic:
        """What cannot be multiplied out, with its own parts in normal form."""
        if isinstance(factor, Kronecker | Precedes):
            first, second = sp.ordered(parts := list(map(self.of, factor.args)))
            if first == second:
                return S(int(isinstance(factor, Kronecker)))
            return factor.func(first, second) * (
                -1 if isinstance(factor, Precedes) and first != parts[0] else 1
            )
        if isinstance(factor, Entry) and factor.args[0] in self.symmetric:
            return Entry(factor.args[0], *sp.ordered(map(self.of, factor.args[1:])))
        if isinstance(factor, Table):
            return Contraction(self._within(factor.function, factor.length), factor.length)
        if isinstance(factor, sp.Lambda):
            return self._within(factor, None)
        if isinstance(factor, sp.Sum | sp.Product | sp.Integral):
            ((index, *ends),) = factor.limits
            f = self._within(function_of(index, factor.function), ends[1] if ends[0] == 1 else None)
            return Contraction(f, Str(type(factor).__name__), *map(self.of, ends))
        if bound_variables(factor):
            raise Undecided("a limit")
        parts = [
            self.of(p) if isinstance(p, Expr) and not isinstance(p, sp.Lambda) else self._factor(p)
            for p in factor.args
        ]
        if isinstance(factor, Operator | Binder):  # its parts have lost their shapes
            return Contraction(Str(type(factor).__name__), *parts)
        return factor.func(*parts) if parts else factor

    def _within(self, f: sp.Lambda, length: Expr | None) -> sp.Tuple:
        index = _standard(self.depth, -1)
        free = {**self.free, index: length} if length is not None else self.free
        return sp.Tuple(
            NormalForm(free, self.symmetric, self.depth + 1).of(
                substitute(f.expr, {f.variables[0]: index})
            )
        )


def _multiplied(first: list[Monomial], second: list[Monomial]) -> list[Monomial]:
    if len(first) * len(second) > MOST_MONOMIALS:
        raise Undecided("too many terms")
    return [
        Monomial(p.factors + q.factors, {**p.summed, **q.summed}) for p in first for q in second
    ]


def _indicator(condition: Boolean) -> Expr | None:
    if isinstance(condition, sp.And):
        parts = list(map(_indicator, condition.args))
        return None if None in parts else sp.Mul(*parts)
    if not (condition.is_Relational and all(side.is_Atom for side in condition.args)):
        return None
    same = Kronecker(*condition.args)
    if condition.rel_op in ("==", "!="):
        return same if condition.rel_op == "==" else 1 - same
    return (
        1 + Precedes(condition.lts, condition.gts) + (same if "=" in condition.rel_op else -same)
    ) / 2


def _differentiated(slope: DerivativeAt) -> Expr:
    ((u,), body), point = slope.args[0].args, slope.args[1]
    body = body.replace(lambda part: isinstance(part, DerivativeAt), _differentiated)
    is_rough = any(
        part.has(u) for part in body.atoms(*SWITCHES, *STEPS) if not _is_on_indices(part, u)
    )
    if is_rough or (result := body.diff(u)).has(sp.Derivative, sp.Subs):
        raise Undecided("a derivative")
    return substitute(result, {u: point})


def _is_on_indices(switch: Expr, u: Symbol) -> bool:
    return isinstance(switch, sp.Piecewise) and not any(c.has(u) for _, c in switch.args)
