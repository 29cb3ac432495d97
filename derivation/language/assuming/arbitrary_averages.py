"""An expectation over variables with an arbitrary law, as a sum against their mass function."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import permutations

import sympy as sp
from sympy import Basic, Dummy, Expr, Symbol

from derivation.language import Unknown
from derivation.language.assuming.averages import averaged, joint_density, require_laws
from derivation.language.assuming.dependence import Dependencies
from derivation.language.assuming.facts import Facts
from derivation.language.constructs import Expectation
from derivation.language.resolving import arithmetic
from derivation.printing import text
from derivation.terms.arbitrary_laws import (
    ArbitraryLaw,
    Independent,
    IndependentEntries,
    JointDensity,
    Mass,
    OverValues,
    OwnDensity,
    OwnMass,
)
from derivation.terms.arrays import Array, Entry
from derivation.terms.binders import Integral, substitute
from derivation.terms.building import build, function_of, over, times
from derivation.terms.functions import Arbitrary, Density
from derivation.terms.measures import Integrated
from derivation.terms.names import Quoted, name_of

Pairs = Sequence[sp.Tuple]
"""Each pair is a quantity and its value."""


class Averages:
    """It takes expectations. A stated law may rest on arbitrary variables, so those come last."""

    def __init__(self, facts: Facts, bound: Collection[Symbol]) -> None:
        self.facts, self.bound = facts, bound
        self.laws = {v: law for v, law in facts.laws.items() if v not in bound}
        self.arbitrary = {v for v, law in self.laws.items() if law.has(ArbitraryLaw)}

    def expectation(self, body: Expr, given: Pairs, named: Sequence[Expr] = ()) -> Expr:
        if not self.arbitrary:
            return averaged(body, sp.Tuple(*given), named, self.facts, self.bound)
        tied = Dependencies(self.laws, self.facts, self.bound)
        body, given = tied.applied(sp.Tuple(body, sp.Tuple(*given)))
        chosen = {v.array if isinstance(v, Entry) else v for v in named} or set(self.laws)
        stated = self.laws.keys() - self.arbitrary
        if sp.Tuple(*given).free_symbols & stated or not chosen <= self.laws.keys():
            raise Unknown(
                "Beside an arbitrary law, only arbitrary variables can be given or named."
            )
        require_laws(body.free_symbols, self.facts, {*self.bound, *tied.rules})
        if own := body.free_symbols & stated & chosen:
            facts = self.facts.keeping(lambda condition: condition.free_symbols & stated)
            facts = replace(facts, laws={v: self.laws[v] for v in stated})
            body = averaged(body, sp.Tuple(), list(own) if named else [], facts, self.bound)
        return self._conditional(body, given, chosen & self.arbitrary)

    def _conditional(self, body: Expr, given: Pairs, chosen: set[Symbol]) -> Expr:
        known = {quantity: value for quantity, value in given if self._is_variable(quantity, value)}
        if not (others := [pair for pair in given if pair[0] not in known]):
            return self._sum(body, known, chosen)
        # A value may hold the variables themselves, as in E[X | X + Y], so it is put in last.
        values = {Dummy(real=True): value for _, value in others}
        event = arithmetic.indicator(self._equal([quantity for quantity, _ in others], values))
        top, bottom = (self._sum(part, known, chosen) for part in (times(body, event), event))
        return substitute(over(top, bottom), values)

    def _equal(self, quantities: Sequence[Expr], values: Collection[Expr]) -> Basic:
        for quantity in quantities:
            arrays = (entry.array for entry in quantity.atoms(Entry))
            is_generic = any(not self.laws.get(v, v).has(IndependentEntries) for v in arrays)
            whole = self.laws.get(quantity.symbol if isinstance(quantity, Array) else quantity)
            is_vector = whole is not None and whole.has(IndependentEntries)
            is_continuous = any(map(self._has_density, quantity.free_symbols))
            if is_generic or is_vector or is_continuous or quantity.has(Arbitrary, sp.exp, sp.log):
                raise Unknown(f"The law of {text(quantity, as_typed=True)} is not covered.")
        return sp.And(*(build(sp.Eq, *pair) for pair in zip(quantities, values, strict=True)))

    def _sum(self, body: Expr, known: Mapping[Symbol, Expr], chosen: set[Symbol]) -> Expr:
        variables = list(sp.ordered(body.free_symbols & chosen - known.keys()))
        for array in (v for v in variables if self.laws[v].has(IndependentEntries)):
            for other in sp.ordered({*variables, *known} - {array}):
                if not self._are_independent(array, other):
                    names = f"{text(Array(array))} and {text(Array(other))}"
                    raise Unknown(f"A joint law of {names} is covered only with ⊥ between them.")
            body = Integrated(function_of(array, body), self.laws[array])
        if variables := [v for v in variables if not self.laws[v].has(IndependentEntries)]:
            body = times(self._mass({v: v for v in variables}, {v: v for v in known}), body)
        for variable in reversed(variables):
            body = self._over_values(variable, body)
        return substitute(body, known)

    def _has_density(self, variable: Symbol) -> bool:
        law = self.laws.get(variable, variable)
        return law.has(JointDensity, OwnDensity) and not law.has(OwnMass)

    def _over_values(self, variable: Symbol, body: Expr) -> Expr:
        if not self._has_density(variable):
            return OverValues(function_of(variable, body))
        if any(not c.has(Expectation) for c in self.facts.on([variable])):
            raise Unknown(f"Beside its density, only moments of {text(variable)} can be assumed.")
        if any(event.has(variable) for event in body.atoms(sp.Eq, sp.Ne)):
            raise Unknown(f"With a density, an equation in {text(variable)} is not covered.")
        return Integral(body, (variable, -sp.oo, sp.oo))

    def _are_independent(self, first: Symbol, second: Symbol) -> bool:
        facts = (f for f in self.facts.properties if isinstance(f, Independent) and not f.given)
        sides = [[{name_of(v).stem for v in side} for side in (f.first, f.second)] for f in facts]
        orders = permutations(name_of(v).stem for v in (first, second))
        return any(one in left and other in right for one, other in orders for left, right in sides)

    def _is_variable(self, quantity: Expr, value: Expr) -> bool:
        is_joint = quantity in self.arbitrary and not self.laws[quantity].has(IndependentEntries)
        return is_joint and value.is_Symbol

    def _mass(self, point: Mapping[Symbol, Expr], given: Mapping[Symbol, Expr]) -> Expr:
        (law,) = self.laws[next(iter(point))].atoms(ArbitraryLaw)
        if isinstance(law, OwnDensity):
            return sp.Mul(*(self._own_density(*pair) for pair in point.items()))
        signature = tuple(tuple(map(name_of, part)) for part in (point, given))
        head = Quoted(replace(law.function_name, signature=signature))
        kind = Density if isinstance(law, JointDensity) else Mass
        return kind(head, sp.Tuple(*point.values()), sp.Tuple(*given.values()))

    def _own_density(self, variable: Symbol, value: Expr) -> Expr:
        """Return the p(x) of X ∼ p. Its argument has a small letter, as the author's own has."""
        (law,), name = self.laws[variable].atoms(OwnDensity), name_of(variable)
        signature = (replace(name, letter=name.letter.lower()),), ()
        head = Quoted(replace(law.function_name, signature=signature))
        return (Density if self._has_density(variable) else Mass)(head, sp.Tuple(value), sp.Tuple())

    def point_probability(self, point: Pairs, given: Pairs) -> Expr:
        """Return the mass at a point, or the density there if the laws are stated ones."""
        tied = Dependencies(self.laws, self.facts, self.bound)
        point, given = (tied.applied(sp.Tuple(*pairs)) for pairs in (point, given))
        if not (point := [pair for pair in dict.fromkeys(point) if pair not in given]):
            return sp.S.One
        if all(self._is_variable(*pair) for pair in (*point, *given)):
            return self._mass(dict(point), dict(given))
        if not sp.Tuple(*point, *given).free_symbols & self.arbitrary:
            facts = replace(self.facts, laws={v: tied.applied(law) for v, law in self.laws.items()})
            return over(joint_density([*point, *given], facts), joint_density(given, facts))
        values = {Dummy(real=True): value for _, value in point}
        event = arithmetic.indicator(self._equal([quantity for quantity, _ in point], values))
        return substitute(self.expectation(event, given), values)
