"""Shapes are inferred where only one fits, and they decide what a product or a power means."""

import pytest
import sympy as sp
from reading_stages import resolved

from derivation.language import IllFormed, Unknown
from derivation.language.choices import Choices
from derivation.language.indexing.statement import indexed
from derivation.language.linking.array_links import declared_by
from derivation.language.shaping.inference import shaped
from derivation.terms.arrays import Array, Identity
from derivation.terms.operators.norms import Norm
from derivation.terms.operators.products import MatMul, Transposed
from derivation.terms.operators.square import MatrixPower
from derivation.terms.sorts import shape_of

m, n = sp.symbols("m n", real=True)
DECLARED = r"A \in \mathbb{R}^{n \times m}, Q \in \mathbb{R}^{n \times n}, u \in \mathbb{R}^n"
A, Q = Array(sp.Symbol("A", real=True), n, m), Array(sp.Symbol("Q", real=True), n, n)
u = Array(sp.Symbol("u", real=True), n)


def with_shapes(text, assume=DECLARED):
    term, facts = resolved(text, assume)
    (term,), facts, families = indexed([term], facts, Choices())
    declared = declared_by(facts, term, set(), families.has_vectors)
    (found,) = shaped([term], [], declared, Choices()).relations
    return found


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Q A", MatMul(Q, A)),
        (r"A^\top u", MatMul(Transposed(A), u)),
        ("A^T u", MatMul(Transposed(A), u)),
        ("Q^{-1} u", MatMul(MatrixPower(Q, sp.S(-1)), u)),
        ("Q^2", MatrixPower(Q, sp.S(2))),
        (r"\|u\|", Norm(u, sp.S(2))),
        (r"\|A\|_F", Norm(A, sp.S(2))),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_product_a_power_or_a_norm_means(text, expected):
    assert with_shapes(text) == expected


@pytest.mark.parametrize(
    ("text", "shape"),
    [(r"u^\top Q u", ()), (r"u u^\top", (n, n)), (r"2 A^\top Q", (m, n)), (r"\tanh(u)", (n,))],
)
def test_the_shape_of_an_expression(text, shape):
    assert shape_of(with_shapes(text)) == shape


def test_an_undeclared_name_gets_the_only_shape_that_fits():
    shapes = {str(array.symbol): array.shape for array in with_shapes("A x - u").atoms(Array)}
    assert shapes == {"A": (n, m), "x": (m,), "u": (n,)}


@pytest.mark.parametrize(("text", "size"), [(r"A^\top A + I", m), (r"A A^\top + I", n)])
def test_the_identity_gets_its_size_from_its_neighbours(text, size):
    assert with_shapes(text).atoms(Identity) == {Identity(size)}


@pytest.mark.parametrize("text", ["A u", "A + Q", "A^{-1}", r"\operatorname{tr} A", "A Q"])
def test_shapes_that_clash_are_ill_formed(text):
    with pytest.raises(IllFormed, match="n × m"):
        with_shapes(text)


def test_with_nothing_declared_nothing_is_guessed():
    with pytest.raises(Unknown, match="needs declarations"):
        with_shapes(r"(B C)^\top", "")
