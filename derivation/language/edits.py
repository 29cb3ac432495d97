"""The small edits by which a slip differs from the truth, made on a formula's syntax tree."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from derivation.language.manuscript.customs import is_differential
from derivation.language.naming.names import WrittenName, is_transposing, power_of
from derivation.language.naming.usage import Usage, call_bracket
from derivation.language.parsing.lexing import vocabulary as tex
from derivation.language.parsing.lexing.tokens import Token
from derivation.language.parsing.syntax import (
    Bracket,
    Chain,
    Factorial,
    Label,
    Line,
    Node,
    Number,
    Operand,
    Relation,
    Scripted,
    TwoPartCommand,
    Word,
    is_number,
    line_of,
    nucleus,
    operands_of,
    with_child,
    word_of,
)
from derivation.language.resolving.cursor import is_sum
from derivation.language.resolving.operators.ranges import BINDERS

UNKNOWN = "varkappa"
"""The letter that stands for a number which is yet to be fitted."""
NO_FACTORS = (*tex.WORDS, *tex.DIFFERENTIATING, "d", *tex.AVERAGES)
OTHER_RELATIONS = {"<": (r"\le", ">"), ">": (r"\ge", "<"), r"\le": (r"\ge",), r"\ge": (r"\le",)}
OTHER_RELATIONS |= {"=": (r"\le", r"\ge")}
LOOSENINGS = ({"<", r"\le"}, {">", r"\ge"})
_PAIRS = "sin cos, sinh cosh, max min, sup inf, argmax argmin, erf erfc, tan tanh, tanh coth"
OTHER_WORDS = [tuple(pair.split()) for pair in _PAIRS.split(",")]


class Kind(Enum):
    """The kinds of edit, in the order in which they are tried."""

    STRICTNESS = auto()
    SIGN = auto()
    NUMBER = auto()
    EXTRA_FACTOR = auto()
    TRANSPOSE = auto()
    ARRAY_FACTOR = auto()
    FACTOR = auto()
    LETTER = auto()
    EXPONENT = auto()
    INVERSE = auto()
    OFF_BY_ONE = auto()
    BRACKET = auto()
    ORDER = auto()
    FUNCTION = auto()
    EXTRA_TERM = auto()
    RELATION = auto()


FITTED = (Kind.NUMBER, Kind.FACTOR, Kind.EXPONENT)
OF_ARRAYS = (Kind.TRANSPOSE, Kind.ORDER, Kind.ARRAY_FACTOR)


class Edit(NamedTuple):
    tree: Node
    """The whole of what was edited, after the edit."""
    old: Node | str
    new: Node | str
    kind: Kind
    at: Token

    def within(self, old: Node, new: Node) -> "Edit":
        """Move up to an enclosing part. A lone number or letter is shown with that part."""
        is_short = isinstance(self.old, Number | Word) and not isinstance(old, Chain)
        return self._replace(tree=new, old=old, new=new) if is_short else self._replace(tree=new)


def edits_of(chain: Chain, sides: Sequence[int]) -> list[Edit]:
    """List the edits of some sides of a relation, the likeliest first.

    A part that another side has too is passed over, since a step changes only what differs. An edit
    is the likelier, the fewer letters it leaves on one side only.

    >>> from derivation.language.parsing.parser import parse
    >>> from derivation.language.parsing.source import Source
    >>> for edit in edits_of(parse(Source("a - b = b + a").pieces({})), [1])[:2]:
    ...     print(edit.tree)
    a - b = - b + a
    a - b = b - a
    """
    found: list[Edit] = []
    for k in sides:
        others = [side for j, side in enumerate(chain.sides) if j != k]
        editor = _Editor(chain, {part for side in others for part in side.walk()})
        # To negate a whole side would mend nearly any inequality, and would say nothing.
        negated = line_of(_negated(editor.usage.operands(chain.sides[k])))
        is_bound = tex.EQUALS not in chain.relations and not is_sum(chain.sides[k])
        edits = (e for e in editor.expression(chain.sides[k]) if not is_bound or e.tree != negated)
        found += (edit.within(chain, with_child(chain, k, edit.tree)) for edit in edits)
    for k, relation in enumerate(chain.relations):
        for sign in OTHER_RELATIONS.get(relation, ()):
            new = Relation.of(relation.token._replace(text=sign))
            relations = (*chain.relations[:k], new, *chain.relations[k + 1 :])
            tree = replace(chain, relations=relations)
            kind = Kind.STRICTNESS if {relation, sign} in LOOSENINGS else Kind.RELATION
            found.append(Edit(tree, str(relation), sign, kind, relation.token))
    unique: dict[Node, Edit] = {}
    for edit in sorted(found, key=_rank):
        unique.setdefault(edit.tree, edit)
    return [edit for edit in unique.values() if edit.tree != chain]


def _rank(edit: Edit) -> tuple[bool, int, int]:
    is_drastic = edit.kind in (Kind.EXTRA_TERM, Kind.RELATION)
    return is_drastic, len(one_sided(edit.tree)), edit.kind.value


def one_sided(chain: Node) -> set[str]:
    """Collect the letters that some side of a relation lacks."""
    sides = [set(letters_in(side)) for side in chain.children]
    return set.union(*sides) - set.intersection(*sides) - {UNKNOWN, "T", "e", "pi"}


def letters_in(node: Node) -> Counter[str]:
    """Count the letters of a formula. Those of a run such as xy count one by one."""
    words = [part for part in node.walk() if isinstance(part, Word)]
    runs = (letter for word in words if word.is_run for letter in word.text)
    return Counter([*runs, *(word.text for word in words if word.is_letter)])


def filled(node: Node, value: Node) -> Node:
    """Put a fitted value in place of the unknown number."""
    if isinstance(node, Word):
        return value if node.text == UNKNOWN else node
    for k, child in enumerate(node.children):
        node = with_child(node, k, filled(child, value))
    return node


class _Editor:
    def __init__(self, chain: Chain, shared: set[Node]) -> None:
        self.usage, self.shared = Usage([chain], ()), shared
        factors = [node for node, _ in self.usage.factors_in(chain)]
        self.names = list(dict.fromkeys(filter(None, map(_name_in, factors))))
        self.factors = list(dict.fromkeys(node for node in factors if _name_in(node)))
        indices = (
            i for name in map(WrittenName.of, factors) if name for i in name.index_lists()[-1]
        )
        self.indices = list(
            dict.fromkeys(i for i in indices if isinstance(i, Word) and i.is_letter)
        )

    def expression(self, node: Node) -> Iterator[Edit]:
        if isinstance(node, Chain):  # the range of a sum, or the condition of a case
            yield from self._children(node, range(1, len(node.sides)))
            return
        if isinstance(node, Label):
            return
        operands = self.usage.operands(node)
        yield from self._terms(operands)
        for k, (infix, part) in enumerate(operands):
            for edit in self._operand(part):
                new = [*operands[:k], Operand(infix, edit.tree), *operands[k + 1 :]]
                yield edit.within(node, line_of(new))

    def _children(self, node: Node, places: Sequence[int]) -> Iterator[Edit]:
        for k in places:
            for edit in self.expression(node.children[k]):
                yield edit.within(node, with_child(node, k, edit.tree))

    def _terms(self, operands: list[Operand]) -> Iterator[Edit]:
        cuts = [k for k, (infix, _) in enumerate(operands) if infix in ("+", "-") or not k]
        for start, end in pairwise([*cuts, len(operands)]):
            old = operands[start:end]
            for new, kind in self._term(old):
                if new[0].infix_operator == "+" and not start:
                    new = [new[0]._replace(infix_operator=""), *new[1:]]
                tree = line_of([*operands[:start], *new, *operands[end:]])
                yield Edit(tree, line_of(old), line_of(new), kind, old[0].node.token)
            if start:
                tree = line_of([*operands[:start], *operands[end:]])
                yield Edit(tree, line_of(operands), tree, Kind.EXTRA_TERM, old[0].node.token)
        for start in cuts[:-1]:  # a bracket that opens after a sign or a factor, and was left out
            for k in range(start, min(start + 3, cuts[cuts.index(start) + 1])):
                if k > start or operands[k].infix_operator == "-":
                    inside = line_of([operands[k]._replace(infix_operator=""), *operands[k + 1 :]])
                    tree = line_of([*operands[:k], operands[k]._replace(node=_bracketed(inside))])
                    yield Edit(tree, line_of(operands), tree, Kind.BRACKET, inside.token)

    def _term(self, term: list[Operand]) -> Iterator[tuple[list[Operand], Kind]]:
        (sign, first), *rest = term
        yield _negated(term, plus="+"), Kind.SIGN
        for k, (infix, node) in enumerate(term):
            is_called = (
                k + 1 < len(term)
                and call_bracket(term[k + 1].node)
                and not term[k + 1].infix_operator
            )
            is_argument = k and not infix and word_of(term[k - 1].node) in NO_FACTORS
            if rest and word_of(node) not in NO_FACTORS and not (is_argument and not term[k + 1 :]):
                after = [o._replace(infix_operator=infix) for o in term[k + 1 : k + 2] if not k]
                yield [*term[:k], *after, *term[k + 1 + len(after) :]], Kind.EXTRA_FACTOR
            if isinstance(node, Bracket) and node.opening in "([" and is_sum(node.children[0]):
                (own, head), *tail = operands_of(node.children[0])
                if not (own or node.children[1:] or is_argument):
                    yield [*term[:k], Operand(infix, head), *tail, *term[k + 1 :]], Kind.BRACKET
            if k and not infix and not (is_called or is_argument):
                swapped = [term[k - 1]._replace(node=node), Operand("", term[k - 1].node)]
                yield [*term[: k - 1], *swapped, *term[k + 1 :]], Kind.ORDER
            for factor in self.factors if k and not infix else ():
                yield [*term[:k], Operand("", factor), *term[k:]], Kind.ARRAY_FACTOR
        if not isinstance(first, Number):
            yield [Operand(sign, _unknown(first)), Operand("", first), *rest], Kind.FACTOR

    def _operand(self, node: Node) -> Iterator[Edit]:
        if isinstance(node, TwoPartCommand) and is_differential(node.second):
            return  # an edit would turn the d of a derivative into a number
        for new, kind in self._replacements(node):
            yield Edit(new, node, new, kind, node.token)
        if node in self.shared and not isinstance(node, Scripted):
            if isinstance(node, Bracket) and all(isinstance(part, Word) for part in node.children):
                # The x of p(x) may have been copied from the other side, and not changed.
                edits = self._children(node, range(len(node.children)))
                yield from (edit for edit in edits if edit.kind is Kind.LETTER)
            return
        if isinstance(node, Scripted | Factorial):
            yield from self._scripted(node)
        elif isinstance(node, TwoPartCommand):
            yield from self._children(node, (1,) if node.command == r"\sqrt" else (0, 1))
        elif not isinstance(node, Label):
            yield from self._children(node, range(len(node.children)))

    def _scripted(self, node: Scripted | Factorial) -> Iterator[Edit]:
        base, is_operator = node.base, word_of(node) in BINDERS
        if isinstance(node, Factorial) or not isinstance(base, Word):
            yield from (
                e.within(node, replace(node, base=e.tree))
                for e in self._operand(base)
                if e.kind is not Kind.EXPONENT
            )
        if node in self.shared or isinstance(node, Factorial):
            return
        if is_operator:
            edits = self._children(node, range(1, len(node.children)))
            is_counted = word_of(node) in ("sum", "prod")  # its ends are whole, so none is fitted
            yield from (edit for edit in edits if not (is_counted and edit.kind in FITTED))
        elif node.above and not is_transposing(node.above):
            yield from self._children(node, [len(node.children) - 1])

    def _replacements(self, node: Node) -> Iterator[tuple[Node, Kind]]:
        if isinstance(node, Number):
            yield _unknown(node), Kind.NUMBER
            yield replace(node, digits="1"), Kind.INVERSE
            return
        for first, second in OTHER_WORDS:
            if word_of(node) in (first, second):
                other = second if word_of(node) == first else first
                yield _with_word(node, other), Kind.FUNCTION
        if word_of(node) in NO_FACTORS:
            return
        if name := _name_in(node):
            yield from self._of_name(node, name)
        if isinstance(node, TwoPartCommand) and node.command == r"\frac":
            yield replace(node, first=node.second, second=node.first), Kind.INVERSE
        if isinstance(node, TwoPartCommand) and node.command == r"\sqrt":
            yield (
                _bracketed(node.second) if isinstance(node.second, Line) else node.second,
                Kind.INVERSE,
            )
        yield from _of_superscript(node)

    def _of_name(self, node: Node, name: Node) -> Iterator[tuple[Node, Kind]]:
        above = node.above if isinstance(node, Scripted) and name != node else None
        for other in self.names:
            if sorted(str(other)) != sorted(str(name)):  # A_{ji} for A_{ij} is a transpose
                yield (_raised(other, above) if above else other), Kind.LETTER
        if isinstance(name, Word):
            for step in ("+", "-"):
                shifted = _bracketed(_shifted(name, step))
                yield (_raised(shifted, above) if above else shifted), Kind.OFF_BY_ONE
        written = WrittenName.of(node)
        if not (isinstance(node, Scripted) and node.below and written):
            return
        own = written.index_lists()[-1]
        for k in range(len(own) if len(own) < 3 else 0):
            for index in self.indices:
                parts = [Operand("", index if j == k else part) for j, part in enumerate(own)]
                yield replace(node, below=line_of(parts)), Kind.LETTER
        if len(own) == 2:
            yield (
                replace(node, below=line_of([Operand("", part) for part in own[::-1]])),
                Kind.TRANSPOSE,
            )
        elif len(own) == 1:
            yield from (
                (replace(node, below=_shifted(own[0], step)), Kind.OFF_BY_ONE) for step in "+-"
            )


def _negated(term: list[Operand], plus: str = "") -> list[Operand]:
    (sign, first), *rest = term
    return [Operand(plus if sign == "-" else "-", first), *rest]


def _of_superscript(node: Node) -> Iterator[tuple[Node, Kind]]:
    above = node.above if isinstance(node, Scripted) else None
    if (
        above is None
        and isinstance(nucleus(node), Word | Bracket)
        and not isinstance(node, Factorial)
    ):
        yield _raised(node, _unknown(node)), Kind.EXPONENT
        yield _raised(node, Word(node.token, "T", "rm")), Kind.TRANSPOSE
        yield (
            _raised(node, Line(node.token, (Operand("-", Number(node.token, "1")),))),
            Kind.INVERSE,
        )
    elif isinstance(node, Scripted) and above and word_of(node) != "e":
        lowered = replace(node, above=None) if node.below or node.primes else node.base
        if is_transposing(above) or word_of(above) == "T":
            yield lowered, Kind.TRANSPOSE
        elif isinstance(above, Number) or is_number(above, -1):
            yield lowered, Kind.EXTRA_FACTOR


def _name_in(node: Node) -> Node | None:
    """Return the name of a variable without its power, or None if the node is no such name."""
    name = WrittenName.of(node)
    if not (name and name.word.is_letter) or name.word.text in (*NO_FACTORS, "e", "pi"):
        return None
    if not (isinstance(node, Scripted) and power_of(node)):
        return node
    return replace(node, above=None) if node.below or node.primes else node.base


def _raised(node: Node, script: Node) -> Node:
    if isinstance(node, Scripted) and not node.above:
        return replace(node, above=script)
    return Scripted(
        node.token, _bracketed(node) if isinstance(node, Scripted) else node, None, script
    )


def _shifted(node: Node, sign: str) -> Node:
    """Add or subtract 1, which may cancel a 1 that is there."""
    *front, last = operands = operands_of(node)
    if front and is_number(last.node, 1) and {last.infix_operator, sign} == {"+", "-"}:
        return line_of(front)
    return line_of([*operands, Operand(sign, Number(node.token, "1"))])


def _with_word(node: Node, text: str) -> Node:
    if isinstance(node, Scripted):
        return replace(node, base=_with_word(node.base, text))
    return Word(node.token, text, "rm")


def _bracketed(node: Node) -> Node:
    return Bracket(node.token, "(", (node,), ")")


def _unknown(beside: Node) -> Node:
    return Word(beside.token, UNKNOWN)
