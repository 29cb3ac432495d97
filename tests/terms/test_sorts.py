"""A term's shape is worked out and checked when the term is built."""

import pytest
import sympy as sp
from sympy import S

from derivation.terms.arrays import Array, Entry, Identity, Table
from derivation.terms.building import build, function_of, plus
from derivation.terms.names import Name, symbol
from derivation.terms.operators.blocks import Blocks
from derivation.terms.operators.kronecker import KroneckerProduct
from derivation.terms.operators.norms import GaussianDensity, Norm
from derivation.terms.operators.products import Hadamard, Inner, MatMul, Transposed
from derivation.terms.operators.square import Det, Diag, MatrixPower, Trace
from derivation.terms.sorts import Lengths, ShapeError, Span, dependencies, free_indices, shape_of

c, i, k, m, n = sp.symbols("c i k m n", real=True)
A, Q = Array(sp.Symbol("A"), n, m), Array(sp.Symbol("Q"), n, n)
u, v = Array(sp.Symbol("u"), n), Array(sp.Symbol("v"), m)


@pytest.mark.parametrize(
    ("term", "shape"),
    [
        (c + 1, ()),
        (MatMul(A, v), (n,)),
        (Transposed(A), (m, n)),
        (Transposed(u), (1, n)),
        (MatMul(Transposed(u), u), ()),
        (MatMul(u, Transposed(v)), (n, m)),
        (KroneckerProduct(A, Q), (n**2, m * n)),
        (Blocks(sp.Tuple(Q, A), sp.Tuple(Transposed(A), 0)), (n + m, n + m)),
        (Diag(u), (n, n)),
        (Diag(Q), (n,)),
        (Entry(A, i), (m,)),
        (Table(function_of(i, Entry(A, i)), n), (n, m)),
        (build(sp.exp, build(sp.Mul, c, A)), (n, m)),
        (plus(Q, Identity(n)), (n, n)),
    ],
    ids=str,
)
def test_the_shape_of_a_term(term, shape):
    assert shape_of(term) == shape


@pytest.mark.parametrize(
    ("operator", "operands"),
    [
        (MatMul, (Q, v)),
        (MatMul, (u, u)),
        (Hadamard, (A, Q)),
        (Inner, (u, v)),
        (Inner, (c,)),
        (Trace, (A,)),
        (Det, (u,)),
        (Diag, (A,)),
        (MatrixPower, (A, S(-1))),
        (Norm, (c, S(2))),
        (Transposed, (c,)),
        (KroneckerProduct, (c, A)),
        (GaussianDensity, (v, v, Q)),
        (Blocks, (sp.Tuple(Q, v),)),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_operands_that_do_not_fit_are_refused(operator, operands):
    with pytest.raises(ShapeError):
        operator(*operands)


def test_a_sum_of_unlike_arrays_has_no_shape():
    with pytest.raises(ShapeError, match=r"shape \(n,\) and .* shape \(m,\)"):
        shape_of(plus(u, v))


def test_an_unshaped_operator_is_checked_once_it_is_shaped():
    waiting = MatMul.unshaped(Q, v)
    assert waiting.shaped(Lengths(), Q, u) == MatMul(Q, u)
    with pytest.raises(ShapeError):
        waiting.shaped(Lengths(), Q, v)


def test_lengths_are_compared_by_their_values():
    assert Lengths().are_equal(n * (m + 1), n * m + n)
    assert Lengths().are_equal(Span(S.Zero, n - 1), n)
    assert not Lengths().are_equal(Span(S.Zero, n), n)


def test_a_term_depends_on_the_indices_in_its_names():
    n_k = symbol(Name("n", below=(k,)))
    member = symbol(Name("a", below=(n_k,)))
    assert free_indices(member + c) == {n_k, k}
    assert dependencies(member + c) == {member, c, n_k, k}
