"""Names and letters for what is derived, in the author's own notation."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import chain

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol

from derivation.arrays.nodes import TIME_ABOVE, TIME_BELOW, TIME_IN_BRACKETS, AtTime
from derivation.cavity import NotReducible
from derivation.cavity.rules import EdgeRules
from derivation.cavity.terms import ARROW
from derivation.iterations.system import parts_of, plain_name
from derivation.language.naming.iterates import FIRST_BELOW, IN_BRACKETS
from derivation.language.naming.names import Name
from derivation.language.naming.scope import Scope
from derivation.language.parsing.syntax import Word
from derivation.printing.notation import parts_of_name
from derivation.scalars.unevaluated import rebuilt, substitute

FIELD_LETTERS = (*"uwhrpqcUWHRQ", "zeta", "chi", "psi", "omega", "kappa", "rho", "theta", "Omega")
INDEX_LETTERS = (*"klmcpq", "ell", "nu", "rho", "kappa")
ACCENTS = ("tilde", "bar", "check", "breve")


class Notation:
    def __init__(self, rules: EdgeRules, scope: Scope) -> None:
        self.rules = rules
        words = [part for tree in scope.trees() for part in tree.walk() if isinstance(part, Word)]
        self._taken = {Name(word).stem for word in words}
        self._taken |= {letter for word in words if word.is_run for letter in word.text}
        self._places = {h.name.stem: h.place for i in scope.iterations for h in i.heads[::-1]}
        system = rules.program.system
        sums = (p for r in system.rules for p in sp.preorder_traversal(r) if isinstance(p, sp.Sum))
        summed = [(s.limits[0][0], s.limits[0][2]) for s in sums]
        own = (i for head in rules.heads.values() for i in parts_of(head)[2][:1])
        free = [(i, rules.lengths[i]) for i in (*own, *rules.program.ranges) if not i.is_Dummy]
        self._for_nodes, self._for_sums = free + summed, summed + free
        self.node_name = cache(self._node_name)
        self.field_name = cache(self._field_name)

    def node_letter(self, length: Expr) -> Symbol:
        letter = next(self._letters(self._for_nodes, length))
        self.rules.lengths[letter] = length
        return letter

    def lettered(self, term: Basic, in_use: frozenset[Basic] = frozenset()) -> Basic:
        """With one of the author's letters for each index that is made up."""
        if not in_use:
            for index in sp.ordered(term.free_symbols & self.rules.lengths.keys()):
                if index.is_Dummy:
                    term = substitute(term, {index: self.node_letter(self.rules.lengths[index])})
            in_use = frozenset({*term.free_symbols, S.Zero})
        if not term.has(sp.Sum):
            return term
        if not isinstance(term, sp.Sum):
            parts = [self.lettered(part, in_use) for part in term.args]
            return term.func(*parts) if term.is_Add or term.is_Mul else rebuilt(term, parts)
        old, first, last = term.limits[0]
        new = next(v for v in self._letters(self._for_sums, last) if v not in in_use)
        body = self.lettered(substitute(term.function, {old: new}), in_use | {new})
        return term.func(body, (new, first, last))

    def with_authors_times(self, term: Basic) -> Basic:
        """Each time where the author writes it, since elsewhere it would be read as no time."""
        if not isinstance(term, AtTime):
            parts = map(self.with_authors_times, term.args)
            return rebuilt(term, list(parts)) if term.has(AtTime) else term
        name = term.args[0].name
        front, _, above = name[:-1].partition("^")
        stem, _, below = front.partition("_")
        labels = f"^{above[:-1]}" * bool(above)
        if (place := self._places.get(stem)) == IN_BRACKETS and name.endswith(TIME_ABOVE):
            name = front + labels + TIME_IN_BRACKETS + TIME_ABOVE
        elif place == FIRST_BELOW and name.endswith(TIME_BELOW):
            name = f"{stem}_{','.join(filter(None, (TIME_ABOVE, below)))}{labels}"
        return AtTime(Symbol(name, real=True), *term.args[1:])

    def _letters(self, known: list[tuple[Symbol, Expr]], length: Expr) -> Iterator[Symbol]:
        unused = (Symbol(v, real=True) for v in INDEX_LETTERS if v not in self._taken)
        own = (v for v, end in known if end == length and not isinstance(v, Dummy))
        yield from chain(own, unused)
        raise NotReducible("No letter is left for an index.")

    def _node_name(self, name: Symbol) -> Symbol:
        """A message's letter without the arrow. It gains an accent if the edge rules use that."""
        stem, rest = re.split(r"(?=[_^])", name.name.replace(ARROW, "·"), maxsplit=1)
        if plain_name(Symbol(stem + rest)) in map(plain_name, self.rules.needed):
            letter, marks, *_ = parts_of_name(stem)
            cut = len(letter + "".join(m for m in marks if "star" not in m and m != "prime"))
            accented = self._fresh(stem[:cut] + accent + stem[cut:] for accent in ACCENTS)
            self._places[accented], stem = self._places.get(stem, ""), accented
        return Symbol(stem + rest, real=True)

    def _field_name(self, _: Expr) -> Symbol:
        message = next(name.name for name in self.rules.heads if ARROW in name.name)
        stem = self._fresh(iter(FIELD_LETTERS))
        self._places[stem] = self._places.get(message.partition("^")[0].partition("_")[0], "")
        return Symbol(f"{stem}^{message[-1]}", real=True)

    def _fresh(self, stems: Iterator[str]) -> str:
        if not (stem := next((s for s in stems if s not in self._taken), None)):
            raise NotReducible("No letter is left for a new name.")
        self._taken.add(stem)
        return stem
