"""A user's penalty: its domain, its parameters, its kinks, and whether it is convex."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from random import Random

import numpy as np
import sympy as sp
from flint import ctx
from sympy import Expr, Symbol, oo
from sympy.logic.boolalg import Boolean

from checks.evaluation.enclosure import compiled, is_estimated, satisfies
from checks.evaluation.entrywise import ENTRYWISE
from checks.evaluation.landmarks import boundaries
from checks.search.sampling import points
from derivation.exact import Undecided
from derivation.exact.reduction import holds, reduced
from derivation.exact.regions import Region
from derivation.penalty import Penalty
from derivation.printing import text
from derivation.special import SWITCHES, unfolded
from derivation.symbols import s
from derivation.unevaluated import substitute
from numerics.precise import balls, scan
from numerics.priors.convex import Convex
from numerics.validation import Array

RESERVED = ("x", "b", "beta")
_SIDE = np.concatenate(
    [np.geomspace(1e-6, 0.01, 200), np.linspace(0.01, 20, 4000)[1:], np.geomspace(20, 1e6, 600)[1:]]
)
GRID = np.concatenate([-_SIDE[::-1], [0], _SIDE])


@dataclass(frozen=True)
class OwnPenalty:
    formula: Expr
    lower: Expr
    upper: Expr
    conditions: tuple[Boolean, ...] = ()
    """On the parameters, beyond their being positive."""

    @classmethod
    def of(cls, formula: Expr, conditions: Sequence[Boolean]) -> "OwnPenalty":
        values = {
            c.lhs: c.rhs
            for c in conditions
            if isinstance(c, sp.Eq) and c.lhs.is_Symbol and c.lhs != s
        }
        conditions = [
            substitute(c, values) for c in conditions if getattr(c, "lhs", None) not in values
        ]
        formula = substitute(formula, values)
        parameters = sp.Tuple(formula, *conditions).free_symbols - {s}
        if s not in sp.Tuple(formula, *conditions).free_symbols:
            raise ValueError("the penalty must be a formula in s, such as |s| + s^2/2")
        if taken := sorted({v.name for v in parameters} & set(RESERVED)):
            raise ValueError(f"the derivation needs the name {taken[0]}; rename that parameter")
        if is_estimated(formula):
            raise ValueError(
                "the penalty must be in closed form, without integrals, limits or minima"
            )
        positive = {v: Symbol(v.name, positive=True) for v in parameters}
        formula, *conditions = (substitute(unfolded(e), positive) for e in (formula, *conditions))
        ends = _domain(formula, [c for c in conditions if c.has(s)])
        rest = tuple(c for c in (c.doit() for c in conditions if not c.has(s)) if c != sp.true)
        if sp.false in rest:
            raise ValueError(
                "the assumptions admit no value of the parameters, which must be positive"
            )
        return cls(formula.xreplace({oo: sp.S.Zero}).doit(), *ends, rest)

    @property
    def parameters(self) -> list[Symbol]:
        return list(sp.ordered(self.J.free_symbols))

    def domain_of(self, point: Expr) -> Boolean:
        return sp.And(
            *(
                sp.Le(p, q)
                for p, q in ((self.lower, point), (point, self.upper))
                if not {p, q} & {oo, -oo}
            )
        )

    @property
    def J(self) -> sp.Lambda:
        return sp.Lambda(s, sp.Piecewise((self.formula, self.domain_of(s)), (oo, True)))

    @cached_property
    def is_quadratic(self) -> bool:
        """Piece by piece."""
        with suppress(Undecided):
            return bool(Penalty.of(self.J(s)))
        return False

    @cached_property
    def example(self) -> dict[Symbol, Expr]:
        """Values of the parameters, for the claims that need numbers."""
        drawn = points(Region.of(sp.Tuple(self.J, *self.conditions).free_symbols), Random(0))
        for _, (point, moderate) in zip(range(2000), drawn, strict=False):
            if moderate and all(satisfies(c, point, 256) for c in self.conditions):
                return point
        raise ValueError("no values of the parameters were found that meet the assumptions")

    @property
    def note(self) -> str:
        values = ", ".join(f"{text(v)} = {value}" for v, value in self.example.items())
        return f"Numerical runs take {values}." if values else ""

    @cached_property
    def with_numbers(self) -> "OwnPenalty":
        return OwnPenalty(
            *(sp.S(e.xreplace(self.example)) for e in (self.formula, self.lower, self.upper))
        )

    def values(self, expr: Expr, at: Array) -> Array:
        with np.errstate(all="ignore"):
            found = ENTRYWISE.compiled(expr)({s: np.asarray(at, float)})
        return np.broadcast_to(found, np.shape(at))

    @cached_property
    def kinks(self) -> list[float]:
        """Where a switch, or the base of a power, crosses zero. It needs numbers for parameters."""
        edges = [e for switch in self.formula.atoms(*SWITCHES) for e in boundaries(switch)]
        edges += [p.base for p in self.formula.atoms(sp.Pow) if not p.exp.is_Integer]
        found: set[float] = set()
        with ctx.workprec(400):
            for edge in (compiled(e) for e in edges if e.has(s)):
                marks = scan.landmarks(lambda v: edge({s: v}), scan.LINE, 120)  # noqa: B023
                found |= {float(m) for m in marks if not abs(balls.Ball(edge({s: m}))) > 1e-25}
        return sorted(k for k in found if self.lower < k < self.upper)

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """Points of the domain, and the penalty there. It needs numbers for parameters."""
        low, high = float(self.lower), float(self.upper)
        across = np.linspace(max(low, -20), min(high, 20), 1001)[1:-1]
        at = np.unique(np.concatenate([GRID, across, self.kinks]).round(9))
        at = at[(low < at) & (at < high)]
        values = self.values(self.formula, at)
        if np.isnan(values[np.abs(at) < 100]).any():
            missing = at[np.isnan(values)][0]
            raise ValueError(f"the penalty has no value at s = {missing:g}; assume a domain")
        return at[np.isfinite(values)], values[np.isfinite(values)]

    def require_normalisable(self, is_convex: bool) -> None:
        """A convex penalty must grow towards each infinite end, and none may fall for ever."""
        _, values = self.with_numbers.samples
        for end, name, (near, far) in ((self.upper, "∞", (-40, -1)), (self.lower, "−∞", (39, 0))):
            rise = (values[far] - values[near]) / (abs(values[far]) + 1)
            if end.is_infinite and (rise < -1e-3 or (is_convex and rise < 1e-9)):
                raise ValueError(
                    f"exp(−βJ) cannot be normalised, because {text(self.formula)} does not grow as "
                    f"s → {name}; add a term that does, or assume a domain such as s >= 0"
                )

    def prior(self) -> "DerivedPrior":
        return DerivedPrior(self.with_numbers)


class DerivedPrior(Convex):
    """exp(−βJ), for a penalty that `derive` has read."""

    def __init__(self, penalty: OwnPenalty) -> None:
        slope = _derivative(penalty.formula)
        J, J1, J2 = (
            partial(penalty.values, e) for e in (penalty.formula, slope, _derivative(slope))
        )
        support = float(penalty.lower), float(penalty.upper)
        super().__init__(J, J1, J2, penalty.kinks, support, is_quadratic=penalty.is_quadratic)
        self.penalty = penalty

    def __repr__(self) -> str:
        return f"<prior ∝ exp(−β·({text(self.penalty.formula)}))>"


def _derivative(expr: Expr) -> Expr:
    slope = expr.diff(s).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    slope = slope.replace(sp.Heaviside, lambda u, *_: (1 + sp.sign(u)) / 2)
    return slope.replace(sp.sinh, lambda u: sp.tanh(u) * sp.cosh(u))  # sinh/cosh would overflow


def _domain(formula: Expr, conditions: list[Boolean]) -> tuple[Expr, Expr]:
    """The interval on which the conditions hold and the penalty is finite."""

    def is_inside(region: Region) -> bool:
        admitted = all(holds(c, region) for c in conditions)
        return admitted and not (formula.has(oo) and reduced(formula, region) == oo)

    whole = Region.of(sp.Tuple(formula, *conditions).free_symbols - {s})
    cases = list(whole.within(s, -oo, oo).cases(is_inside))
    if any(
        isinstance(inside, Undecided) or part.ranges[:-1] != whole.ranges for part, inside in cases
    ):
        raise ValueError(
            "the domain must be an interval whose ends are in order for all positive parameters"
        )
    stretches = [
        part.ranges[-1] for part, inside in cases if inside and not part.ranges[-1].is_point
    ]
    if not stretches or any(right.lower != left.upper for right, left in pairwise(stretches)):
        raise ValueError("exp(−βJ) cannot be normalised on this domain: it must be one interval")
    return stretches[-1].lower, stretches[0].upper
