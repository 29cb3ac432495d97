"""Lemmas III.1 and III.2: Gaussian factor messages, and their product."""

import sympy as sp
from sympy import Expr

from derivation import symbols
from derivation.lemmas.sums import simplify_sum
from derivation.notation import A, SumOver, a, b, i, t, z_edge
from derivation.symbols import beta, s, tau_hat


def gaussian_exponent(entry: Expr, z: Expr) -> Expr:
    """The exponent of a factor message under which entry·s has mean z and variance τ̂/β."""
    return -beta * (entry * s - z) ** 2 / (2 * tau_hat)


def variable_message() -> Expr:
    """ν_{i→a}(s)/ν_{i→a}(0), when the n − 1 incoming messages are Gaussian with one τ̂.

    The symbol x stands for Σ_{b≠a} A_bi z_{b→i}.

    >>> sp.log(variable_message()).expand(force=True).coeff(s, 2).factor()
    -beta*(n - 1)/(2*n*tauhat)
    """
    entry, z = A(b, i), z_edge(t, b, i)
    exponent = simplify_sum(SumOver(gaussian_exponent(entry, z), b, a))
    exponent = exponent.xreplace({SumOver(entry * z, b, a): symbols.x})
    return sp.exp(-beta * abs(s) + sp.collect(exponent - exponent.subs(s, 0), s, sp.factor))
