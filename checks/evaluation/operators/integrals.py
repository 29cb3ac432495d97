"""Integrals: enclosed by FLINT where they are proper, and otherwise estimated."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import sympy as sp
from flint import acb, arb, ctx, fmpq
from mpmath import mp
from sympy import Expr, Symbol

from checks.evaluation.holomorphic import ANALYTIC, holomorphic
from checks.evaluation.landmarks import landmark_polynomials, probes
from checks.evaluation.operators.compiled import (
    LANDMARK_BITS,
    Body,
    Compiled,
    Compiler,
    Environment,
    require_plain,
    scanned_landmarks,
)
from derivation.scalars.definedness import requirements
from derivation.scalars.functions import PERIODIC, STEPS
from derivation.scalars.oscillation import harmonics
from derivation.scalars.special import argument_of, unfolded
from derivation.terms.binders import bound_variables, substitute
from derivation.terms.building import build
from numerics.precise import balls, estimates, scan, tails
from numerics.precise.balls import Ball, NoEnclosure, Value
from numerics.precise.quadrature import Real

GRID = 1021
"""How many even steps of a finite range are searched for the kinks and poles of a wave."""


def integral(node: sp.Integral, compiled: Compiler) -> Compiled:
    (s, *ends), *outer = node.limits
    if outer or len(ends) != 2:
        raise NoEnclosure("a multiple or indefinite integral cannot be evaluated")
    require_plain(node.function, s)
    constants: dict[Expr, Symbol] = {}
    body = _hoist(unfolded(node.function), s, constants)
    forward, backward = (_Integrand(e, s, compiled) for e in (body, substitute(body, {s: -s})))

    def between(lower: Value, upper: Value, known: Environment) -> Ball:
        if arb(lower).is_finite() and arb(upper).is_finite():
            return forward.proper(lower, upper, known)
        if not forward.waves:
            return forward.estimated(lower, upper, known)
        middle = next((end for end in (lower, upper) if arb(end).is_finite()), fmpq(0))
        parts = (
            direction * (forward.tail(middle, known) if end > 0 else -backward.tail(-middle, known))
            for direction, end in ((-1, lower), (1, upper))
            if end is not middle
        )
        return sum(parts, arb(0))

    def evaluate(environment: Environment) -> Value:
        with ctx.workprec(estimates.INTEGRAND_BITS), mp.workprec(estimates.INTEGRAND_BITS):
            known = {**environment, **{v: compiled(e)(environment) for e, v in constants.items()}}
            lower, upper = (compiled(end)(known) for end in ends)
            if (value := between(lower, upper, known)).is_finite():
                forward.require_no_pole(lower, upper, known)
            return value

    return evaluate


class _Integrand(Body):
    def __init__(self, body: Expr, variable: Symbol, compiled: Compiler) -> None:
        super().__init__(body, variable, compiled)
        self.steps, self.waves = self.parts(*STEPS), self.parts(*STEPS, *PERIODIC)

    def require_no_pole(self, lower: Value, upper: Value, known: Environment) -> None:
        """Quadrature would pass over a pole at which all the other factors are tiny."""
        f, (low, high) = self.at(known), sorted(map(arb, (lower, upper)), key=arb.mid)
        places = [place for place in scan.LINE if low < place < high]
        for denominator in (self.at(known, part) for part in self._denominators):
            for zero in scan.zeros(denominator, scan.sampled(denominator, places), 200, 4):
                steps = ((abs(zero) + 1) / 2**bits for bits in (80, 160))
                near, nearer = ((scan.value_at(f, zero + h) or 0) * h for h in steps)
                if abs(nearer) > abs(near) / 2 > 0:
                    raise NoEnclosure("the integrand has a pole")

    @cached_property
    def _denominators(self) -> list[Expr]:
        needed = requirements(self.body)
        return [r.lhs for r in needed if isinstance(r, sp.Ne) and r.has(self.variable)]

    def proper(self, lower: Value, upper: Value, known: Environment) -> Ball:
        """FLINT's answer is rigorous, but it is only as sharp as the integrand is large."""
        found = []
        for method in (self._enclosed, self.estimated):
            try:
                found.append(value := method(lower, upper, known))
            except NoEnclosure:
                if method == self.estimated and not found:
                    raise
            else:
                if balls.is_sharp(value, 3 * estimates.wanted_digits.get()):
                    break
        if not found[0].overlaps(found[-1]):
            raise NoEnclosure("two methods of integration disagree")
        return (
            found[-1] if balls.is_sharp(found[-1], 2 * estimates.wanted_digits.get()) else found[0]
        )

    def _enclosed(self, lower: Value, upper: Value, known: Environment) -> Ball:
        f, real = holomorphic(self.body), self.at(known)
        # These show that it is real, and that the ends are not singular.
        places = [lower, upper, *(lower + (upper - lower) * fmpq(k, 17) for k in range(1, 17))]
        size = arb(balls.largest(*(abs(real(place)) for place in places))) * abs(upper - lower)
        if not size.is_finite():
            raise NoEnclosure("the integrand is not finite")
        at = {symbol: acb(value) for symbol, value in known.items()}
        return estimates.enclosed_integral(
            lambda z, analytic: f({**at, self.variable: z, ANALYTIC: analytic}), lower, upper, size
        )

    def estimated(self, lower: Value, upper: Value, known: Environment) -> Ball:
        self._require_no_needle(known)
        marks = self._landmarks(known)
        if self.waves and arb(upper - lower).is_finite():
            marks += map(balls.to_mpmath, self._breaks(lower, upper, known))
            blur = abs(balls.to_mpmath(upper - lower)) / 2**150
            ends = balls.to_mpmath(lower), balls.to_mpmath(upper)
            marks = [mark for mark in marks if all(abs(mark - end) > blur for end in ends)]
        elif self.steps:
            raise NoEnclosure("the jumps of a floor cannot be followed to infinity")
        return estimates.integral(self.at(known), lower, upper, marks)

    def _require_no_needle(self, known: Environment) -> None:
        """Quadrature would pass over the peak of 1/(1 + (s − m)²) if m is huge."""
        for quadratic in self._quadratic_denominators:
            a, b, c = (coefficient(known) for coefficient in quadratic)
            if not 4 * a * c <= b * b and not (4 * a * c - b * b) * 2**120 > b * b:
                raise NoEnclosure("a peak of the integrand is too narrow for its place")

    @cached_property
    def _quadratic_denominators(self) -> list[list[Compiled]]:
        bases = (power.base for power in self.parts(sp.Pow) if not power.exp.is_positive)
        plain = (base.doit() for base in bases if base.is_polynomial(self.variable))
        polynomials = (base.as_poly(self.variable) for base in plain)
        return [
            list(map(self.compiled, p.all_coeffs()))
            for p in polynomials
            if p is not None and p.degree() == 2 and p.free_symbols <= self.body.free_symbols
        ]

    def _breaks(self, lower: Value, upper: Value, known: Environment) -> Iterator[fmpq]:
        """Yield the kinks, jumps and poles that waves and steps bring to a finite range."""
        start, width = balls.to_rational(lower), balls.to_rational(upper - lower)
        grid = [start + width * fmpq(k, GRID) for k in range(GRID + 1)]
        parts = [p for p in probes([self.body], self.variable, waves=True) if p.has(*PERIODIC)]
        parts += [build(sp.sin, build(sp.Mul, sp.pi, argument_of(step))) for step in self.steps]
        for f in (self.at(known, part) for part in parts):
            yield from scan.zeros(f, scan.sampled(f, grid), LANDMARK_BITS, GRID)

    def tail(self, lower: Value, known: Environment) -> Ball:
        """Integrate from a finite place to ∞, where the integrand has waves or steps."""
        if (end := self._end_of_mass(lower, known)) is not None:
            with suppress(NoEnclosure):
                value = self.proper(lower, end, known) * arb(
                    1, 10.0 ** -estimates.wanted_digits.get()
                )
                if not self._harmonics or balls.is_sharp(value, 3 * estimates.wanted_digits.get()):
                    return value
        if self._harmonics and self._harmonics[1]:
            steady, amplitudes = self._harmonics
            phases = [self.at(known, argument_of(wave)) for wave in amplitudes]
            # A wave whose frequency is zero at this point is no wave.
            if all(balls.sign(phase(fmpq(2**20)) - phase(fmpq(2**21))) for phase in phases):
                for amplitude, phase in zip(amplitudes.values(), phases, strict=True):
                    tails.require_decay(
                        _per_radian(self.at(known, amplitude), phase), "an integral"
                    )
                marks = self._landmarks(known)
                return tails.oscillating_integral(
                    self.at(known), self.at(known, steady), phases, lower, marks
                )
        return self.estimated(lower, arb.pos_inf(), known)

    def _end_of_mass(self, lower: Value, known: Environment) -> Value | None:
        """Return a place nearby beyond which the integrand is negligible at every scale."""
        marks = (balls.from_mpmath(mark) - lower for mark in self._landmarks(known))
        distances = [*(fmpq(10, 7) ** k for k in range(-20, 200)), *(d for d in marks if d > 0)]
        f = self.at(known)
        masses = [(d, scan.value_at(f, lower + d)) for d in distances]
        if any(value is None for _, value in masses):
            return None
        sizes = [(d, abs(value * d)) for d, value in masses if value is not None]
        floor = balls.largest(*(size for _, size in sizes)) / 10 ** (
            estimates.wanted_digits.get() + 8
        )
        reach = balls.largest(fmpq(1), *(d for d, size in sizes if not size <= floor))
        return lower + 2 * reach if reach < 1000 else None

    @cached_property
    def _harmonics(self) -> tuple[Expr, dict[Expr, Expr]] | None:
        return None if self.steps else harmonics(self.body, self.variable)

    @cached_property
    def _polynomials(self) -> list[list[Compiled]] | None:
        with suppress(NoEnclosure):
            found = landmark_polynomials(self.body.doit(), self.variable)
            return [list(map(self.compiled, polynomial)) for polynomial in found]
        return None

    def _landmarks(self, known: Environment) -> list[Real]:
        if self._polynomials is not None:
            with suppress(NoEnclosure):  # a repeated root may defeat the root finder
                return [
                    r for p in self._polynomials for r in estimates.roots([c(known) for c in p])
                ]
        parts = list(map(self.compiled, probes([self.body], self.variable, products=True)))
        return list(map(balls.to_mpmath, scanned_landmarks(parts, self.variable, known)))


def _per_radian(amplitude: scan.BallFunction, phase: scan.BallFunction) -> scan.BallFunction:
    """Return a function that gives roughly the area under one wave."""
    return lambda s: amplitude(s) * s / (phase(2 * s) - phase(s))


def _hoist(expr: Expr, s: Symbol, constants: dict[Expr, Symbol]) -> Expr:
    """Name each costly part that does not depend on s, so that it is evaluated once."""
    if isinstance(expr, Expr) and s not in expr.free_symbols and expr.has(sp.Function):
        return constants.setdefault(expr, sp.Dummy(real=True))
    if (
        expr.is_Atom
        or isinstance(expr, sp.Piecewise | sp.Derivative | sp.Lambda)
        or bound_variables(expr)
    ):
        return expr
    return build(expr.func, *(_hoist(argument, s, constants) for argument in expr.args))
