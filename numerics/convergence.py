"""Whether a quantity that is measured at growing sizes tends to zero, or to some offset."""

from typing import NamedTuple

import numpy as np

from numerics.validation import Array

# A document tests some dozens of means, each a few times over as its trials double. At these
# many standard errors, chance decides fewer than one document in a thousand.
SHOWN, CERTAIN = 4.3, 6.0
USUAL_DECAY, SLOWEST_DECAY, FASTEST_DECAY = 0.5, 0.2, 3.0
"""Exponents p of a bias N^(−p) that is taken to vanish."""
FLAT = 0.04
"""Even 1/log log N falls faster than N to minus this."""


class Means(NamedTuple):
    sizes: Array
    values: Array
    errors: Array

    @classmethod
    def of(cls, sizes: Array, trials: list[Array], floor: float) -> "Means":
        """No error is below the `floor`, which stands for rounding."""
        spreads = [t.std(ddof=1) / np.sqrt(len(t)) if len(t) > 1 else 0.0 for t in trials]
        errors = np.maximum(spreads, floor)
        # A few trials may agree by chance, so no error is far below the trend of all.
        trend = _trend(sizes, errors)
        return cls(sizes, np.array([t.mean() for t in trials]), np.maximum(errors, 0.8 * trend))

    def part(self, which: slice) -> "Means":
        return Means(*(column[which] for column in self))

    def combined(self, weights: Array) -> tuple[float, float]:
        """Return a weighted sum, and its standard error."""
        return float(weights @ self.values), float(np.linalg.norm(weights * self.errors))

    def slope(self) -> tuple[float, float]:
        """Return the slope of the logarithm of positive values against that of the size."""
        x = np.log(self.sizes) - np.log(self.sizes).mean()
        logarithms = Means(self.sizes, np.log(self.values), self.errors / self.values)
        return logarithms.combined(x / (x @ x))

    def limit(self, decay: float) -> tuple[float, float]:
        """Return the c of a fit c + b·N^(−decay)."""
        design = np.column_stack([np.ones(len(self.sizes)), (self.sizes / self.sizes[0]) ** -decay])
        weights = 1 / _trend(self.sizes, self.errors)
        weights /= weights.max()
        return self.combined(np.linalg.pinv(design * weights[:, None])[0] * weights)


def _trend(sizes: Array, errors: Array) -> Array:
    """Return the power law nearest to the errors. Unlike them, it hardly moves with a mean."""
    return np.exp(np.polyval(np.polyfit(np.log(sizes), np.log(errors), 1), np.log(sizes)))


def falls(gaps: Means) -> bool:
    """Return whether positive gaps are shown to fall, over all sizes and still at the largest."""
    whole, error = gaps.slope()
    end, end_error = gaps.part(slice(-3, None)).slope()
    return whole + 2 * error < -SLOWEST_DECAY and end - 2 * end_error < -SLOWEST_DECAY


def slowest_decay(gaps: Means) -> float:
    """Return the least exponent at which the bias may fall. An offset flattens only the end."""
    start, error = gaps.part(slice(0, 3)).slope()
    return float(np.clip(-start - 2 * error, SLOWEST_DECAY, USUAL_DECAY))


def shows_offset(means: Means, decay: float) -> bool:
    """Return whether the limit is away from zero, whichever way the bias falls."""
    limits = [means.limit(p) for p in (decay, 1.0, FASTEST_DECAY)]
    return any(all(sign * c > SHOWN * error for c, error in limits) for sign in (1, -1))


def stays(means: Means, excluded: float) -> bool:
    """Return whether the mean is certainly not zero, and falls more slowly than N^(−excluded)."""
    end = means.part(slice(-3, None))
    level, error = end.combined(np.full(3, 1 / 3))
    if abs(level) < CERTAIN * error or not (np.sign(level) * end.values > 0).all():
        return False
    for window in (means, end):
        if (np.sign(level) * window.values > 0).all():
            slopes = [Means(w.sizes, np.abs(w.values), w.errors).slope() for w in (window, end)]
            is_flat = all(slope + 2.5 * error > -FLAT for slope, error in slopes)
            if is_flat and slopes[0][0] - 3 * slopes[0][1] > -excluded:
                return True
    return False
