"""Formulas that act entry by entry on arrays of floats. An undefined value is NaN."""

import operator
from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import Any, ClassVar

import numpy as np
import scipy
import sympy as sp
from sympy import Expr
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from checks.evaluation.walk import Arithmetic, Program
from derivation.scalars.conditions import Logic
from derivation.scalars.functions import ARGUMENT, Function
from derivation.scalars.special import Mills
from derivation.terms.arrays import Kronecker
from numerics.precise.balls import NoEnclosure

COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def native(name: str) -> Callable[..., Any]:
    """Return NumPy's function, or else SciPy's, which is slow to load and so waits for a call."""
    return getattr(np, name, None) or (lambda *values: getattr(scipy.special, name)(*values))


PAIRWISE: dict[type, Callable[[Any, Any], Any]] = {
    sp.Add: operator.add,
    sp.Mul: operator.mul,
    sp.Pow: operator.pow,
    sp.Max: np.maximum,
    sp.Min: np.minimum,
    sp.binomial: native("binom"),
    Kronecker: lambda i, j: np.equal(i, j).astype(float),
}


def folding(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: reduce(operation, values)


class Entrywise(Arithmetic[Any]):
    """Plain float64. Use it under `np.errstate(all="ignore")`."""

    operations: ClassVar[dict[type, Callable[..., Any]]] = {
        **{kind: folding(operation) for kind, operation in PAIRWISE.items()},
        sp.zeta: native("zeta"),
        sp.polygamma: native("polygamma"),
        Mills: lambda t: np.sqrt(np.pi / 2) * scipy.special.erfcx(t / np.sqrt(2)),
    }
    operators: ClassVar[dict[type, Any]] = {}

    def __init__(self) -> None:
        super().__init__()
        both, either = partial(self._fold, np.logical_and), partial(self._fold, np.logical_or)
        self.condition = Logic[Any](np.bool_, self._comparison, both, either, NoEnclosure).compiled

    def before_broadcast(self, *values: Any) -> None:
        """A subclass may refuse values whose broadcast would be too large."""

    def number(self, atom: Expr) -> Program[Any]:
        value = np.float64(float(atom))
        return lambda _: value

    def function(self, row: Function) -> Program[Any]:
        if not row.floats:
            assert row.exact
            return self.compiled(row.exact(ARGUMENT))
        if row.term is sp.factorial:
            return lambda at: scipy.special.gamma(at[ARGUMENT] + 1)
        f = native(row.floats)
        return lambda at: f(at[ARGUMENT])

    def cases(self, pairs: list[tuple[Program[Any], Boolean]], otherwise: str) -> Program[Any]:
        cases = [(value, self.condition(condition)) for value, condition in reversed(pairs)]

        def evaluate(at: Any) -> Any:
            result: Any = np.nan
            for value, applies in cases:
                self.before_broadcast(*(parts := (applies(at), value(at), result)))
                result = np.where(*parts)
            return result

        return evaluate

    def _comparison(self, relation: Relational) -> Program[Any]:
        left, right = self.compiled(relation.lhs), self.compiled(relation.rhs)
        return lambda at: self._fold(COMPARISONS[relation.rel_op], (left(at), right(at)))

    def _fold(self, operation: np.ufunc, operands: Iterable[Any]) -> Any:
        self.before_broadcast(*(values := list(operands)))
        return reduce(operation, values)


ENTRYWISE = Entrywise()
