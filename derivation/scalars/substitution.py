"""Taking a sum or an integral apart, and substituting into a closed form."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from sympy import Basic, Expr, Symbol

from derivation.terms.binders import binding_of, substitute

BINDERS = (sp.Lambda, sp.Integral, sp.Sum, sp.Product, sp.Limit, sp.Derivative)


def evaluated_at(term: Basic, values: Mapping[Any, Basic]) -> Any:
    """Replace free symbols as `substitute` does, and simplify what lies outside all binders.

    >>> s, x = sp.symbols("s x")
    >>> evaluated_at(x + 1 + sp.Integral(s * x, (s, 0, 1)), {x: sp.S(2), s: sp.S(5)})
    Integral(s*2, (s, 0, 1)) + 3
    """
    return term.xreplace({**values, **{b: substitute(b, values) for b in term.atoms(*BINDERS)}})


def outermost(node: sp.Sum | sp.Product | sp.Integral) -> tuple[Symbol, Expr, tuple[Expr, ...]]:
    """Return the variable, the body and the ends of a node, with any inner ones in the body."""
    binding = binding_of(node)
    assert binding
    (variable,) = binding.variables
    return variable, binding.body, binding.ends
