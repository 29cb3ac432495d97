"""O(·), o(·), Θ(·), ∼ and →, as statements about limits. They hold for each fixed parameter."""

from typing import TYPE_CHECKING

import sympy as sp
from sympy import Expr, S, oo
from sympy.core.relational import Relational

from derivation.reading import Unknown
from derivation.reading.arithmetic import negated, product, quotient
from derivation.reading.binders import limit
from derivation.reading.lexer import Lexeme
from derivation.unevaluated import build

if TYPE_CHECKING:
    from derivation.reading.meaning import Reader


def relations(reader: "Reader", link: Lexeme, left: Expr, right: Expr) -> list[Relational]:
    """What one link of a chain says."""
    unknowns = [u for u in reader.orders if right.has(u) or left.has(u)]
    if not unknowns and link.value not in ("~", "→"):
        return [reader.comparison(link, left, right)]
    if not reader.scope.approaches:
        raise Unknown(r"It needs to know what tends where, as in: assume \beta \to \infty.")
    (where,) = reader.scope.approaches.values()
    if not unknowns and link.value == "→":
        return [build(sp.Eq, limit(left, where), right)]
    if not unknowns:
        return [build(sp.Eq, limit(quotient(left, right), where), S.One)]
    if link.value != "==" or left.has(*unknowns) or unknowns[1:]:
        raise link.token.unread("an order of growth can stand only once, on the right of =")
    order, size = reader.orders[unknowns[0]]
    if size.has(*reader.orders):
        raise link.token.unread("one order of growth stands inside another")
    main, scale = _split(right, unknowns[0], link)
    error = left if main == 0 else build(sp.Add, left, negated(main))
    ratio = limit(build(sp.Abs, quotient(error, product([scale, size]))), where)
    if order == "o":
        return [build(sp.Eq, ratio, S.Zero)]
    return [build(sp.Lt, ratio, oo), *[build(sp.Gt, ratio, S.Zero)] * (order == "Theta")]


def _split(expr: Expr, unknown: Expr, link: Lexeme) -> tuple[Expr, Expr]:
    """Write it as main + scale·unknown."""
    if expr == unknown:
        return S.Zero, S.One
    if not (expr.is_Add or expr.is_Mul):
        raise link.token.unread("an order of growth can be added or multiplied, and no more")
    (inner,) = (part for part in expr.args if part.has(unknown))
    others = [part for part in expr.args if part is not inner]
    main, scale = _split(inner, unknown, link)
    if expr.is_Add:
        return build(sp.Add, *others, *[main] * (main != 0)), scale
    return product([*others, main]) if main != 0 else main, product([*others, scale])
