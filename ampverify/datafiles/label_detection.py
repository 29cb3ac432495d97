"""Whether a row or a column of numbers stands out from the others, as labels do.

Labels tend to be whole, to rise, to be evenly spaced, to take new values and to lie beyond the
data. Each trait that a line has is given the chance that a line of data would have it too, and the
chances are multiplied.
"""

from collections.abc import Sequence
from math import comb, factorial, prod

import numpy as np

from ampverify.datafiles.cells import WHOLE, number_or_nan
from numerics.validation import Array

UNLIKELY = 2e-4
SAMPLE = 100
"""No more rows and columns than this are looked at."""
RARELY_NEW = 0.2
SMALL, FAR = 10, 10
"""Numbers below the first are common in any matrix. By the second factor, one is far out."""


def stands_out(lines: Sequence[Sequence[str]], *, is_named: bool = False) -> bool:
    """Whether the first line looks like labels. A named line may repeat values only in order.

    >>> data = [["0.3", "1.2", "-0.7"], ["1.1", "-0.4", "0.2"]]
    >>> stands_out([["400", "410", "420"], *data]), stands_out([["1", "1", "1"], *data])
    (True, False)
    """
    values = np.array([list(map(number_or_nan, cells)) for cells in lines])
    if len(lines) < 2 or not np.isfinite(values).all():
        return False
    line, rest = values[0], values[1:]
    distinct = len({*line})
    is_level = (_rises(line) and distinct > 2) or _is_cyclic(line, distinct)  # of a MultiIndex
    if distinct < 2 or (distinct < len(line) and (is_named or distinct < 3) and not is_level):
        return False
    if _is_banded(values):
        return False
    with np.errstate(all="ignore"):
        whole = _chance_of_integers(lines, values)
        if _counts(line, rest, whole):
            return True
        chance = whole * _chance_of_order(line, rest) * _chance_of_novelty(line, rest)
        is_far = line.min() > FAR * np.abs(rest).max()
        if line.min() >= 0 and (whole < 1 or _rises(line) or is_far or _is_ids(line)):
            chance *= _chance_of_size(line, rest)
    return bool(chance < UNLIKELY)


def _counts(line: Array, rest: Array, chance_of_integers: float) -> bool:
    """Whether the line counts up from 0 or 1. Among integers, a short count may be chance."""
    first, is_alone = line[0], chance_of_integers < 0.05
    is_long = len(line) > (1 if is_alone else 2) + first
    is_count = first in (0, 1) and (np.diff(line) == 1).all()
    return bool(is_count and is_long and (is_alone or not _is_even(rest[0]) or not first))


def _chance_of_integers(lines: Sequence[Sequence[str]], values: Array) -> float:
    """Estimate how likely the first line's integers are, by spelling (3 among 2.0) or by value."""
    spelled = np.array([[bool(WHOLE.fullmatch(cell)) for cell in cells] for cells in lines])
    unseen = 0.01 if values[1:].size > 5 else 0.2
    kinds = (is_whole for is_whole in (spelled, values % 1 == 0) if is_whole[0].all())
    return float(min((k[1:].mean() or unseen for k in kinds), default=1) ** values.shape[1])


def _chance_of_order(line: Array, rest: Array) -> float:
    """Estimate how likely the line's order is. An order that the next line shares is certain."""
    if _is_even(line) and not _is_even(rest[0]):
        counts = np.unique(rest, return_counts=True)[1]
        coincidence = (counts * (counts - 1)).sum() / rest.size**2 or 0.01
        return float(coincidence ** (len(line) - 2))
    if _rises(line) and not _rises(rest[0]):
        ties = np.unique(line, return_counts=True)[1]
        return prod(map(factorial, ties)) / factorial(len(line))
    return 1.0


def _chance_of_novelty(line: Array, rest: Array) -> float:
    """Return the Good–Turing chance of the line's values that the other lines never take."""
    seen, counts = np.unique(rest, return_counts=True)
    share = ((counts == 1).sum() + 1) / (rest.size + 1)
    return (
        float(share ** len(np.setdiff1d(line, seen)))
        if share < RARELY_NEW and (_is_ids(line) or _rises(line))
        else 1.0
    )


def _chance_of_size(line: Array, rest: Array) -> float:
    beyond = int((line > max(np.abs(rest).max(), SMALL - 1)).sum())
    return comb(len(line), beyond) / comb(len(line) + rest.size, beyond)


def _is_even(line: Array) -> bool:
    steps = np.diff(line)
    return bool(len(steps) > 1 and steps[0] and np.allclose(steps, steps[0], 1e-6, 0))


def _rises(line: Array) -> bool:
    return bool((np.diff(line) >= 0).all() and line[-1] > line[0])


def _is_cyclic(line: Array, period: int) -> bool:
    """Whether the line repeats a count, as 1, 2, 3, 1, 2, 3 does. 0, 1, 0, 1 is common in data."""
    is_count = (np.diff(line[:period]) == 1).all() and line[:period].max() > 1
    return bool(is_count and period < len(line) and (line[period:] == line[:-period]).all())


def _is_banded(values: Array) -> bool:
    """Whether it is constant along its diagonals, as Toeplitz and Hankel matrices are."""
    turned = (values, values[::-1])
    return min(values.shape) > 2 and any((v[1:, 1:] == v[:-1, :-1]).all() for v in turned)


def _is_ids(line: Array) -> bool:
    return len({*line}) == len(line) and not (line % 1).any()
