"""The posterior of a piecewise quadratic penalty, as a mixture of truncated Gaussians.

This is the form for people. Its terms are built unevaluated, in the order in which they are read.
No component is normalised by itself, since that would put limits beyond the exact route.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import sympy as sp
from sympy import Expr, S, Symbol, oo

from derivation.exact.integrals import mean_and_variance
from derivation.family import log_weight
from derivation.penalty import Penalty, Piece
from derivation.scalars.special import Mills
from derivation.symbols import numbered, s, unused_name
from derivation.terms.building import build, minus, over, plus, power, times
from derivation.terms.names import symbol

Definition = tuple[Symbol, Expr]


class Component(NamedTuple):
    """A Gaussian cut to an interval. Its definitions lead from its centre to its weight."""

    lower: Expr
    upper: Expr
    definitions: list[Definition]


class Posterior(NamedTuple):
    """The posterior, as named formulas. Each definition uses only earlier ones."""

    moments: list[Definition]
    mean: Expr
    variance: Expr
    common: Sequence[Definition] = ()
    components: Sequence[Component] = ()

    @property
    def definitions(self) -> list[Definition]:
        own = (definition for part in self.components for definition in part.definitions)
        return [*self.common, *own, *self.moments]


def mixture(J: sp.Lambda) -> Posterior:
    """F_β and G_β, with one component for each piece of J."""
    pieces = Penalty.of(J(s)).pieces
    if pieces[0][:2] == (-oo, oo):
        return Posterior([], *mean_and_variance(_curve(pieces[0])))
    parts = _Parts(pieces, J.free_symbols)
    components = [parts.component(k) for k in range(len(pieces))]
    posterior = by_moments(parts.moments(), J.free_symbols)
    return posterior._replace(common=parts.common, components=components)


def by_moments(moments: Sequence[Expr], taken: Collection[Symbol]) -> Posterior:
    """Build the posterior from the integrals of 1, s and s² against an unnormalised density."""
    mass, first, second = names = [numbered(unused_name("Z Y", taken), k) for k in range(3)]
    mean = over(first, mass)
    variance = minus(over(second, mass), power(mean, S(2)))
    return Posterior(list(zip(names, moments, strict=True)), mean, variance)


class _Parts:
    def __init__(self, pieces: tuple[Piece, ...], taken: Collection[Symbol]) -> None:
        def symbols(letters: str, count: int = len(pieces)) -> list[Symbol]:
            name = unused_name(letters, taken)
            return [symbol(name)] if count == 1 else [numbered(name, k + 1) for k in range(count)]

        self.pieces, self.centres, self.weights = pieces, symbols("mu nu"), symbols("w W")
        self.starts, self.stops = symbols("l a"), symbols("u v")
        self.places, variances = zip(*(mean_and_variance(_curve(p)) for p in pieces), strict=True)
        distinct = list(dict.fromkeys(variances))
        widths = dict(zip(distinct, symbols("sigma rho", len(distinct)), strict=True))
        self.widths = [widths[variance] for variance in variances]
        # Only the ratios of weights matter, so a width that they all have as a factor is dropped.
        self.scales = self.widths if distinct[1:] else [S.One] * len(pieces)
        self.common = [(name, power(variance, S.Half)) for variance, name in widths.items()]
        # For the same reason the density is taken to be 1 at the first end of a piece.
        (first, level), *others = {
            end: _curve(piece).eval(end) for piece in pieces for end in piece[:2] if abs(end) != oo
        }.items()
        self.heights: dict[Expr, Expr] = {first: S.One}
        for name, (end, value) in zip(symbols("h g", len(others)), others, strict=True):
            self.common.append((name, build(sp.exp, sp.factor(value - level))))
            self.heights[end] = name

    def component(self, k: int) -> Component:
        lower, upper, _ = self.pieces[k]
        weight = self._half_line(k) if oo in (-lower, upper) else self._interval(k)
        return Component(lower, upper, [(self.centres[k], self.places[k]), *weight])

    def _half_line(self, k: int) -> list[Definition]:
        (lower, upper, _), mu, u = self.pieces[k], self.centres[k], self.stops[k]
        end, distance = (lower, lower - mu) if upper == oo else (upper, mu - upper)
        weight = times(self.scales[k], self.heights[end], Mills(u))
        return [(u, over(distance, self.widths[k])), (self.weights[k], weight)]

    def _interval(self, k: int) -> list[Definition]:
        (lower, upper, _), mu, sigma = self.pieces[k], self.centres[k], self.widths[k]
        start, stop = self.starts[k], self.stops[k]
        left, right = self.heights[lower], self.heights[upper]
        rightwards = minus(times(left, Mills(start)), times(right, Mills(stop)))
        leftwards = minus(times(right, Mills(-stop)), times(left, Mills(-start)))
        # Two tails that both held the centre would cancel at large β.
        weight = sp.Piecewise(
            (times(self.scales[k], rightwards), mu <= (lower + upper) / 2),
            (times(self.scales[k], leftwards), True),
            evaluate=False,
        )
        ends = (start, over(lower - mu, sigma)), (stop, over(upper - mu, sigma))
        return [*ends, (self.weights[k], weight)]

    def moments(self) -> list[Expr]:
        """Return the uncut Gaussians' moments, plus the end terms of integration by parts."""
        pairs = zip(self.centres, self.widths, strict=True)
        squares = (plus(mu**2, sigma**2) for mu, sigma in pairs)
        return [
            plus(*self.weights),
            plus(*map(times, self.weights, self.centres), *self._at_ends(1)),
            plus(*map(times, self.weights, squares), *self._at_ends(2)),
        ]

    def _at_ends(self, order: int) -> Iterator[Expr]:
        for end, height in self.heights.items():
            sides = (
                side * self.widths[k] * self.scales[k] * (self.centres[k] + end) ** (order - 1)
                for k, (lower, upper, _) in enumerate(self.pieces)
                for side, own_end in ((1, lower), (-1, upper))
                if own_end == end
            )
            yield height * sp.factor_terms(sp.Add(*sides))


def _curve(piece: Piece) -> sp.Poly:
    return sp.expand(log_weight(piece.quadratic)).as_poly(s)
