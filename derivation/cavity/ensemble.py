"""How large the data are, and what an average over the random entries of the edges gives."""

from functools import cache, partial

import sympy as sp
from sympy import Basic, Dummy, Expr, S, Symbol, oo

from derivation.cavity import NotReducible
from derivation.cavity.rules import EdgeRules, Template
from derivation.cavity.series import Series, Terms
from derivation.cavity.terms import evaluated, expanded_terms, is_zero, mapped
from derivation.exact import Undecided
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.iterations.splitting import law_at
from derivation.printing import text
from derivation.scalars.laws import BY_STANDARD
from derivation.scalars.limits import Unnamed
from derivation.scalars.special import SWITCHES, NormalDensity
from derivation.terms.arrays import Array, Entry, new_indices
from derivation.terms.binders import Integral, substitute
from derivation.terms.building import replaced
from derivation.terms.functions import AtTime
from derivation.terms.lowering import Entries
from derivation.terms.measures import Integrated, Mixture, PerIndex, Standardised, Symmetric
from derivation.terms.names import name_of
from derivation.terms.sorts import ArrayTerm


class Ensemble(Series):
    """Every random array is a formula in *sources*: arrays whose entries are independent."""

    def __init__(self, rules: EdgeRules) -> None:
        super().__init__()
        self.rules = rules
        self.needed_values: dict[Symbol, Expr] = {}
        """Without these values of the document's, a mean would not be zero."""
        self._sources: dict[Symbol, Mixture] = {}
        self._formula = cache(self._formula_of)

    def leaf(self, term: Expr) -> Terms | Expr | None:
        if not isinstance(term, Symbol | Entry | AtTime):
            return {S.Zero: term} if term.is_Atom else None
        if _variable_of(term) in self._sources:
            parameters = (p for part in self._law_of(term) for p in (part.location, part.scale))
            return {min(map(self.order, parameters)): term}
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
        if term in self.rules.lengths:  # an index is as large as its range
            return {self.order(self.rules.lengths[term]): term}
        return {S(-2 if term in self.rules.growing else 0): term}

    def mean(self, term: Expr, k: Symbol) -> Expr | None:
        """Average over the entries on the edges at k, with all else fixed, or return None."""
        means = []
        for monomial in expanded_terms(term, lambda part: bool(entries_at(part, k))):
            fixed, random = monomial.as_independent(*entries_at(monomial, k), k, as_Add=False)
            factors = sp.Mul.make_args(random)
            own = sp.Mul(*(factor for factor in factors if entries_at(factor, k)))
            if (mean := self._mean(self._in_sources(own, k), k)) is None:
                return None
            means.append(fixed * (random / own) * mean)
        return sp.Add(*means)

    def is_deterministic(self, term: Expr, k: Symbol) -> bool:
        """Tell whether the term is constant in the entries at k, as A² is if they are ±1/√n."""
        mean = self.mean(term, k)
        spread = None if mean is None else self.mean((term - mean) ** 2, k)
        return spread is not None and is_zero(spread)

    def _mean(self, term: Expr, k: Symbol) -> Expr | None:
        if not (entries := entries_at(term, k)):
            return term
        if all(map(self._is_symmetric, entries)) and _is_odd(term, entries):
            return S.Zero
        if any(map(_chooses_by_indices, term.atoms(sp.Piecewise))):
            return None
        entry, z, parts = entries[0], Dummy(real=True), []
        for law in self._law_of(entry):
            if self.order(law.weight) > 0:
                raise NotReducible(
                    "The matrix is sparse: its few large entries are not small, so no Taylor "
                    "series in them applies."
                )
            value = evaluated(replaced(term, {entry: law.location + law.scale * z}))
            if (found := _standard_mean(value, z, str(law.standard), law.shapes)) is None:
                return None
            parts.append(law.weight * found)
        return self._mean(self._in_sources(sp.Add(*parts), k), k)

    def _is_symmetric(self, entry: Expr) -> bool:
        parts = self._law_of(entry)
        return all(BY_STANDARD[str(c.standard)].is_symmetric and c.location == 0 for c in parts)

    def _in_sources(self, term: Expr, k: Symbol) -> Expr:
        def change(part: Entry) -> Expr | None:
            if not (_is_on_edge(part) and part.has(k)) or _variable_of(part) in self._sources:
                return None
            self.order(part)  # it is refused there, if nothing gives it a meaning
            return self._in_sources(self._meaning(part), k)

        return mapped(term, Entry, change)

    def _meaning(self, term: Expr) -> Expr | None:
        """Return the value that a variable has by its definition, its equation or its law."""
        array, *indices = term.args if isinstance(term, Entry) else [term]
        if (formula := self._formula(_variable_of(term), len(indices))) is None:
            return None
        if _variable_of(term) in self.rules.program.symmetric:
            indices = list(sp.ordered(indices))
        value = formula.at(*indices)
        if not isinstance(array, AtTime):
            return value
        return replaced(value, {v: AtTime(v, array.time) for v in self._sources})  # drawn afresh

    def _formula_of(self, name: Symbol, rank: int) -> Template | None:
        indices = tuple(new_indices(rank))
        if name in self.rules.program.laws:
            mean = self.rules.program.laws[name]
            if isinstance(law := mean.measure, Symmetric):  # `_meaning` puts the indices in order
                mean = Integrated(mean.function, PerIndex(law.function), *mean.lengths)
            standard = Entries(as_sums=True).at(mean, indices)
            source, body = standard.variable, standard.body
            self._sources[source] = standard.measure
            if rank == 2:
                self._require_light_tails(name, standard.measure)
            if body.has(sp.Sum) and rank == 2:
                raise NotReducible(f"The entries of {text(Array(name))} are not independent.")
            return Template(indices, source if body.has(sp.Sum) else evaluated(body))
        if (equation := self.rules.program.equations.get(name)) is not None:
            if isinstance(equation.left, Entry):
                return Template(equation.left.indices, self.rules.lowered(equation.right))
            return Template(indices, self.rules.lowered(equation.right, indices))
        return self.rules.definitions.get(name)

    def _require_light_tails(self, name: Symbol, law: Mixture) -> None:
        """Refuse a matrix whose size is not that of its scale, since some entries are large."""
        for part in law.components:
            is_heavy = BY_STANDARD[str(part.standard)].tail_index(*part.shapes) != oo
            if is_heavy or sp.Tuple(*part.shapes).has(*self.rules.program.system.sizes):
                raise NotReducible(
                    f"The law of {text(Array(name))} has heavy tails or a shape that moves with "
                    "the size, so its entries may not all be small."
                )

    def _law_of(self, source: Expr) -> tuple[Standardised, ...]:
        """Return the components of the law of a source, or of one of its entries."""
        indices = source.indices if isinstance(source, Entry) else ()
        return evaluated(law_at(self._sources[_variable_of(source)], indices)).components


def entries_at(term: Expr, k: Symbol) -> list[Entry]:
    """List the entries of matrices on the edges at k."""
    return [entry for entry in sp.ordered(term.atoms(Entry)) if _is_on_edge(entry) and entry.has(k)]


def _is_on_edge(term: Basic) -> bool:
    """Tell whether the term is the general entry of a matrix that is no message."""
    return (
        isinstance(term, Entry)
        and len(term.indices) == 2
        and not name_of(_variable_of(term)).is_message
        and all(index.is_Symbol for index in term.indices)
    )


def _variable_of(term: Basic) -> Symbol:
    """Return the variable of an entry or of an iterate."""
    array = term.array if isinstance(term, Entry) else term
    return array.symbol if isinstance(array, AtTime) else array


def _chooses_by_indices(cases: sp.Piecewise) -> bool:
    """Tell whether the cases choose between entries by their indices alone, as i < j does."""
    conditions = sp.Tuple(*(condition for _, condition in cases.args))
    return any(map(_is_on_edge, cases.atoms(Entry))) and not conditions.has(ArrayTerm)


def _is_odd(term: Expr, entries: list[Entry]) -> bool:
    def signed(u: Expr) -> Expr:
        return -sp.sign(-u) if u.could_extract_minus_sign() else sp.sign(u)

    even_part = term.xreplace({e: -e for e in entries}).doit() + term.doit()
    return is_zero(even_part.replace(sp.sign, signed))


def _standard_mean(term: Expr, z: Symbol, kind: str, shapes: tuple[Expr, ...]) -> Expr | None:
    if kind == "point" or not term.has(z):
        return evaluated(substitute(term, {z: S.Zero}))
    if not term.is_polynomial(z):
        return _gaussian_mean(term, z) if kind == "normal" else None
    mean, k = S.Zero, 0
    while term != 0:
        moment = BY_STANDARD[kind].standard_moment(k, *shapes)
        mean += moment * evaluated(substitute(term, {z: S.Zero})) / sp.factorial(k)
        term, k = term.diff(z), k + 1
    return mean


def _gaussian_mean(term: Expr, z: Symbol) -> Expr | None:
    """Average a function with kinks, such as |z|, over a standard Gaussian z."""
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
