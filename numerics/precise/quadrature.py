"""Quadrature that is told, or finds out, where the peaks are.

`mpmath.quad` samples at a fixed scale, so it can step over a narrow peak and still report a
small error. Here every stretch of the range is measured outward from a peak or a kink: a
scan over 120 decades finds the distances at which the mass lies, and the panels are graded
to match. A peak is found at any width, provided its position is among the `points`.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

from mpmath import mp

Real = Any
Function = Callable[[Real], Real]

# The scan visits the distances 4^k for |k| up to this.
SCAN = 100
# The integrand is called with these extra bits, so that point + distance stays exact.
GUARD_BITS = 4 * SCAN


class Quadrature(NamedTuple):
    value: Real
    error: Real
    """An estimate, not a bound."""


def integrate(f: Function, points: Iterable[Real], digits: int = 30) -> Quadrature:
    """∫ f from the least to the greatest of `points`, which list its ends, kinks and peaks.

    The value is ±∞ if f keeps one sign and its mass per octave grows without end.

    >>> narrow = lambda s: mp.exp(-(10**12) * (s - 300) ** 2)
    >>> mp.quad(narrow, [0, mp.inf]) < 1e-100
    True
    >>> mp.nstr(integrate(narrow, [0, 300, mp.inf]).value ** 2, 15)
    '3.14159265358979e-12'
    """
    with mp.workdps(digits + 5):
        with mp.extraprec(GUARD_BITS):
            rays = _rays(f, sorted({mp.mpmathify(point) for point in points}))
        negligible = mp.mpf(10) ** -(digits + 3) * max((ray.largest for ray in rays), default=0)
        parts = [part for ray in rays for part in ray.integrals(negligible)]
        rounding = mp.mpf(10) ** -digits * mp.fsum(abs(part.value) for part in parts)
        return Quadrature(
            mp.fsum(p.value for p in parts), mp.fsum(p.error for p in parts) + rounding
        )


def log_concave_moments(
    exponent: Function, points: Sequence[Real] = (), digits: int = 30
) -> tuple[Quadrature, Quadrature]:
    """The mean and variance of the density ∝ exp(exponent), for a concave exponent on ℝ.

    The peak is found here, however narrow or far away. `points` are the exponent's kinks.

    >>> mean, _ = log_concave_moments(lambda s: -(10**6) * (abs(s) + (s - 2.25) ** 2 / 2), [0])
    >>> mp.nstr(mean.value, 20)
    '1.25'
    """
    with mp.workdps(digits + 5):
        with mp.extraprec(GUARD_BITS):
            peak = find_peak(exponent)
            # A peak on a kink is found only to rounding error; name it exactly.
            peak = max([*map(mp.mpmathify, points), peak], key=exponent)
            top = exponent(peak)
        density = cache(lambda s: mp.exp(exponent(s) - top))

        def moment(k: int) -> Quadrature:
            ends = [-mp.inf, peak, *points, mp.inf]
            return integrate(lambda s: (s - peak) ** k * density(s), ends, digits)

        mass, first, second = map(moment, range(3))
        shift, square = _ratio(first, mass), _ratio(second, mass)
        # About the mode of a log-concave law, shift² ≤ ¾·square: nothing much cancels.
        variance = square.value - shift.value**2
        return (
            Quadrature(mp.fadd(peak, shift.value, exact=True), shift.error),
            Quadrature(variance, square.error + 2 * abs(shift.value) * shift.error),
        )


def find_peak(concave: Function) -> Real:
    """Where a concave function is largest: a doubling search, then golden sections."""
    low, high = mp.mpf(-1), mp.mpf(1)
    while concave(high) > concave(high / 2) or concave(low) > concave(low / 2):
        low, high = 2 * low, 2 * high
        if high > 4**SCAN:
            raise ValueError("the exponent has no maximum, so the density cannot be normalised")
    ratio = 1 / mp.phi
    inner, outer = high - ratio * (high - low), low + ratio * (high - low)
    at_inner, at_outer = concave(inner), concave(outer)
    for _ in range(mp.prec):
        if at_inner < at_outer:
            low, inner, at_inner = inner, outer, at_outer
            outer = low + ratio * (high - low)
            at_outer = concave(outer)
        else:
            high, outer, at_outer = outer, inner, at_inner
            inner = high - ratio * (high - low)
            at_inner = concave(inner)
    return inner


def _ratio(top: Quadrature, bottom: Quadrature) -> Quadrature:
    value = top.value / bottom.value
    return Quadrature(value, (top.error + abs(value) * bottom.error) / bottom.value)


class _Ray:
    """The integrand from one point outward, as far as `length`."""

    def __init__(self, f: Function, origin: Real, direction: int, length: Real) -> None:
        self.f, self.origin, self.direction, self.length = f, origin, direction, length
        farthest = min(length, mp.ldexp(1, 2 * SCAN))
        steps = max(4, int(mp.log(farthest, 4)) + SCAN)
        self.distances = [mp.ldexp(farthest, -2 * k) for k in range(steps, -1, -1)]
        self.masses = [distance * self.at(distance) for distance in self.distances]
        self.largest = max(map(abs, self.masses))

    def deepen(self, negligible: Real) -> None:
        """Follow a singularity at zero further in. No digits are spent on the origin there."""
        while not self.origin and len(self.masses) < 5 * SCAN and abs(self.masses[0]) > negligible:
            self.distances.insert(0, self.distances[0] / 4)
            self.masses.insert(0, self.distances[0] * self.at(self.distances[0]))

    def at(self, distance: Real) -> Real:
        with mp.extraprec(GUARD_BITS):
            return self.f(self.origin + self.direction * distance)

    def integrals(self, negligible: Real) -> Iterable[Quadrature]:
        self.deepen(negligible)
        sizes = [abs(mass) for mass in self.masses]
        if self.largest <= negligible:
            yield Quadrature(mp.zero, 4 * mp.fsum(sizes))
            return
        if sizes[0] > negligible or (self.length == mp.inf and sizes[-1] > negligible):
            yield self._unfinished(
                self.masses[20::-1] if sizes[0] > negligible else self.masses[-21:]
            )
            return
        # One tanh-sinh panel takes in everything nearer than the bulk, singularities included.
        first = next(k for k, size in enumerate(sizes) if size > self.largest / 16)
        last = max(k for k, size in enumerate(sizes) if size > negligible)
        cuts = self.distances[first : last + 2]
        # Its nodes stop a rounding error short of the end. If there is mass nearer still, a
        # fourth power of the variable takes them further in than the scan went.
        nearest = sizes[max(0, first - mp.prec // 2)]
        yield self._panel(0, cuts[0], "tanh-sinh", power=4 if nearest > 1e3 * negligible else 1)
        for near, far in pairwise(cuts):
            yield self._panel(near, far, "gauss-legendre")
        yield Quadrature(mp.zero, 4 * mp.fsum(sizes[last + 1 :]))

    def _panel(self, near: Real, far: Real, method: str, power: int = 1) -> Quadrature:
        # mpmath's tolerance is absolute, so hand it a panel of unit width and at most unit mass.
        width, scale = far - near, self.largest

        def integrand(u: Real) -> Real:
            return self.at(near + width * u**power) * power * u ** (power - 1) * width / scale

        value, error = mp.quad(integrand, [0, 1], method=method, error=True)
        return Quadrature(value * scale, error * scale)

    @staticmethod
    def _unfinished(masses: list[Real]) -> Quadrature:
        """The scan ended with mass still to come: divergence, or decay too slow to follow."""
        sign = mp.sign(masses[-1])
        if all(0 < sign * early <= sign * late * (1 + mp.eps) for early, late in pairwise(masses)):
            return Quadrature(sign * mp.inf, mp.zero)
        return Quadrature(mp.zero, mp.inf)


def _rays(f: Function, points: list[Real]) -> list[_Ray]:
    if points == [-mp.inf, mp.inf]:
        points = [-mp.inf, mp.zero, mp.inf]
    return [
        _Ray(f, origin, direction, (high - low) / 2)
        for low, high in pairwise(points)
        for origin, direction in ((low, 1), (high, -1))
        if mp.isfinite(origin)
    ]
