"""Steps that bend any array until it meets an assumption, and that can reach every such array.

A step is a term, so floats and balls take it alike. Nothing rests on a step's being right: each
assumption is tested afterwards.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Dummy, Expr, Rational, S, Symbol
from sympy.logic.boolalg import Boolean

from derivation.arrays import nodes
from derivation.arrays.entries import Entries, Indices, coincide, tabulated
from derivation.arrays.nodes import Array, Entry, MatMul, Shape, Transposed, shape_of
from derivation.language.terms import said_to_be_whole
from derivation.unevaluated import build, minus, over, plus, power, times

SLACK = Rational(1, 1024)
"""How far inside a strict bound a value is put."""


class Step(NamedTuple):
    name: Symbol
    value: Expr
    meets: Sequence[Boolean]
    extras: Sequence[Symbol] = ()
    """Further raw numbers that it uses."""


def steps_for(
    conditions: Sequence[Boolean], shapes: Mapping[Symbol, Shape], indices: Collection[Symbol]
) -> list[Step]:
    """Each condition is met by moving the last of its names."""
    order, steps = _order(conditions, shapes), list[Step]()
    for k, name in enumerate(order):
        own = [c for c in conditions if c.has(name) and not c.has(*order[k + 1 :])]
        unknown = _Unknown(name, shapes[name], indices)
        for kind in (_definitions, _symmetries, _orthonormal, _definite, _listed, _bounds, _fixed):
            steps += kind(unknown, own)
        rest = [c for c in own if not any(c in step.meets for step in steps)]
        steps += _normalisations(unknown, sorted(rest, key=lambda c: 0 not in c.args))
    return steps


def _order(conditions: Sequence[Boolean], shapes: Mapping[Symbol, Shape]) -> list[Symbol]:
    """Numbers before arrays, but a name after all that define it or bound it from below."""
    needs: dict[Symbol, set[Symbol]] = {name: set() for name in shapes}
    for condition in (c for c in conditions if c.is_Relational):
        sides = condition.args if isinstance(condition, sp.Eq | sp.Ne) else (condition.gts,)
        if isinstance(sides[0], nodes.LeastEigenvalue):
            sides = sp.Add.make_args(sides[0].args[0])
        for name in [v for v in map(_name_of, sides) if v in needs][:1]:
            needs[name] |= condition.free_symbols & shapes.keys() - {name}
    order: list[Symbol] = []
    while waiting := [name for name in shapes if name not in order]:
        order.append(min(waiting, key=lambda v: (len(needs[v] - set(order)), len(shapes[v]))))
    return order


def _name_of(term: Expr) -> Basic:
    return _name_of(term.args[0]) if isinstance(term, Array | Entry) else term


class _Unknown:
    def __init__(self, name: Symbol, shape: Shape, indices: Collection[Symbol]) -> None:
        self.name, self.shape, self.indices = name, shape, indices
        self.whole = Array(name, *shape) if shape else name

    def at(self, place: Indices) -> Expr:
        return Entries().at(self.whole, place)

    def step(self, formula: Callable[[Indices], Expr], *meets: Boolean) -> Step:
        return Step(self.name, tabulated(formula, self.shape), meets)

    def becomes(self, term: Expr, *meets: Boolean) -> Step:
        return self.step(partial(Entries().at, term), *meets)

    def seen_from(self, use: Expr, other: Expr, place: Indices) -> Expr:
        """`other` where the use, which is the whole or its general entry, is at this place."""
        return self.entries(use, place).at(other, place[len(self.shape) - len(shape_of(use)) :])

    def entries(self, use: Expr, place: Indices) -> Entries:
        entries = Entries()
        for index, counted, axis in zip(
            use.args[1:] if isinstance(use, Entry) else (), place, self.shape, strict=False
        ):
            value = plus(counted, axis.args[0] - 1) if isinstance(axis, nodes.Span) else counted
            if index in self.indices:
                entries = entries.meaning(index, lambda _, value=value: value)  # type: ignore[misc]
        return entries

    def is_general(self, use: Expr, other: Expr) -> bool:
        """Whether it stands for each entry, and the other side is known at each."""
        own = use.args[1:] if isinstance(use, Entry) and use.args[0] == self.whole else ()
        is_each = use == self.whole or (own and len(set(own) & set(self.indices)) == len(own))
        stray = other.free_symbols & set(self.indices) - set(own)
        return bool(is_each) and not stray and not other.has(self.name)


def _positive(raw: Expr) -> Expr:
    return build(sp.Piecewise, (S.One, build(sp.Eq, raw, S.Zero)), (build(sp.Abs, raw), sp.true))


def _equations(conditions: Sequence[Boolean]) -> Iterator[tuple[Boolean, Expr, Expr]]:
    """Each in both directions."""
    return ((c, *c.args[::way]) for c in conditions if isinstance(c, sp.Eq) for way in (1, -1))


def _definitions(x: _Unknown, conditions: Sequence[Boolean]) -> Iterator[Step]:
    for condition, use, other in _equations(conditions):
        if x.is_general(use, other):
            yield x.step(partial(x.seen_from, use, other), condition)


def _symmetries(x: _Unknown, conditions: Sequence[Boolean]) -> Iterator[Step]:
    """A = Aᵀ, A = −Aᵀ and A = diag(A), also when written with indices."""

    def mirrored(sign: Expr, place: Indices) -> Expr:
        (*member, i, j), here = place, x.at(place)
        cases = (here, build(sp.Lt, i, j)), (times(sign, x.at([*member, j, i])), build(sp.Gt, i, j))
        return build(sp.Piecewise, *cases, (here if sign == 1 else S.Zero, sp.true))

    for condition, use, other in _equations(conditions) if x.shape[1:] else ():
        sign, other = (
            (S.NegativeOne, other.args[1])
            if other.is_Mul and other.args[:-1] == (-1,)
            else (S.One, other)
        )
        is_entry = isinstance(use, Entry) and not shape_of(use)
        swapped = Entry(*use.args[:-2], *use.args[:-3:-1]) if is_entry else Transposed(use)
        if x.is_general(use, S.Zero) and other == swapped:
            yield x.step(partial(mirrored, sign), condition)
        elif use == x.whole and other == nodes.Diag(nodes.Diag(use)):
            yield x.becomes(other, condition)


def _orthonormal(x: _Unknown, conditions: Sequence[Boolean]) -> Iterator[Step]:
    """Gram and Schmidt's process, by the Cholesky factor of UᵀU."""
    for is_tall, U in ((True, x.whole), (False, Transposed(x.whole))) if x.shape[1:] else ():
        gram = MatMul(Transposed(U), U) if is_tall else MatMul(x.whole, U)
        meets = [
            c
            for c, use, other in _equations(conditions)
            if use == gram and isinstance(other, nodes.Identity)
        ]
        if meets:
            Q = MatMul(U, Transposed(nodes.MatrixPower(nodes.Cholesky(gram), S.NegativeOne)))
            yield x.becomes(Q if is_tall else Transposed(Q), *meets)


def _definite(x: _Unknown, conditions: Sequence[Boolean]) -> Iterator[Step]:
    """S − R ⪰ 0 is met by S = R + BBᵀ, with a multiple of I added if it is strict."""
    stated = [c for c in conditions if c.is_Relational and isinstance(c.lhs, nodes.LeastEigenvalue)]
    for condition in sorted(stated, key=lambda c: -len(c.free_symbols)):
        terms = sp.Add.make_args(condition.lhs.args[0])
        own = [term for term in terms if term.has(x.name)]
        sign, use = (
            (S.NegativeOne, own[0].args[-1])
            if own[0].is_Mul and own[0].args[:-1] == (-1,)
            else (S.One, own[0])
        )
        rest = plus(*(term for term in terms if term not in own))
        if own[1:] or not x.is_general(use, rest) or condition.rel_op not in (">", ">="):
            continue
        extra = Dummy("ε", real=True)
        # Raw matrices may have been made symmetric, and B² still reaches every S.
        floor = _positive(extra) if condition.rel_op == ">" else S.Zero
        ridge = times(plus(floor, condition.rhs), nodes.Identity(x.shape[-1]))
        value = times(sign, minus(plus(MatMul(use, Transposed(use)), ridge), rest))
        yield x.step(partial(x.seen_from, use, value), condition)._replace(extras=[extra])
        return


def _listed(x: _Unknown, conditions: Sequence[Boolean]) -> Iterator[Step]:
    """x ∈ {a, b, c}."""

    def chosen(use: Expr, values: list[Expr], place: Indices) -> Expr:
        cuts = (Rational(2 * k + 2 - len(values), 2) for k in range(len(values) - 1))
        tests = [*(build(sp.Le, x.at(place), cut) for cut in cuts), sp.true]
        return build(
            sp.Piecewise, *zip((x.seen_from(use, v, place) for v in values), tests, strict=True)
        )

    for condition in (c for c in conditions if isinstance(c, sp.Or)):
        options = list(condition.args)
        if all(
            isinstance(c, sp.Eq) and c.lhs == options[0].lhs and x.is_general(*c.args)
            for c in options
        ):
            yield x.step(partial(chosen, options[0].lhs, [c.rhs for c in options]), condition)


def _bounds(x: _Unknown, conditions: Sequence[Boolean]) -> Iterator[Step]:
    ends: dict[int, list[Callable[[Indices], Expr]]] = {1: [], -1: []}
    meets = []
    for c in (c for c in conditions if c.is_Relational and not isinstance(c, sp.Eq | sp.Ne)):
        options = [(1, c.gts, c.lts), (-1, c.lts, c.gts)]
        if isinstance(c.lts, sp.Abs):
            options += [(-1, c.lts.args[0], c.gts), (1, c.lts.args[0], times(S.NegativeOne, c.gts))]
        for side, use, end in options:
            if x.is_general(use, end) and len(shape_of(end)) <= len(shape_of(use)):
                ends[side].append(partial(x.seen_from, use, end))
                meets.append(c)

    def bent(place: Indices) -> Expr:
        lower, upper = (
            build(kind, *values)
            if (values := [end(place) for end in ends[side]])[1:]
            else next(iter(values), None)
            for side, kind in ((1, sp.Max), (-1, sp.Min))
        )
        is_strict = any("=" not in c.rel_op for c in meets)
        u = _positive(x.at(place)) if is_strict else build(sp.Abs, x.at(place))
        if lower is None or upper is None:
            return minus(upper, u) if lower is None else plus(lower, u)
        share = over(u, plus(S.One, u) if is_strict else build(sp.Max, S.One, power(u, S(2))))
        return plus(lower, times(minus(upper, lower), share))

    if meets:
        yield x.step(bent, *meets)
    for condition in conditions:
        if (use := said_to_be_whole(condition)) is not None and x.is_general(use, S.Zero):
            yield x.becomes(build(sp.floor, plus(x.whole, S.Half)), condition)


def _fixed(x: _Unknown, conditions: Sequence[Boolean]) -> Iterator[Step]:
    """Some of the entries, as in A_ii = 0 or x_1 = 1."""

    def set_(use: Expr, value: Expr, place: Indices) -> Expr:
        entries = x.entries(use, place)
        is_there = coincide(place, entries.at(use).args[1:])
        return plus(x.at(place), times(is_there, minus(entries.at(value), x.at(place))))

    for condition, use, other in _equations(conditions):
        is_entry = isinstance(use, Entry) and use.args[0] == x.whole and not shape_of(use)
        is_known = not other.has(x.name) and other.free_symbols & set(x.indices) <= set(use.args)
        if is_entry and is_known and not x.is_general(use, other):
            yield x.step(partial(set_, use, other), condition)


def _normalisations(x: _Unknown, conditions: Sequence[Boolean]) -> Iterator[Step]:
    """F(x) = c for a homogeneous F, by scaling; or by a shift, if F is linear and c is 0.

    With a free index, each slice of x is moved by itself.
    """
    for condition in (
        c for c in conditions if c.is_Relational and c.rel_op != "!=" and not shape_of(c)
    ):
        F, c = condition.args[:: 1 if condition.lhs.has(x.name) else -1]
        free = condition.free_symbols & set(x.indices)
        uses = [
            e for e in sp.ordered(F.atoms(Entry)) if e.args[0] == x.whole and free <= set(e.args)
        ]
        degree = _degree(Entries().at(F), x.name)
        if not degree or c.has(x.name) or (free and not uses):
            continue

        def moved(
            place: Indices,
            F: Expr = F,
            c: Expr = c,
            use: Expr = uses[0] if free else x.whole,
            degree: Expr = degree,
            condition: Boolean = condition,
        ) -> Expr:
            entries = x.entries(use, place)
            value, target = entries.at(F), entries.at(c)
            if c == 0:
                return minus(
                    x.at(place), over(value, entries.meaning(x.name, lambda _: S.One).at(F))
                )
            scaled = times(x.at(place), power(over(target, value), 1 / degree))
            if condition.rel_op == "==":
                return scaled
            inside = (
                S.One
                if "=" in condition.rel_op
                else 1 + SLACK * (1 if condition.gts == F else -1) * sp.sign(degree)
            )
            return build(
                sp.Piecewise, (x.at(place), entries.at(condition)), (times(inside, scaled), sp.true)
            )

        if c != 0 or (degree == 1 and condition.rel_op == "=="):
            yield x.step(moved, condition)


def _degree(term: Basic, name: Symbol) -> Expr | None:
    """d, if scaling the array by t > 0 scales the term by tᵈ."""
    if not term.has(name) or term == name:
        return S(int(term == name))
    if term.is_Pow or isinstance(term, nodes.MatrixPower):
        base = _degree(term.args[0], name)
        return None if base is None or term.args[1].has(name) else base * term.args[1]
    if isinstance(term, sp.Piecewise):
        parts = [value for value, _ in term.args if value != 0]
    elif isinstance(
        term, Entry | sp.Sum | nodes.Table | nodes.ExtremeOver | sp.Abs | nodes.Eigenvalues
    ):
        parts = term.args[:1]
    else:
        parts = [term.expr] if isinstance(term, sp.Lambda) else term.args
    if None in (degrees := [_degree(part, name) for part in parts]):
        return None
    if isinstance(term, sp.Mul | MatMul):
        return sp.Add(*degrees)
    is_even = not isinstance(term, sp.Function | nodes.Det | sp.Product) or isinstance(
        term, sp.Abs | sp.Piecewise
    )
    return degrees[0] if is_even and len(set(degrees)) == 1 else None
