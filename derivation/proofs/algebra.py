"""A plain algebra of indexed quantities, sums and integrals, in which declared proofs are checked.

It knows that sums and integrals are linear and keep signs, and Taylor's formula. It knows nothing
of any name, so whatever else a step needs has to come from the steps that it uses.
"""

from collections.abc import Collection

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol, oo

from derivation.language.constructs import BigO
from derivation.terms.arrays import Entry
from derivation.terms.building import restriction_of
from derivation.terms.functions import Arbitrary, AtTime, Density
from derivation.terms.names import name_of


class Linear(sp.Function):
    """A sum or an integral. Its arguments are the body, the variable, and what gives the range."""

    def _eval_is_nonnegative(self) -> bool | None:
        return self.args[0].is_nonnegative or None


class Total(Linear):
    """A sum from 1 to a length, which is followed by the indices that it leaves out."""


class Area(Linear):
    """An integral over the real line. Its variable keeps its name, so they do not nest."""


class Call(sp.Function):
    """A function with bounded derivatives: its name, the order, the argument and the indices."""


class Magnitude(sp.Function):
    """An absolute value that SymPy leaves alone."""

    is_nonnegative = True


class Bounded(sp.Function):
    """An unknown that stays bounded as N grows. Its arguments only tell it from others."""

    is_real = True


class Slack(sp.Function):
    """An unknown that is not negative. Its arguments only tell it from others."""

    is_nonnegative = True


class Sign(Bounded):
    """An unknown that is 1 or −1."""

    def _eval_power(self, exponent: Expr) -> Expr | None:
        return self ** (exponent % 2) if exponent.is_Integer else None


def plain(term: Basic, positive: Collection[Symbol]) -> Expr:
    """Translate a term that was read, with its products of arrays written as sums."""

    def each(parts: Collection[Basic]) -> list[Expr]:
        return [plain(part, positive) for part in parts]

    match term:
        case Symbol():
            return Symbol(term.name, positive=True) if term in positive else term
        case Entry() if isinstance(term.array, AtTime):
            return sp.Function(term.array.args[0].name)(*each((term.array.time, *term.indices)))
        case Entry():
            return sp.Function(term.array.name)(*each(term.indices))
        case Density():
            head = sp.Function(term.function_name.letter, nonnegative=True)
            return head(*each((*term.arguments, *term.parameters)))
        case Arbitrary():
            name = term.function_name
            return Call(
                Symbol(name.letter), name.primes, *each((*term.arguments, *term.parameters))
            )
        case sp.Sum():
            body, kept = restriction_of(term.function, S.Zero)
            ((index, first, length),) = term.limits
            assert first == 1
            assert all(isinstance(own, sp.Ne) and own.lhs == index for own in kept)
            return Total(*each((body, index, length, *(own.rhs for own in kept))))
        case sp.Integral():
            ((variable, *ends),) = term.limits
            assert ends == [-oo, oo]
            named = Symbol(name_of(variable).letter, real=True)
            return Area(plain(term.function, positive).xreplace({variable: named}), named)
        case sp.Abs():
            return Magnitude(*each(term.args))
        case sp.Add() | sp.Mul() | sp.Pow() | sp.exp() | BigO():
            return term.func(*each(term.args))
    numbers = [part for part in term.args if not isinstance(part, sp.Lambda)]
    return sp.Function(type(term).__name__)(*each(numbers)) if term.args else term


def with_fresh_indices(term: Expr) -> Expr:
    """Rename the index of each sum, so that a term which is put in is not captured."""
    return term.replace(
        lambda part: isinstance(part, Total),
        lambda total: total.xreplace({total.args[1]: Dummy(real=True)}),
    )


def normal_form(term: Expr, *, whole_sums: bool = False) -> Expr:
    """Multiply a term out, with each sum and integral over one product.

    With `whole_sums`, the terms that a sum leaves out are taken off a sum over all indices.
    """
    if isinstance(term, Linear):
        return _distributed(term, whole_sums=whole_sums)
    parts = (normal_form(part, whole_sums=whole_sums) for part in term.args)
    return sp.expand(term.func(*parts), power_exp=False) if term.args else term


def _distributed(operator: Linear, *, whole_sums: bool) -> Expr:
    body, variable, *others = operator.args
    if isinstance(operator, Area):
        parts = _split(normal_form(body), variable)
        return sp.Add(*(outside * Area(inside, variable) for outside, inside in parts))
    length, *skipped = others
    body = with_fresh_indices(body).xreplace({variable: (index := Dummy(real=True))})
    terms = []
    if whole_sums:
        terms = [-normal_form(body.xreplace({index: own}), whole_sums=True) for own in skipped]
        skipped = []
    for outside, inside in _split(normal_form(body, whole_sums=whole_sums), index):
        name = Symbol(f"index {_height(inside)}", real=True)
        total = Total(inside.xreplace({index: name}), name, length, *skipped)
        terms.append(outside * (length - len(skipped) if inside == 1 else total))
    return sp.expand(sp.Add(*terms), power_exp=False)


def _split(body: Expr, variable: Symbol) -> list[tuple[Expr, Expr]]:
    """Cut each product of a sum into the factors without a variable and those with it."""
    return [part.as_independent(variable, as_Add=False) for part in sp.Add.make_args(body)]


def _height(term: Basic) -> int:
    return isinstance(term, Total) + max(map(_height, term.args), default=0)


class Growth:
    """Bounds on how fast terms grow with one size, by the triangle inequality."""

    def __init__(self, size: Symbol, other_sizes: Collection[Symbol]) -> None:
        self.size, self.other_sizes = size, other_sizes

    def exponent(self, term: Expr) -> Expr:
        """Return a p for which the term is O(size^p). It is ∞ if nothing is known."""
        if term.is_Add or term.is_Mul:
            return (max if term.is_Add else sum)(map(self.exponent, term.args))
        if isinstance(term, Total):
            body, _, length, *_ = term.args
            return self.exponent(body) + self.exponent(length)
        if term.is_Pow and term.exp.is_Rational and (term.exp > 0 or term.base.is_Symbol):
            base = self.exponent(term.base)
            return base if base == oo else base * term.exp
        if term == self.size:
            return S.One
        is_constant = term.is_Atom and term.is_nonzero and term not in self.other_sizes
        is_derivative = isinstance(term, Call) and term.args[1] > 0
        return S.Zero if is_constant or is_derivative or isinstance(term, Bounded) else oo

    def expanded(self, term: Expr) -> Expr:
        """Apply Taylor's formula to each call, in the part of its argument that tends to zero."""

        def taylor(call: Call) -> Expr:
            name, order, argument, *indices = call.args
            small = sp.Add(*(t for t in sp.Add.make_args(argument) if self.exponent(t) < 0))
            if small == 0:
                return call
            value, slope = (Call(name, order + k, argument - small, *indices) for k in range(2))
            return value + slope * small + Bounded(call) * self.size ** (2 * self.exponent(small))

        return term.replace(lambda part: isinstance(part, Call), taylor)
