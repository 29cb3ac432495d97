"""tr, det and diag, and how much of what follows them they take."""

from sympy import Expr

from derivation.arrays import nodes
from derivation.language.naming.names import Name, is_transposing
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.syntax import Node, nucleus, word_of
from derivation.language.resolving.calls.arguments import bare_operand
from derivation.language.resolving.context import Context, Postfix, postfixes_of
from derivation.language.resolving.cursor import Cursor, is_sum

KINDS = {"tr": nodes.Trace, "det": nodes.Det, "diag": nodes.Diag}


def matrix_function(context: Context, cursor: Cursor, head: Node, postfixes: list[Postfix]) -> Expr:
    kind, name = KINDS[tex.OF_MATRICES[word_of(head)]], Name.of(head)
    if not name or name != Name(name.word) or any(str(script) == "- 1" for _, script in postfixes):
        raise head.token.unread("this function takes no subscript, accent or label")
    read = _bracketed if cursor.bracket() else _bare
    return context.with_postfixes(read(context, cursor, head, kind), postfixes)


def _bare(context: Context, cursor: Cursor, head: Node, kind: type) -> Expr:
    """tr AB takes both factors. In det A B, authors differ."""
    following, end = Cursor(cursor.rest[1:]), cursor.end
    if kind is not nodes.Trace and following.joint == "" and context.is_simple(following):
        stops = cursor.end_of([""]), cursor.position + 1
        ways = (f"{head}({cursor.written(cursor.position, stop)})" for stop in stops)
        end = end if context.choices.either(*ways) else stops[1]
    with cursor.until(end):
        return kind(bare_operand(context, cursor, head, kind))


def _bracketed(context: Context, cursor: Cursor, head: Node, kind: type) -> Expr:
    """tr (A + B)⁻¹ and tr (A + B)C may be traces of all that, and tr[A]² is not."""
    start, stop, node = cursor.position, cursor.end_of([""]), cursor.next
    inside, *others = (bracket := nucleus(node)).children
    if others:
        raise head.token.unread("it takes one argument")
    if any(word_of(other) in tex.WORDS for _, other in cursor.operands[start:stop]):
        stop = start + 1
    is_open = is_sum(inside) or any(is_transposing(script) for _, script in postfixes_of(node))
    is_open &= kind is nodes.Trace and bracket.token.text == "("
    whole = cursor.written(start, stop)
    if (
        is_open
        and whole != str(bracket)
        and not context.choices.either(f"{head}[{inside}] first in {whole}", f"{head}[{whole}]")
    ):
        with cursor.until(stop):
            return kind(context.sum(cursor, start))
    return context.with_postfixes(kind(context.value(inside)), postfixes_of(cursor.take()))
