"""Steps that make a matrix symmetric, diagonal, orthonormal or definite."""

from collections.abc import Iterator, Sequence
from functools import partial

import sympy as sp
from sympy import Dummy, Expr, S
from sympy.logic.boolalg import Boolean

from checks.instances.constraints.movable import Movable, Step, equations, positive
from derivation.arrays import nodes
from derivation.arrays.formulas import Indices
from derivation.arrays.nodes import Entry, MatMul, Transposed, shape_of
from derivation.scalars.unevaluated import build, minus, plus, times


def symmetries(x: Movable, conditions: Sequence[Boolean]) -> Iterator[Step]:
    """A = Aᵀ, A = −Aᵀ and A = diag(A), also when written with indices."""

    def mirrored(sign: Expr, place: Indices) -> Expr:
        (*member, i, j), here = place, x.at(place)
        cases = (here, build(sp.Lt, i, j)), (times(sign, x.at([*member, j, i])), build(sp.Gt, i, j))
        return build(sp.Piecewise, *cases, (here if sign == 1 else S.Zero, sp.true))

    for condition, use, other in equations(conditions) if x.shape[1:] else ():
        sign, other = (
            (S.NegativeOne, other.args[1])
            if other.is_Mul and other.args[:-1] == (-1,)
            else (S.One, other)
        )
        is_entry = isinstance(use, Entry) and not shape_of(use)
        swapped = Entry(*use.args[:-2], *use.args[:-3:-1]) if is_entry else Transposed(use)
        if x.is_general(use, S.Zero) and other == swapped:
            yield x.step(partial(mirrored, sign), condition)
        elif use == x.whole and other == nodes.Diag(nodes.Diag(use)):
            yield x.becomes(other, condition)


def orthonormal(x: Movable, conditions: Sequence[Boolean]) -> Iterator[Step]:
    """Gram and Schmidt's process, by the Cholesky factor of UᵀU."""
    for is_tall, U in ((True, x.whole), (False, Transposed(x.whole))) if x.shape[1:] else ():
        gram = MatMul(Transposed(U), U) if is_tall else MatMul(x.whole, U)
        meets = [
            c
            for c, use, other in equations(conditions)
            if use == gram and isinstance(other, nodes.Identity)
        ]
        if meets:
            Q = MatMul(U, Transposed(nodes.MatrixPower(nodes.Cholesky(gram), S.NegativeOne)))
            yield x.becomes(Q if is_tall else Transposed(Q), *meets)


def definite(x: Movable, conditions: Sequence[Boolean]) -> Iterator[Step]:
    """S − R ⪰ 0 is met by S = R + BBᵀ, with a multiple of I added if it is strict."""
    stated = [c for c in conditions if c.is_Relational and isinstance(c.lhs, nodes.LeastEigenvalue)]
    for condition in sorted(stated, key=lambda c: -len(c.free_symbols)):
        terms = sp.Add.make_args(condition.lhs.args[0])
        own = [term for term in terms if term.has(x.name)]
        sign, use = (
            (S.NegativeOne, own[0].args[-1])
            if own[0].is_Mul and own[0].args[:-1] == (-1,)
            else (S.One, own[0])
        )
        rest = plus(*(term for term in terms if term not in own))
        if own[1:] or not x.is_general(use, rest) or condition.rel_op not in (">", ">="):
            continue
        extra = Dummy("ε", real=True)
        # Raw matrices may have been made symmetric, and B² still reaches every S.
        floor = positive(extra) if condition.rel_op == ">" else S.Zero
        ridge = times(plus(floor, condition.rhs), nodes.Identity(x.shape[-1]))
        value = times(sign, minus(plus(MatMul(use, Transposed(use)), ridge), rest))
        yield x.step(partial(x.seen_from, use, value), condition)._replace(extras=[extra])
        return
