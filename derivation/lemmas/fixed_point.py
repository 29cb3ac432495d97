"""What the Lasso's update rules say once nothing changes any more."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Symbol

from derivation.cavity.terms import mapped
from derivation.family import Threshold
from derivation.terms.arrays import Array
from derivation.terms.functions import Assigned, AtTime
from derivation.terms.names import name_of, symbol
from derivation.terms.operators.products import Inner, MatMul, Transposed

field = Symbol("u", real=True)
onsager, theta = sp.symbols("r theta", positive=True)
"""These are the Onsager coefficient ⟨η′⟩/δ and the threshold."""

x, y, z, gamma, lam, delta = sp.symbols("x y z gamma lambda delta", real=True)
fit = Symbol("Ax", real=True)


class Stationary(NamedTuple):
    """A fixed point in terms of u, θ and r, where u is the entry that is thresholded."""

    estimate: Expr
    """It is the same entry of x."""
    correlation: Expr
    """It is the same entry of A*(y − Ax)."""
    weight: Expr
    """It is the Lasso's weight λ."""


def stationary(rules: Sequence[Assigned]) -> Stationary:
    """Solve the rules for x, z and γ at a fixed point.

    The rule for z is linear, so it holds as well for one entry of A*y, A*z and A*Ax, which here
    take the places of y, z and Ax.
    """
    averages: dict[Expr, Expr] = {}

    def timeless(term: Expr) -> Expr:
        return mapped(term, AtTime | Array | Symbol | MatMul | Inner, as_number)

    def as_number(term: Expr) -> Expr:
        if isinstance(term, MatMul):
            vector = timeless(term.right)
            return vector if isinstance(term.left, Transposed) else fit * vector / x
        if isinstance(term, Inner):  # only the same average is the same number
            unknown = sp.Dummy("r", positive=True) if averages else onsager
            return delta * averages.setdefault(timeless(*term.operands), unknown)
        return symbol(name_of(term if term.is_Symbol else term.symbol).stem)

    for_x, *others = (timeless(rule.left) - timeless(rule.right) for rule in rules)
    (call,) = for_x.atoms(Threshold)
    (estimate,) = sp.solve(for_x.xreplace({call: Threshold(field, theta)}), x)
    argument, threshold, _ = call.args
    equations = [*others, argument - field, threshold - theta]
    (found,) = sp.solve(equations, [y, z, gamma, lam], dict=True)
    correlation = (found[y] - fit).subs(x, estimate)
    return Stationary(
        estimate, _with_positive_factors(correlation), _with_positive_factors(found[lam])
    )


def _with_positive_factors(term: Expr) -> Expr:
    """Factor a term with (1 − r), where SymPy would write −(r − 1)."""
    rest = sp.Dummy(positive=True)
    return sp.factor(term.subs(onsager, 1 - rest)).xreplace({rest: 1 - onsager})
