"""A formula in the paper's notation, evaluated on the arrays of a run.

Every value has three axes: the times t, the factors, and the variables. Those it does not
depend on have length one, so broadcasting does the work of the indices.
"""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy import special
from sympy import Basic
from sympy.core.relational import Relational

from derivation import notation
from derivation.family import ABSOLUTE_VALUE, Mean, Variance
from derivation.functions import BY_NODE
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
COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
OPERATIONS: dict[type, Callable[..., Array]] = {
    sp.Add: lambda *values: reduce(operator.add, values),
    sp.Mul: lambda *values: reduce(operator.mul, values),
    sp.And: lambda *values: reduce(operator.and_, values),
    sp.Max: lambda *values: reduce(np.maximum, values),
    sp.Pow: np.power,
    sp.Min: lambda *values: reduce(np.minimum, values),
    sp.Or: lambda *values: reduce(operator.or_, values),
    **{
        node: getattr(np, row.floats, None) or getattr(special, row.floats)
        for node, row in BY_NODE.items()
        if row.floats
    },
    notation.Average: lambda v: v.mean(axis=SPACE, keepdims=True),
    notation.Rms: lambda v: np.sqrt((v**2).mean(axis=SPACE, keepdims=True)),
    notation.Largest: lambda v: np.abs(v).max(axis=SPACE, keepdims=True),
}


def evaluate(expr: Basic, data: Observation) -> Array:
    if isinstance(expr, Term):
        return _term(expr, data)
    if expr.is_Symbol:
        value = np.asarray(data[expr])
        return value if value.ndim == 3 else value.reshape(-1, 1, 1)
    if expr.is_Atom:
        return np.full((1, 1, 1), True if expr == sp.true else float(expr))
    if isinstance(expr, notation.SumOver):
        body, index, *excluded = expr.args
        terms = evaluate(body, data)
        total = terms.sum(axis=AXIS[RANGES[index]], keepdims=True)
        return total - terms if excluded else total
    if isinstance(expr, notation.Times):
        matrix, vector = expr.args
        A, v = evaluate(notation.A(), data)[0], evaluate(vector, data)
        return v.mT @ A if isinstance(matrix, notation.Adjoint) else A @ v.mT
    if isinstance(expr, Mean | Variance) and expr.args[-1] == ABSOLUTE_VALUE:
        moments = L1().moments(*(evaluate(argument, data) for argument in expr.args[:-1]))
        return moments[isinstance(expr, Variance)]
    if isinstance(expr, Defined):
        return _unfolded(expr, data)
    if isinstance(expr, sp.Piecewise):
        values, conditions = (
            [evaluate(e, data) for e in side] for side in zip(*expr.args, strict=True)
        )
        return np.select([c.astype(bool) for c in conditions], values, np.nan)
    if expr.func not in OPERATIONS and (row := BY_NODE.get(expr.func)) and row.exact:
        return evaluate(row.exact(*expr.args), data)
    arguments = [evaluate(argument, data) for argument in expr.args]
    if isinstance(expr, Relational):
        return COMPARISONS[expr.rel_op](*arguments)
    if isinstance(expr, notation.Posterior):
        field, level = arguments
        F, G = data[Prior].moments(field, level, data[beta])
        return {"F": F, "G": G, "F′": data[beta] * G / level}[expr.label]
    if isinstance(expr, notation.Smooth):
        return data[notation.Smooth](int(expr.args[0]), *arguments[1:])
    return OPERATIONS[expr.func](*arguments)


def _term(term: Term, data: Observation) -> Array:
    stored = data[term.func]
    values = np.asarray(stored() if callable(stored) else stored, dtype=np.float64)
    if term.timed:
        times = evaluate(term.time, data).ravel().astype(int)
        if times.min() < 0:
            raise IndexError(f"{term.label} has no value at time {times.min()}")
        values = values[times]
    else:
        values = values[None]
    return np.expand_dims(values, [axis for name, axis in AXIS.items() if name not in term.axes])


def _unfolded(function: Defined, data: Observation) -> Array:
    """Evaluate the arguments once, and then the definition at those values."""
    values = {argument: sp.Dummy(real=True) for argument in function.args if argument.has(Term)}
    arrays = {dummy: evaluate(argument, data) for argument, dummy in values.items()}
    return evaluate(function.xreplace(values).unfold(), {**data, **arrays})
