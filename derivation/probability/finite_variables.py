"""Which variables of a statement can be given a few values each, without changing what it says.

A sum over values always can. An integral against densities can if the densities may be step
functions, or if they only weigh the integrand, so that point masses are limits of them.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import permutations

import sympy as sp
from sympy import Basic, Expr, S, Symbol, oo

from derivation.arrays.arbitrary import Claimed
from derivation.probability.families import Family, letter_of
from derivation.scalars.special import SWITCHES
from derivation.terms.arbitrary_laws import Identical, Mass, OverValues
from derivation.terms.arrays import Array
from derivation.terms.binders import ArgMax, ArgMin, Binder, DerivativeAt, Extremum, bound_variables
from derivation.terms.building import build, rewritten
from derivation.terms.functions import Arbitrary, Density, OfClass, Smooth
from derivation.terms.graphs import reachable
from derivation.terms.measures import Integrated, Lebesgue
from derivation.terms.names import Name, name_of, symbol

SIGNS = {"positive": sp.Gt, "nonnegative": sp.Ge, "negative": sp.Lt, "nonpositive": sp.Le}
_SMOOTHNESS = ("arbitrary", "smooth", "continuous", "differentiable", "twicedifferentiable")
OF_ANY_TABLE = (*SIGNS, *_SMOOTHNESS)
"""A function of these classes can take any values of its sign at a few points."""
Alphabet = frozenset[Hashable]
"""The variables and the arguments of functions that all run through one set of values."""


def symbol_of(term: Expr) -> Symbol | None:
    """Return the symbol of a term that is one variable, whether a number or an array."""
    return term.symbol if isinstance(term, Array) else term if term.is_Symbol else None


def whole_sum(node: Basic) -> tuple[Symbol, Expr] | None:
    """Split a sum, an integral or an extremum over all values into its variable and its body."""
    is_volume = isinstance(node, Integrated) and isinstance(node.measure, Lebesgue)
    is_extreme = isinstance(node, Extremum) and not isinstance(node, ArgMin | ArgMax)
    if is_volume or isinstance(node, OverValues) or (is_extreme and node.condition == sp.true):
        return node.variable, node.body
    if isinstance(node, sp.Integral):
        ((variable, *ends),) = node.limits
        return (variable, node.function) if ends == [-oo, oo] else None
    return None


def point_events(term: Basic) -> list[sp.Rel]:
    """List the equations among the conditions of a term's cases and indicators."""
    conditions = sp.Tuple(*(c for cases in term.atoms(sp.Piecewise) for _, c in cases.args))
    return list(sp.ordered(conditions.atoms(sp.Eq, sp.Ne)))


class FiniteVariables:
    def __init__(self, claimed: Claimed, families: Mapping[Name, Family]) -> None:
        self.whole = whole = sp.Tuple(claimed.relation, *claimed.conditions)
        self.families, self.densities = families, list(sp.ordered(whole.atoms(Density)))
        self.counters = {*claimed.integers, *(index for index, *_ in claimed.ranges)}
        self._bound = {v for node in sp.preorder_traversal(whole) for v in bound_variables(node)}
        operands = (symbol_of(part) for call in self.densities for part in call.operands)
        self.symbols = {*filter(None, operands), *(s.variable for s in whole.atoms(OverValues))}
        self.symbols |= {symbol(name_of(v)) for f in whole.atoms(Identical) for v in f.variables}
        self.tables = self._tabulated_functions()
        """The calls of the arbitrary functions that a table can stand for."""
        self.symbols |= {symbol_of(part) for call in self.tables for part in call.arguments}
        self._links = list(self._shared_values())
        hidden = rewritten(whole, (Density, Smooth), lambda c: S.One if self.is_table(c) else c)
        self.valued = {self.alphabet(v) for v in self.symbols if _shows(hidden, v)}
        """The alphabets whose values matter, since they stand somewhere as numbers."""
        self.restricted = {self.alphabet(v) for v in self.symbols & whole[1:].free_symbols}
        hidden_names = (v for f in families.values() if not f.is_one_function for v in f.variables)
        members = (*sp.ordered(self.symbols), *hidden_names)
        self.alphabets = list(dict.fromkeys(map(self.alphabet, members)))
        counts = (len(family.variables) for family in families.values())
        self.count = max([len(set(map(_unprimed, self.symbols))), *counts])

    def is_table(self, call: Arbitrary) -> bool:
        return isinstance(call, Density) or call in self.tables

    def _tabulated_functions(self) -> list[Smooth]:
        calls: dict[Name, list[Smooth]] = defaultdict(list)
        for call in sp.ordered(self.whole.atoms(Smooth)):
            calls[letter_of(call).name].append(call)
        shaped = [fact for fact in self.whole.atoms(OfClass) if fact.kind.name not in OF_ANY_TABLE]
        moving = (self._bound - self.symbols) | self.counters
        return [
            call
            for own in calls.values()
            if not any(fact.is_about(own[0]) for fact in shaped)
            and any(c.arguments.has(*self.symbols) for c in own)
            and all(part.is_Symbol for c in own for part in c.operands)
            and moving.isdisjoint(sp.Tuple(*own).free_symbols)
            for call in own
        ]

    def _shared_values(self) -> Iterator[set[Hashable]]:
        for call in (*self.densities, *self.tables):
            for place, operand in zip(self.places(call), call.operands, strict=True):
                if variable := symbol_of(operand):
                    yield {place, _unprimed(variable)}
        for fact in self.whole.atoms(Identical):
            yield set(map(name_of, fact.variables))

    def family(self, call: Density) -> Family:
        return self.families[letter_of(call).name]

    def place(self, call: Density, name: Name) -> Hashable:
        """Name a variable of a density's law. Those of one function are its own."""
        return (letter_of(call).name, name) if self.family(call).is_one_function else name

    def places(self, call: Arbitrary) -> list[Hashable]:
        """Name each argument of a call in a way that is the same for all calls of its function."""
        if isinstance(call, Density):
            return [self.place(call, v) for part in self.family(call).signature(call) for v in part]
        count = len(call.operands)
        return [(letter_of(call).name, count, k) for k in range(count)]

    def has_own_law(self, variable: Symbol) -> bool:
        """Say whether a law is that of the variable itself. In P(X = x), x is only one value."""
        signatures = (call.function_name.signature for call in self.densities)
        return any(name_of(variable) in part for signature in signatures for part in signature)

    @cached_property
    def tells_values_apart(self) -> bool:
        """Whether two equal values would count as two outcomes, as they do in an entropy."""
        is_conditional = any(call.given for call in self.densities)
        is_pointwise = not self.whole[0].free_symbols.isdisjoint(self.symbols)
        is_nonlinear = any(part.has(Density) for part in self.whole.atoms(sp.log, sp.Pow, Extremum))
        return is_conditional or is_pointwise or is_nonlinear or bool(point_events(self.whole))

    def alphabet(self, member: Hashable) -> Alphabet:
        start = _unprimed(member) if isinstance(member, Symbol) else member
        return frozenset(reachable([start], ((link, link) for link in self._links)))

    def is_discrete(self, alphabet: Alphabet) -> bool:
        """Say whether it is summed over. So are all, in a statement with sums and no integral."""
        sums = {self.alphabet(node.variable) for node in self.whole.atoms(OverValues)}
        masses = (place for call in self.whole.atoms(Mass) for place in self.places(call))
        has_only_sums = bool(sums) and not self.whole.has(sp.Integral, Lebesgue)
        return has_only_sums or alphabet in sums or not alphabet.isdisjoint(masses)

    def named_values(self) -> list[tuple[Symbol, Expr]]:
        """List the variables that are compared with one value, as X is in P(X = 5), with it."""
        pairs = (pair for event in point_events(self.whole[0]) for pair in permutations(event.args))
        return [
            (v, value)
            for v, value in pairs
            if v in self.symbols
            and self.alphabet(v) not in self.restricted
            and value.free_symbols <= self.whole.free_symbols - self.symbols - self.counters
        ]

    def obstacle(self) -> Basic | None:
        """Return a part of the statement that needs a continuum of values, if there is one."""
        for call in self.densities:
            indices = sp.Tuple(*call.indices).free_symbols
            if None in map(symbol_of, call.operands) or indices & (self._bound | self.counters):
                return call
        for node in sp.preorder_traversal(self.whole):
            variables = [node.variable] if isinstance(node, Binder) else bound_variables(node)
            is_bound = not isinstance(node, sp.Lambda) and not self.symbols.isdisjoint(variables)
            if is_bound and not self._may_be_finite(node):
                return node
            # The derivative of P(X ≤ t) is a density, of which a few values show nothing.
            switches = node.atoms(*SWITCHES) if isinstance(node, DerivativeAt) else ()
            if any(s.has(node.variable) and s.has(*self.symbols) for s in switches):
                return node
        for variable in sp.ordered(self.symbols & self.whole[0].free_symbols):
            is_own = any(variable in call.arguments.free_symbols for call in self.densities)
            if variable in self.counters or (is_own and self._needs_point_masses(variable)):
                return variable
        return None

    def _needs_point_masses(self, variable: Symbol) -> bool:
        alphabet = self.alphabet(variable)
        return alphabet in self.valued and not self.is_discrete(alphabet)

    def _may_be_finite(self, node: Basic) -> bool:
        if not (parts := whole_sum(node)):
            return False
        variable, body = parts
        alphabet = self.alphabet(variable)
        is_weighted = any(not alphabet.isdisjoint(self.places(call)) for call in self.densities)
        if alphabet in self.valued and not is_weighted:  # Σ_n f(n + 1) is over ℤ
            return False
        is_weight = not isinstance(node, Extremum) and _degree(body, variable) == 1
        is_limit = is_weight and not self._has_jump_at_tie(body, variable)
        return is_limit or not self._needs_point_masses(variable)

    def _has_jump_at_tie(self, body: Expr, variable: Symbol) -> bool:
        """Say whether the body turns on an event such as x = y, which only point masses make."""
        peers = {v for v in self.symbols if self.alphabet(v) == self.alphabet(variable)}
        return any(
            isinstance(test, sp.Eq | sp.Ne) or test.free_symbols & peers - {variable}
            for test in _tests_on(variable, body)
        )

    def thresholds(self) -> list[sp.Rel]:
        """List the comparisons, such as x ≤ t, whose sides are never equal under a density."""
        claim = self.whole[0]
        integrals = (whole_sum(node) for node in claim.atoms(sp.Integral))
        return [
            test
            for variable, body in sp.ordered(filter(None, integrals))
            if variable in self.symbols and self._needs_point_masses(variable)
            for test in _tests_on(variable, body)
            if test.free_symbols <= self.symbols | claim.free_symbols
        ]


def _tests_on(variable: Symbol, body: Expr) -> list[sp.Rel]:
    """List the comparisons of a variable's value at which the body may jump."""
    conditions = sp.Tuple(*(c for cases in body.atoms(sp.Piecewise) for _, c in cases.args))
    signs = (build(sp.Gt, *call.args, S.Zero) for call in body.atoms(sp.sign))
    tests = sp.ordered({*conditions.atoms(sp.Rel), *signs})
    return [test for test in tests if test.has(variable) and not test.has(Density)]


def _unprimed(variable: Symbol) -> Name:
    return replace(name_of(variable), primes=0)


def _shows(term: Basic, variable: Symbol) -> bool:
    """Say whether a variable stands in a term, other than below the operator that binds it."""
    bodies = (parts[1] for node in sp.preorder_traversal(term) if (parts := whole_sum(node)))
    return any(variable in part.free_symbols for part in (term, *bodies))


def _degree(term: Basic, variable: Symbol) -> Expr | None:
    """Return d, if scaling all densities of the variable by t scales the term by tᵈ."""
    if not any(variable in call.arguments.free_symbols for call in term.atoms(Density)):
        return S.Zero
    if isinstance(term, Density):
        return S.One
    if parts := whole_sum(term):
        return S.Zero if parts[0] == variable else _degree(parts[1], variable)
    if term.is_Pow and term.exp.is_Rational:
        return None if (base := _degree(term.base, variable)) is None else base * term.exp
    is_cases = isinstance(term, sp.Piecewise) and not any(c.has(Density) for _, c in term.args)
    operands = [value for value, _ in term.args if value != 0] if is_cases else term.args
    degrees = [_degree(part, variable) for part in operands]
    if None in degrees or term.is_Mul:
        return None if None in degrees else sp.Add(*degrees)
    keeps_degree = is_cases or isinstance(term, sp.Add | sp.Abs)
    return degrees[0] if len(set(degrees)) == 1 and (keeps_degree or degrees[0] == 0) else None
