"""Rewriting the dots in a row of operands as Σ, Π, max or min."""

from collections.abc import Sequence

from derivation.language.parsing.dots.patterns import Run, run_between
from derivation.language.parsing.dots.values import bracketed
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Label,
    Line,
    Node,
    Number,
    Operand,
    Relation,
    Scripted,
    Word,
    is_dots,
    line_of,
    summands,
)

WIDEST_FACTOR = 6
"""A factor of a run, such as p(x_1), has at most this many operands."""
TIMES = ("", r"\cdot")


def without_dots(operands: Sequence[Operand]) -> list[Operand]:
    """Rewrite each run in a row. Dots that no single pattern explains make it `Unread`."""
    terms = [_with_products(term) for term in summands(_with_extrema(operands))]
    while places := [k for k, term in enumerate(terms) if is_dots(term[0].node)]:
        k, nodes = places[0], list(map(_summand, terms))
        if not terms[1:]:
            raise terms[k][0].node.token.unread(tex.OUT_OF_SCOPE[tex.DOTS])
        (sign, dots), run = terms[k][0], run_between(nodes[:k], nodes[k + 1 :])
        if not run or (sign == "-" and all(t[0][0] != "-" for t in terms[k - run.before : k])):
            raise _problem(dots)
        start, end = k - run.before, k + 1 + run.after
        if terms[end:] and not terms[end + 1 :] and is_dots(terms[end][0].node):  # … + x^n + …
            run, end = run._replace(last=Word(dots.token, "infty", "rm")), end + 1
        terms[start:end] = [[Operand("+" if start else "", operator_over("sum", run))]]
    return [operand for term in terms for operand in term]


def operator_over(kind: str, run: Run) -> Node:
    """Write the sum, the product, the maximum or the minimum of a run."""
    token = run.term.token
    word, above = Word(token, kind, "rm"), None
    if kind in ("sum", "prod"):
        sign, start, above = tex.EQUALS, run.first, run.last
    else:
        dots = Label(token, tex.DOTS, (), token.unread(tex.OUT_OF_SCOPE[tex.DOTS]))
        sign, start = tex.MEMBER, Bracket(token, r"\{", (run.first, dots, run.last), r"\}")
    below = Chain(token, (run.variable, start), (Relation.of(token._replace(text=sign)),))
    parts = Scripted(token, word, below, above), Bracket(token, "(", (run.term,), ")")
    return Line(token, tuple(Operand("", part) for part in parts))


def _problem(dots: Node) -> Exception:
    return dots.token.unread(
        r"no single pattern fits the terms around it; write more of them, or a \sum or a \prod"
    )


def _summand(term: Sequence[Operand]) -> Node:
    (sign, first), *rest = term
    return line_of([Operand(sign.strip("+"), first), *rest])


def _with_products(term: list[Operand]) -> list[Operand]:
    """Rewrite the runs of factors in one term. Dots that are the whole term stay."""
    while term[1:] and (places := [k for k, (_, node) in enumerate(term) if is_dots(node)]):
        k, found = places[0], []
        term = _with_multiple_whole(term, k)
        for width in range(1, WIDEST_FACTOR + 1) if term[k].infix_operator in TIMES else ():
            front, back = _factors(term[:k], width, -1), _factors(term[k + 1 :], width, 1)
            if (back or not term[k + 1 :]) and (run := run_between(front, back)):
                found.append((k - width * run.before, k + 1 + width * run.after, run))
        # In x_1 x_2 ⋯ x_{n-1} x_n pairs fit too, but explain no more than single factors do.
        if not found or any(own[0] < found[0][0] or own[1] > found[0][1] for own in found):
            raise _problem(term[k].node)
        start, end, run = found[0]
        term = [*term[:start], term[start]._replace(node=operator_over("prod", run)), *term[end:]]
    return term


def _with_multiple_whole(term: list[Operand], dots: int) -> list[Operand]:
    """Make one factor of the 2n that ends 2 · 4 ⋯ 2n."""
    match term[max(dots - 1, 0) : dots + 3]:
        case [(_, Number()), _, (infix, Number() as number), ("", Word() as letter)]:
            multiple = bracketed(line_of([Operand("", number), Operand("", letter)]))
            return [*term[: dots + 1], Operand(infix, multiple), *term[dots + 3 :]]
    return term


def _factors(operands: Sequence[Operand], width: int, direction: int) -> list[Node]:
    """Cut the operands on one side of some dots into factors, as far as they are multiplied."""
    offset = len(operands) % width if direction < 0 else 0
    starts, found = range(offset, len(operands) - width + 1, width), []
    for start in starts[::direction]:
        (infix, first), *rest = operands[start : start + width]
        if infix not in (*TIMES, "+", "-"):
            break
        found.append(line_of([Operand("", first), *rest]))
    return found[::direction]


def _with_extrema(operands: Sequence[Operand]) -> list[Operand]:
    """Rewrite max(x_1, …, x_n), and likewise a run among the other items of such a list."""
    found: list[Operand] = []
    for infix, node in operands:
        head = found[-1].node if found and not infix else None
        if not (isinstance(head, Word) and head.text in ("max", "min") and has_run(node)):
            found.append(Operand(infix, node))
            continue
        items = list(node.children)
        while places := [k for k, item in enumerate(items) if is_dots(item)]:
            k = places[0]
            if not (items[k + 1 :] and (run := run_between(items[:k], items[k + 1 :]))):
                raise _problem(items[k])
            items[k - run.before : k + 1 + run.after] = [operator_over(head.text, run)]
        if items[1:]:
            found.append(Operand("", Bracket(node.token, "(", tuple(items), ")")))
        else:
            found[-1] = found[-1]._replace(node=items[0])
    return found


def has_run(node: Node) -> bool:
    """Say whether the node is a list in brackets that has dots in it, and no bar."""
    return isinstance(node, Bracket) and not node.given and any(map(is_dots, node.items))
