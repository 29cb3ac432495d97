"""The arithmetic of arrays of floats. Where there is no value, it gives NaN."""

import operator
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any, ClassVar

import numpy as np
import sympy as sp
from scipy import special
from sympy import Expr
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.evaluation.tensors import algebra, indices, integrals
from checks.evaluation.tensors.axes import require_room
from checks.evaluation.walk import ARGUMENT, Arithmetic, Program
from derivation.arrays import nodes
from derivation.arrays.measures import Integrated
from derivation.functions import Function
from derivation.special import Mills
from derivation.unevaluated import DerivativeAt
from numerics.precise.balls import NoEnclosure

COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def _pairwise(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def checked(first: Any, second: Any) -> Any:
        require_room(first, second)
        return operation(first, second)

    return lambda *values: reduce(checked, values)


class Tensors(Arithmetic[Any]):
    """Use it under `np.errstate(all="ignore")`."""

    operations: ClassVar = {
        sp.Add: _pairwise(operator.add),
        sp.Mul: _pairwise(operator.mul),
        sp.Pow: _pairwise(operator.pow),
        sp.Max: _pairwise(np.maximum),
        sp.Min: _pairwise(np.minimum),
        sp.binomial: _pairwise(special.binom),
        sp.zeta: special.zeta,
        Mills: lambda t: np.sqrt(np.pi / 2) * special.erfcx(t / np.sqrt(2)),
        nodes.Kronecker: _pairwise(lambda i, j: np.equal(i, j).astype(float)),
        nodes.MatMul: algebra.product,
        nodes.MatrixPower: algebra.power,
        nodes.Det: np.linalg.det,
        nodes.Cholesky: algebra.cholesky,
        nodes.Eigenvalues: algebra.eigenvalues,
    }
    operators: ClassVar[dict[type, Any]] = {
        nodes.Entry: indices.entry,
        nodes.Table: indices.table,
        sp.Sum: indices.series,
        sp.Product: indices.series,
        nodes.ExtremeOver: indices.extreme_over,
        nodes.MatrixFunction: algebra.matrix_function,
        DerivativeAt: integrals.derivative_at,
        sp.Integral: integrals.integral,
        Integrated: integrals.integrated,
    }

    def number(self, atom: Expr) -> Program[Any]:
        value = np.float64(float(atom))
        return lambda _: value

    def function(self, row: Function) -> Program[Any]:
        if not row.floats:
            assert row.exact
            return self.compiled(row.exact(ARGUMENT))
        if row.term is sp.factorial:
            return lambda at: special.gamma(at[ARGUMENT] + 1)
        native = getattr(np, row.floats, None) or getattr(special, row.floats)
        return lambda at: native(at[ARGUMENT])

    def cases(self, pairs: list[tuple[Program[Any], Boolean]], otherwise: str) -> Program[Any]:
        cases = [(value, self.condition(condition)) for value, condition in reversed(pairs)]

        def evaluate(at: Any) -> Any:
            result: Any = np.nan
            for value, applies in cases:
                require_room(*(parts := (applies(at), value(at), result)))
                result = np.where(*parts)
            return result

        return evaluate

    @lru_cache(maxsize=4096)  # noqa: B019
    def condition(self, condition: Boolean) -> Program[Any]:
        if condition in (sp.true, sp.false):
            return lambda _: np.bool_(condition == sp.true)
        join: np.ufunc
        if isinstance(condition, Relational):
            parts, join = list(map(self.compiled, condition.args)), COMPARISONS[condition.rel_op]
        elif isinstance(condition, sp.And | sp.Or):
            parts = list(map(self.condition, condition.args))
            join = np.logical_and if isinstance(condition, sp.And) else np.logical_or
        elif (plain := condition.to_nnf(simplify=False)) != condition:
            return self.condition(plain)
        else:
            raise NoEnclosure(f"there is no way to evaluate {condition}")
        return lambda at: _pairwise(join)(*(part(at) for part in parts))


FLOATS = Tensors()
