"""Terms with arrays and bound variables, for many small instances at once."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from checks.evaluation.entrywise import PAIRWISE, Entrywise, folding
from checks.evaluation.tensors import algebra, indices, integrals
from checks.evaluation.tensors.axes import require_room
from derivation.arrays import nodes
from derivation.arrays.measures import Integrated
from derivation.scalars.unevaluated import DerivativeAt


def _pairwise(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    def checked(first: Any, second: Any) -> Any:
        require_room(first, second)
        return operation(first, second)

    return folding(checked)


class Tensors(Entrywise):
    operations: ClassVar = {
        **Entrywise.operations,
        **{kind: _pairwise(operation) for kind, operation in PAIRWISE.items()},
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

    def before_broadcast(self, *values: Any) -> None:
        require_room(*values)


TENSORS = Tensors()
