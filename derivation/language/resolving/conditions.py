"""Conditions: comparisons, membership of a set, "and" and "or"."""

from dataclasses import replace
from itertools import combinations, pairwise

import sympy as sp
from sympy import Expr, S, oo
from sympy.logic.boolalg import Boolean

from derivation.language.constructs import Call, Expectation, is_integer
from derivation.language.naming.classes import OF_NUMBERS, adjectives_in
from derivation.language.naming.declarations import (
    MATRIX_KINDS,
    conjuncts,
    is_index_range,
    is_space,
)
from derivation.language.naming.names import WrittenName
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Label,
    Line,
    Listing,
    Node,
    Relation,
    Scripted,
    line_of,
    nucleus,
    word_of,
)
from derivation.language.resolving.context import Context
from derivation.terms.arrays import Identity
from derivation.terms.binders import Extremum
from derivation.terms.building import build, minus, over
from derivation.terms.operators.products import Transposed
from derivation.terms.operators.square import Det, Diag, LeastEigenvalue
from derivation.terms.sorts import as_matrix, from_matrix

COMPARISONS = {
    tex.EQUALS: sp.Eq, tex.DEFINES: sp.Eq, tex.DEFINES_RIGHT: sp.Eq, r"\ne": sp.Ne,
    "<": sp.Lt, r"\le": sp.Le, ">": sp.Gt, r"\ge": sp.Ge,
}  # fmt: skip
MAY_BE_INFINITE = (oo, -oo, sp.Limit, sp.Integral, sp.Sum, sp.Product, Extremum, Expectation, Call)
SIGNS = {">0": sp.Gt, "++": sp.Gt, r"\ge0": sp.Ge, "<0": sp.Lt, r"\le0": sp.Le, "*": sp.Ne}
SIGNS |= {"positive": sp.Gt, "nonnegative": sp.Ge, "negative": sp.Lt, "nonpositive": sp.Le}


def condition(context: Context, node: Node) -> Boolean:
    if isinstance(node, Label):
        raise node.problem
    if (parts := conjuncts(node, context.choices)) != [node]:
        return sp.And(*map(context.condition, parts))
    if isinstance(node, Listing):
        return sp.Or(*map(context.condition, node.parts))
    if not isinstance(node, Chain):
        raise node.token.unread("a condition is expected here")
    links = zip(node.sides, node.relations, node.sides[1:], strict=False)
    stated = [link(context, context.value(left), sign, right) for left, sign, right in links]
    is_unequal = len(stated) > 1 and set(node.relations) == {r"\ne"}
    if is_unequal and context.choices.either(f"{node}, all distinct", f"{node}, link by link"):
        pairs = combinations(map(context.value, node.sides), 2)
        stated = [build(sp.Ne, *pair) for pair in pairs if sp.Tuple(*pair).free_symbols]
    return sp.And(*stated)


def link(context: Context, left: Expr, relation: Relation, right: Node) -> Boolean:
    if relation not in (tex.MEMBER, tex.NOT_MEMBER):
        return compared(left, relation, context.value(right))
    member = membership(context, left, right)
    return member if relation == tex.MEMBER else _negation(member)


def compared(left: Expr, relation: Relation, right: Expr) -> Boolean:
    if relation in tex.DEFINITE:
        larger, smaller = (left, right) if "succ" in relation else (right, left)
        gap = LeastEigenvalue.unshaped(minus(larger, smaller))
        return build(sp.Ge if relation.endswith("eq") else sp.Gt, gap, S.Zero)
    if relation not in COMPARISONS:
        is_limit = relation in (tex.SIMILAR, tex.EQUIVALENT, tex.PROPORTIONAL, *tex.ARROWS)
        problem = "it cannot be part of a condition" if is_limit else "this relation is not covered"
        raise relation.token.unread(problem)
    return build(COMPARISONS[relation], left, right)


def membership(context: Context, value: Expr, collection: Node) -> Boolean:
    if isinstance(collection, Line) and collection.operands[-1].infix_operator == r"\setminus":
        *kept, (_, removed) = collection.operands
        is_one = WrittenName.of(removed) and not nucleus(removed).token.font
        outside = (
            build(sp.Ne, value, context.value(removed))
            if is_one
            else _negation(membership(context, value, removed))
        )
        return sp.And(membership(context, value, line_of(kept)), outside)
    if is_index_range(collection):
        first, last = index_range(context, collection)
        return sp.And(is_integer(value), build(sp.Ge, value, first), build(sp.Le, value, last))
    if adjectives := adjectives_in(collection):
        return sp.And(*(_described(context, value, word, collection) for word, _ in adjectives))
    if word_of(collection) in MATRIX_KINDS:
        return _of_kind(value, word_of(collection))
    if isinstance(collection, Bracket) and not collection.given:
        opening, closing = collection.opening, collection.closing
        ends = list(map(context.value, collection.items))
        if (opening, closing) == ("\\{", "\\}"):
            return sp.Or(*(build(sp.Eq, value, end) for end in ends))
        if len(ends) == 2 and opening in ("(", "[") and closing in (")", "]"):
            above = build(sp.Gt if opening == "(" else sp.Ge, value, ends[0])
            return _within(value, above, build(sp.Lt if closing == ")" else sp.Le, value, ends[1]))
    return _of_number_set(context, value, collection)


def index_range(context: Context, collection: Node) -> tuple[Expr, Expr]:
    """Return the two ends of [N] or of {1, 2, …, N}."""
    *front, last = collection.children
    if not front:
        return S.One, context.value(last)
    values = [context.value(item) for item in front[:-1]]
    is_in_steps = all((value - values[0]).doit() == k for k, value in enumerate(values))
    if not (values and is_in_steps and isinstance(front[-1], Label)):
        raise collection.token.unread("only a range in steps of 1 is covered")
    return values[0], context.value(last)


def space(context: Context, collection: Node) -> tuple[Node, tuple[Expr, ...]]:
    """Split a set such as ℝ^{n×m} into the set of its entries and its shape."""
    assert isinstance(collection, Scripted)
    assert collection.above
    operands = context.table.usage.operands(collection.above)
    cuts = [k for k, (infix, _) in enumerate(operands) if infix == r"\cdot"]
    parts = (operands[p:q] for p, q in pairwise([0, *cuts, len(operands)]))
    shape = [
        context.value(line_of([part[0]._replace(infix_operator=""), *part[1:]])).doit()
        for part in parts
    ]
    if shape[2:]:
        raise collection.token.unread("an array with more than two axes needs indices")
    entries = replace(collection, above=None) if collection.below else collection.base
    return entries, from_matrix(*as_matrix(tuple(shape)))


def _described(context: Context, value: Expr, adjective: str, at: Node) -> Boolean:
    """Give the condition for a number to be positive, even or the like."""
    if adjective not in OF_NUMBERS:
        raise at.token.unread("it can be assumed only of a function's name")
    if any(name.symbol == value and is_space(members) for name, members in context.table.sets):
        raise at.token.unread("of an array it may mean several things")
    if adjective in SIGNS:
        return build(SIGNS[adjective], value, S.Zero)
    half = over(value if adjective == "even" else minus(value, S.One), S(2))
    return sp.And(is_integer(value), is_integer(half))


def _of_kind(matrix: Expr, kind: str) -> Boolean:
    return {
        "symmetric": build(sp.Eq, matrix, Transposed.unshaped(matrix)),
        "orthogonal": sp.And(
            build(sp.Eq, build(sp.Mul, Transposed.unshaped(matrix), matrix), Identity()),
            build(sp.Ne, Det.unshaped(matrix), S.Zero),
        ),
        "diagonal": build(sp.Eq, matrix, Diag.unshaped(Diag.unshaped(matrix))),
        "definite": build(sp.Gt, LeastEigenvalue.unshaped(matrix), S.Zero),
        "semidefinite": build(sp.Ge, LeastEigenvalue.unshaped(matrix), S.Zero),
        "invertible": build(sp.Ne, Det.unshaped(matrix), S.Zero),
    }[kind]


def _of_number_set(context: Context, value: Expr, collection: Node) -> Boolean:
    """Give the condition for lying in ℝ, ℤ or ℕ, which may have a sign, as ℝ₊ does."""
    name = WrittenName.of(collection)
    letter = name.word.text if name and not (name.word.accents or name.primes) else ""
    scripts = collection.children[1:] if isinstance(collection, Scripted) else ()
    mark = "".join(sorted(map(str, scripts))).replace("*+", "++")
    is_known = mark in ("", "+", "-", *SIGNS) or (letter, mark) == ("N", "0")
    if letter not in ("R", "Z", "N") or not is_known:
        raise collection.token.unread("this set is not known")
    bounds = [build(sp.Gt, value, -oo), build(sp.Lt, value, oo)]
    if letter != "R":
        bounds.append(is_integer(value))
    if letter == "N":
        if not mark:
            context.notes.append("ℕ is read as starting at 1.")
        bounds.append(build(sp.Ge, value, S.Zero if mark in ("0", r"\ge0") else S.One))
    elif mark in ("+", "-"):
        weak, strict = (r"\ge", ">") if mark == "+" else (r"\le", "<")
        ways = (rf"\mathbb{{{letter}}}_{{{sign}0}}" for sign in (weak, strict))
        bounds.append(
            build(COMPARISONS[weak if context.choices.either(*ways) else strict], value, S.Zero)
        )
    elif mark:
        bounds.append(build(SIGNS[mark], value, S.Zero))
    return _within(value, *bounds)


def _within(value: Expr, *bounds: Boolean) -> Boolean:
    """Join the bounds, leaving out an infinite one if the value is finite in any case."""
    is_finite = not value.has(*MAY_BE_INFINITE)
    return sp.And(*(bound for bound in bounds if not (is_finite and bound.rhs in (oo, -oo))))


def _negation(condition: Boolean) -> Boolean:
    if isinstance(condition, sp.And | sp.Or):
        return (sp.Or if isinstance(condition, sp.And) else sp.And)(*map(_negation, condition.args))
    if condition in (sp.true, sp.false):
        return ~condition
    return condition.negated
