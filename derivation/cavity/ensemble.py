"""How large the data are, and what an average over the random entries of the edges gives."""

from collections.abc import Callable
from functools import cache, partial

import sympy as sp
from sympy import Basic, Dummy, Expr, Rational, S, Symbol, oo

from derivation.cavity import NotReducible
from derivation.cavity.rules import EdgeRules, Formula
from derivation.cavity.series import Series, Terms
from derivation.cavity.terms import evaluated, is_zero, mapped, monomials
from derivation.exact import Undecided
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.iterations.splitting import law_at
from derivation.printing import text
from derivation.scalars.limits import Unnamed
from derivation.scalars.special import SWITCHES, NormalDensity
from derivation.terms.arrays import Array, Entry, new_indices
from derivation.terms.binders import Integral
from derivation.terms.building import replaced
from derivation.terms.functions import AtTime
from derivation.terms.lowering import Entries
from derivation.terms.measures import Mixture
from derivation.terms.names import name_of
from derivation.terms.sorts import ArrayTerm

MOMENTS: dict[str, Callable[[int], Expr]] = {
    "normal": lambda k: sp.factorial2(k - 1) * (1 - k % 2),
    "laplace": lambda k: sp.factorial(k) * (1 - k % 2),
    "uniform": lambda k: Rational(1, k + 1),
    "exponential": sp.factorial,
}
SYMMETRIC = ("normal", "laplace")


class Ensemble(Series):
    """Every random array is a formula in *sources*: arrays whose entries are independent."""

    def __init__(self, rules: EdgeRules) -> None:
        super().__init__()
        self.rules = rules
        self.needed_values: dict[Symbol, Expr] = {}
        """The document's values without which a mean would not be zero."""
        self._sources: dict[Symbol, Mixture] = {}
        self._formula = cache(self._formula_of)

    def leaf(self, term: Expr) -> Terms | Expr | None:
        if not isinstance(term, Symbol | Entry | AtTime):
            return {S.Zero: term} if term.is_Atom else None
        if _name(term) in self._sources:
            placings = (p for component in self._law_of(term) for p in component[2:])
            return {min(map(self.order, placings)): term}
        if (value := self._meaning(term)) is not None:
            if _is_on_edge(term) and _divides_by_entry(value):
                raise NotReducible(
                    f"{text(term)} divides by a random entry, so it may not be small."
                )
            # A parameter that is 0 here keeps its letter, and may be given another value.
            return {order if (order := self.order(value)) != oo else S.Zero: term}
        if _is_on_edge(term):
            raise NotReducible(
                f"The size of {text(term)} is not known. Give it a law, such as N(0, 1/N)."
            )
        # An index is as large as its range.
        return {
            self.order(self.rules.lengths[term])
            if term in self.rules.lengths
            else S(-2 * (term in self.rules.growing)): term
        }

    def mean(self, term: Expr, k: Symbol) -> Expr | None:
        """Over the entries on the edges at k, with all else fixed. None if it is not known."""
        means = []
        for monomial in monomials(term, lambda part: bool(entries_at(part, k))):
            fixed, random = monomial.as_independent(*entries_at(monomial, k), k, as_Add=False)
            factors = sp.Mul.make_args(random)
            own = sp.Mul(*(factor for factor in factors if entries_at(factor, k)))
            if (mean := self._mean(self._in_sources(own, k), k)) is None:
                return None
            means.append(fixed * (random / own) * mean)
        return sp.Add(*means)

    def is_certain(self, term: Expr, k: Symbol) -> bool:
        """Whether it does not vary with those entries, as A² does not if they are ±1/√n."""
        mean = self.mean(term, k)
        spread = None if mean is None else self.mean((term - mean) ** 2, k)
        return spread is not None and is_zero(spread)

    def _mean(self, term: Expr, k: Symbol) -> Expr | None:
        if not (entries := entries_at(term, k)):
            return term
        if all(map(self._is_symmetric, entries)) and _is_odd(term, entries):
            return S.Zero
        if any(map(_is_by_place, term.atoms(sp.Piecewise))):
            return None
        entry, z, parts = entries[0], Dummy(real=True), []
        for kind, weight, location, scale in self._law_of(entry):
            if self.order(weight) > 0:
                raise NotReducible(
                    "The matrix is sparse: its few large entries are not small, so no Taylor "
                    "series in them applies."
                )
            value = evaluated(replaced(term, {entry: location + scale * z}))
            if (found := _standard_mean(value, z, str(kind))) is None:
                return None
            parts.append(weight * found)
        return self._mean(self._in_sources(sp.Add(*parts), k), k)

    def _is_symmetric(self, entry: Expr) -> bool:
        return all(str(kind) in SYMMETRIC and at == 0 for kind, _, at, _ in self._law_of(entry))

    def _in_sources(self, term: Expr, k: Symbol) -> Expr:
        def change(part: Basic) -> Expr | None:
            if not (_is_on_edge(part) and part.has(k)) or _name(part) in self._sources:
                return None
            self.order(part)  # it is refused there, if nothing gives it a meaning
            return self._in_sources(self._meaning(part), k)

        return mapped(term, change)

    def _meaning(self, term: Expr) -> Expr | None:
        """By its definition, its equation or its law."""
        indices = term.args[1:] if isinstance(term, Entry) else ()
        if (formula := self._formula(_name(term), len(indices))) is None:
            return None
        if _name(term) in self.rules.program.symmetric:
            indices = tuple(sp.ordered(indices))
        value, array = formula.at(*indices), term.args[0] if indices else term
        if not isinstance(array, AtTime):
            return value
        return replaced(value, {v: AtTime(v, array.args[1]) for v in self._sources})  # drawn afresh

    def _formula_of(self, name: Symbol, rank: int) -> Formula | None:
        indices = tuple(new_indices(rank))
        if name in self.rules.laws:
            standard = Entries(as_sums=True).at(self.rules.laws[name], indices)
            ((source,), body), self._sources[source] = standard.args[0].args, standard.args[1]
            if body.has(sp.Sum) and rank == 2:
                raise NotReducible(f"The entries of {text(Array(name))} are not independent.")
            return Formula(indices, source if body.has(sp.Sum) else evaluated(body))
        if name in self.rules.program.values:
            left, right = self.rules.program.values[name]
            if isinstance(left, Entry):
                return Formula(left.args[1:], self.rules.lowered(right))
            return Formula(indices, self.rules.lowered(right, indices))
        return self.rules.definitions.get(name)

    def _law_of(self, entry: Expr) -> list[tuple[Basic, ...]]:
        """The kind, the weight, the location and the scale of each component."""
        law = law_at(self._sources[_name(entry)], entry.args[1:] * isinstance(entry, Entry))
        return [(c.args[0], *map(evaluated, c.args[1:])) for c in law.args]


def entries_at(term: Expr, k: Symbol) -> list[Entry]:
    """The entries of matrices on the edges at k."""
    return [entry for entry in sp.ordered(term.atoms(Entry)) if _is_on_edge(entry) and entry.has(k)]


def _is_on_edge(term: Basic) -> bool:
    is_matrix = isinstance(term, Entry) and len(term.args) == 3
    return (
        is_matrix
        and not name_of(_name(term)).is_message
        and all(i.is_Symbol for i in term.args[1:])
    )


def _name(term: Basic) -> Symbol:
    return _name(term.args[0]) if term.args else term


def _is_by_place(cases: sp.Piecewise) -> bool:
    """Whether they look at the indices alone, as i < j does, to choose between entries."""
    conditions = sp.Tuple(*(condition for _, condition in cases.args))
    return any(map(_is_on_edge, cases.atoms(Entry))) and not conditions.has(ArrayTerm)


def _is_odd(term: Expr, entries: list[Entry]) -> bool:
    def signed(u: Expr) -> Expr:
        return -sp.sign(-u) if u.could_extract_minus_sign() else sp.sign(u)

    even_part = term.xreplace({e: -e for e in entries}).doit() + term.doit()
    return is_zero(even_part.replace(sp.sign, signed))


def _standard_mean(term: Expr, z: Symbol, kind: str) -> Expr | None:
    if kind == "point" or not term.has(z):
        return evaluated(replaced(term, {z: S.Zero}))
    if not _is_polynomial(term, z):
        return _gaussian_mean(term, z) if kind == "normal" else None
    mean, k = S.Zero, 0
    while term != 0:
        mean += MOMENTS[kind](k) * term.xreplace({z: S.Zero}) / sp.factorial(k)
        term, k = term.diff(z), k + 1
    return mean


def _gaussian_mean(term: Expr, z: Symbol) -> Expr | None:
    """Of a function with kinks, such as |z|."""
    if term.has(ArrayTerm) or not term.has(*SWITCHES):
        return None
    constant, term = sp.factor_terms(term).as_independent(z, as_Add=False)
    mean = Integral(term * NormalDensity(z), (z, -oo, oo))
    (_, found), *others = Region.of(mean.free_symbols).cases(partial(reduced, mean))
    is_found = not (others or isinstance(found, Undecided) or found.has(Unnamed))
    return constant * sp.expand(found) if is_found else None


def _divides_by_entry(term: Expr) -> bool:
    bases = (power.base for power in term.atoms(sp.Pow) if power.exp.is_negative)
    return any(map(_is_on_edge, (factor for base in bases for factor in sp.Mul.make_args(base))))


def _is_polynomial(term: Expr, z: Symbol) -> bool:
    if term.is_Pow and term.exp.is_Integer and term.exp > 0:
        return _is_polynomial(term.base, z)
    if term.is_Add or term.is_Mul:
        return all(_is_polynomial(part, z) for part in term.args)
    return term == z or not term.has(z)
