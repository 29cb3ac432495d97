"""A random well-sorted term has one value: by explicit loops, exactly, in balls and in floats."""

from fractions import Fraction
from itertools import permutations, product
from math import prod

import numpy as np
import pytest
import sympy as sp
from flint import arb, ctx, fmpq
from hypothesis import given
from hypothesis import strategies as st

from checks.evaluation.enclosure import compiled
from checks.evaluation.tensors.axes import DEPTH
from checks.evaluation.tensors.terms import TENSORS
from derivation.arrays.normal_form import is_identity
from derivation.terms.arrays import Array, Entry
from derivation.terms.binders import Sum
from derivation.terms.building import build
from derivation.terms.lowering import Entries
from derivation.terms.operators.norms import Norm
from derivation.terms.operators.products import MatMul, Transposed
from derivation.terms.operators.square import Det, Diag, Trace
from derivation.terms.sorts import shape_of

n, m = sp.symbols("n m", real=True)
SIZES = {n: 2, m: 3}
SHAPES = [(n,), (m,), (n, n), (n, m), (m, n), (m, m)]
_RNG = np.random.default_rng(0)
NAMES = {(sp.Symbol(f"A{k}{j}"), shape) for k, shape in enumerate(SHAPES) for j in range(2)}
VALUES = {
    name: _RNG.integers(-4, 5, [SIZES[length] for length in shape])
    for name, shape in sorted(NAMES, key=str)
}


def span(length):
    return range(SIZES[length])


def determinant(entry, length):
    def sign(order):
        return (-1) ** sum(p > q for k, p in enumerate(order) for q in order[k + 1 :])

    orders = permutations(span(length))
    return sum(sign(order) * prod(map(entry, span(length), order)) for order in orders)


@st.composite
def terms(draw, shape, depth=3):
    """A term of this shape, with the function that gives its entries by loops."""
    kinds = ["sum", "product", "scaled", "entrywise", "absolute", "special"] if depth else []
    kind, k = draw(st.sampled_from([*kinds, "leaf"])), draw(st.sampled_from([n, m]))

    def part(*lengths):
        return draw(terms(lengths, depth - 1))

    if kind == "leaf" and not shape:
        p = draw(st.integers(-3, 3))
        return sp.Rational(p, 2), lambda: Fraction(p, 2)
    if kind == "leaf":
        name = draw(st.sampled_from(sorted((v for v, own in NAMES if own == shape), key=str)))
        return Array(name, *shape), lambda *i: Fraction(int(VALUES[name][i]))
    if kind == "absolute":
        X, f = part(*shape)
        return build(sp.Abs, X), lambda *i: abs(f(*i))
    if kind == "scaled":
        (c, f), (X, g) = part(), part(*shape)
        return build(sp.Mul, c, X), lambda *i: f() * g(*i)
    if kind in ("sum", "entrywise"):
        (X, f), (Y, g) = part(*shape), part(*shape)
        node, join = (sp.Add, sum) if kind == "sum" else (sp.Mul, prod)
        return build(node, X, Y), lambda *i: join([f(*i), g(*i)])
    if kind == "product" and shape:
        (X, f), (Y, g) = part(shape[0], k), part(k, *shape[1:])
        return MatMul(X, Y), lambda i, *j: sum(f(i, s) * g(s, *j) for s in span(k))
    if kind == "product":
        (X, f), (Y, g) = part(k), part(k)
        return MatMul(Transposed(X), Y), lambda: sum(f(s) * g(s) for s in span(k))
    if len(shape) == 2:
        X, f = part(*shape[::-1])
        return Transposed(X), lambda i, j: f(j, i)
    if shape:
        X, f = part(*shape * 2)
        return Diag(X), lambda i: f(i, i)
    (X, f), i, j = part(k, k), sp.Dummy(real=True), sp.Dummy(real=True)
    pairs = list(product(span(k), repeat=2))
    off_diagonal = build(sp.Piecewise, (Entry(X, i, j), build(sp.Ne, i, j)), (0, True))
    options = [
        (Trace(X), lambda: sum(f(s, s) for s in span(k))),
        (Det(X), lambda: determinant(f, k)),
        (Norm(X, sp.oo), lambda: max(abs(f(*p)) for p in pairs)),
        (
            Sum(Sum(off_diagonal, (j, 1, k)), (i, 1, k)),
            lambda: sum(f(p, q) for p, q in pairs if p != q),
        ),
    ]
    return draw(st.sampled_from(options))


def environment(convert):
    arrays = {v: np.frompyfunc(lambda x: convert(int(x)), 1, 1)(x) for v, x in VALUES.items()}
    return arrays | {v: fmpq(size) for v, size in SIZES.items()}


@given(st.sampled_from([(), *SHAPES]).flatmap(terms), st.booleans())
def test_one_value_in_every_arithmetic(pair, as_sums):
    term, entry = pair
    table = Entries(as_sums=as_sums).table(term)
    floats = {v: np.asarray(x, float) for v, x in (VALUES | SIZES).items()}
    with ctx.workprec(200):
        exact, balls = (np.array(compiled(table)(environment(kind))) for kind in (fmpq, arb))
    rough = np.asarray(TENSORS.compiled(table)({DEPTH: 0, **floats})).reshape(exact.shape)
    for place in product(*map(span, shape_of(term))):
        expected = fmpq(*entry(*place).as_integer_ratio())
        assert exact[place] == expected
        assert arb(balls[place]).contains(expected)
        assert rough[place] == pytest.approx(float(expected), rel=1e-9, abs=1e-6)


@given(terms((), 2), terms((), 2))
def test_terms_with_one_normal_form_have_one_value(first, second):
    left, right = (Entries(as_sums=True).at(term) for term, _ in (first, second))
    assert is_identity(left, Entries(as_sums=True).at(first[0]), {}, ())
    assert first[1]() == second[1]() or not is_identity(left, right, {}, ())
