"""Eqs. 2 to 4 on a small system, where every integral can be done exactly."""

from functools import cache, partial
from typing import NamedTuple

import sympy as sp
from sympy import Expr, Matrix, oo

from derivation import notation
from derivation.exact.reduction import reduced
from derivation.exact.regions import Region
from derivation.notation import At, IntegralOver, Over, ProductOver, Rule, Term, t, term
from derivation.symbols import beta

nu, nu_hat = term("ν", "N→n"), term("ν̂", "n→N")
coordinate = term("s", "N", timed=False)


class System(NamedTuple):
    A: sp.ImmutableMatrix
    y: sp.ImmutableMatrix
    beta: Expr


@cache
def marginal_means(system: System) -> list[Expr]:
    """The mean of each coordinate under μ, integrated over the solutions of As = y."""
    solutions, free = system.A.gauss_jordan_solve(system.y)
    real = {v: sp.Dummy(real=True) for v in free}
    solutions = Matrix(solutions).xreplace(real)
    density = sp.exp(-system.beta * sum(map(abs, solutions)))
    mass, *moments = (_integral(f * density, list(real.values())) for f in (1, *solutions))
    return [moment / mass for moment in moments]


def belief_means(rules: tuple[Rule, ...], system: System, time: int) -> list[Expr]:
    """The node means that these rules give at iteration `time`, from no factor messages."""
    unrolled = partial(_Unroller(rules, system).message, nu, time + 1)
    s = sp.Dummy(real=True)
    beliefs = (unrolled((variable, None), s) for variable in range(system.A.cols))
    return [_integral(s * belief, [s]) / _integral(belief, [s]) for belief in beliefs]


def _integral(integrand: Expr, variables: list[Expr]) -> Expr:
    return reduced(sp.Integral(integrand, *((v, -oo, oo) for v in variables)), Region())


class _Unroller:
    """Writes rules out for one system. Zero entries of A are not edges."""

    def __init__(self, rules: tuple[Rule, ...], system: System) -> None:
        self.rules = {rule.left.args[0].func: rule for rule in rules}
        self.system = system

    def message(self, kind: type[Term], time: int, edge: tuple[int | None, ...], s: Expr) -> Expr:
        if time < 0:
            return sp.S.One
        rule = self.rules[kind]
        head, point = rule.left.args
        at = dict(zip(head.indices, edge, strict=True)) | {t: time - (head.time - t)}
        return self.write(rule.right, at, {at[point.indices[0]]: s})

    def write(self, expr: Expr, at: dict[Expr, int | None], points: dict[int | None, Expr]) -> Expr:
        if isinstance(expr, At):
            head, point = expr.args
            edge = tuple(at[index] for index in head.indices)
            return self.message(
                head.func, head.time.subs(t, at[t]), edge, self.write(point, at, points)
            )
        if isinstance(expr, coordinate):
            return points[at[expr.indices[0]]]
        if isinstance(expr, Term):
            data = {notation.A: self.system.A, notation.y: self.system.y}[expr.func]
            position = tuple(at[index] for index in expr.indices)
            return data[position if len(position) > 1 else position[0]]
        if isinstance(expr, Over):
            return self.write_over(expr, at, points)
        if expr == beta:
            return self.system.beta
        return expr.func(*(self.write(e, at, points) for e in expr.args)) if expr.args else expr

    def write_over(
        self, over: Over, at: dict[Expr, int | None], points: dict[int | None, Expr]
    ) -> Expr:
        body, index, *excluded = over.args
        over_factors = notation.RANGES[index] == "n"
        line = (
            self.system.A[:, at[notation.i]] if over_factors else self.system.A[at[notation.a], :]
        )
        skipped = {at[e] for e in excluded}
        neighbours = [k for k, entry in enumerate(line) if entry != 0 and k not in skipped]
        if not isinstance(over, IntegralOver):
            join = sp.Mul if isinstance(over, ProductOver) else sp.Add
            return join(*(self.write(body, at | {index: k}, points) for k in neighbours))
        first, *others = variables = [sp.Dummy(real=True) for _ in neighbours]
        integrand = self.write(body, at, points | dict(zip(neighbours, variables, strict=True)))
        # The delta function fixes one variable. Its Jacobian is a constant, which ≅ ignores.
        (delta,) = integrand.atoms(sp.DiracDelta)
        (fixed,) = sp.solve(delta.args[0], first)
        integrand = integrand.xreplace({delta: 1}).xreplace({first: fixed})
        return sp.Integral(integrand, *((v, -oo, oo) for v in others)) if others else integrand
