"""What the Lasso's update rules say once nothing changes any more."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, Symbol

from derivation.family import Threshold
from derivation.terms.arrays import Array
from derivation.terms.functions import Assigned, AtTime
from derivation.terms.names import name_of, symbol
from derivation.terms.operators.products import Inner, MatMul, Transposed

field = Symbol("u", real=True)
reaction, theta = sp.symbols("r theta", positive=True)
"""⟨η′⟩/δ, and the threshold."""

x, y, z, gamma, lam, delta = sp.symbols("x y z gamma lambda delta", real=True)
fit = Symbol("Ax", real=True)


class Stationary(NamedTuple):
    """In terms of u, θ and r, where u is the entry that is thresholded."""

    estimate: Expr
    """That entry of x."""
    pull: Expr
    """That entry of A*(y − Ax)."""
    weight: Expr
    """λ."""


def stationary(rules: Sequence[Assigned]) -> Stationary:
    """Of the rules for x, z and γ.

    The rule for z is linear, so it holds as well for one entry of A*y, A*z and A*Ax, which here
    take the places of y, z and Ax.
    """
    averages: dict[Expr, Expr] = {}

    def timeless(term: Basic) -> Expr:
        if isinstance(term, AtTime | Array):
            return timeless(term.args[0])
        if isinstance(term, Symbol):
            return symbol(name_of(term).stem)
        if isinstance(term, sp.Lambda) or not term.args:
            return term
        if isinstance(term, MatMul):
            matrix, vector = term.args[0], timeless(term.args[1])
            return vector if isinstance(matrix, Transposed) else fit * vector / x
        if isinstance(term, Inner):  # only the same average is the same number
            unknown = sp.Dummy("r", positive=True) if averages else reaction
            return delta * averages.setdefault(timeless(term.args[0]), unknown)
        return term.func(*map(timeless, term.args))

    for_x, *others = (timeless(left) - timeless(right) for left, right in (r.args for r in rules))
    (call,) = for_x.atoms(Threshold)
    (estimate,) = sp.solve(for_x.xreplace({call: Threshold(field, theta)}), x)
    equations = [*others, call.args[0] - field, call.args[1] - theta]
    (found,) = sp.solve(equations, [y, z, gamma, lam], dict=True)
    pull = (found[y] - fit).subs(x, estimate)
    return Stationary(estimate, _with_positive_factors(pull), _with_positive_factors(found[lam]))


def _with_positive_factors(term: Expr) -> Expr:
    """(1 − r), where SymPy would write −(r − 1)."""
    rest = sp.Dummy(positive=True)
    return sp.factor(term.subs(reaction, 1 - rest)).xreplace({rest: 1 - reaction})
