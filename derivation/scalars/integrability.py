"""When an expectation can plainly be taken one variable at a time.

That needs the positive or the negative part of its body to have a finite mean (Fubini and Tonelli).
Otherwise a mean of 0 in one variable can hide a divergence in another, as in E[Z/G].
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy as sp
from sympy import Basic, Expr, S, Symbol

from derivation.scalars.functions import is_bounded
from derivation.scalars.laws import Normal
from derivation.scalars.special import NormalDensity, NormalDistribution, argument_of
from derivation.terms.arrays import Array, Entry
from derivation.terms.building import build, factors_of, minus
from derivation.terms.measures import Component, Integrated, PointMass
from derivation.terms.operators.norms import Norm
from derivation.terms.operators.products import Inner, MatMul, Transposed

EXPONENTIAL = sp.exp | sp.cosh | sp.sinh
WITH_POLES = sp.tan | sp.cot | sp.sec | sp.csc | sp.coth | sp.csch | sp.gamma | sp.factorial
OF_LINEAR_GROWTH = sp.Add | sp.Abs | sp.Max | sp.Min | sp.Sum | Entry | Array | Transposed
NONNEGATIVE = sp.exp | sp.cosh | sp.Abs | Norm | NormalDensity | NormalDistribution


@dataclass(frozen=True)
class Integrability:
    """What the form of a term shows, given the laws of the variables that are averaged over.

    Each answer is True only if that is evident, so False means "not shown".
    """

    laws: Mapping[Symbol, Expr]
    is_stated: Callable[[Basic], bool]
    """Whether a condition is among the assumptions."""

    def allows_any_order(self, body: Expr) -> bool:
        """Whether the body is a constant times a term whose negative part has a finite mean."""
        first, *others = [f for f in factors_of(body) if self._is_random(f)] or [body]
        terms = first.args if first.is_Add and not others else [build(sp.Mul, first, *others)]
        return all(self.has_all_moments(t) or self._is_nonnegative(t) for t in terms)

    def has_all_moments(self, term: Basic) -> bool:
        """Sums and products keep this property, and so do functions of polynomial growth."""
        if not self._is_random(term) or is_bounded(term):
            return True
        if term in self.laws:
            return all(
                part.tail_index(*part.shapes) == sp.oo
                and all(map(self.has_all_moments, (*part.location_and_scale, *part.shapes)))
                for part in self.laws[term].atoms(Component)
            )
        if isinstance(term, EXPONENTIAL):
            exponent = argument_of(term)
            decays = isinstance(term, sp.exp) and self._is_nonpositive(exponent)
            return decays or self._is_sub_gaussian(exponent)
        if isinstance(term, sp.log):
            return self._has_light_logarithm(argument_of(term))
        if term.is_Pow and self._is_random(term.exp):
            return not self._is_random(term.base) and self._is_sub_gaussian(term.exp)
        if term.is_Pow and not self._is_nonnegative(term.exp):
            return self.has_all_moments(term.base) and self._has_light_reciprocal(term.base)
        return not isinstance(term, WITH_POLES) and all(map(self.has_all_moments, term.args))

    def _has_light_logarithm(self, term: Expr) -> bool:
        if isinstance(term, EXPONENTIAL):
            return self.has_all_moments(argument_of(term))
        if term.is_Pow:
            return self._has_light_logarithm(term.base) and self.has_all_moments(term.exp)
        if term in self.laws:  # even a heavy tail is a power
            return True
        return all(map(self._has_light_logarithm, term.args))

    def _has_light_reciprocal(self, term: Expr) -> bool:
        if not self._is_random(term) or isinstance(term, sp.exp | sp.cosh):
            return True
        if term.is_Add:
            is_no_smaller = all(map(self._is_nonnegative, term.args))
            return is_no_smaller and any(map(self._has_light_reciprocal, term.args))
        if isinstance(term, sp.Sum | Integrated):  # such as a partition function
            return self._is_nonnegative(term) and self._has_light_reciprocal(_summand(term))
        return (term.is_Mul or term.is_Pow) and all(map(self._has_light_reciprocal, term.args))

    def _is_sub_gaussian(self, term: Basic) -> bool:
        """Whether the term grows at most linearly, in variables that are Gaussian or bounded."""
        if not self._is_random(term) or is_bounded(term):
            return True
        if term in self.laws:
            return all(map(self._is_sub_gaussian_law, self.laws[term].atoms(Component)))
        if isinstance(term, sp.Mul | MatMul | Inner):
            unbounded = [f for f in term.args if self._is_random(f) and not is_bounded(f)]
            return not unbounded[1:] and all(map(self._is_sub_gaussian, unbounded))
        return isinstance(term, OF_LINEAR_GROWTH) and all(map(self._is_sub_gaussian, term.args))

    def _is_sub_gaussian_law(self, law: Component) -> bool:
        location, scale = law.location_and_scale
        is_light = isinstance(law, Normal | PointMass) or not any(
            end.is_infinite for end in law.standard_support(*law.shapes)
        )
        is_fixed = not self._is_random(sp.Tuple(scale, *law.shapes))
        return is_light and is_fixed and self._is_sub_gaussian(location)

    def _is_nonnegative(self, term: Basic) -> bool:
        if isinstance(term, NONNEGATIVE) or (term.is_number and term.doit().is_nonnegative):
            return True
        if any(self.is_stated(build(relation, term, S.Zero)) for relation in (sp.Gt, sp.Ge)):
            return True
        if term in self.laws:
            parts = self.laws[term].atoms(Component)
            return bool(parts) and all(map(self._has_nonnegative_values, parts))
        if term.is_Pow:
            is_root = term.exp.is_Rational and not term.exp.is_Integer
            return term.exp.is_even or is_root or self._is_nonnegative(term.base)
        if isinstance(term, sp.Max):
            return any(map(self._is_nonnegative, term.args))
        if isinstance(term, sp.Piecewise):
            return all(self._is_nonnegative(value) for value, _ in term.args)
        if isinstance(term, sp.Sum | sp.Product | Integrated):
            return self._is_nonnegative(_summand(term))
        return (term.is_Add or term.is_Mul) and all(map(self._is_nonnegative, term.args))

    def _has_nonnegative_values(self, law: Component) -> bool:
        location, _ = law.location_and_scale
        lowest = 0 if isinstance(law, PointMass) else law.standard_support(*law.shapes)[0]
        return lowest == 0 and self._is_nonnegative(location)

    def _is_nonpositive(self, term: Expr) -> bool:
        if term.is_Add:
            return all(self._is_nonpositive(t) or not self._is_random(t) for t in term.args)
        first, *others = factors_of(term)
        return first.is_Number and first < 0 and all(map(self._is_nonnegative, others))

    def _is_random(self, term: Basic) -> bool:
        return bool(term.free_symbols & self.laws.keys())


def _summand(term: Expr) -> Expr:
    return term.body if isinstance(term, Integrated) else term.function


def signed_parts(term: Expr) -> tuple[Expr, Expr]:
    """Return the positive and the negative part, whose difference is the term."""
    return build(sp.Max, term, S.Zero), build(sp.Max, minus(S.Zero, term), S.Zero)
