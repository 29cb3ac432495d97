"""AMP, followed along someone else's iterates, with whatever thresholds those imply."""

from collections.abc import Callable, Iterable
from itertools import chain, pairwise, repeat
from typing import NamedTuple

import numpy as np

from numerics.priors.l1 import soft_threshold
from numerics.validation import Array

# A thousand times float32's rounding, and far below what one miscounted coordinate does.
TOLERANCE = 1e-4
DOUBLE_TOLERANCE, DOUBLE_ROUNDING = 1e-7, 1e-12
"""Code whose first row is right to DOUBLE_ROUNDING is held to DOUBLE_TOLERANCE."""


class History(NamedTuple):
    """Past iterations, oldest first. `shares` holds ⟨η′⟩, and `early` has η′ at the new x."""

    z: list[Array]
    shares: list[float]
    early: float
    delta: float


Onsager = Callable[[History], Array]


def onsager(history: History) -> Array:
    return history.shares[-1] / history.delta * history.z[-1]


class Row(NamedTuple):
    """A row says what one of their iterates should be, given those before it."""

    threshold: float
    expected: Array
    gap: float
    field: Array


def tolerance_of(rows: list[Row]) -> float:
    is_double = rows[0].gap < DOUBLE_ROUNDING and rows[0].expected.any()
    return DOUBLE_TOLERANCE if is_double else TOLERANCE


def agrees(rows: list[Row]) -> bool:
    return rows[-1].gap <= tolerance_of(rows)


def retrace(
    theirs: Array, A: Array, y: Array, term: Onsager = onsager, given: Iterable[float] = ()
) -> list[Row]:
    """Follow their rows up to the first that departs from AMP, inferring missing thresholds."""
    thresholds = chain(given, repeat(None))
    history = History([0 * y, y], [0.0], 0.0, len(y) / A.shape[1])
    rows = [_row(A.T @ y, theirs[0], next(thresholds))]
    for (x, following), wanted in zip(pairwise(theirs), thresholds, strict=False):
        if not agrees(rows):
            break
        threshold, field = rows[-1].threshold, np.abs(rows[-1].field)
        # A threshold that is a quantile lies on a field, and there η′ may be taken as 0 or 1.
        fewest, most = ((field > threshold * (1 + side * TOLERANCE)).sum() for side in (1, -1))
        options = (
            advanced(history, A, y, x, threshold, count / len(x), term)
            for count in range(fewest, most + 1)
        )
        pairs = [(option, _row(x + A.T @ option.z[-1], following, wanted)) for option in options]
        history, row = min(pairs, key=lambda pair: pair[1].gap)
        rows.append(row)
    return rows


def advanced(
    history: History, A: Array, y: Array, x: Array, threshold: float, share: float, term: Onsager
) -> History:
    """Return the history extended by the residual that follows x."""
    early = soft_threshold(x + A.T @ history.z[-1], threshold)[1].mean()
    history = history._replace(shares=[*history.shares, share], early=early)
    return history._replace(z=[*history.z, y - A @ x + term(history)])


def _row(field: Array, found: Array, threshold: float | None) -> Row:
    if not np.isfinite(found).all():
        return Row(np.nan, field, np.inf, field)
    if threshold is None:  # soft thresholding takes it off every entry that it keeps
        kept = np.abs(found) > TOLERANCE * np.abs(found).max()
        taken = np.abs(field) - np.abs(found)
        threshold = max(0.0, float(np.median(taken[kept]) if kept.any() else taken.max()))
    expected = soft_threshold(field, threshold)[0]
    scale = max(np.abs(expected).max(), threshold, 1e-9)
    return Row(threshold, expected, float(np.abs(found - expected).max() / scale), field)
