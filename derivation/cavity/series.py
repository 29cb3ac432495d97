"""Series in ε = 1/√N, by Taylor's formula about the leading terms."""

from collections.abc import Iterator
from functools import cache, reduce

import sympy as sp
from sympy import Basic, Dummy, Expr, Rational, S, oo
from sympy.core.relational import Relational

from derivation.cavity import NotReducible
from derivation.cavity.terms import evaluated, is_zero
from derivation.iterations.derivatives import differentiate
from derivation.printing import text
from derivation.scalars.special import SWITCHES, unfolded
from derivation.terms.binders import bound_variables, substitute
from derivation.terms.building import build, replaced
from derivation.terms.functions import Partials, Smooth
from derivation.terms.measures import Mixture, Standardised
from derivation.terms.sorts import ArrayTerm

Terms = dict[Rational, Expr]
"""It maps each order to the term of that order, which holds its own powers of N."""

DEEPEST_CANCELLATION = 3
AT_A_KINK = "A function is taken right at its kink on every edge, where it has no Taylor series."


class Unbounded(NotReducible):
    """The argument of a function grows with N."""

    def __init__(self, argument: Expr) -> None:
        super().__init__("The argument of a function grows with N.")
        self.argument = argument


class Series:
    """The series of formulas. A subclass gives those of the leaves."""

    def __init__(self) -> None:
        self.order = cache(self._order)
        self.up_to = cache(self._up_to)

    def leaf(self, term: Expr) -> Terms | Expr | None:
        """Return a leaf's exact terms, or a formula to expand in its place.

        Return None for any other node.
        """
        raise NotImplementedError

    def leading(self, term: Expr) -> Expr:
        return self.at(term, self.order(term))

    def at(self, term: Expr, order: Rational) -> Expr:
        return self.up_to(term, order).get(order, S.Zero) if order != oo else S.Zero

    def _order(self, term: Expr) -> Rational:
        """Return the order of the leading term, or ∞ if there is none."""
        if term.is_Number:
            return S.Zero if term else oo
        if (found := self.leaf(term)) is not None:
            return min(found, default=oo) if isinstance(found, dict) else self.order(found)
        if term.is_Mul:
            return sum(map(self.order, term.args))
        if term.is_Pow and term.exp.is_Rational:
            return term.exp * self.order(term.base)
        if isinstance(term, sp.Abs):
            return self.order(*term.args)
        least = min(map(self.order, term.args)) if term.is_Add else S.Zero
        tries = (self.up_to(term, least + k) for k in range(DEEPEST_CANCELLATION + 1))
        return min(next(filter(None, tries), [oo])) if least != oo else oo

    def _up_to(self, term: Expr, last: Rational) -> Terms:
        if term.is_Number:
            found: Terms | Expr | None = {S.Zero: term}
        elif (found := self.leaf(term)) is None:
            found = self._of_formula(term, last)
        terms = found if isinstance(found, dict) else self.up_to(found, last)
        return {order: c for order, c in terms.items() if order <= last and not is_zero(c)}

    def _of_formula(self, term: Expr, last: Rational) -> Terms | Expr:
        if term.is_Add:
            return _added(*(self.up_to(part, last) for part in term.args))
        if term.is_Mul or (term.is_Pow and term.exp.is_Rational):
            if (depth := last - self.order(term)) < 0:
                return {}
            if term.is_Pow:
                return self._power(term, depth)
            return reduce(_multiplied, (self.up_to(f, self.order(f) + depth) for f in term.args))
        if isinstance(term, sp.Abs | sp.sign) and (order := self.order(*term.args)) != 0:
            (argument,) = term.args
            sign = {S.Zero: build(sp.sign, self.leading(argument)) if order != oo else S.Zero}
            return sign if term.func is sp.sign else _multiplied(sign, self.up_to(argument, last))
        return self._function(term, last) if last >= 0 else {}

    def _power(self, power: Expr, depth: Rational) -> Terms:
        if (order := self.order(power.base)) == -oo or order == oo:
            raise NotReducible("A rule divides by zero.")
        base, u = self.up_to(power.base, order + depth), Dummy(real=True)
        small = {k - order: c for k, c in base.items() if k > order}
        relative = _taylor(u**power.exp, {u: (base[order], small)}, depth)
        return {k + order * power.exp: c for k, c in relative.items()}

    def _function(self, call: Expr, last: Rational) -> Terms:
        names = {argument: Dummy(real=True) for argument in _arguments(call)}
        points = {}
        for argument, u in names.items():
            if (order := self.order(argument)) < 0:
                raise Unbounded(argument)
            if 0 < order < oo and _switches_in(call, argument):
                raise NotReducible(AT_A_KINK)
            terms = dict(self.up_to(argument, last))
            points[u] = terms.pop(S.Zero, S.Zero), terms
        found = _taylor(replaced(call, names), points, last)
        if any(c.lhs == c.rhs for c in sp.Tuple(*found.values()).atoms(Relational)):
            raise NotReducible(AT_A_KINK)
        if sp.Tuple(*found.values()).has(sp.nan, sp.zoo, oo, -oo):
            where = ", ".join(text(point) for point, _ in points.values() if point.is_number)
            raise NotReducible(f"{call.func.__name__} has no Taylor series at {where}.")
        return found


def _switches_in(call: Expr, argument: Expr) -> bool:
    if isinstance(call, sp.Piecewise):
        return any(condition.has(argument) for _, condition in call.args)
    return isinstance(call, SWITCHES) or isinstance(unfolded(call), SWITCHES)


def _arguments(term: Basic, bound: frozenset[Basic] = frozenset()) -> Iterator[Expr]:
    """Yield the largest parts that are numbers of their own, but no index or test of one."""
    bound |= {*bound_variables(term)}
    if isinstance(term, Relational) and not term.has(ArrayTerm):
        return
    for part in [term.arguments] if isinstance(term, Smooth) else term.args:
        is_head = isinstance(term, Partials) or isinstance(part, sp.Lambda | Mixture | Standardised)
        if is_head or not isinstance(part, Expr) or part.free_symbols & bound:
            yield from _arguments(part, bound)
        elif part.has(ArrayTerm) or part.free_symbols:
            yield part


def _taylor(f: Expr, points: dict[Dummy, tuple[Expr, Terms]], last: Rational) -> Terms:
    """Expand f up to the last order. Each variable has its point, and a small shift from it."""
    total, term, k = {S.Zero: f}, {S.Zero: f}, 0
    while term:
        k += 1
        shifted = (
            {order + step: evaluated(differentiate(c, u)) * shift / k}
            for order, c in term.items()
            for u, (_, small) in points.items()
            for step, shift in small.items()
            if order + step <= last
        )
        total = _added(total, term := _added(*shifted))
    at = {u: point for u, (point, _) in points.items()}
    return {order: evaluated(substitute(c, at)) for order, c in total.items()}


def _added(*parts: Terms) -> Terms:
    total: Terms = {}
    for order, c in (pair for part in parts for pair in part.items()):
        total[order] = total.get(order, S.Zero) + c
    return total


def _multiplied(first: Terms, second: Terms) -> Terms:
    return _added(*({p + q: c * d} for p, c in first.items() for q, d in second.items()))
