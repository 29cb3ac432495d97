"""The prior ∝ exp(−βJ(s)), for any penalty J that leaves the posterior log-concave.

The posterior is integrated outward from its mode, one stretch between kinks at a time, on nodes
scaled to its decay there. Its exponent is the integral of its slope from the mode: a difference of
two values of J would lose a factor β in accuracy, and this loses only √β.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from numerics.errors import BadInput
from numerics.priors.base import Prior
from numerics.priors.pieces import Pieces
from numerics.validation import Array

Function = Callable[[Array], Array]

_x, _w = legendre.leggauss(16)
NODES, WEIGHTS = (_x + 1) / 2, _w / 2
# Row k integrates, from 0 to node k, the polynomial through the values at the nodes.
RUNNING = (
    legendre.legval(_x, legendre.legint(np.linalg.inv(legendre.legvander(_x, 15)), lbnd=-1)).T / 2
)
# Panel edges in decay lengths. By convexity the density is below e^(1 − k) after k of them.
GRADED = 11
EDGES = np.r_[4.0 ** np.arange(-GRADED, 0), np.arange(1, 9) / 2, 5, 6, 8, 10, 14, 20, 30, 45]
NO_DATA = 1e100
POINTS_AT_ONCE = 2048


class Convex(Prior):
    """`value`, `slope` and `curvature` are J, J′ and J″, between the kinks and on the support.

    If J has quadratic `pieces`, closed forms take the place of the quadrature.
    """

    is_proper = True
    """Whether exp(−βJ) has finite mass. The posterior always has."""

    def __init__(
        self,
        value: Function,
        slope: Function,
        curvature: Function,
        kinks: Sequence[float],
        support: tuple[float, float],
        pieces: Pieces | None = None,
    ) -> None:
        self._value, self._slope, self._curvature = value, slope, curvature
        self._pieces = pieces
        self._ends = pieces.ends.tolist() if pieces else sorted({*kinks, *support})
        self.kinks = tuple(end for end in self._ends if np.isfinite(end))

    def moments(self, x: Array, b: Array, beta: Array | float) -> tuple[Array, Array]:
        self._require_convex(b)
        arrays = np.broadcast_arrays(x, b, beta)
        _, mass, F, G = self._integrated(
            *(np.ravel(array).astype(float, copy=False) for array in arrays)
        )
        has_underflowed = (mass * G < 1e-295).any()  # that product is the integral behind G
        if has_underflowed or not (np.isfinite(F).all() and np.isfinite(G).all()):
            raise FloatingPointError
        return F.reshape(arrays[0].shape), G.reshape(arrays[0].shape)

    def own_moments(self, beta: float) -> tuple[Array, Array]:
        self._require_proper()
        return self.moments(np.zeros(()), np.array(NO_DATA), beta)

    def log_density(self, s: Array, beta: float) -> Array:
        self._require_proper()
        mode, mass, _, _ = self._integrated(*np.array([[0], [NO_DATA], [beta]]))
        with np.errstate(all="ignore"):
            inside = (self._ends[0] <= s) & (s <= self._ends[-1])
            return np.where(
                inside, -beta * (self._value(s) - self._value(mode)) - np.log(mass), -np.inf
            )

    def threshold(self, x: Array, b: Array | float) -> tuple[Array, Array]:
        """Return the proximal map η and its slope. The slope is 0 where η waits at a kink of J."""
        self._require_convex(b)
        with np.errstate(all="ignore"):
            mode = self._pieces.mode(x, b) if self._pieces else self._mode(x, b)
            return mode, np.where(np.isin(mode, self.kinks), 0, 1 / (1 + b * self._curvature(mode)))

    def corners(self, b: float) -> list[float]:
        """Return the fields at which η reaches or leaves a kink of J."""
        beside = np.array([np.nextafter(k, side) for k in self.kinks for side in (-np.inf, np.inf)])
        with np.errstate(all="ignore"):
            fields = beside + b * self._slope(beside)
        return fields[np.abs(fields) < 1e100].tolist()

    def _require_proper(self) -> None:
        if not self.is_proper or self.level_bound < np.inf:
            cause = "is not log-concave" if self.is_proper else "has no finite mass"
            raise BadInput(
                f"this needs the prior by itself, and exp(−βJ) {cause}; it works in moments, "
                "check_moments, and gaussian_bp with a start"
            )

    def _require_convex(self, b: Array | float) -> None:
        if (highest := np.max(b, initial=0)) >= self.level_bound:
            raise BadInput(
                f"the scalar problem is convex only for b < {self.level_bound:g}, not {highest:g}"
            )

    def _mode(self, x: Array, b: Array | float) -> Array:
        mode = np.full(np.shape(x), float(self._ends[0]))
        for lower, upper in pairwise(self._ends):
            inner = np.nextafter(lower, upper), np.nextafter(upper, lower)
            low, high = (np.full(np.shape(x), end) for end in inner)
            root = _first_positive(lambda s: self._pull(s, b) + (s - x), low, high)
            mode = np.where(root > inner[0], np.where(root < inner[1], root, upper), mode)
        return mode

    def _pull(self, s: Array, b: Array | float) -> Array:
        # A formula for J′ may overflow far out, where only its sign matters.
        slope = self._slope(s)
        return b * np.where(np.isnan(slope), np.copysign(np.inf, s), slope)

    def _integrated(self, x: Array, b: Array, beta: Array) -> Array:
        """Return the mode, the mass relative to the height there, the mean and the variance."""
        with np.errstate(all="ignore"):
            if self._pieces:
                return self._pieces.integrals(x, b, beta)
            blocks = np.array_split(np.array([x, b, beta]), 1 + len(x) // POINTS_AT_ONCE, axis=1)
            return np.hstack([self._by_quadrature(*block) for block in blocks])

    def _by_quadrature(self, x: Array, b: Array, beta: Array) -> Array:
        mode, sums = self._mode(x, b), np.zeros((3, len(x)))
        for side in (1, -1):
            depth = np.zeros(len(x))
            for near, far in pairwise(self._ends[::side]):
                start = np.clip(mode, min(near, far), max(near, far))
                # A stretch matters only past the mode, and only until the density has died.
                live = (start != far) & (depth < 750)
                parts, drop = self._stretch(
                    side, near, far, *(v[live] for v in (start, mode, x, b, beta))
                )
                sums[:, live] += np.exp(-depth[live]) * parts
                depth[live] += drop
        shift = sums[1] / sums[0]
        return np.array([mode, sums[0], mode + shift, sums[2] / sums[0] - shift**2])

    def _stretch(
        self,
        side: int,
        near: float,
        far: float,
        start: Array,
        mode: Array,
        x: Array,
        b: Array,
        beta: Array,
    ) -> tuple[Array, Array]:
        """Moments about the mode, of height one at `start`; and the e-folds lost by its far end."""
        inner = sorted((np.nextafter(near, far), np.nextafter(far, near)))

        def steepness(u: Array) -> Array:
            pull = self._pull(np.clip(start + side * u, *inner), b)
            return side * beta / b * (pull + (start - x) + side * u)

        length = np.abs(far - start)
        scale = _first_positive(
            lambda u: u * steepness(u) - 1, 0 * start, np.minimum(length, 1e200), 16
        )
        # J may be singular at the far end too.
        last = np.multiply.outer(1 - EDGES[:GRADED], np.minimum(length, EDGES[-1] * scale))
        edges = np.vstack([0 * scale, np.multiply.outer(EDGES, scale), last])
        edges = np.sort(np.minimum(edges, length), axis=0)
        widths = np.diff(edges, axis=0)
        u = edges[:-1] + np.multiply.outer(NODES, widths)
        drops = steepness(u) * widths
        totals = np.cumsum(np.tensordot(WEIGHTS, drops, 1), axis=0)
        depths = np.tensordot(RUNNING, drops, 1) + np.vstack([0 * start, totals[:-1]])
        masses, offsets = WEIGHTS[:, None, None] * widths * np.exp(-depths), start - mode + side * u
        moments = np.array([(masses * offsets**k).sum(axis=(0, 1)) for k in range(3)])
        return moments, np.where(edges[-1] < length, np.inf, totals[-1])


def _first_positive(rising: Function, low: Array, high: Array, steps: int = 64) -> Array:
    """Find where a rising function turns positive, by bisection on the floats' own order."""

    def ranked(bits: Array) -> Array:  # its own inverse
        return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)

    below, above = (ranked(np.array(end, dtype=np.float64).view(np.int64)) for end in (low, high))
    at_once = rising(np.asarray(low, dtype=np.float64)) >= 0
    for _ in range(steps):
        middle = (below >> 1) + (above >> 1) + (below & above & 1)  # type: ignore[operator]
        is_past = rising(ranked(middle).view(np.float64)) >= 0
        below, above = np.where(is_past, below, middle), np.where(is_past, middle, above)
    return np.where(at_once, low, ranked(above).view(np.float64))
