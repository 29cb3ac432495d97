"""What stands after ∼: a law, or a mixture of laws."""

import sympy as sp
from sympy import Expr, S

from derivation.language.constructs import Wrapper
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Node,
    Operand,
    Scripted,
    line_of,
    unbracketed,
    word_of,
)
from derivation.language.resolving.context import Context
from derivation.terms.building import minus, rewritten, times
from derivation.terms.measures import (
    GOE,
    Component,
    Exponential,
    Laplace,
    Mixture,
    Normal,
    PointMass,
    Uniform,
)

KNOWN = (
    r"the known laws are N(m, v), Unif[a, b], Unif\{…\}, Bernoulli(p), Laplace(m, b), Exp(rate), "
    r"GOE(N), \delta_c, and their mixtures"
)
PARAMETRIC = {
    ("normal", 2): Normal,
    ("uniform", 2): Uniform,
    ("laplace", 2): Laplace,
    ("exponential", 1): Exponential,
}


def law(context: Context, node: Node) -> Expr:
    operands = context.table.usage.operands(node)
    if tex.LAWS.get(word_of(operands[0].node)) == "goe" and len(operands) == 2:
        return GOE(context.value(operands[1].node))
    terms: list[list[Operand]] = []
    for operand in operands:
        if operand.infix_operator == "+" or not terms:
            terms.append([])
        terms[-1].append(
            operand._replace(infix_operator="") if operand.infix_operator == "+" else operand
        )
    components = [component for term in terms for component in _weighted(context, term)]
    total = sp.Add(*(component.weight for component in components))
    if sp.expand(rewritten(total, Wrapper, lambda part: part.operand).doit()) != 1:
        raise node.token.unread("the weights of a mixture must add up to 1")
    return Mixture(*components)


def _weighted(context: Context, term: list[Operand]) -> list[Component]:
    front = list(term)
    bracket = front.pop().node if front[1:] and isinstance(front[-1].node, Bracket) else None
    components = _components(context, front.pop().node, bracket)
    weight = context.value(line_of(front)) if front else S.One
    return [c.func(times(weight, c.weight), *c.parameters) for c in components]


def _components(context: Context, name: Node, bracket: Node | None) -> list[Component]:
    kind = tex.LAWS.get(word_of(name), "")
    if word_of(name) == "delta" and isinstance(name, Scripted) and name.below and not bracket:
        return [PointMass(S.One, context.value(name.below))]
    if kind == "rademacher" and not bracket:
        return [PointMass(S.Half, S(sign)) for sign in (-1, 1)]
    if bracket and len(bracket.children) == 1 and isinstance(bracket.children[0], Bracket):
        bracket = bracket.children[0]  # Unif([0, 1])
    if not isinstance(bracket, Bracket) or bracket.given or not kind:
        raise name.token.unread(KNOWN)
    values = [context.value(unbracketed(item)) for item in bracket.items]
    if kind == "uniform" and bracket.opening == "\\{":
        return [PointMass(sp.Rational(1, len(values)), value) for value in values]
    if (kind, len(values)) == ("bernoulli", 1):
        return [PointMass(minus(S.One, *values), S.Zero), PointMass(*values, S.One)]
    if (kind, len(values)) not in PARAMETRIC:
        raise name.token.unread(KNOWN)
    return [PARAMETRIC[kind, len(values)](S.One, *values)]
