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

from checks.evaluation.enclosure import compiled, enclose, is_estimated, satisfies
from checks.evaluation.entrywise import ENTRYWISE
from checks.search.points.sampling import points
from derivation.exact import Undecided
from derivation.exact.reduction import holds, reduced
from derivation.exact.regions import Region
from derivation.penalty import Penalty
from derivation.printing import text
from derivation.scalars.special import SWITCHES, boundaries, unfolded
from derivation.scalars.substitution import evaluated_at
from derivation.symbols import b, s
from derivation.terms.binders import substitute
from derivation.terms.building import build
from derivation.terms.names import name_of, symbol
from numerics.errors import BadInput
from numerics.precise import balls, scan
from numerics.precise.balls import NoEnclosure
from numerics.priors.convex import Convex
from numerics.priors.pieces import Pieces
from numerics.validation import Array

RESERVED = ("x", "b", "beta")
SPIKES = (
    "For a prior with spikes, or a mixture of a spike and a Gaussian, use ampverify.Discrete or "
    "ampverify.GaussBernoulli: such a prior is no exp(−βJ)."
)
_SIDE = np.concatenate(
    [np.geomspace(1e-6, 0.01, 200), np.linspace(0.01, 20, 4000)[1:], np.geomspace(20, 1e6, 600)[1:]]
)
GRID = np.concatenate([-_SIDE[::-1], [0], _SIDE])


@dataclass(frozen=True)
class UserPenalty:
    formula: Expr
    lower: Expr
    upper: Expr
    conditions: tuple[Boolean, ...] = ()
    """What is assumed of the parameters, beyond their being positive."""

    @classmethod
    def of(cls, formula: Expr, conditions: Sequence[Boolean]) -> "UserPenalty":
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
            raise BadInput("the penalty must be a formula in s, such as |s| + s^2/2")
        if taken := sorted({name_of(v).bare_letter for v in parameters} & set(RESERVED)):
            raise BadInput(f"the derivation needs the name {taken[0]}; rename that parameter")
        if is_estimated(formula):
            raise BadInput(
                "the penalty must be in closed form, without integrals, limits or minima"
            )
        positive = {v: symbol(name_of(v), positive=True) for v in parameters}
        formula, *conditions = (substitute(unfolded(e), positive) for e in (formula, *conditions))
        ends = _domain(formula, [c for c in conditions if c.has(s)])
        rest = tuple(c for c in (c.doit() for c in conditions if not c.has(s)) if c != sp.true)
        if sp.false in rest:
            raise BadInput(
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
        """The penalty as a function, +∞ unless the conditions hold: they order its pieces."""
        domain = sp.And(self.domain_of(s), *self.conditions)
        return sp.Lambda(s, sp.Piecewise((self.formula, domain), (oo, True)))

    @cached_property
    def level_bound(self) -> Expr:
        """The bound that b must stay below. It is finite only if a quadratic piece is concave."""
        try:
            return (self.is_quadratic and Penalty.of(self.J(s)).level_bound) or oo
        except Undecided:
            names = ", ".join(map(text, self.parameters))
            raise BadInput(
                f"whether the penalty is convex depends on {names}; give them values"
            ) from None

    @property
    def assumptions(self) -> tuple[Boolean, ...]:
        """The conditions on the parameters, and the bound on b if there is one."""
        if self.level_bound == oo:
            return self.conditions
        return (*self.conditions, build(sp.Lt, b, self.level_bound))

    @cached_property
    def is_quadratic(self) -> bool:
        """Whether the penalty is quadratic on each of its pieces."""
        with suppress(Undecided):
            return bool(Penalty.of(self.J(s)))
        return False

    def is_same(self, other: "UserPenalty") -> bool:
        """Return whether the two are shown to be equal. False means "not shown"."""
        if self == other or not (self.is_quadratic and other.is_quadratic):
            return self == other
        return Penalty.of(self.J(s)) == Penalty.of(other.J(s))

    @cached_property
    def example(self) -> dict[Symbol, Expr]:
        """Values of the parameters, for the claims that need numbers."""
        drawn = points(Region.of(sp.Tuple(self.J, *self.conditions).free_symbols), Random(0))
        for _, (point, moderate) in zip(range(2000), drawn, strict=False):
            if moderate and all(satisfies(c, point, 256) for c in self.conditions):
                return point
        raise BadInput("no values of the parameters were found that meet the assumptions")

    @property
    def note(self) -> str:
        values = ", ".join(f"{text(v)} = {value}" for v, value in self.example.items())
        return f"Numerical runs take {values}." if values else ""

    @cached_property
    def with_numbers(self) -> "UserPenalty":
        return UserPenalty(
            *(evaluated_at(e, self.example) for e in (self.formula, self.lower, self.upper))
        )

    def values(self, expr: Expr, at: Array) -> Array:
        with np.errstate(all="ignore"):
            found = ENTRYWISE.compiled(expr)({s: np.asarray(at, float)})
        return np.broadcast_to(found, np.shape(at))

    @cached_property
    def kinks(self) -> list[float]:
        """The zeros of switches and of the bases of powers. The parameters must have values."""
        edges = [e for switch in self.formula.atoms(*SWITCHES) for e in boundaries(switch)]
        edges += [p.base for p in self.formula.atoms(sp.Pow) if not p.exp.is_Integer]
        found: set[float] = set()
        with ctx.workprec(400):
            for edge in (compiled(e) for e in edges if e.has(s)):
                marks = scan.landmarks(lambda v: edge({s: v}), scan.LINE, 120)  # noqa: B023
                found |= {float(m) for m in marks if not abs(balls.Ball(edge({s: m}))) > 1e-25}
        return sorted(k for k in found if self.lower < k < self.upper)

    @cached_property
    def _centres(self) -> set[float]:
        """The point of the domain that is nearest to 0, and that at which J is least, if any."""
        low, high = float(self.lower), float(self.upper)
        origin, steps = float(np.clip(0, low, high)), np.geomspace(1e-3, 1e18, 4000)
        at = np.unique(np.clip(origin + np.concatenate([-steps, steps]), low, high))
        least = origin
        for _ in range(8):
            is_finite = np.isfinite(values := self.values(self.formula, at))
            at, values = at[is_finite], values[is_finite]
            if len(at) < 3 or not 0 < (k := values.argmin()) < len(at) - 1:
                break
            least, at = at[k], np.linspace(at[k - 1], at[k + 1], 201)
        return {origin, float(least)} if abs(least - origin) > 1 else {origin}

    @cached_property
    def _landmarks(self) -> list[float]:
        ends = filter(np.isfinite, (float(self.lower), float(self.upper)))
        return sorted({*self._centres, *self.kinks, *ends})

    def _tail(self, side: int) -> tuple[Array, Array]:
        """Points that go out past the last landmark, and the penalty there, while it is finite."""
        last = self._landmarks[::side][-1]
        values = self.values(self.formula, at := last + side * max(1, abs(last)) * _SIDE)
        return at[np.isfinite(values)], values[np.isfinite(values)]

    @property
    def _open_sides(self) -> list[int]:
        return [side for side, end in ((1, self.upper), (-1, self.lower)) if end.is_infinite]

    @cached_property
    def samples(self) -> tuple[Array, Array]:
        """Points of the domain, and the penalty there. The parameters must have values."""
        low, high = float(self.lower), float(self.upper)
        if low == high:
            raise BadInput("the domain is so narrow that float64 cannot tell its ends apart")
        around = (centre + GRID for centre in self._centres)
        across = (np.linspace(*ends, 1001) for ends in pairwise(self._landmarks))
        tails = (self._tail(side)[0] for side in self._open_sides)
        decimals = 9 - int(min(0, np.log10(high - low)))  # points any closer give noisy slopes
        at = np.unique(np.concatenate([*around, *across, *tails]).round(decimals))
        at = at[(low < at) & (at < high)]
        values = self.values(self.formula, at)
        for missing in at[np.isnan(values) & (np.abs(at) < 100)][::50]:
            with suppress(NoEnclosure):  # floats alone may have underflowed
                if enclose(self.formula, {s: sp.Rational(missing)}, 64).is_finite():
                    continue
            raise BadInput(f"the penalty is undefined at s = {missing:g}; assume a domain")
        return at[np.isfinite(values)], values[np.isfinite(values)]

    @cached_property
    def is_proper(self) -> bool:
        """Whether exp(−βJ) has finite mass. The parameters must have values.

        If J is convex, or quadratic far out, it is enough that it grows towards each infinite end.
        """
        tails = (self._tail(side)[1] for side in self._open_sides)
        return all(
            len(J) < 40 or J[-1] - J[-40] >= 1e-9 * (abs(J[-1]) + 1)  # too few: it has overflowed
            for J in tails
        )

    def require_finite_mass(self) -> None:
        """Refuse a penalty that falls faster than −s², since f_β then has no finite mass."""
        if not len(self.with_numbers.samples[0]):
            raise BadInput("the penalty is too large for float64 all over its domain")
        for side in self._open_sides:
            at, values = self.with_numbers._tail(side)
            near, far = (values / at**2)[-200:][[0, -1]] if len(at) else (0, 0)
            if far < 1.1 * min(0, near):
                raise BadInput(
                    f"f_β cannot be normalised, because {text(self.formula)} falls faster than −s² "
                    f"as s → {'∞' if side > 0 else '−∞'}; assume a domain such as -1 <= s <= 1"
                )

    def prior(self) -> "DerivedPrior":
        return DerivedPrior(self.with_numbers)


class DerivedPrior(Convex):
    """exp(−βJ), for a penalty that `derive` has read."""

    def __init__(self, penalty: UserPenalty) -> None:
        slope = _derivative(penalty.formula)
        J, J1, J2 = (
            partial(penalty.values, e) for e in (penalty.formula, slope, _derivative(slope))
        )
        support = float(penalty.lower), float(penalty.upper)
        pieces = _in_floats(Penalty.of(penalty.J(s))) if penalty.is_quadratic else None
        super().__init__(J, J1, J2, () if pieces else penalty.kinks, support, pieces)
        self.penalty, self.is_proper = penalty, penalty.is_proper
        self.level_bound = float(penalty.level_bound)

    def __repr__(self) -> str:
        return f"<prior ∝ exp(−β·({text(self.penalty.formula)}))>"


def _in_floats(penalty: Penalty) -> Pieces:
    ends = [*(piece.lower for piece in penalty.pieces), penalty.pieces[-1].upper]
    widths = [piece.upper - piece.lower for piece in penalty.pieces]
    at_zero = ([piece.quadratic.diff(s, k).subs(s, 0) for piece in penalty.pieces] for k in (1, 2))
    return Pieces(*(np.array(numbers, dtype=float) for numbers in (ends, widths, *at_zero)))


def _derivative(expr: Expr) -> Expr:
    slope = expr.diff(s).replace(sp.DiracDelta, lambda *_: sp.S.Zero)
    slope = slope.replace(sp.Heaviside, lambda u, *_: (1 + sp.sign(u)) / 2)
    return slope.replace(sp.sinh, lambda u: sp.tanh(u) * sp.cosh(u))  # sinh/cosh would overflow


def _domain(formula: Expr, conditions: list[Boolean]) -> tuple[Expr, Expr]:
    """Return the interval on which the conditions hold and the penalty is finite."""

    def is_inside(region: Region) -> bool:
        admitted = all(holds(c, region) for c in conditions)
        return admitted and not (formula.has(oo) and reduced(formula, region) == oo)

    whole = Region.of(sp.Tuple(formula, *conditions).free_symbols - {s})
    cases = list(whole.within(s, -oo, oo).cases(is_inside))
    if any(
        isinstance(inside, Undecided) or part.ranges[:-1] != whole.ranges for part, inside in cases
    ):
        raise BadInput(
            "the domain must be an interval whose ends are in order for all positive parameters"
        )
    stretches = [
        part.ranges[-1] for part, inside in cases if inside and not part.ranges[-1].is_point
    ]
    if not stretches or any(right.lower != left.upper for right, left in pairwise(stretches)):
        raise BadInput(f"the domain must be one interval. {SPIKES}")
    return stretches[-1].lower, stretches[0].upper
