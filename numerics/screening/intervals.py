"""Arrays of float64 with a running bound on their error, and an exponent that never overflows.

A value is (mid ± rad)·2^scale. So 10⁶! and e^(−10⁹) are as good as any other number, and what
cancellation has destroyed is known to be lost. The bounds assume that NumPy and SciPy are right to
a few units in the last place, so they guide a search but certify nothing.

A NaN `mid` means that the value is undefined. An infinite `rad` means that nothing is known.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from numerics.validation import Array, Mask

EPSILON = 2.0**-52
SCALE_OF_ZERO, LARGEST_SCALE = -1e300, 1e290


@dataclass(frozen=True, slots=True)
class FloatInterval:
    """Call its operations under `np.errstate(all="ignore")`.

    >>> tiny = FloatInterval.of(1e-300) * FloatInterval.of(1e-300)
    >>> int(tiny.sign()), int(((FloatInterval.of(1.0) + tiny) - FloatInterval.of(1.0)).sign())
    (1, 0)
    """

    mid: Array
    rad: Array
    scale: Array

    @classmethod
    def of(cls, mid: Any, rad: Any = 0.0, scale: Any = 0.0) -> "FloatInterval":
        """Build an interval, normalised so that the larger of |mid| and rad lies between ½ and
        1."""
        size = np.maximum(np.abs(mid), rad)
        if not np.isfinite(size).all():
            is_unknown = ~(size < np.inf) & ~np.isnan(mid)
            mid, rad = np.where(is_unknown, 0.0, mid), np.where(is_unknown, np.inf, rad)
        shift = np.frexp(size)[1]
        scale = np.where(size == 0, SCALE_OF_ZERO, scale + shift)
        return cls(np.ldexp(mid, -shift), np.ldexp(rad, -shift), scale)

    @classmethod
    def ratio(cls, top: int, bottom: int) -> "FloatInterval":
        shift = top.bit_length() - bottom.bit_length()
        top, bottom = top << max(-shift, 0), bottom << max(shift, 0)
        p, q = (mid := top / bottom).as_integer_ratio()
        return cls.of(mid, 0.0 if p * bottom == q * top else EPSILON * abs(mid), float(shift))

    @classmethod
    def joined(cls, parts: Sequence["FloatInterval"]) -> "FloatInterval":
        """Concatenate intervals along the last axis."""
        fields = zip(*(part.fields for part in parts), strict=True)
        return cls(*(np.concatenate(field, axis=-1) for field in fields))

    @property
    def fields(self) -> tuple[Array, Array, Array]:
        return self.mid, self.rad, self.scale

    def rearranged(self, move: Callable[[Array], Array]) -> "FloatInterval":
        return FloatInterval(*map(move, self.fields))

    def broadcast(self, size: int) -> "FloatInterval":
        return self.rearranged(lambda field: np.broadcast_to(field, size))

    def replaced(self, rows: Any, values: "FloatInterval") -> "FloatInterval":
        result = self.rearranged(np.array)
        for field, new in zip(result.fields, values.fields, strict=True):
            field[rows] = new
        return result

    def __getitem__(self, index: Any) -> "FloatInterval":
        return self.rearranged(lambda field: field[index])

    @property
    def is_undefined(self) -> Mask:
        return np.isnan(self.mid)

    @property
    def is_known(self) -> Mask:
        return (self.rad < np.inf) & ~self.is_undefined

    @property
    def is_zero(self) -> Mask:
        return (self.mid == 0) & (self.rad == 0)

    def sign(self) -> Array:
        """Return 1 or −1 where the sign is certain, and 0 elsewhere."""
        return np.where(np.abs(self.mid) > self.rad, np.sign(self.mid), 0.0)

    def in_units_of(self, scale: Any = 0.0) -> tuple[Array, Array]:
        """Return the midpoint and the radius as plain floats, which may overflow."""
        shift = np.minimum(np.maximum(self.scale - scale, -2000), 2000).astype(np.int32)
        lost = np.where((shift < -960) & (self.scale > SCALE_OF_ZERO), 2.0**-960, 0.0)
        return np.ldexp(self.mid, shift), np.ldexp(self.rad, shift) + lost

    def log2_of_bound(self) -> Array:
        """Return log₂ of an upper bound on the absolute value."""
        return np.log2(np.abs(self.mid) + self.rad) + self.scale

    def __neg__(self) -> "FloatInterval":
        return FloatInterval(-self.mid, self.rad, self.scale)

    def __abs__(self) -> "FloatInterval":
        return FloatInterval(np.abs(self.mid), self.rad, self.scale)

    def __add__(self, other: "FloatInterval") -> "FloatInterval":
        scale = np.maximum(self.scale, other.scale)
        (a, r), (b, s) = self.in_units_of(scale), other.in_units_of(scale)
        total = a + b
        part = total - a  # Knuth's two-sum gives the rounding error, so exact sums stay exact
        return FloatInterval.of(total, r + s + 2 * np.abs((a - (total - part)) + (b - part)), scale)

    def __sub__(self, other: "FloatInterval") -> "FloatInterval":
        return self + -other

    def __mul__(self, other: "FloatInterval") -> "FloatInterval":
        a, b = np.abs(self.mid), np.abs(other.mid)
        is_exact = (_is_short(a) & _is_short(b)) | (a == 0.5) | (b == 0.5)
        rad = a * other.rad + (b + other.rad) * self.rad + EPSILON * a * b * ~is_exact
        return FloatInterval.of(self.mid * other.mid, rad, self.scale + other.scale)

    def reciprocal(self) -> "FloatInterval":
        size = np.abs(self.mid)
        rad = (self.rad / (size - self.rad) + EPSILON * (size != 0.5)) / size
        return FloatInterval.of(1 / self.mid, rad, -self.scale).where(
            size > self.rad, self.is_zero | self.is_undefined
        )

    def where(self, is_known: Any, is_undefined: Any = False) -> "FloatInterval":
        """Return the value where it is known, and an undefined or an unknown one elsewhere."""
        if np.all(is_known) and not np.any(is_undefined):
            return self
        return select(is_undefined, UNDEFINED, select(is_known, self, UNKNOWN))

    def widened(self, by: "FloatInterval") -> "FloatInterval":
        return self + FloatInterval(0 * by.mid, np.abs(by.mid) + by.rad, by.scale)


ZERO, ONE, UNDEFINED, UNKNOWN = (
    FloatInterval(*map(np.float64, fields))  # type: ignore[arg-type]
    for fields in ((0, 0, SCALE_OF_ZERO), (0.5, 0, 1), (math.nan, 0, 0), (0, math.inf, 0))
)


def select(mask: Any, chosen: FloatInterval, otherwise: FloatInterval) -> FloatInterval:
    return FloatInterval(
        *(np.where(mask, *pair) for pair in zip(chosen.fields, otherwise.fields, strict=True))
    )


def total(terms: FloatInterval) -> FloatInterval:
    """Sum the terms along the last axis."""
    scale = terms.scale.max(axis=-1, keepdims=True)
    mid, rad = terms.in_units_of(scale)
    rounding = EPSILON * math.log2(2 * mid.shape[-1]) * np.abs(mid).sum(axis=-1)
    return FloatInterval.of(mid.sum(axis=-1), rad.sum(axis=-1) + rounding, scale[..., 0])


def accumulated(
    terms: FloatInterval, combine: Callable[[FloatInterval, FloatInterval], FloatInterval]
) -> FloatInterval:
    """Return running sums or products along the last axis, in pairs so that errors grow slowly."""
    count = terms.mid.shape[-1]
    if count == 1:
        return terms
    odd = accumulated(combine(terms[..., : count - 1 : 2], terms[..., 1::2]), combine)
    even = combine(odd[..., : (count - 1) // 2], terms[..., 2::2])
    return terms.replaced(np.s_[..., 1::2], odd).replaced(np.s_[..., 2::2], even)


def sharpest(first: FloatInterval, second: FloatInterval) -> FloatInterval:
    """Return the narrower of two evaluations of each number."""
    radii = (np.log2(form.rad) + form.scale for form in (second, first))
    return select(np.less(*radii) & second.is_known, second, first)


def _is_short(mantissa: Array) -> Mask:
    return mantissa == np.float32(mantissa)
