"""A formula in the paper's notation, evaluated on the arrays of a run.

Every value has three axes: the times t, the factors, and the variables. Those it does not
depend on have length one, so broadcasting does the work of the indices.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from checks.evaluation.tensors.indices import Compiler
from checks.evaluation.tensors.terms import Tensors
from checks.evaluation.walk import Program
from derivation import notation
from derivation.family import ABSOLUTE_VALUE, Mean, Variance
from derivation.notation import RANGES, Term
from derivation.special import Defined
from derivation.symbols import beta
from numerics.priors import L1, Prior
from numerics.validation import Array

Observation = Mapping[Any, Any]
"""Numbers for symbols, arrays for terms (time first, then factors, then variables), the times
to visit for `t`, f(order, time, u) for `Smooth`, and the prior for `Prior`. A costly array may be
given as a function."""

AXIS = {"n": 1, "N": 2}
SPACE = (1, 2)


def evaluate(expr: Basic, data: Observation) -> Array:
    numbers = {v: _with_axes(value) for v, value in data.items() if isinstance(v, Symbol)}
    is_condition = isinstance(expr, Boolean) and not expr.is_Symbol
    program = (_RUNS.condition if is_condition else _RUNS.compiled)(expr)
    return _with_axes(program({**data, **numbers}))


def _with_axes(value: Any) -> Array:
    return value if np.ndim(value) == 3 else np.reshape(value, (-1, 1, 1))


def _term(term: Term, data: Observation) -> Array:
    stored = data[term.func]
    values = np.asarray(stored() if callable(stored) else stored, dtype=np.float64)
    if term.timed:
        times = np.ravel(_RUNS.compiled(term.time)(data)).astype(int)
        if times.min() < 0:
            raise IndexError(f"{term.label} has no value at time {times.min()}")
        values = values[times]
    else:
        values = values[None]
    return np.expand_dims(values, [axis for name, axis in AXIS.items() if name not in term.axes])


def _sum(node: Expr, data: Observation) -> Array:
    body, index, *excluded = node.args
    terms = _RUNS.compiled(body)(data)
    total = terms.sum(axis=AXIS[RANGES[index]], keepdims=True)
    return total - terms if excluded else total


def _times(node: Expr, data: Observation) -> Array:
    matrix, vector = node.args
    A, v = _term(notation.A(), data)[0], _RUNS.compiled(vector)(data)
    return v.mT @ A if isinstance(matrix, notation.Adjoint) else A @ v.mT


def _posterior(node: notation.Posterior, data: Observation) -> Array:
    field, level = _arguments(node.args, data)
    F, G = data[Prior].moments(field, level, data[beta].item())
    return {"F": F, "G": G, "F′": data[beta] * G / level}[node.label]


def _smooth(node: Expr, data: Observation) -> Array:
    return data[notation.Smooth](int(node.args[0]), *_arguments(node.args[1:], data))


def _arguments(terms: tuple[Expr, ...], data: Observation) -> list[Array]:
    return [_with_axes(_RUNS.compiled(term)(data)) for term in terms]


def _from_data(
    rule: Callable[[Any, Observation], Array],
) -> Callable[[Expr, Compiler], Program[Any]]:
    return lambda node, _: lambda data: rule(node, data)


class _Runs(Tensors):
    operations: ClassVar = {
        **Tensors.operations,
        notation.Average: lambda v: v.mean(axis=SPACE, keepdims=True),
        notation.Rms: lambda v: np.sqrt((v**2).mean(axis=SPACE, keepdims=True)),
        notation.Largest: lambda v: np.abs(v).max(axis=SPACE, keepdims=True),
    }
    operators: ClassVar[dict[type, Any]] = {
        Term: _from_data(_term),
        notation.SumOver: _from_data(_sum),
        notation.Times: _from_data(_times),
        notation.Posterior: _from_data(_posterior),
        notation.Smooth: _from_data(_smooth),
    }

    def defined(self, function: Defined) -> Program[Any]:
        if not (isinstance(function, Mean | Variance) and function.args[-1] == ABSOLUTE_VALUE):
            return super().defined(function)
        which = isinstance(function, Variance)
        return lambda data: L1().moments(*_arguments(function.args[:-1], data))[which]


_RUNS = _Runs()
