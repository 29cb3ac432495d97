"""Probabilities and moment generating functions of sums and maxima, in closed form at every size.

An event is peeled from the outside, through shifts, factors, absolute values, powers and maxima,
until it is a tail of a quantity whose law is known.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.probability.tails.known_laws import Law, NoClosedForm, Signs, Tail, finite_where
from derivation.scalars.special import argument_of
from derivation.scalars.tails import IncompleteBeta
from derivation.terms.arrays import Entry, ExtremeOver, MinOver, Table
from derivation.terms.binders import Product, Sum, binding_of, substitute
from derivation.terms.building import build, factors_of, map_parts, minus, plus, power, times
from derivation.terms.measures import Integrated, Mixture

SIDES = {">": (1, True), ">=": (1, False), "<": (-1, True), "<=": (-1, False)}


class _Split(NamedTuple):
    """A sum or a product, as its fixed part and its random parts."""

    fixed: Expr
    random: list[Expr]


class RandomEntries:
    """The independent entries that one lowered expectation is over."""

    def __init__(self, layers: Sequence[Integrated], signs: Signs, ceiling: type) -> None:
        self.layers = {layer.variable: layer for layer in layers}
        self.signs, self.ceiling = signs, ceiling
        for layer in layers:
            if type(layer.measure) is not Mixture or self._is_random(layer.measure):
                raise NoClosedForm

    def mean(self, term: Expr) -> Expr:
        if not self._is_random(term):
            return term
        if term.is_Add:
            return plus(*map(self.mean, term.args))
        if isinstance(term, sp.Piecewise) and len(term.args) == 2:
            (value, event), (otherwise, last) = term.args
            if otherwise == 0 and last == sp.true and not self._is_random(value):
                return times(value, self._of_event(event))
        fixed, random = self._split(term, sp.Mul)
        exponent = plus(*map(self._logarithm, random))
        return times(fixed, finite_where(*self._generating(exponent)))

    def _logarithm(self, term: Expr) -> Expr:
        if isinstance(term, sp.exp):
            return term.exp
        if isinstance(term, sp.Product):
            return Sum(self._logarithm(term.function), *term.limits)
        raise NoClosedForm

    def _generating(self, exponent: Expr, factor: Expr = S.One) -> tuple[Expr, Boolean]:
        """Return E exp(factor·exponent), and the condition under which it is finite."""
        try:
            return self._generating_by_law(times(factor, exponent))
        except NoClosedForm:
            fixed, random = self._split(exponent, sp.Add if exponent.is_Add else sp.Mul)
        if exponent.is_Mul and len(random) == 1:
            return self._generating(random[0], factor * fixed)
        if exponent.is_Add and self._are_independent(random):
            values, conditions = zip(*(self._generating(p, factor) for p in random), strict=True)
            return times(sp.exp(factor * fixed), *values), sp.And(*conditions)
        if not isinstance(exponent, sp.Sum):
            raise NoClosedForm
        index, body, count = self._over_index(exponent)
        value, condition = self._generating(body, factor)
        if not sp.Tuple(value, condition).has(index):
            return power(value, count), condition
        return Product(finite_where(value, condition), (index, S.One, count)), sp.true

    def _generating_by_law(self, exponent: Expr) -> tuple[Expr, Boolean]:
        """The exponent must have a known law, or be quadratic in a Gaussian."""
        try:
            value, room = self._law(exponent).generating(S.One)
        except NoClosedForm:
            x, (first, *others) = sp.Dummy(real=True), set(self._statistics(exponent))
            polynomial = exponent.xreplace({first: x}).as_poly(x)
            if others or first == exponent or polynomial is None or polynomial.degree() > 2:
                raise
            value, room = self._law(first).generating(polynomial.nth(1), polynomial.nth(2))
            value = times(sp.exp(polynomial.nth(0)), value)
        return value, sp.true if room is None else build(sp.Gt, room, S.Zero)

    def _statistics(self, term: Basic) -> list[Expr]:
        """List the outermost random parts of a term that are no sums, products or powers."""
        if not self._is_random(term):
            return []
        if not (term.is_Add or term.is_Mul or term.is_Pow):
            return [term]
        return [found for part in term.args for found in self._statistics(part)]

    def _of_event(self, event: Boolean) -> Expr:
        if isinstance(event, sp.Eq):
            at_least, above = (self._of_event(build(kind, *event.args)) for kind in (sp.Ge, sp.Gt))
            return minus(at_least, above)
        if not isinstance(event, sp.And | sp.Or):
            return self._probability(*self._as_tail(event))
        (term, tail), (other, second), *rest = map(self._as_tail, event.args)
        if rest or _canonical(term) != _canonical(other) or tail.side == second.side:
            raise NoClosedForm
        return self._two_sided(term, tail, second, is_union=isinstance(event, sp.Or))

    def _as_tail(self, event: Boolean) -> tuple[Expr, Tail]:
        if not isinstance(event, Relational) or event.rel_op not in SIDES:
            raise NoClosedForm
        (side, is_strict), (left, right) = SIDES[event.rel_op], event.args
        if not self._is_random(left):
            return right, Tail(left, -side, is_strict)
        if self._is_random(right):
            left, right = minus(left, right), S.Zero
        return left, Tail(right, side, is_strict)

    def _two_sided(self, term: Expr, first: Tail, second: Tail, *, is_union: bool) -> Expr:
        """Return the probability of either or both of two tails, which face opposite ways."""
        other = self._probability(term, second if is_union else second.complement())
        total = (plus if is_union else minus)(self._probability(term, first), other)
        gap = self.signs.of(first.side * (first.threshold - second.threshold))
        if gap == (1 if is_union else -1):
            return total
        return build(sp.Min, S.One, total) if is_union else build(sp.Max, S.Zero, total)

    def _probability(self, term: Expr, tail: Tail) -> Expr:
        if not self._is_random(term):
            return tail.of_constant(term)
        try:
            return self._law(term).probability(tail, self.signs, self.ceiling)
        except NoClosedForm:
            return self._peeled(term, tail)

    def _peeled(self, term: Expr, tail: Tail) -> Expr:
        """Return the probability of a tail by that of the term's one random part."""
        x, signs = tail.threshold, self.signs
        if isinstance(term, ExtremeOver):
            return self._of_extreme(term, tail)
        if isinstance(term, sp.Abs):
            return self._two_sided(argument_of(term), tail, tail.mirrored(), is_union=tail.side > 0)
        if term.is_Pow and term.exp.is_Rational and term.exp > 0:
            return self._of_power(term, tail)
        if isinstance(term, sp.exp):
            certain = S(int(tail.side > 0))
            inner = self._probability(term.exp, tail.at(build(sp.log, x)))
            return signs.by_sign(x, {1: inner, 0: certain, -1: certain})
        fixed, (part, *others) = self._split(term, sp.Add if term.is_Add else sp.Mul)
        if others or part == term:
            raise NoClosedForm
        if term.is_Add:
            return self._probability(part, tail.at(x - fixed))
        own, zero = tail.at(x / fixed), tail.of_constant(S.Zero)
        cases = {k: self._probability(part, own._replace(side=k * own.side)) for k in (1, -1)}
        return signs.by_sign(fixed, cases | {0: zero})

    def _of_power(self, term: Expr, tail: Tail) -> Expr:
        base, x = build(sp.Abs, term.base) if term.exp % 2 == 0 else term.base, tail.threshold
        if not self._is_nonnegative(base):
            raise NoClosedForm
        inner = self._probability(base, tail.at(power(x, 1 / term.exp)))
        at_zero = self._probability(base, tail.at(S.Zero))
        return self.signs.by_sign(x, {1: inner, 0: at_zero, -1: S(int(tail.side > 0))})

    def _is_nonnegative(self, term: Expr) -> bool:
        if isinstance(term, sp.Sum | ExtremeOver):
            return self._is_nonnegative(term.function if isinstance(term, sp.Sum) else term.body)
        if term.is_Pow:
            return term.exp % 2 == 0 or self._is_nonnegative(term.base)
        if term.is_Add or term.is_Mul:
            return all(map(self._is_nonnegative, term.args))
        return isinstance(term, sp.Abs) or self.signs.of(term) == 1

    def _of_extreme(self, term: ExtremeOver, tail: Tail) -> Expr:
        index, body, count = self._over_index(term)
        each = self._probability(body, tail)
        if each.has(index):
            raise NoClosedForm
        needs_all = (tail.side > 0) == isinstance(term, MinOver)
        return power(each, count) if needs_all else build(IncompleteBeta, S.One, count, each)

    def _law(self, term: Expr) -> Law:
        if term in self.layers or (isinstance(term, Entry) and term.array in self.layers):
            return self._law_of_entry(term)
        if isinstance(term, sp.Sum):
            index, body, count = self._over_index(term)
            law = self._law(body)
            if sp.Tuple(law.scale, law.chance).has(index):
                raise NoClosedForm
            size, offset = (_total(part, index, count) for part in (law.size, law.offset))
            return replace(law, size=size, offset=offset)
        if term.is_Pow and term.exp == 2:
            base = argument_of(term.base) if isinstance(term.base, sp.Abs) else term.base
            return self._law(base).squared()
        if isinstance(term, sp.Abs):
            return self._law(argument_of(term)).absolute()
        return self._law_of_combination(term)

    def _law_of_combination(self, term: Expr) -> Law:
        fixed, random = self._split(term, sp.Add if term.is_Add else sp.Mul)
        if term.is_Mul and len(random) == 1:
            return self._law(random[0]).affine(fixed, S.Zero)
        if term.is_Mul and random == random[:1] * 2:
            return self._law(random[0]).squared().affine(fixed, S.Zero)
        if not (term.is_Add and random and self._are_independent(random)):
            raise NoClosedForm
        laws = list(map(self._law, random))
        if len({law.kind for law in laws}) > 1:
            raise NoClosedForm
        size, offset = sp.Add(*(law.size for law in laws)), sp.Add(*(law.offset for law in laws))
        return replace(laws[0], size=size, offset=offset + fixed)

    def _law_of_entry(self, entry: Expr) -> Law:
        array, *indices = entry.args or (entry,)
        if self._is_random(sp.Tuple(*indices)) or len(indices) < len(self.layers[array].lengths):
            raise NoClosedForm
        parts = [looked_up(part, indices) for part in self.layers[array].measure.components]
        first, last = parts[0], parts[-1]
        if [part.standard.name for part in parts] == ["point", "point"]:
            step = last.location - first.location
            return Law("binomial", offset=first.location, scale=step, chance=last.weight)
        if len(parts) > 1:
            raise NoClosedForm
        return _standard_law(first).affine(first.scale, first.location)

    def _over_index(self, term: Expr) -> tuple[Symbol, Expr, Expr]:
        """Return the index, the body and the count of a sum or an extreme of independent terms."""
        if isinstance(term, ExtremeOver):
            index, first, last, body = term.variable, term.first, term.last, term.body
        else:
            index, first, last, body = series_parts(term)
        if isinstance(term, ExtremeOver) and term.condition != sp.true:
            own = {build(sp.Le, term.first, index), build(sp.Le, index, term.last)}
            if not {c for c in sp.And.make_args(term.condition) if not c.has(sp.floor)} <= own:
                raise NoClosedForm
        for array in body.free_symbols & self.layers.keys():
            entries = [entry for entry in body.atoms(Entry) if entry.array == array]
            axes = enumerate(self.layers[array].lengths)
            whole = [k for k, length in axes if (first, last) == (1, length)]
            if not any(all(entry.indices[k] == index for entry in entries) for k in whole):
                raise NoClosedForm
        return index, body, last

    def _are_independent(self, terms: Sequence[Expr]) -> bool:
        """Whether no two terms can share an entry."""
        for pair in combinations(terms, 2):
            for array in pair[0].free_symbols & pair[1].free_symbols & self.layers.keys():
                left, right = ({e for e in p.atoms(Entry) if e.array == array} for p in pair)
                is_fixed = all(i.is_Integer for entry in left | right for i in entry.indices)
                if not (left and is_fixed) or left & right:
                    return False
        return True

    def _split(self, term: Expr, kind: type) -> _Split:
        parts = factors_of(term) if kind is sp.Mul else term.args
        fixed = kind(*(part for part in parts if not self._is_random(part)))
        return _Split(fixed, [part for part in parts if self._is_random(part)])

    def _is_random(self, term: Basic) -> bool:
        return not term.free_symbols.isdisjoint(self.layers)


def _standard_law(component: Expr) -> Law:
    match component.standard.name:
        case "normal" | "uniform" | "laplace" as family:
            return Law(family)
        case "exponential":
            return Law("gamma")
        case "gamma" | "poisson" as family:
            return Law(family, *component.shapes)
        case "binomial":
            count, chance = component.shapes
            return Law("binomial", count, chance=chance)
    raise NoClosedForm


def looked_up(component: Expr, indices: Sequence[Expr]) -> Expr:
    """Return a standardised component of an array's law, as that of one entry."""

    def at_entry(table: Basic) -> Basic:
        for index in indices if isinstance(table, Table) else ():
            table = substitute(table.body, {table.variable: index})
        return table

    return map_parts(at_entry, component)


def _canonical(term: Basic, depth: int = 0) -> Basic:
    """Name each bound variable by its depth, so that two lowerings of one term are equal."""
    if not (binding := binding_of(term)):
        return map_parts(lambda part: _canonical(part, depth), term)
    (old,), new = binding.variables, Symbol(f"bound {depth}")
    body = _canonical(substitute(binding.body, {old: new}), depth + 1)
    return binding.rebuild([new], body, binding.ends)


def series_parts(series: sp.Sum | sp.Product) -> tuple[Symbol, Expr, Expr, Expr]:
    """Return the outermost index of a sum or a product, its two ends, and the body."""
    *inner, (index, first, last) = series.limits
    return index, first, last, series.func(series.function, *inner) if inner else series.function


def _total(term: Expr, index: Symbol, count: Expr) -> Expr:
    return Sum(term, (index, S.One, count)) if term.has(index) else count * term
