"""Identities that hold for every size, by a normal form for sums over indices.

A term is multiplied out into monomials, each summed over its own indices. A term left out of a sum
becomes a Kronecker delta, deltas are summed away, and the indices that remain are renamed in a way
that does not depend on their names. Entries are numbers, so nothing assumes that matrices commute.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from itertools import chain, groupby, permutations, product
from typing import Any

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean

from derivation.arrays.monomials import Monomial, monomials
from derivation.exact import Undecided
from derivation.exact.zero import is_identically_zero
from derivation.scalars.functions import STEPS
from derivation.scalars.special import SWITCHES
from derivation.terms.arrays import Entry, Kronecker, Table
from derivation.terms.binders import Binder, DerivativeAt, bound_variables, substitute
from derivation.terms.building import function_of, restriction_of, rewritten, times
from derivation.terms.names import fresh, internal
from derivation.terms.operators.declaration import Operator
from derivation.terms.sorts import ArrayTerm

MOST_MONOMIALS, MOST_RENAMINGS, HIGHEST_POWER = 3000, 720, 8
Lengths = Mapping[Symbol, Expr]
"""It gives the last value of each index that runs from 1."""


class SummedOver(ArrayTerm):
    """A factor which says that its monomial is summed over an index, from 1 to a length."""

    index: Symbol
    length: Expr


class Contraction(ArrayTerm):
    """A sum over indices with their standard names, or another binder in normal form."""


class SummedAxis(ArrayTerm):
    """It stands for an index of an entry that is summed over, as the dot does in w_{·j}."""

    length: Expr


class Precedes(ArrayTerm):
    """The sign of j − i for two indices i and j, which is 1, 0 or −1."""


def is_identity(left: Expr, right: Expr, free: Lengths, symmetric: Collection[Symbol]) -> bool:
    """Tell whether two entries from `Entries(as_sums=True)` are equal. False means "not shown"."""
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
        return sp.Add(
            *(self._named(*self._marginalised(*self._contracted(m))) for m in self._monomials(term))
        )

    def _monomials(self, term: Expr) -> list[Monomial]:
        return monomials(term, self._special_monomials, MOST_MONOMIALS)

    def _special_monomials(self, term: Expr) -> list[Monomial] | None:
        """Multiply out even powers of roots and moduli, sums, restrictions and derivatives."""
        if term.is_Pow and term.exp.is_Integer and term.exp > 0:
            base, count = term.base, int(term.exp)
            if count > HIGHEST_POWER:
                return [(term,)]
            if count % 2 == 0 and base.is_Pow and base.exp == S.Half:
                return self._monomials(times(*[base.base] * (count // 2)))
            if count % 2 == 0 and isinstance(base, sp.Abs):
                return self._monomials(times(*base.args * count))
        if isinstance(term, sp.Sum):
            (old, first, length), new = term.limits[0], Dummy(real=True)
            if first == 1 and self._is_size(length):
                inner = self._monomials(substitute(term.function, {old: new}))
                return [(*factors, SummedOver(new, length)) for factors in inner]
        value, conditions = restriction_of(term, S.Zero)
        if conditions and None not in (weights := list(map(_indicator, conditions))):
            return self._monomials(times(sp.Mul(*weights), value))
        if isinstance(term, DerivativeAt):
            return self._monomials(rewritten(term, DerivativeAt, _differentiated))
        return None

    def _is_size(self, end: Expr) -> bool:
        return end.is_finite is not False and not end.has(Dummy, *self.free)

    def _contracted(self, monomial: Monomial) -> tuple[list[Expr], Lengths]:
        """Sum the deltas away, and return the factors and the indices that are still summed.

        A factor δ_kj lets j stand for k, and ends the sum over k if j has the same range.
        """
        factors = [factor for factor in monomial if not isinstance(factor, SummedOver)]
        summed = {s.index: s.length for s in monomial if isinstance(s, SummedOver)}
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
        return factors, summed

    def _marginalised(self, factors: list[Expr], summed: Lengths) -> tuple[list[Expr], Lengths]:
        """Sum within an entry each index that stands nowhere else, and cancel what then can be.

        This gives the sum rule: Σ_i w_ij / Σ_k w_kj is w_{·j}/w_{·j}, which is 1.
        """
        factors, summed = [self._reciprocal(factor) for factor in factors], dict(summed)
        while True:
            factors = [f for f in sp.Mul.make_args(sp.Mul(*factors)) if f != 1]
            lone = ((k, [f for f in factors if f.has(k)]) for k in summed)
            found = ((k, own[0]) for k, own in lone if len(own) == 1 and self._is_axis(k, own[0]))
            index, entry = next(found, (None, None))
            if index is None:
                return factors, summed
            factors[factors.index(entry)] = substitute(
                entry, {index: SummedAxis(summed.pop(index))}
            )

    def _is_axis(self, index: Symbol, factor: Expr) -> bool:
        if not (isinstance(factor, Entry) and factor.array.is_Symbol):
            return False
        is_lone = [i for i in factor.indices if i.has(index)] == [index]
        return is_lone and factor.array not in self.symmetric

    def _reciprocal(self, factor: Expr) -> Expr:
        """Simplify a negative power whose base comes down to one product with no sum left in it."""
        if not (factor.is_Pow and factor.exp.is_Integer and factor.exp < 0):
            return factor
        first, *others = self._monomials(factor.base)
        parts, left = self._marginalised(*self._contracted(first))
        return factor if others or left else sp.Mul(*parts) ** factor.exp

    def _named(self, factors: list[Expr], summed: Lengths) -> Expr:
        """Write a monomial with standard indices. Factors that share no index are summed apart."""
        groups = [({k}, list[Expr]()) for k in summed]
        for factor in factors:
            own = factor.free_symbols & summed.keys()
            joined = [group for group in groups if group[0] & own]
            groups = [group for group in groups if not group[0] & own]
            groups.append(
                (own.union(*(g[0] for g in joined)), [factor, *chain(*(g[1] for g in joined))])
            )
        return sp.Mul(*(self._sum(part, {k: summed[k] for k in own}) for own, part in groups))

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
        """Yield the orders of the summed indices that permute only those which are used alike.

        In Σ_ijk A_ij A_ik, j and k are used alike, so there are two orders instead of six.
        """
        entries = [e for factor in factors for e in factor.atoms(Entry) if e.array.is_Symbol]

        def use(k: Symbol) -> Any:
            places = {
                sp.Tuple(e.array, -1 if e.array in self.symmetric else e.indices.index(k))
                for e in entries
                if k in e.indices
            }
            return sp.default_sort_key(sp.Tuple(summed[k], *sp.ordered(places)))

        alike = [list(group) for _, group in groupby(sorted(summed, key=use), key=use)]
        if math.prod(math.factorial(len(group)) for group in alike) > MOST_RENAMINGS:
            raise Undecided("a sum over too many like indices")
        return (list(chain(*orders)) for orders in product(*map(permutations, alike)))

    def _factor(self, factor: Basic) -> Basic:
        """Put the parts of a factor that cannot be multiplied out into normal form."""
        if isinstance(factor, Kronecker | Precedes):
            first, second = sp.ordered(parts := list(map(self.of, factor.args)))
            if first == second:
                return S(int(isinstance(factor, Kronecker)))
            return factor.func(first, second) * (
                -1 if isinstance(factor, Precedes) and first != parts[0] else 1
            )
        if isinstance(factor, Entry) and factor.array in self.symmetric:
            return Entry(factor.array, *sp.ordered(map(self.of, factor.indices)))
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


def _indicator(condition: Boolean) -> Expr | None:
    if not (condition.is_Relational and all(side.is_Atom for side in condition.args)):
        return None
    same = Kronecker(*condition.args)
    if condition.rel_op in ("==", "!="):
        return same if condition.rel_op == "==" else 1 - same
    return (
        1 + Precedes(condition.lts, condition.gts) + (same if "=" in condition.rel_op else -same)
    ) / 2


def _differentiated(derivative: DerivativeAt) -> Expr:
    """Take a derivative whose body is smooth and holds no other derivative."""
    u, body = derivative.variable, derivative.body
    has_kink = any(
        part.has(u) for part in body.atoms(*SWITCHES, *STEPS) if not _is_on_indices(part, u)
    )
    if has_kink or (result := body.diff(u)).has(sp.Derivative, sp.Subs):
        raise Undecided("a derivative")
    return substitute(result, {u: derivative.point})


def _is_on_indices(switch: Expr, u: Symbol) -> bool:
    return isinstance(switch, sp.Piecewise) and not any(c.has(u) for _, c in switch.args)
