"""What the Lasso's update rules say once nothing changes any more."""

from collections.abc import Sequence

import sympy as sp
from sympy import Expr

from derivation.notation import A, Average, Rule, Term, Times, gamma, x, y, z
from derivation.symbols import delta, lam

reaction, theta = sp.symbols("r theta", positive=True)
"""⟨η′⟩/δ, and the threshold λ + γ."""


def stationary(rules: Sequence[Rule]) -> tuple[Expr, Expr]:
    """(y − Ax)/z and λ at a fixed point of the rules for z and γ, in terms of r and θ."""
    residual, message = sp.Dummy(), sp.Dummy()
    names = {z: message, gamma: theta - lam}

    def timeless(expr: Expr) -> Expr:
        expr = expr.replace(lambda e: isinstance(e, Average), lambda _: reaction * delta)
        expr = expr.replace(lambda e: isinstance(e, Times) and e.args[0] == A(), lambda _: 0)
        return expr.xreplace({y(): residual}).replace(
            lambda e: isinstance(e, Term), lambda e: names[e.func]
        )

    equations = [timeless(left - right) for left, right in rules if left.func is not x]
    (solution,) = sp.solve(equations, [residual, lam], dict=True)
    return sp.factor(solution[residual] / message), sp.factor(solution[lam])
