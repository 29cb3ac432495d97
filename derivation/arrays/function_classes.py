"""The class of an arbitrary function, and the curves that its members are made of."""

from collections.abc import Iterable
from typing import NamedTuple

import sympy as sp
from sympy import Basic, Expr, S, oo

from derivation.exact import Undecided
from derivation.terms.functions import Arbitrary, OfClass

u = sp.Dummy("u", real=True)
JUMPS, KINKS = S.NegativeOne, S.Zero
"""The smoothness of a function that is not continuous, and of one that is no more than that."""


class Curve(NamedTuple):
    formula: Expr
    smoothness: Expr = oo
    """The k of Cᵏ. A smooth curve that is convex or increasing is strictly so."""
    is_convex: bool = False
    is_increasing: bool = False
    is_lipschitz: bool = False
    """With the constant 1."""
    infimum: Expr | None = S.Zero


CURVES = (
    Curve(u**3, is_increasing=True, infimum=None),
    Curve(sp.Abs(u), KINKS, is_convex=True, is_lipschitz=True),
    Curve(u**2, is_convex=True),
    Curve(sp.tanh(u), is_increasing=True, is_lipschitz=True, infimum=S.NegativeOne),
    Curve(sp.exp(-(u**2)), is_lipschitz=True),
    Curve(sp.sign(u), JUMPS, is_increasing=True, infimum=S.NegativeOne),
    Curve(sp.exp(u), is_convex=True, is_increasing=True),
    Curve(sp.Max(u, 0), KINKS, is_convex=True, is_increasing=True, is_lipschitz=True),
    Curve(sp.sin(4 * u) / 4, is_lipschitz=True, infimum=-S.One / 4),
    Curve((u + sp.sqrt(1 + u**2)) / 2, is_convex=True, is_increasing=True, is_lipschitz=True),
    Curve(sp.sqrt(1 + u**2), is_convex=True, is_lipschitz=True, infimum=S.One),
    Curve(sp.Min(sp.Max(u, 0), 1), KINKS, is_increasing=True, is_lipschitz=True),
    Curve(sp.Max(sp.Abs(u) - 1, 0), KINKS, is_convex=True, is_lipschitz=True),
    Curve((u + sp.sin(4 * u) / 4) / 2, is_increasing=True, is_lipschitz=True, infimum=None),
    Curve(u**4, is_convex=True),
    Curve(sp.Max(u, 0) ** 2, S.One, is_convex=True, is_increasing=True),
    Curve(sp.asinh(u), is_increasing=True, is_lipschitz=True, infimum=None),
)
"""A class takes the first few that fit it, so the most unlike come first."""

SIGNED = {
    "curvature": ({"convex", "strictlyconvex"}, {"concave", "strictlyconcave"}),
    "slope": (
        {"increasing", "nondecreasing", "strictlyincreasing"},
        {"decreasing", "nonincreasing", "strictlydecreasing"},
    ),
    "sign": ({"positive", "nonnegative"}, {"negative", "nonpositive"}),
    "parity": ({"even"}, {"odd"}),
}
"""For each field of a `FunctionClass`, the words that make it 1 and those that make it −1."""


class FunctionClass(NamedTuple):
    """Each of the first four fields is 1, −1, or 0 if nothing is said."""

    curvature: int
    slope: int
    sign: int
    parity: int
    lipschitz: tuple[Expr, ...] | None
    """The Lipschitz constants that are named, if the function is Lipschitz."""
    smoothness: Expr
    is_strict: bool
    """Whether it is strictly convex, concave or monotone."""
    is_nonzero: bool

    @property
    def orientation(self) -> int:
        """The sign that makes a member convex, or else positive."""
        return self.curvature or self.sign or 1

    @property
    def is_geometric(self) -> bool:
        """Whether it says more than a sign and a smoothness."""
        return bool(self.curvature or self.slope or self.parity) or self.lipschitz is not None

    def admits(self, curve: Curve) -> bool:
        return bool(
            (curve.is_convex or not self.curvature)
            and (curve.is_increasing or not self.slope)
            and (curve.infimum is not None or not self.sign)
            and (curve.is_lipschitz or self.lipschitz is None)
            and curve.smoothness >= self.smoothness
        )


def class_of(
    call: Arbitrary, facts: Iterable[Basic], *, increasing_is_strict: bool = False
) -> FunctionClass:
    """Combine what the facts say of a call's function. With nothing said, it is smooth."""
    said: dict[str, list[Expr]] = {}
    for fact in facts:
        if isinstance(fact, OfClass) and fact.is_about(call):
            said.setdefault(fact.kind.name, []).extend(fact.parameters)
    pairs = [(bool(said.keys() & up), bool(said.keys() & down)) for up, down in SIGNED.values()]
    curvature, slope, sign, parity = (up - down for up, down in pairs)
    is_trivial = (
        any(map(all, pairs))
        or curvature * sign < 0
        or (parity > 0 and slope)
        or (parity < 0 and (curvature or sign))
    )
    if is_trivial:
        raise Undecided(
            "On the whole line, at most constant or linear functions are of all its classes"
        )
    is_strict = any(kind.startswith("strictly") for kind in said)
    return FunctionClass(
        curvature,
        slope,
        sign,
        parity,
        tuple(said["Lipschitz"]) if "Lipschitz" in said else None,
        max(said.get("smooth", [JUMPS if said else oo])),
        is_strict or (increasing_is_strict and bool(said.keys() & {"increasing", "decreasing"})),
        bool(said.keys() & {"positive", "negative"}),
    )
