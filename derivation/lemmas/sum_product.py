"""Sum-product rules written out for one small system, as nested integrals."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import sympy as sp
from sympy import Basic, Dummy, Expr, Matrix, S, Symbol, oo

from derivation.cavity.terms import evaluated
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.iterations.system import iterate_of
from derivation.lemmas.graph import by_entries
from derivation.terms.arrays import Entry
from derivation.terms.binders import substitute
from derivation.terms.building import replaced
from derivation.terms.functions import Applied, Assigned, Smooth
from derivation.terms.measures import Integrated
from derivation.terms.names import Name, name_of

t, a, i = sp.symbols("t a i", real=True)
NO_FACTOR = S.Zero
"""A variable's message to this index leaves no factor out, and so is its belief."""


class SmallSystem(NamedTuple):
    """A system As = y at the inverse temperature β. The zero entries of A are not edges."""

    A: sp.ImmutableMatrix
    y: sp.ImmutableMatrix
    beta: Expr


@cache
def marginal_means(system: SmallSystem) -> list[Expr]:
    """Integrate the mean of each coordinate under Eq. 2, over the solutions of As = y."""
    solutions, free = system.A.gauss_jordan_solve(system.y)
    real = {v: Dummy(real=True) for v in free}
    solutions = Matrix(solutions).xreplace(real)
    density = sp.exp(-system.beta * sum(map(abs, solutions)))
    mass, *moments = (exact(over_lines(f * density, *real.values())) for f in (1, *solutions))
    return [moment / mass for moment in moments]


def belief_means(
    rules: Sequence[Assigned],
    system: SmallSystem,
    time: int,
    given: Mapping[str, Expr | Callable[..., Expr]],
) -> list[Expr]:
    """Return the means of the first rule's messages at this time, from flat factor messages.

    `given` has the values of the other names: a number, or a function of SymPy terms.
    """
    unroller, u = _Unroller(rules, system, given), Dummy(real=True)
    name = iterate_of(rules[0].left).symbol
    beliefs = (unroller.message(name, time, (S(k + 1), NO_FACTOR), u) for k in range(system.A.cols))
    return [over_lines(u * belief, u) / over_lines(belief, u) for belief in beliefs]


def over_lines(integrand: Expr, *variables: Symbol) -> Expr:
    return sp.Integral(integrand, *((v, -oo, oo) for v in variables)) if variables else integrand


@cache
def exact(integral: Expr) -> Expr:
    return reduced(integral, Region())


class _Unroller:
    def __init__(
        self, rules: Sequence[Assigned], system: SmallSystem, given: Mapping[str, Any]
    ) -> None:
        self.rules = {iterate_of(rule.left).symbol: rule for rule in rules}
        n, N = map(S, system.A.shape)
        self.A = system.A
        values = {**system._asdict(), "n": n, "N": N, **given}
        self.given = {Name(letter): value for letter, value in values.items()}

    def message(self, name: Symbol, time: int, edge: Sequence[Expr], point: Expr) -> Expr:
        head, value = self.rules[name].args
        _, own_time, indices = iterate_of(head)
        at = dict(zip(indices, edge, strict=True)) | {t: time + t - own_time, head.point: point}
        is_edge = at[a] == NO_FACTOR or self.A[at[a] - 1, at[i] - 1] != 0
        return self.write(by_entries(value), at) if is_edge and time >= 0 else S.One

    def write(self, term: Basic, at: Mapping[Any, Any]) -> Any:
        if isinstance(term, Symbol):
            return at[term] if term in at else self.given[name_of(term).stem]
        if isinstance(term, Applied):
            name, time, edge = iterate_of(term)
            *ends, point = (self.write(part, at) for part in (*edge, term.point))
            return self.message(name, time.subs(t, at[t]), ends, point)
        if isinstance(term, Entry):
            array, *indices = (self.write(part, at) for part in term.args)
            return array[tuple(k - 1 for k in indices) if indices[1:] else indices[0] - 1]
        if isinstance(term, Smooth):
            values = (self.write(part, at) for part in (*term.arguments, *term.parameters))
            return self.given[term.function_name.stem](*values)
        if isinstance(term, sp.Sum | sp.Product):
            body, (index, _, last) = term.args
            terms = (self.write(body, {**at, index: S(k + 1)}) for k in range(self.write(last, at)))
            return sp.Add(*terms) if isinstance(term, sp.Sum) else sp.Mul(*terms)
        if isinstance(term, sp.Piecewise):
            return next(self.write(value, at) for value, when in term.args if self.write(when, at))
        if isinstance(term, Integrated):
            entries = [Dummy(real=True) for _ in self.A[0, :]]
            return _integral(self.write(term.body, {**at, term.variable: entries}), entries)
        return term.func(*(self.write(part, at) for part in term.args)) if term.args else term


def _integral(integrand: Expr, variables: list[Symbol]) -> Expr:
    """Integrate, and let each delta fix one variable. ∝ ignores its constant Jacobian."""
    while deltas := sorted(integrand.atoms(sp.DiracDelta), key=sp.count_ops):
        variable = next(v for v in variables if deltas[0].has(v))
        (fixed,) = sp.solve(*deltas[0].args, variable)
        integrand = evaluated(
            substitute(replaced(integrand, {deltas[0]: S.One}), {variable: fixed})
        )
    return over_lines(integrand, *(v for v in variables if integrand.has(v)))
