"""The joint law of an array, built from everything that is assumed of its entries.

Formulas and runs share it. J_ij = J_ji and J = Jᵀ make the law symmetric, and J_ii = 0 or
J_ii ∼ N(0, 2) give the diagonal a law of its own. "J_ij ∼ N(0, 1) for i < j" gives a law to some
entries only, and a statement that uses another is refused.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations, product

import sympy as sp
from sympy import Basic, Expr, S, Symbol
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from derivation.language import Unknown
from derivation.language.assuming.facts import Facts
from derivation.language.indexing.entries import EntryWriter
from derivation.language.indexing.families import has_members
from derivation.printing import text
from derivation.terms.arrays import Entry, ExtremeOver, Kronecker, new_indices
from derivation.terms.binders import substitute
from derivation.terms.building import build, function_of, minus, times
from derivation.terms.measures import GOE, Mixture, PerIndex, PointMass, Symmetric
from derivation.terms.names import Name, symbol
from derivation.terms.operators.products import Transposed

MOST_CASES = 5000


@dataclass
class JointLaw:
    indices: Sequence[Symbol]
    """The letters in which the law of an entry is written. A law of the whole array has none."""
    law: Expr
    where: Boolean = sp.true
    """The condition on the indices under which that law was given."""
    is_symmetric: bool = False
    diagonal: sp.Lambda | None = None
    """The law of each entry on the diagonal, if they have one of their own."""

    def covers(self, place: Sequence[Expr]) -> Boolean:
        """Return the condition under which the entry at a place has a law."""
        places = [place, place[::-1]] if self.is_symmetric else [place]
        cases = [self._given_at(own) for own in places]
        return sp.Or(*cases, build(sp.Eq, *place) if self.diagonal else sp.false)

    def _given_at(self, place: Sequence[Expr]) -> Boolean:
        return substitute(self.where, dict(zip(self.indices, place, strict=False)))

    def as_term(self) -> Expr:
        law = self.law
        if self.is_symmetric and not _implies([sp.Lt(*self.indices)], self.where):
            if not _implies([sp.Gt(*self.indices)], self.where):
                raise Unknown("Give the law of a symmetric matrix for a whole triangle.")
            law = substitute(law, dict(zip(self.indices, self.indices[::-1], strict=True)))
        if self.diagonal:
            on = Kronecker(*self.indices)
            own = substitute(self.diagonal.expr, {self.diagonal.variables[0]: self.indices[0]})
            law = Mixture(*_weighted(law, minus(S.One, on)), *_weighted(own, on))
        for index in reversed(self.indices):
            law = PerIndex(function_of(index, law))
        return Symmetric(law.function) if self.is_symmetric else law


def _weighted(law: Mixture, share: Expr) -> list[Expr]:
    return [c.func(times(share, c.weight), *c.parameters) for c in law.components]


@dataclass
class JointLaws:
    """The laws of one statement's random variables. A law for x_i binds i."""

    writer: EntryWriter
    given: Facts
    statement: Basic
    laws: dict[Symbol, JointLaw] = field(default_factory=dict)

    def __post_init__(self) -> None:
        diagonals = []
        for variable, stated in self.given.laws.items():
            law, entry = self.writer.rewritten(stated), self.writer.rewritten(variable)
            array, *indices = entry.args if isinstance(entry, Entry) else (variable,)
            beside = self.given.beside_laws.get(variable, ())
            where = sp.And(*self._restrictions(indices, beside))
            if _diagonal_index(entry) is not None and where == sp.true:
                diagonals.append((variable, entry, law))
            elif len(set(indices) & self.writer.families.indices) < len(indices):
                raise Unknown(f"Give a law for all the entries at once, not for {text(variable)}.")
            else:
                self.laws[array] = JointLaw(indices, law, where)
        for variable, entry, law in diagonals:
            if not self._set_diagonal(entry, law):
                raise Unknown(f"Give a law for all the entries at once, not for {text(variable)}.")

    def absorb(self, condition: Boolean, on_indices: Collection[Boolean]) -> bool:
        """Make a condition part of a law if that is possible, and return whether it was."""
        for side, other in permutations(condition.args) if isinstance(condition, sp.Eq) else ():
            if not isinstance(side, Entry):
                if other in (Transposed.unshaped(side), build(sp.Pow, side, symbol(Name("T")))):
                    return self._set_symmetric(side)
                continue
            where = sp.And(*self._restrictions(side.indices, on_indices))
            if _is_mirror_image(side, other) and {*side.indices} <= self.writer.families.indices:
                i, j = side.indices
                either = sp.Or(where, substitute(where, {i: j, j: i}))
                return _implies([sp.Lt(i, j)], either) and self._set_symmetric(side.array)
            if _diagonal_index(side) is not None and where == sp.true and self._is_fixed(other):
                return self._set_diagonal(side, Mixture(PointMass(S.One, other)))
        return False

    def finished(self) -> dict[Symbol, Expr]:
        return {array: law.as_term() for array, law in self.laws.items()}

    def require_laws(self, known: Sequence[Boolean]) -> None:
        """Refuse a statement that may use an entry without a law, given the `known` conditions."""
        ends = [c for i, (first, last) in self.given.ranges.items() for c in _ends(i, first, last)]
        for array, law in self.laws.items():
            if law.where == sp.true:
                continue
            for place, context in _uses(self.statement, array, [*known, *ends]):
                if self._is_for_statement(law.where) and not (
                    place and sp.Tuple(*place).free_symbols <= self.statement.free_symbols
                ):
                    continue
                missing = new_indices(len(law.indices))[len(place) :]
                if not _implies(context, law.covers([*place, *missing])):
                    entry, where = text(Entry(array, *law.indices)), text(law.where)
                    raise Unknown(
                        f"The law of {entry} is given for {where}, and other entries are used."
                    )

    def _is_for_statement(self, where: Boolean) -> bool:
        """Whether conditions precede a law and are on the statement's own indices, as i ≠ j may be
        for (AᵀA)_ij. They then do not keep a whole array, or a sum, from its other entries."""
        is_ahead = {*sp.And.make_args(where)} <= self.given.ahead_of_laws
        return is_ahead and where.free_symbols <= self.statement.free_symbols

    def _restrictions(self, indices: Sequence[Expr], among: Collection[Boolean]) -> list[Boolean]:
        """Select the conditions that leave out some values of these indices."""
        all_indices = self.writer.families.indices
        return [
            c
            for c in among
            if set() < c.free_symbols & all_indices <= {*indices}
            and not (has_members(c) or c.has(Entry) or self._states_range(c))
        ]

    def _states_range(self, condition: Boolean) -> bool:
        """Whether a condition such as 1 ≤ i or j ≤ n only says where an index runs."""
        if not isinstance(condition, sp.Le | sp.Ge):
            return False
        low, high = condition.lts, condition.gts
        if high.free_symbols & self.writer.families.indices:
            return low in (0, 1) and high.is_Symbol
        sums = self.statement.atoms(sp.Sum, sp.Product)
        ends = [last for series in sums for *_, last in series.limits]
        ends = [*self.given.ranges[low][1:]] if low in self.given.ranges else ends
        return low.is_Symbol and (not ends or high in ends)

    def _is_fixed(self, value: Expr) -> bool:
        """Whether a value is a number, or is said to be one. J_ii = d_i may define d instead."""
        return not value.has(Entry) and not value.free_symbols & self.laws.keys()

    def _of_matrix(self, array: Expr) -> JointLaw | None:
        """Return the law of a matrix with independent entries, written entry by entry."""
        found = self.laws.get(array)
        if found is None or type(found.law) is not Mixture:
            return None
        if not found.indices and not found.law.free_symbols & self.given.shapes.keys():
            found.indices = new_indices(2)
        return found if len(found.indices) == 2 else None

    def _set_symmetric(self, array: Expr) -> bool:
        if found := self._of_matrix(array):
            found.is_symmetric = True
        return bool(found) or (array in self.laws and isinstance(self.laws[array].law, GOE))

    def _set_diagonal(self, entry: Entry, law: Expr) -> bool:
        found, index = self._of_matrix(entry.array), _diagonal_index(entry)
        is_general = index in self.writer.families.indices and type(law) is Mixture
        if not found or found.diagonal or not is_general:
            return False
        found.diagonal = function_of(index, law)
        return True


def _diagonal_index(entry: Expr) -> Symbol | None:
    """Return the i of an entry A_ii."""
    if not isinstance(entry, Entry) or len(entry.indices) != 2:
        return None
    row, column = entry.indices
    return row if row == column and row.is_Symbol else None


def _is_mirror_image(entry: Entry, other: Expr) -> bool:
    is_general = len(entry.indices) == len({*entry.indices}) == 2
    return is_general and other == Entry(entry.array, *reversed(entry.indices))


def _ends(index: Symbol, first: Expr, last: Expr) -> list[Boolean]:
    return [build(sp.Ge, index, first), build(sp.Le, index, last)]


def _uses(
    term: Basic, array: Symbol, context: list[Boolean]
) -> Iterator[tuple[Sequence[Expr], list[Boolean]]]:
    """Yield the indices of each use of an array, with the conditions that hold there."""
    if term == array or (isinstance(term, Entry) and term.array == array):
        yield (() if term == array else term.indices), context
    elif isinstance(term, sp.Sum | sp.Product):
        for index, *ends in reversed(term.limits):
            context = [*(c for c in context if not c.has(index)), *_ends(index, *ends)]
        yield from _uses(term.function, array, context)
    elif isinstance(term, ExtremeOver):
        outer = [c for c in context if not c.has(term.variable)]
        own = [*_ends(term.variable, term.first, term.last), *sp.And.make_args(term.condition)]
        yield from _uses(term.body, array, outer + own)
    elif isinstance(term, sp.Piecewise):
        for value, condition in term.args:
            yield from _uses(condition, array, context)
            yield from _uses(value, array, [*context, *sp.And.make_args(condition)])
    elif term.has(array):
        for part in term.args:
            yield from _uses(part, array, context)


def _implies(premises: Sequence[Boolean], conclusion: Boolean) -> bool:
    """Whether comparisons of indices imply another, in every order that the indices can have."""
    if conclusion == sp.true:
        return True
    names = list(sp.ordered(conclusion.free_symbols))
    premises = [c for c in premises if c.free_symbols <= {*names}]
    stated = sp.Tuple(conclusion, *premises).atoms(sp.Integer)
    values = {
        *range(1, len(names) + 2),
        *(abs(int(k)) + step for k in stated for step in (0, 1, 2)),
    }
    if len(values) ** len(names) > MOST_CASES:
        return False
    points = product(map(sp.Integer, sorted(values - {0})), repeat=len(names))
    return all(
        _value(conclusion, at) == sp.true or any(_value(c, at) == sp.false for c in premises)
        for at in (dict(zip(names, point, strict=True)) for point in points)
    )


def _value(condition: Boolean, at: Mapping[Symbol, Expr]) -> Boolean:
    known = {
        r: r.func(*(s.xreplace(at).doit() for s in r.args)) for r in condition.atoms(Relational)
    }
    return condition.xreplace(known)
