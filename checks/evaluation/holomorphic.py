"""A term on complex balls, as FLINT's rigorous integration needs it.

Where `ANALYTIC` is set, a value must be unbounded unless the term is analytic on the whole ball.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, ClassVar

import sympy as sp
from flint import acb, arb, fmpq
from sympy import Expr
from sympy.logic.boolalg import Boolean

from checks.evaluation.walk import SUMS_AND_PRODUCTS, Arithmetic, Compiler, Program
from derivation.scalars.functions import ARGUMENT, Function
from derivation.scalars.special import Mills
from numerics.precise.balls import NoEnclosure

ANALYTIC = sp.Dummy("analytic")
CONSTANTS = {sp.pi: arb.pi, sp.E: arb.const_e}
# These have kinks, jumps or a branch cut, and must be told to look out for them.
PIECEWISE_ANALYTIC = {
    sp.log: "log",
    sp.Abs: "real_abs",
    sp.sign: "real_sgn",
    sp.floor: "real_floor",
    sp.ceiling: "real_ceil",
}


def _pairwise(method: str) -> Callable[[Expr, Any], Program[Any]]:
    def compile_node(node: Expr, compiled: Compiler[Any]) -> Program[Any]:
        parts = list(map(compiled, node.args))

        def evaluate(at: Any) -> acb:
            values = (part(at) for part in parts)
            return reduce(lambda p, q: getattr(p, method)(q, analytic=at[ANALYTIC]), values)

        return evaluate

    return compile_node


class Holomorphic(Arithmetic[Any]):
    operations: ClassVar = {
        **SUMS_AND_PRODUCTS,
        Mills: lambda t: (arb.pi() / 2).sqrt() * (t * t / 2).exp() * (t / arb(2).sqrt()).erfc(),
    }
    operators: ClassVar = {
        sp.Pow: _pairwise("pow"),
        sp.Max: _pairwise("real_max"),
        sp.Min: _pairwise("real_min"),
    }

    def number(self, atom: Expr) -> Program[Any]:
        if not (atom.is_Rational or atom in CONSTANTS):
            raise NoEnclosure(f"there is no way to evaluate {atom}")
        return lambda _: acb(fmpq(atom.p, atom.q) if atom.is_Rational else CONSTANTS[atom]())

    def guarded_function(self, row: Function) -> Program[Any]:
        """Outside its real domain a function is unbounded or not real, and either is seen."""
        return self.function(row)

    def function(self, row: Function) -> Program[Any]:
        if method := PIECEWISE_ANALYTIC.get(row.term):
            return lambda at: getattr(at[ARGUMENT], method)(analytic=at[ANALYTIC])
        if row.term in (sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh, sp.factorial):
            raise NoEnclosure("FLINT does not look out for this function's branch cuts")
        return lambda at: getattr(at[ARGUMENT], row.balls)()

    def cases(self, pairs: list[tuple[Program[Any], Boolean]], otherwise: str) -> Program[Any]:
        raise NoEnclosure("a formula by cases is not analytic")


holomorphic = Holomorphic().compiled
