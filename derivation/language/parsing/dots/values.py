"""The formal value of a written term, which tells that x^k at k = 0 is the term 1.

No name has a meaning yet, so whatever is not plain arithmetic is an uninterpreted function.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import sympy as sp
from sympy import Expr, S

from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Factorial,
    Line,
    Node,
    Number,
    Operand,
    Scripted,
    TwoPartCommand,
    Word,
    line_of,
    nucleus,
    operands_of,
    summands,
    unbracketed,
    with_nucleus,
)

LARGEST_EXPONENT, LARGEST_BASE = 64, 10**6
"""Larger powers and factorials are not worked out."""
Values = Mapping[Word, Expr]


def letter_value(word: Word) -> sp.Symbol:
    return sp.Symbol(str(word), integer=True)


def value_of(node: Node, values: Values) -> Expr:
    """Return the formal value of a term, in which some letters have these `values`."""
    match node := unbracketed(node):
        case Number(digits=digits) if digits.isdigit():
            return sp.Integer(digits)
        case Word() if not node.is_run:
            return values.get(node, letter_value(node))
        case Line() | Word():
            return _sum(letters_apart(operands_of(node)), values)
        case Scripted(base=Word(is_run=True)):
            return _sum(letters_apart(operands_of(node)), values)
        case Scripted():
            return _scripted(node, values)
    parts = [value_of(child, values) for child in node.children]
    if isinstance(node, TwoPartCommand) and node.command == r"\frac":
        return parts[0] / parts[1]
    if isinstance(node, Factorial) and parts[0] in range(LARGEST_EXPONENT):
        return sp.factorial(*parts)
    return _uninterpreted(form_of(node), *parts)


def form_of(node: Node) -> str:
    """Describe what a node is apart from its children, such as the kind of a bracket."""
    match node:
        case Line():
            return str([infix for infix, _ in node.operands])
        case Scripted():
            return f"scripts {node.primes} {bool(node.below)} {bool(node.above)}"
        case Bracket():
            return f"{node.opening} {len(node.items)} {node.before_semicolon} {node.closing}"
        case TwoPartCommand():
            return node.command
    signs = getattr(node, "relations", None) or getattr(node, "separator", "")
    return f"{type(node).__name__} {signs or ('' if isinstance(node, Factorial) else node)}"


def letters_apart(operands: Sequence[Operand]) -> list[Operand]:
    """Split each run of letters, so that the power in nx² is that of x alone."""
    found: list[Operand] = []
    for infix, node in operands:
        if isinstance(word := nucleus(node), Word) and word.is_run:
            *front, last = (replace(word, text=letter) for letter in word.text)
            nodes = [*front, with_nucleus(node, last)]
            found += (Operand("" if k else infix, part) for k, part in enumerate(nodes))
        else:
            found.append(Operand(infix, node))
    return found


def _uninterpreted(name: str, *parts: Expr) -> Expr:
    return sp.Function(name)(*map(sp.expand_mul, parts))


def _sum(operands: Sequence[Operand], values: Values) -> Expr:
    total = S.Zero
    for (sign, first), *rest in summands(operands):
        value = _product([Operand("", first), *rest], values)
        total += -value if sign == "-" else value
    return total


def _product(operands: Sequence[Operand], values: Values) -> Expr:
    total, is_dividing, rest = S.One, False, list(operands)
    while rest:
        (infix, node), word = rest[0], nucleus(rest.pop(0).node)
        is_dividing = infix == "/" or (is_dividing and not infix)
        value = value_of(node, values)
        if isinstance(word, Word) and rest and not rest[0].infix_operator:
            following = rest[0].node
            if word.text in tex.WORDS:
                value, rest = _uninterpreted("call", value, _product(rest, values)), []
            elif isinstance(nucleus(following), Bracket) and word not in following.walk():
                value = _uninterpreted("call", value, value_of(rest.pop(0).node, values))
        if infix in ("", "/", r"\cdot"):
            total = total / value if is_dividing else total * value
        else:
            total = _uninterpreted(infix, total, value)
    return total


def _scripted(node: Scripted, values: Values) -> Expr:
    value = value_of(node.base, values)
    if node.below or node.primes:
        value = _uninterpreted(f"entry {node.primes}", value, *_indices(node.below, values))
    if not node.above:
        return value
    exponent = value_of(node.above, values)
    is_large = any(abs(n.p) > LARGEST_EXPONENT for n in exponent.atoms(sp.Rational)) or any(
        max(abs(n.p), n.q) > LARGEST_BASE for n in value.atoms(sp.Rational)
    )
    if is_large or isinstance(node.above, Bracket):  # x^{(1)} is not x
        return _uninterpreted("superscript", value, exponent)
    return value**exponent


def _indices(script: Node | None, values: Values) -> list[Expr]:
    """List the indices of a subscript. There are two in ij, i1 and 1j, and one in 2n."""
    if script is None:
        return []
    infixes, nodes = zip(*letters_apart(operands_of(script)), strict=True)
    is_multiple = isinstance(nodes[0], Number) and nodes[0].digits not in ("0", "1")
    return [value_of(node, values) for node in ([script] if any(infixes) or is_multiple else nodes)]


def written_value(value: Expr, letters: Mapping[Expr, Word], at: Node) -> Node:
    """Write a sum of products of integers and powers of letters as syntax."""
    operands: list[Operand] = []
    for term in sorted(value.as_ordered_terms(), key=Expr.could_extract_minus_sign):
        infix = "-" if term.could_extract_minus_sign() else "+" if operands else ""
        for factor in (-term if infix == "-" else term).as_ordered_factors():
            operands.append(Operand(infix, _written_factor(factor, letters, at)))
            infix = ""
    return line_of(operands)


def _written_factor(factor: Expr, letters: Mapping[Expr, Word], at: Node) -> Node:
    if factor.is_Pow:
        base, exponent = (written_value(part, letters, at) for part in factor.as_base_exp())
        return Scripted(at.token, bracketed(base), above=exponent)
    if factor.is_Add:
        return bracketed(written_value(factor, letters, at))
    return Number(at.token, str(factor)) if factor.is_Integer else letters[factor]


def is_integral(value: Expr) -> bool:
    """Say whether a value is built from integers and letters by sums, products and powers."""
    if value.is_Add or value.is_Mul or (value.is_Pow and not value.exp.is_negative):
        return all(map(is_integral, value.args))
    return bool(value.is_Integer or value.is_Symbol)


def bracketed(node: Node) -> Node:
    """Put round brackets about a row of operands."""
    return Bracket(node.token, "(", (node,), ")") if isinstance(node, Line) else node
