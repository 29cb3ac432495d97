import pytest
import sympy as sp
from support import entries

from derivation.family import closed_forms
from derivation.printing import latex, text
from derivation.printing.abbreviations import abbreviated
from derivation.scalars.special import Mills
from derivation.symbols import b, beta, s, x
from derivation.terms.binders import Integral, Sum
from derivation.terms.building import over, plus, replaced, times

LONG = sp.sqrt(x**2 + b**2 + 17) / (beta + 3)


def written_out(term, definitions):
    for name, value in reversed(definitions):
        term = replaced(term, {name: value})
    return term


def test_a_short_term_is_left_alone():
    term = Mills(x + b) / (1 + Mills(x + b))
    assert abbreviated(term) == (term, [])


def test_the_names_are_new_and_in_order_and_keep_the_value():
    u, r, taken = sp.symbols("u_1 r t_1", real=True)
    term = sp.Tuple(closed_forms().variance + u, sp.Eq(closed_forms().mean, r))
    short, definitions = abbreviated(term, [taken])
    known = {*term.free_symbols, taken}
    for name, value in definitions:
        assert name.name not in {v.name for v in known}
        assert value.free_symbols <= known
        known.add(name)
    point = {v: sp.Float(k, 40) for v, k in ((x, 0.3), (b, 2), (beta, 5), (u, 7))}
    assert abs((written_out(short[0], definitions) - term[0]).xreplace(point).n(30)) < 1e-25
    assert len(text(short)) < len(text(term)) / 3


@pytest.mark.parametrize(
    "bind",
    [
        lambda body: Integral(body, (x, 0, 1)),
        lambda body: Sum(body, (x, 0, 5)),
        lambda body: sp.Limit(body, x, 0),
        lambda body: sp.Lambda(x, body),
        lambda body: sp.Derivative(body, x),
    ],
)
def test_nothing_leaves_the_operator_that_binds_it(bind):
    inner = bind(sp.sin(LONG) + sp.cos(LONG) + Mills(LONG))
    short, definitions = abbreviated(sp.Tuple(inner, sp.tan(LONG), sp.exp(LONG)))
    assert LONG in dict(definitions).values()
    assert short[0] == inner


def test_what_was_written_is_not_simplified():
    term = plus(over(LONG, LONG), times(LONG, LONG), s, -s)
    short, definitions = abbreviated(term)
    assert text(short, as_typed=True) == "c/c + c·c + s - s"
    assert definitions == [(sp.Symbol("c", real=True), LONG)]


def test_the_reader_reads_the_names():
    short, definitions = abbreviated(closed_forms().variance)
    define = [r"R(t) = \Phi(-t)/\phi(t)", *(f"{latex(n)} = {latex(v)}" for n, v in definitions)]
    (entry,) = entries(rf"G_\beta(x;b) = {latex(short)}", ["b > 0", r"\beta > 0"], define)
    assert entry.ok
