"""Finding the general term of a run such as 1 + 3 + ⋯ + (2n − 1) from the terms that are written.

The terms next to the dots suggest some patterns. A pattern counts only if it accounts for every
written term, and the run is read only if all that count are one sequence.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from itertools import takewhile
from typing import Any, NamedTuple

import sympy as sp
from sympy import Expr, S

from derivation.language.parsing.dots.values import (
    bracketed,
    form_of,
    is_integral,
    letter_value,
    letters_apart,
    value_of,
    written_value,
)
from derivation.language.parsing.syntax import (
    Node,
    Number,
    Operand,
    Scripted,
    Word,
    is_dots,
    line_of,
    operands_of,
    word_of,
)

STEPS = [sign * size for size in range(1, 11) for sign in (1, -1)]
STARTS = range(10)
"""A letter that ends a run may have one of these values just before the dots."""
INDEX_LETTERS, INDEX_FONT = "kjlmrsuvw", "frak"
"""The running index has a font of its own, which keeps the author's assumptions off it."""
Fill = Callable[[Expr, Expr], Node]
Merge = Callable[[Node, Node, Fill], Node | None]


class Run(NamedTuple):
    """A run is a general term, whose index goes up from `first` to `last` in steps of 1."""

    term: Node
    variable: Word
    first: Node
    last: Node
    before: int
    after: int
    """The run accounts for this many of the written terms on each side of the dots."""


class _Pattern(NamedTuple):
    term: Node
    left: Expr
    right: Expr
    """These are the values of the index in the terms next to the dots."""
    evidence: int = 2
    """At least this many written terms must fit."""


def run_between(front: Sequence[Node], back: Sequence[Node]) -> Run | None:
    """Return the one run that fits the terms before and after some dots, or None."""
    runs = _Search(front, back).runs() if front else []
    return runs[0] if len(runs) == 1 else None


class _Search:
    def __init__(self, front: Sequence[Node], back: Sequence[Node]) -> None:
        self.front, self.back, self.at = front, back, front[-1]
        words = [word for term in (*front, *back) for word in _letters_in(term)]
        options = (Word(self.at.token, text, INDEX_FONT) for text in INDEX_LETTERS)
        self.index = next((word for word in options if word not in words), None) or Word(
            self.at.token, "k", INDEX_FONT, ("hat",) * len(words)
        )
        self.k = letter_value(self.index)
        self.letters = {letter_value(word): word for word in (*words, self.index)}

    def runs(self) -> list[Run]:
        """List the different runs that fit."""
        found: dict[tuple[Expr, ...], Run] = {}
        patterns = (*self._by_letter(), *self._by_places(_merged), *self._by_places(_one_place))
        for pattern in sorted(patterns, key=lambda own: len(list(own.term.walk()))):
            before = self._fitting(pattern.term, self.front[::-1], pattern.left, -1)
            after = self._fitting(pattern.term, self.back, pattern.right, 1)
            if not self._accounts_for(before, after) or before + after < pattern.evidence:
                continue
            first, last = pattern.left - before + 1, pattern.right + after - 1
            term = _expanded(value_of(pattern.term, {self.index: first + self.k}))
            end = self._written(last) if self.back else Word(self.at.token, "infty", "rm")
            run = Run(pattern.term, self.index, self._written(first), end, before, after)
            found.setdefault((term, _expanded(last - first)), run)
        return list(found.values())

    def _written(self, value: Expr) -> Node:
        return written_value(sp.expand_mul(value), self.letters, self.at)

    def _fitting(self, term: Node, written: Sequence[Node], start: Expr, step: int) -> int:
        """Count the written terms that fit, going away from the dots."""
        gaps = (
            value_of(term, {self.index: start + step * j}) - value_of(node, {})
            for j, node in enumerate(written)
        )
        return len(list(takewhile(lambda gap: _expanded(gap) == 0, gaps)))

    def _accounts_for(self, before: int, after: int) -> bool:
        """Whether these many terms can be the whole run, since their neighbours are unlike them."""
        if not before or (self.back and not after):
            return False
        inside = [*self.front[-before:], *self.back[:after]]
        neighbours = [*self.front[:-before][-1:], *self.back[after:][:1]]
        return all(_is_unlike(node, inside) for node in neighbours)

    def _by_letter(self) -> Iterator[_Pattern]:
        """Let a letter of an end term run, as n does in 1 + 4 + 9 + ⋯ + n², or down from it."""
        for last in self.back[:1]:
            for letter in _letters_in(last):
                term = _substituted(last, letter, self.index)
                yield from (_Pattern(term, S(start), letter_value(letter)) for start in STARTS)
            for letter in _letters_in(self.at):
                top = letter_value(letter)
                term = _substituted(self.at, letter, self._written(top - self.k))
                yield from (_Pattern(term, S.Zero, top - end) for end in STARTS)

    def _by_places(self, merge: Merge) -> Iterator[_Pattern]:
        """Let the places in which two terms differ run in even steps, with or without a sign that
        alternates. A step other than 1, or a series, needs a third term to confirm it."""
        pair = [*self.front[-2:], *self.back[:1]][-2:]
        if not pair[1:]:
            return
        (sign, one), (_, other) = map(_sign_and_size, pair)
        if not (places := _differences(one, other, merge)):
            return
        start, end = places[0]
        for step in STEPS if self.back else [end - start]:
            distance = sp.expand_mul((end - start) / step)
            steps = [sp.cancel((b - a) / distance) for a, b in places]
            if not (is_integral(distance) and all(own.is_Integer for own in steps)):
                continue
            signs = {part.could_extract_minus_sign() for part in _leading_terms(distance)}
            if signs == {True}:
                continue
            origin = _origin(start, end, step)

            def moving(a: Expr, b: Expr, distance: Expr = distance, origin: Expr = origin) -> Node:
                return self._written(a + sp.cancel((b - a) / distance) * (self.k - origin))

            size = merge(one, other, moving) or one
            is_plain = self.back and signs == {False} and all(abs(own) == 1 for own in steps)
            left = origin if self.back else origin + 1
            steady = line_of([Operand(sign, bracketed(size))]) if sign else size
            yield _Pattern(steady, left, origin + distance, 2 if is_plain else 3)
            yield _Pattern(self._alternating(size, sign, origin), left, origin + distance, 3)

    def _alternating(self, size: Node, sign: str, origin: Expr) -> Node:
        shift = origin + 1 if sign else origin
        exponent = self._written(self.k - (shift % 2 if shift.is_Integer else shift))
        factor = Scripted(size.token, bracketed(self._written(S.NegativeOne)), above=exponent)
        return line_of([Operand("", factor), Operand(r"\cdot", bracketed(size))])


def _expanded(value: Expr) -> Expr:
    return sp.expand(value, multinomial=False)


def _leading_terms(distance: Expr) -> list[Expr]:
    """List the terms that decide the sign of a distance when its letters are large."""
    return [term for term in sp.Add.make_args(distance) if term.free_symbols] or [distance]


def _origin(start: Expr, end: Expr, step: Expr) -> Expr:
    """Choose the index at the start: 1 for x + 1, …, x + n, and m for m, …, n."""
    shared = set(sp.Add.make_args(start)) & set(sp.Add.make_args(end))
    own = sp.expand_mul((start - sp.Add(*(term for term in shared if term.free_symbols))) / step)
    return own if is_integral(own) and not own.could_extract_minus_sign() else S.Zero


def _sign_and_size(term: Node) -> tuple[str, Node]:
    (sign, first), *rest = operands_of(term)
    if any(infix in ("+", "-") for infix, _ in rest):  # an item of a list
        return "", term
    return sign, line_of([Operand("", first), *rest])


def _letters_in(term: Node) -> list[Word]:
    words = (Operand("", part) for part in term.walk() if isinstance(part, Word))
    apart = (node for _, node in letters_apart(list(words)))
    return list(dict.fromkeys(node for node in apart if isinstance(node, Word)))


def _is_unlike(neighbour: Node, terms: Sequence[Node]) -> bool:
    """Say whether a term is plainly no part of a run, as y and 1 are beside x_1 + ⋯ + x_n.

    It has a name that the run lacks, or it lacks a subscripted name that all of the run has.
    """
    own = set(_letters_in(neighbour))
    subscripted = (
        {part.base for part in term.walk() if isinstance(part, Scripted) and part.below}
        for term in terms
    )
    is_new = own.difference(*map(_letters_in, terms))
    return is_dots(neighbour) or bool(is_new or set.intersection(*subscripted) - own)


def _with_children(node: Node, children: Sequence[Node]) -> Node:
    """Give a node new children. An operand or a base that becomes a row gets brackets."""
    remaining = iter(children)

    def refilled(part: Any, name: str) -> Any:
        if isinstance(part, tuple):
            return getattr(part, "_make", tuple)(refilled(own, name) for own in part)
        if not isinstance(part, Node):
            return part
        new = next(remaining)
        return bracketed(new) if name in ("operands", "base") and new != part else new

    names = [field.name for field in fields(node) if field.compare]
    return replace(node, **{name: refilled(getattr(node, name), name) for name in names})


def _substituted(node: Node, letter: Word, new: Node) -> Node:
    """Replace a letter, also within a run of letters such as nx."""
    if node == letter:
        return new
    operands = operands_of(node)
    if any(_is_run_with(part, letter) for _, part in operands):
        node = line_of(letters_apart(operands))
    return _with_children(node, [_substituted(child, letter, new) for child in node.children])


def _is_run_with(node: Node, letter: Word) -> bool:
    return letter.text in word_of(node) and bool(letters_apart([Operand("", node)])[1:])


def _differences(one: Node, other: Node, merge: Merge) -> list[tuple[Expr, Expr]]:
    """List the values of two terms in the places where they differ."""
    places: dict[Node, tuple[Expr, Expr]] = {}

    def marked(a: Expr, b: Expr) -> Node:
        places[marker := Word(one.token, f"place {len(places)}")] = a, b
        return marker

    merged = merge(one, other, marked)
    return [places[part] for part in merged.walk() if part in places] if merged else []


def _merged(one: Node, other: Node, fill: Fill) -> Node | None:
    """Return what two terms share, with `fill` of their values in each place where they differ.

    This is their anti-unification. It is None if they differ in anything but integer expressions.
    """
    if one == other:
        return one
    one, other = _with_power(one, other), _with_power(other, one)
    if one.children and form_of(one) == form_of(other) and len(one.children) == len(other.children):
        parts = [_merged(a, b, fill) for a, b in zip(one.children, other.children, strict=True)]
        if all(parts):
            return _with_children(one, list(filter(None, parts)))
    return _one_place(one, other, fill)


def _one_place(one: Node, other: Node, fill: Fill) -> Node | None:
    """Take each of two terms whole, as an integer expression."""
    a, b = value_of(one, {}), value_of(other, {})
    if a == b:
        return one
    return fill(a, b) if is_integral(a) and is_integral(b) else None


def _with_power(node: Node, other: Node) -> Node:
    """Write x as x¹, if the other term is a power of x."""
    if isinstance(other, Scripted) and other.above and not getattr(node, "above", None):
        is_bare = not (other.below or other.primes)
        if node == (other.base if is_bare else replace(other, above=None)):
            return replace(other, above=Number(node.token, "1"))
    return node
