"""Lemma III.2: the product of Gaussian factor messages."""

from typing import NamedTuple

import sympy as sp
from sympy import Expr, S

from derivation import symbols
from derivation.cavity.terms import evaluated, expanded_terms
from derivation.lemmas.graph import GRAPH, by_entries, n
from derivation.printing.arranging import arranged
from derivation.terms.arrays import Entry
from derivation.terms.binders import Sum
from derivation.terms.building import build, restricted, restriction_of
from derivation.terms.names import name_of, symbol

EXPONENTS = r"\sum_{b \ne a} \frac{-\beta \cdot (A_{bi} s - z_{b \to i})^2}{2\hat\tau}"
"""It sums the exponents of the n − 1 messages that reach a variable, Gaussians with one τ̂."""


class Product(NamedTuple):
    expanded: sp.Eq
    """It arranges the sum of the exponents by powers of s."""
    counted: sp.Eq
    """It evaluates the sum that multiplies s², once A_bi² is 1/n."""
    message: Expr
    """It is ν_{i→a}(s)/ν_{i→a}(0), where x stands for the sum that multiplies s."""


def product_of_messages() -> Product:
    """Multiply the Gaussian messages that reach a variable.

    >>> from derivation.symbols import s
    >>> sp.log(product_of_messages().message).expand(force=True).coeff(s, 2).factor()
    -beta*(n - 1)/(2*n*tauhat)
    """
    (link,) = GRAPH.links(f"{EXPONENTS} = 0")
    whole, s = link.relation.lhs, symbols.s
    body, (b, *ends) = by_entries(whole).args
    term, kept = restriction_of(body, S.Zero)
    weights, sums = dict[int, Expr](), dict[int, Expr]()
    for monomial in expanded_terms(evaluated(term), lambda part: part.has(b)):
        weight, inside = monomial.as_independent(b, as_Add=False)
        k = sp.degree(weight, s)
        weights[k] = weights.get(k, S.Zero) + weight
        sums[k] = Sum(restricted(inside, kept, S.Zero), (b, *ends))
    square = restriction_of(sums[2].function, S.Zero)[0]
    (entry,) = square.atoms(Entry)
    count = (n - len(kept)) * square.subs(entry**2, 1 / n)
    exponent = weights[2] * count + weights[1] * symbols.x
    positive = {symbol(name_of(v)): v for v in (symbols.beta, symbols.n, symbols.tau_hat)}
    return Product(
        build(sp.Eq, whole, arranged(sp.Add(*(weights[k] * sums[k] for k in sums)))),
        build(sp.Eq, sums[2], arranged(count)),
        sp.exp(-symbols.beta * abs(s) + exponent.xreplace(positive)),
    )
