"""This module gives short names to the long or repeated parts of a term, as an author would."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter

import sympy as sp
from sympy import Basic, Expr, Symbol
from sympy.logic.boolalg import Boolean

from derivation.printing.as_text import text
from derivation.printing.notation import as_ratio
from derivation.scalars.special import Mills
from derivation.symbols import numbered, unused_name
from derivation.terms.binders import DerivativeAt, Extremum, bound_variables
from derivation.terms.building import rebuilt
from derivation.terms.names import Name, Part, Verbatim, fresh, name_of, symbol
from derivation.terms.sorts import ArrayTerm

# A term of at most SHORT characters needs no names. A part of WORTH_A_NAME gets one if it recurs.
SHORT, WORTH_A_NAME = 70, 12
LETTERS = {"argument": "u t v y", "ratio": "r m q", "exponential": "w p k", "other": "c a h q"}
PLUS, MINUS = Verbatim((), "+"), Verbatim((), "-")
# Only the parts of these get names. Other nodes, such as arrays and orders, hold indices or
# limits that a name would hide.
TRANSPARENT = (
    sp.Add, sp.Mul, sp.Pow, sp.Function, sp.Max, sp.Min, sp.Tuple, Boolean, sp.Limit, sp.Integral,
    sp.Sum, sp.Product, sp.Lambda, sp.Derivative, DerivativeAt, Extremum,
)  # fmt: skip
ENCLOSING = (sp.Mul, sp.Pow, sp.Function, sp.Max, sp.Min)


def abbreviated(
    term: Basic, taken: Collection[Symbol] = ()
) -> tuple[Basic, list[tuple[Symbol, Expr]]]:
    """Return the term with names for its parts, and definitions that use only earlier names.

    >>> from derivation.family import closed_forms
    >>> short, definitions = abbreviated(closed_forms().mean)
    >>> text(short), [text(name) for name, _ in definitions]
    ('(b·r₊ - b·r₋ + r₊·x + r₋·x)/(r₊ + r₋)', ['u₊', 'u₋', 'r₊', 'r₋'])
    """
    if _length(term) <= SHORT:
        return term, []
    draft = _Draft(term)
    for (argument,) in [part.args for part in draft.counts() if isinstance(part, Mills)]:
        if _length(argument) >= WORTH_A_NAME / 2 and argument in draft.counts():
            draft.name(argument, "argument")
    for part, count in draft.counts().items():
        if isinstance(part, Mills) and count > 1:
            draft.name(part, "ratio")
    while (part := draft.most_repeated()) is not None or (part := draft.unbreakable()) is not None:
        draft.name(part, "exponential" if isinstance(part, sp.exp) else "other")
    return draft.with_letters({*term.atoms(Symbol), *taken})


class _Draft:
    """A draft holds a term and its definitions while the names are still placeholders."""

    def __init__(self, term: Basic) -> None:
        self.term = term
        self.definitions: dict[Symbol, Expr] = {}
        self.kinds: dict[Symbol, str] = {}

    @property
    def lines(self) -> list[Basic]:
        return [self.term, *self.definitions.values()]

    def counts(self) -> Counter[Expr]:
        return Counter(part for line in self.lines for part in _free_parts(line))

    def name(self, part: Expr, kind: str) -> None:
        placeholder = fresh(numbered(Name("n"), len(self.kinds)))
        self.term, *values = (_with_names(line, {part: placeholder}) for line in self.lines)
        self.definitions = dict(zip(self.definitions, values, strict=True)) | {placeholder: part}
        self.kinds[placeholder] = kind

    def most_repeated(self) -> Expr | None:
        """Return the part that recurs in a long line and whose name would save most."""
        counts = self.counts()
        long = (line for line in self.lines if _length(line) > SHORT)
        parts = dict.fromkeys(p for line in long for p in _free_parts(line) if counts[p] > 1)
        savings = {p: (counts[p] - 1) * n for p in parts if (n := _length(p)) >= WORTH_A_NAME}
        return max(savings, key=savings.__getitem__, default=None)

    def unbreakable(self) -> Expr | None:
        """Return a long sum within a product or a call. As a definition it can be cut into rows."""
        for line in self.lines:
            free = set(_free_parts(line))
            for outer in (p for p in sp.preorder_traversal(line) if isinstance(p, ENCLOSING)):
                _, top, bottom = as_ratio(outer) if outer.is_Mul else ("", outer.args, [])
                for part in (*top, *bottom):
                    if part in free and part.is_Add and _length(part) > SHORT:
                        return part
        return None

    def with_letters(self, used: set[Symbol]) -> tuple[Basic, list[tuple[Symbol, Expr]]]:
        """Replace the placeholders by letters that are not `used`, and order the definitions."""
        needs = {
            name: [other for other in self.definitions if value.has(other)]
            for name, value in self.definitions.items()
        }
        order = list(TopologicalSorter(needs).static_order())
        names: dict[Basic, Symbol] = {}
        for kind, letters in LETTERS.items():
            own = [name for name in order if self.kinds[name] == kind]
            labels = self._signs(own, names) or [sp.S(k + 1) for k in range(len(own))]
            letter = unused_name(letters, {*used, *names.values()})
            for name, label in zip(own, labels, strict=True):
                names[name] = symbol(replace(letter, below=(label,)) if own[1:] else letter)
        definitions = [(names[name], _with_names(self.definitions[name], names)) for name in order]
        return _with_names(self.term, names), definitions

    def _signs(self, own: list[Symbol], names: Mapping[Basic, Symbol]) -> list[Part]:
        """Return the labels + and − if two parts are mirror images, or Mills ratios of such."""
        if len(own) != 2:
            return []
        first, second = (self.definitions[name] for name in own)
        arguments = (*first.args, *second.args)
        if isinstance(first, Mills) and isinstance(second, Mills) and names.keys() >= {*arguments}:
            labels = [label for u in arguments for label in name_of(names[u]).below]
            return labels if set(labels) == {PLUS, MINUS} else []
        if first.atoms(sp.Function, sp.Limit, sp.Integral, sp.Sum) or _length(first) > SHORT:
            return []
        for v in sp.ordered(first.free_symbols):
            derivative = sp.posify(first.diff(v))[0]
            if derivative.is_nonzero and sp.expand(first.xreplace({v: -v}) - second) == 0:
                return [PLUS, MINUS] if derivative.is_positive else [MINUS, PLUS]
        return []


def _length(term: Basic) -> int:
    return len(text(term, as_typed=True))


def _bound_by(term: Basic) -> set[Symbol]:
    return set(term.variables if isinstance(term, sp.Derivative) else bound_variables(term))


def _free_parts(term: Basic, bound: frozenset[Symbol] = frozenset()) -> Iterator[Expr]:
    """Yield the subterms that are numbers and have no bound variable, from left to right."""
    if not isinstance(term, TRANSPARENT):
        return
    bound |= _bound_by(term)
    for part in term.args:
        is_number = isinstance(part, Expr) and not isinstance(part, sp.Lambda)
        if is_number and part.args and not part.has(ArrayTerm) and not part.free_symbols & bound:
            yield part
        yield from _free_parts(part, bound)


def _with_names(term: Basic, names: Mapping[Basic, Symbol]) -> Basic:
    """Put names in place of parts, except under a binder of their variables."""
    if term in names or not isinstance(term, TRANSPARENT):
        return names.get(term, term)
    if bound := _bound_by(term):
        names = {part: name for part, name in names.items() if not part.free_symbols & bound}
    parts = [_with_names(part, names) for part in term.args]
    is_same = all(new is old for new, old in zip(parts, term.args, strict=True))
    return term if is_same else rebuilt(term, parts)
