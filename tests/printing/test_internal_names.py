"""Nothing that SymPy or the checker names for itself reaches a reader."""

import json
import re

import pytest
import sympy as sp
from support import QUICK, entries

import ampverify as av
from derivation.printing import latex, text
from derivation.terms.names import internal

INTERNAL = re.compile(r"[ (*-]_[a-z]|#|Dummy|\*\*|\w\*\w|(Mills|Piecewise|Abs|Lambda)\(|\boo\b")
FORMULAS = [
    r"\int_0^1 |\cos(t^2 + 2t)|\, dt > 2",
    r"\int_0^1 e^{t^3}\Phi(t)\, dt > 5",
    r"\int_0^1 \frac{1}{1 + t + t^5}\, dt = 1",
    r"\int_0^\infty e^{-t}\Phi(t)^3\, dt = 3",
    r"\max_{0 < t < 3} (t \cos t + t^2/9) = 7",
    r"\lim_{t \to \infty} \Phi(t \sin t) = 2",
    r"\Phi(x) > x^2 + \tanh x",
    r"\sum_{k=1}^\infty \frac{\Phi(k)}{k^3} = 9",
    r"\int_0^x \eta(t; -t^2)\, dt = 1",
    r"\frac{d}{dx} \int_0^x e^{\sin t}\, dt = x",
]


def shown(found):
    return json.dumps(av.Ledger(found, QUICK).to_dict()["claims"], ensure_ascii=False)


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_finding(formula):
    assert not INTERNAL.findall(shown(entries(formula)))


def test_a_witness_with_an_arbitrary_function():
    (entry,) = entries("f(x + y) = f(x) + f(y)", [r"f \in C^\infty"])
    assert entry.verdict == "refuted"
    assert not INTERNAL.findall(shown([entry]))


def test_the_printers():
    term = sp.Dummy() + sp.Dummy("v") * internal("c", 1)
    assert not INTERNAL.findall(f" {text(term)} {latex(term)}")


def test_a_second_argument_is_shown():
    x = sp.Symbol("x")
    assert text(sp.zeta(x, 2)) == "ζ(x, 2)"
