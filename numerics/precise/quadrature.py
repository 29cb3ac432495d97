"""Quadrature that is told, or finds out, where the peaks are.

`mpmath.quad` samples at a fixed scale, so it can step over a narrow peak and still report a
small error. Here every stretch of the range is measured outward from a peak or a kink: a
scan over 120 decades finds the distances at which the mass lies, and the panels are graded
to match. A peak is found at any width, provided its position is among the `points`. Where the
mass dies out slowly, as in an algebraic tail or at a singular end, the scan goes on in doubling
strides, and the panels are laid out in the logarithm of the distance.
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
GUARD_BITS = 7 * SCAN
MOST_STRIDES, LONGEST_SCAN = 250, 4000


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
        tolerance = mp.mpf(10) ** -(digits + 3)
        for ray in rays:
            ray.extend(tolerance, max(other.largest for other in rays))
        negligible = tolerance * max((ray.largest for ray in rays), default=0)
        parts = [part for ray in rays for part in ray.integrals(negligible)]
        rounding = mp.mpf(10) ** -digits * mp.fsum(abs(part.value) for part in parts)
        return Quadrature(
            mp.fsum(p.value for p in parts), mp.fsum(p.error for p in parts) + rounding
        )


def log_concave_moments(
    exponent: Function, points: Sequence[Real] = (), digits: int = 30
) -> tuple[Quadrature, Quadrature]:
    """Return the mean and variance of the density ∝ exp(exponent), for a concave exponent on ℝ.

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
            # Once a concave exponent has fallen this far, what lies beyond has no weight.
            kinks = [point for point in points if top - exponent(point) < 5 * (digits + 10)]
        density = cache(lambda s: mp.exp(exponent(s) - top, dps=digits + 5))

        def moment(k: int) -> Quadrature:
            ends = [-mp.inf, peak, *kinks, mp.inf]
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
    """Find where a concave function is largest, by a doubling search and then golden sections."""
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
    """The integrand from one point outward, as far as `length`.

    The scan is a list of rungs. At each it keeps the mass, f·distance.
    """

    def __init__(self, f: Function, origin: Real, direction: int, length: Real) -> None:
        self.f, self.origin, self.direction, self.length = f, origin, direction, length
        self.unit = length if mp.isfinite(length) else mp.ldexp(1, 2 * SCAN)
        if (steps := max(SCAN // 2, int(mp.log(self.unit, 4)) + SCAN)) > LONGEST_SCAN:
            raise OverflowError("the range is too long to be scanned")
        self.rungs = list(range(-steps, 1))
        self.masses = list(map(self.mass, self.rungs))
        self.largest = max(map(abs, self.masses))
        self.rests: list[Quadrature] = []
        """What lies beyond the two ends of the scan."""

    def distance(self, rung: Real) -> Real:
        return mp.ldexp(self.unit, 2 * rung) if isinstance(rung, int) else self.unit * 4**rung

    def at(self, distance: Real) -> Real:
        precision, mp.prec = mp.prec, mp.prec + GUARD_BITS  # `extraprec` would take longer than f
        try:
            return self.f(self.origin + distance if self.direction > 0 else self.origin - distance)
        finally:
            mp.prec = precision

    def mass(self, rung: Real) -> Real:
        return (distance := self.distance(rung)) * self.at(distance)

    def integrals(self, negligible: Real) -> Iterable[Quadrature]:
        yield from self.rests
        if not all(mp.isfinite(part) for rest in self.rests for part in rest):
            return
        if self.largest <= negligible:
            yield Quadrature(mp.zero, 4 * mp.fsum(map(abs, self.masses)))
            return
        sizes = [
            abs(mass) * stride for mass, stride in zip(self.masses, self._strides(), strict=True)
        ]
        first = next(k for k, mass in enumerate(self.masses) if abs(mass) > self.largest / 16)
        heavy = [k for k, size in enumerate(sizes) if size > negligible]
        # One tanh-sinh panel takes in all that is nearer than the bulk. But its nodes stop a
        # rounding error short of the end, so there must be no mass beyond them.
        if self.rungs[first] - self.rungs[heavy[0]] < mp.prec // 2 and not self.rests[0].value:
            yield self._panel(0, self.distance(self.rungs[first]), "tanh-sinh")
        else:
            yield from self._panels(range(first, max(heavy[0] - 2, -1), -1))
        yield from self._panels(range(first, min(heavy[-1] + 2, len(sizes))))
        yield Quadrature(mp.zero, 4 * mp.fsum(sizes[heavy[-1] + 1 :]))

    def _strides(self) -> list[int]:
        gaps = [1, *(q - p for p, q in pairwise(self.rungs)), 1]
        return [max(pair) for pair in pairwise(gaps)]

    def extend(self, tolerance: Real, elsewhere: Real) -> None:
        """Scan on until the mass is negligible beside the largest, here or `elsewhere`."""
        ends = (0, -1) if self.length == mp.inf else (0,)
        self.rests = [self._extend(end, tolerance, elsewhere) for end in ends]

    def _extend(self, end: int, tolerance: Real, elsewhere: Real) -> Quadrature:
        outward, stride = -1 if end == 0 else 1, 1
        # Beside an origin other than 0, the guard digits run out.
        deepest = mp.ldexp(abs(self.origin), -GUARD_BITS) * (end == 0)
        trail = [(self.rungs[k], self.masses[k]) for k in (end - 2 * outward, end - outward, end)]
        for _ in range(MOST_STRIDES):
            (_, before), (rung, mass) = trail[-2:]
            is_growing = abs(mass) > abs(before) * 1.001  # then a peak may lie ahead
            if abs(mass) * stride <= tolerance * max(self.largest, elsewhere):
                return Quadrature(mp.zero, abs(mass) * stride)
            stride *= 1 if is_growing else 2
            if self.distance(rung := rung + outward * stride) < deepest:
                break
            try:
                trail.append((rung, mass := self.mass(rung)))
            except ArithmeticError:
                break
            place, self.largest = len(self.rungs) * (end != 0), max(self.largest, abs(mass))
            self.rungs.insert(place, rung)
            self.masses.insert(place, mass)
        return _beyond(trail[-3:])

    def _panels(self, path: range) -> Iterable[Quadrature]:
        """Integrate from rung to rung. Where the mass follows a power law, the panels grow."""
        cuts, longest = [path[0]], 1
        for before, here, after in zip(path, path[1:], [*path[2:], None], strict=False):
            if after is not None and abs(here - cuts[-1]) < longest:
                p, q, r = (self.masses[k] for k in (before, here, after))
                is_even = (
                    self.rungs[here] - self.rungs[before] == self.rungs[after] - self.rungs[here]
                )
                if is_even and abs(p * r - q * q) < q * q / 100:
                    continue
            longest = 2 * abs(here - cuts[-1])
            cuts.append(here)
        for near, far in (sorted((self.rungs[p], self.rungs[q])) for p, q in pairwise(cuts)):
            if far - near == 1:
                yield self._panel(self.distance(near), self.distance(far), "gauss-legendre")
            else:
                yield self._logarithmic_panel(near, far)

    def _logarithmic_panel(self, near: int, far: int) -> Quadrature:
        return self._quad(lambda u: self.mass(near + (far - near) * u) * (far - near) * mp.ln(4))

    def _panel(self, near: Real, far: Real, method: str) -> Quadrature:
        return self._quad(lambda u: self.at(near + (far - near) * u) * (far - near), method)

    def _quad(self, f: Function, method: str = "gauss-legendre") -> Quadrature:
        # mpmath's tolerance is absolute, so hand it a panel of unit width and at most unit mass.
        value, error = mp.quad(lambda u: f(u) / self.largest, [0, 1], method=method, error=True)
        return Quadrature(value * self.largest, error * self.largest)


def _beyond(trail: list[tuple[int, Real]]) -> Quadrature:
    """Estimate what follows the last three rungs: a power law's tail, divergence, or an unknown."""
    (_, first), (_, second), (_, last) = trail
    if not (first * second > 0 and second * last > 0):
        return Quadrature(mp.zero, mp.inf)
    early, late = (mp.ln(p / q) / (abs(j - k) * mp.ln(4)) for (j, p), (k, q) in pairwise(trail))
    if max(early, late) <= 100 * mp.eps / abs(trail[2][0] - trail[1][0]):
        return Quadrature(mp.sign(last) * mp.inf, mp.zero)
    if not abs(early - late) < late / 100:
        return Quadrature(mp.zero, mp.inf)
    return Quadrature(last / late, 10 * abs(last / late - last / early))


def _rays(f: Function, points: list[Real]) -> list[_Ray]:
    if points == [-mp.inf, mp.inf]:
        points = [-mp.inf, mp.zero, mp.inf]
    return [
        _Ray(f, origin, direction, (high - low) / 2)
        for low, high in pairwise(points)
        for origin, direction in ((low, 1), (high, -1))
        if mp.isfinite(origin)
    ]
