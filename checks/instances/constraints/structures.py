"""Transforms that make a matrix symmetric, diagonal, orthonormal or definite."""

from collections.abc import Iterator, Sequence
from functools import partial

import sympy as sp
from sympy import Dummy, Expr, S
from sympy.logic.boolalg import Boolean

from checks.instances.constraints.unknown import Transform, Unknown, equations, positive
from derivation.terms.arrays import Entry, Identity
from derivation.terms.building import build, minus, plus, times
from derivation.terms.operators.products import MatMul, Transposed
from derivation.terms.operators.square import Cholesky, Diag, LeastEigenvalue, MatrixPower
from derivation.terms.sorts import Indices, shape_of


def symmetries(x: Unknown, conditions: Sequence[Boolean]) -> Iterator[Transform]:
    """Meet A = Aᵀ, A = −Aᵀ and A = diag(A), also when written with indices."""

    def mirrored(sign: Expr, place: Indices) -> Expr:
        (*member, i, j), here = place, x.at(place)
        cases = (here, build(sp.Lt, i, j)), (times(sign, x.at([*member, j, i])), build(sp.Gt, i, j))
        return build(sp.Piecewise, *cases, (here if sign == 1 else S.Zero, sp.true))

    for condition, use, other in equations(conditions) if x.shape[1:] else ():
        sign, other = _without_sign(other)
        is_entry = isinstance(use, Entry) and not shape_of(use)
        if not is_entry and use != x.array:
            continue
        swapped = _with_last_indices_swapped(use) if is_entry else Transposed(use)
        if x.covers_all_entries(use, S.Zero) and other == swapped:
            yield x.transform(partial(mirrored, sign), condition)
        elif use == x.array and other == Diag(Diag(use)):
            yield x.becomes(other, condition)


def orthonormal(x: Unknown, conditions: Sequence[Boolean]) -> Iterator[Transform]:
    """Meet UᵀU = I by the Gram–Schmidt process, through the Cholesky factor of UᵀU."""
    for is_tall, U in ((True, x.array), (False, Transposed(x.array))) if x.shape[1:] else ():
        gram = MatMul(Transposed(U), U) if is_tall else MatMul(x.array, U)
        satisfies = [
            c
            for c, use, other in equations(conditions)
            if use == gram and isinstance(other, Identity)
        ]
        if satisfies:
            Q = MatMul(U, Transposed(MatrixPower(Cholesky(gram), S.NegativeOne)))
            yield x.becomes(Q if is_tall else Transposed(Q), *satisfies)


def definite(x: Unknown, conditions: Sequence[Boolean]) -> Iterator[Transform]:
    """Meet S − R ⪰ 0 by S = R + BBᵀ, with a multiple of I added if it is strict."""
    stated = [c for c in conditions if c.is_Relational and isinstance(c.lhs, LeastEigenvalue)]
    for condition in sorted(stated, key=lambda c: -len(c.free_symbols)):
        terms = sp.Add.make_args(condition.lhs.matrix)
        own = [term for term in terms if term.has(x.name)]
        sign, use = _without_sign(own[0])
        rest = plus(*(term for term in terms if term not in own))
        if own[1:] or not x.covers_all_entries(use, rest) or condition.rel_op not in (">", ">="):
            continue
        extra = Dummy("ε", real=True)
        # Raw matrices may have been made symmetric, and B² still reaches every S.
        floor = positive(extra) if condition.rel_op == ">" else S.Zero
        ridge = times(plus(floor, condition.rhs), Identity(x.shape[-1]))
        value = times(sign, minus(plus(MatMul(use, Transposed(use)), ridge), rest))
        yield x.transform(partial(x.matching, use, value), condition)._replace(extras=[extra])
        return


def _with_last_indices_swapped(entry: Entry) -> Entry:
    return Entry(entry.array, *entry.indices[:-2], *reversed(entry.indices[-2:]))


def _without_sign(term: Expr) -> tuple[Expr, Expr]:
    """Split −A into −1 and A, and any other term into 1 and itself."""
    *coefficients, last = sp.Mul.make_args(term)
    return (S.NegativeOne, last) if coefficients == [-1] else (S.One, term)
